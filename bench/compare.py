"""Measures edgeemg and its peers in one run, and says which targets are met.

python -m bench.compare [--write-docs] [everyday] [cortex-m] [3dc] [forest] [host]

"""

import argparse
import json
import platform
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from importlib.metadata import version
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from bench import workloads
from bench.classifiers.people import sessions
from bench.figures import Figure, markdown, write_page
from bench.peers import cmsis_dsp, cmsis_everyday, forests, packages
from edgeemg.errors import InputError
from edgeemg.target.costs import Profile
from edgeemg.target.profile import profile
from edgeemg.training.train import train

_M4, _M0PLUS = "cortex-m4", "cortex-m0plus"
_CORE_NAMES = {_M4: "M4", _M0PLUS: "M0+"}
_KB, _MB = 1024, 1e6
_WORKER = Path(__file__).parent / "peers" / "host_worker.py"

# Preset, core, and the most instructions that a hop may take.
_AGAINST_CMSIS = (
    ("reference", _M4, 23_000),
    ("reference-swn", _M4, 45_000),
    ("reference", _M0PLUS, 120_000),
    ("reference-swn", _M0PLUS, None),
)
# On the M4: title, preset, rate, frames in each push, and that limit.
_ALONE = (
    ("`reference` a frame at a time", "reference", 2000, 1, 32_000),
    ("`reference` at 4 kHz", "reference", 4000, None, 46_000),
    ("`default`", "default", 2000, None, 44_000),
)
# `everyday --ring` on a troubled band: channels, core, and the most instructions, flash and RAM.
_RINGS = (
    (8, _M4, (85_000, 52_000, 10_752)),
    (10, _M4, (120_000,)),
    (16, _M4, (260_000, 230_000)),
    (8, _M0PLUS, (500_000,)),
)


@cache
def _ours(
    preset: str,
    target: str = _M4,
    compiler: str = "zig",
    rate_hz: int = 2000,
    block: int | None = None,
) -> Profile:
    return profile(workloads.model(preset, rate_hz), target=target, compiler=compiler, block=block)


def _everyday() -> Iterator[Figure]:
    model = workloads.stateless_model()
    assert len(model.preprocessor.conditioning.steps) == len(cmsis_dsp.sections())
    theirs = cmsis_everyday.measure(_M4).instructions
    for compiler in ("zig", "gcc"):
        name = f"`everyday`, stateless, M4, {compiler}: instructions"
        ours = profile(model, compiler=compiler).instructions_per_hop
        yield Figure(name, ours, "CMSIS-DSP f32", theirs, least_ratio=1.6)
    for compiler in ("zig", "gcc"):
        name = f"`everyday --ring`, 8 channels, M4, {compiler}: instructions"
        ours = profile(workloads.ring_model(), compiler=compiler).instructions_per_hop
        yield Figure(name, ours, at_most=85_000)
    for (channels, target, limits), compiler in product(_RINGS, ("zig", "gcc")):
        model, data = workloads.ring_model(channels), workloads.troubled_band(channels)
        cost = profile(model, data, target, compiler=compiler)
        name = f"Troubled band, {channels} channels, {_CORE_NAMES[target]}, {compiler}"
        found = {
            "instructions": cost.instructions_per_hop,
            "flash bytes": cost.flash_bytes,
            "RAM bytes": cost.ram_bytes,
        }
        for (measure, value), most in zip(found.items(), limits, strict=False):
            yield Figure(f"{name}: {measure}", value, at_most=most)


def _cortex_m() -> Iterator[Figure]:
    cmsis = cache(cmsis_dsp.measure)
    for preset, target, most in _AGAINST_CMSIS:
        for compiler in ("zig", "gcc") if target == _M4 else ("zig",):
            name = f"`{preset}`, {_CORE_NAMES[target]}, {compiler}: instructions"
            ours = _ours(preset, target, compiler).instructions_per_hop
            for form in ("q31", "f32") if compiler == "zig" else ("q31",):
                theirs = cmsis(form, target, preset.endswith("swn")).instructions
                at_most = most if form == "q31" else None
                yield Figure(name, ours, f"CMSIS-DSP {form}", theirs, at_most)
    for title, preset, rate_hz, block, most in _ALONE:
        for compiler in ("zig", "gcc"):
            ours = _ours(preset, _M4, compiler, rate_hz, block).instructions_per_hop
            yield Figure(f"{title}, M4, {compiler}: instructions", ours, at_most=most)
    sizes, their_ram = _ours("reference"), cmsis("q31", _M4, False).ram_bytes
    least = _ours("reference", _M4, "zig", 2000, 1).ram_bytes
    yield Figure("`reference`, M4: RAM bytes, with a frame of input", least, at_most=4 * _KB)
    with_hop = "`reference`, M4: RAM bytes, with a hop of input"
    yield Figure(with_hop, sizes.ram_bytes, "CMSIS-DSP q31", their_ram, 5 * _KB)
    yield Figure("`reference`, M4: stack bytes", sizes.stack_bytes)
    for compiler in ("zig", "gcc"):
        flash = _ours("reference", _M4, compiler).flash_bytes
        yield Figure(f"`reference`, M4, {compiler}: flash bytes", flash, at_most=8 * _KB)


def _real_data() -> Iterator[Figure]:
    training, held_out = sessions(1)
    cost = profile(train(training, "default"), held_out)
    yield Figure("`default` on 3DC, M4: instructions", cost.instructions_per_hop, at_most=50_000)
    yield from _forest("3DC", forests.hudgins_features(training, held_out), least_ratio=1)


def _mixed_forest() -> Iterator[Figure]:
    yield from _forest("noise", forests.overlapping_classes(), least_ratio=None)


def _forest(name: str, workload: forests.Workload, least_ratio: float | None) -> Iterator[Figure]:
    splits, costs = forests.measure(workload)
    for field in ("instructions", "flash_bytes"):
        title = f"Forest on {name}, {splits:,} splits: {field.replace('_', ' ')}"
        for form, wanted in (("loadable", least_ratio), ("inline", None)):
            ours, theirs = (getattr(costs[each], field) for each in ("edgeemg", form))
            yield Figure(title, ours, f"emlearn {form}", theirs, least_ratio=wanted)


def _host() -> Iterator[Figure]:
    libemg_python = packages.libemg_python()
    with tempfile.TemporaryDirectory() as folder:
        for name, array in zip(("samples", "labels"), workloads.long_recording(), strict=True):
            np.save(Path(folder) / name, array)
        workloads.host_model().save(Path(folder) / "model.emg")
        ours = _time(sys.executable, "edgeemg", folder)
        theirs = _time(libemg_python, "libemg", folder)
    assert ours["shape"] == theirs["shape"], "the two computed different numbers of features"
    for title, key, scale, least_ratio in (
        ("Host, 10 minutes to features: ms", "features_seconds", 1e3, 40),
        ("Host, 10 minutes to features: MB added", "added_bytes", 1 / _MB, 10),
        ("Host, 10 minutes to features: MB in all", "peak_bytes", 1 / _MB, None),
        ("Host, one hop to a decision: µs", "hop_seconds", 1e6, 30),
    ):
        yield Figure(title, ours[key] * scale, "LibEMG", theirs[key] * scale, None, least_ratio)


def _time(python: str | Path, library: str, folder: str) -> dict[str, Any]:
    return json.loads(subprocess.check_output([python, _WORKER, library, folder]))


def _setting() -> str:
    cpuinfo, processor = Path("/proc/cpuinfo"), platform.processor()
    if cpuinfo.exists() and (rest := cpuinfo.read_text().partition("model name")[2]):
        processor = rest.splitlines()[0].strip("\t :")
    tools = [f"zig {version('ziglang')}", f"Unicorn {version('unicorn')}"]
    if gcc := shutil.which("arm-none-eabi-gcc"):
        number = subprocess.check_output([gcc, "-dumpversion"], text=True).strip()
        tools.append(f"arm-none-eabi-gcc {number}")
    peers = (packages.CMSISDSP, packages.EMLEARN, packages.LIBEMG)
    tools += [peer.replace("==", " ") for peer in peers]
    return (
        f"Host: {processor} ({platform.system()}, {platform.machine()}), "
        f"Python {platform.python_version()}.\nVersions: {', '.join(tools)}.\n"
    )


_PARTS: dict[str, Callable[[], Iterator[Figure]]] = {
    "everyday": _everyday,
    "cortex-m": _cortex_m,
    "3dc": _real_data,
    "forest": _mixed_forest,
    "host": _host,
}


def main() -> int:
    parser = argparse.ArgumentParser(description="Compare edgeemg with its peers.")
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(_PARTS)}; by default all")
    parser.add_argument(
        "--write-docs", action="store_true", help="update docs/reference/benchmarks.md"
    )
    arguments = parser.parse_args()
    if set(arguments.parts) - set(_PARTS) or (arguments.parts and arguments.write_docs):
        parser.error(f"the parts are {', '.join(_PARTS)}, and --write-docs needs them all")
    figures: list[Figure] = []
    gaps = []
    for part in arguments.parts or _PARTS:
        print(f"Measuring {part}", file=sys.stderr)
        try:
            figures.extend(_PARTS[part]())
        except (InputError, packages.PeerUnavailableError) as error:
            gaps.append(f"Not measured, {part}: {error}")
    report = f"{markdown(figures)}\n{_setting()}"
    outcomes = [figure.met for figure in figures if figure.met is not None]
    print(report, *gaps, f"{sum(outcomes)} of {len(outcomes)} targets met.", sep="\n")
    if arguments.write_docs and gaps:
        sys.exit("docs/reference/benchmarks.md is unchanged, as some figures are missing.")
    if arguments.write_docs:
        write_page(report)
    return 0


if __name__ == "__main__":
    sys.exit(main())
