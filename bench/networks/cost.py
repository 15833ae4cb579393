"""What the networks cost on emulated cores, and that they match the reference there.

python -m bench.networks.cost

Cost does not depend on the weights, so each network gets one epoch on 3DC's first person.
"""

import shutil
import sys

from bench.classifiers.people import sessions
from edgeemg.model.classifiers.cnn import CnnTable
from edgeemg.model.classifiers.cnn_stream import StreamingCnnTable
from edgeemg.model.model import Model
from edgeemg.target.profile import profile
from edgeemg.target.verify import verify
from edgeemg.training.train import train

# For cnn-small on the M4 at 64 MHz, with a decision every 50 ms.
MOST_INSTRUCTIONS_A_MULTIPLY_ADD = 2
MOST_RAM_BYTES = 32_000
MOST_LOAD = 0.25
# For cnn-stream on the M4.
MOST_STREAMING_INSTRUCTIONS = 105_000
MOST_STREAMING_RAM_BYTES = 8_000

BUILDS = [("cortex-m4", "zig"), ("cortex-m4", "gcc"), ("cortex-m0plus", "zig")]


def report(preset: str, model: Model, target: str, compiler: str) -> bool:
    assert isinstance(model.classifier, CnnTable | StreamingCnnTable)
    multiply_adds = model.classifier.multiply_adds()
    cost = profile(model, target=target, compiler=compiler)
    ratio = cost.stages["classifier"].instructions / multiply_adds
    ram = (cost.ram_bytes or 0) + (cost.stack_bytes or 0)
    mismatches = verify(model, None, target, compiler=compiler).mismatches
    print(
        f"| {preset} | {target}, {compiler} | {multiply_adds:,} | {ratio:.2f} | "
        f"{cost.instructions_per_hop:,} | {cost.cpu_load:.1%} | {ram:,} | {cost.flash_bytes:,} | "
        f"{mismatches} |",
        flush=True,
    )
    if (preset, target) == ("cnn-stream", "cortex-m4"):
        quick = (cost.instructions_per_hop or 0) <= MOST_STREAMING_INSTRUCTIONS
        return not mismatches and quick and ram <= MOST_STREAMING_RAM_BYTES
    small = ratio <= MOST_INSTRUCTIONS_A_MULTIPLY_ADD and ram <= MOST_RAM_BYTES
    exempt = (preset, target) != ("cnn-small", "cortex-m4")
    return not mismatches and (exempt or (small and cost.cpu_load < MOST_LOAD))


def main() -> bool:
    data = sessions(1)[0].select("rep=0")
    builds = [build for build in BUILDS if build[1] == "zig" or shutil.which("arm-none-eabi-gcc")]
    print(
        "| Network | Target | Multiply-adds | Network's instructions for each | Instructions a hop "
        "| Load at 64 MHz | RAM with stack | Flash | Mismatches |"
    )
    passed = True
    for preset in ("cnn-stream", "cnn-small", "kulwa"):
        model = train(data, preset, **{"classifier.epochs": 1})
        passed &= not verify(model).mismatches
        passed &= all([report(preset, model, *build) for build in builds])  # noqa: C419
    return passed


if __name__ == "__main__":
    sys.exit(not main())
