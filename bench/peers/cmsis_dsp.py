"""CMSIS-DSP on the `reference` workload, built with arm-none-eabi-gcc and run in the emulator."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from bench.peers import packages
from edgeemg.data.synthetic import gesture_signal
from edgeemg.target.cores import CORES, Core
from edgeemg.target.cycles import CycleCounter
from edgeemg.target.elf import Elf
from edgeemg.target.emulator import Emulator, build_callable

RATE_HZ, CHANNELS, CLASSES, WINDOW, STEP = 2000, 8, 8, 400, 50

_HERE = Path(__file__).with_name("cmsis")
_FEATURES = 5
_HOPS = 16
_INPUT_SHIFT = 6  # q31: two bits of headroom over 24-bit counts
_SIGMA_SHIFT = 26  # q31: where a normalised 1 is
_THRESHOLD_COUNTS, _THRESHOLD_SIGMAS = 200, 0.1
_ROUTINES = (
    *("abs", "add", "offset", "scale", "sub", "copy", "max", "mean", "rms"),
    *("biquad_cascade_df1", "biquad_cascade_df1_init", "mat_vec_mult"),
)
_FLAGS = ("-std=gnu11", "-fhosted", "-ffast-math", "-DARM_MATH_LOOPUNROLL")


@dataclass(frozen=True)
class Cost:
    instructions: int  # of one steady-state hop of synthetic EMG
    ram_bytes: int  # with one hop of input frames, as for edgeemg


def measure(form: str, target: str, swn: bool) -> Cost:
    """``form`` is q31 or f32. Fails unless the features are those of a float64 pipeline."""
    core = CORES[target]
    sources = [f"arm_{routine}_{form}.c" for routine in _ROUTINES]
    sources += ["arm_sqrt_q31.c", "arm_common_tables.c"] if form == "q31" else []
    emulator = Emulator(build("pipeline.c", sources, _macros(form, swn), core), core)
    cost, counts = run(emulator, core, STEP)
    _check_features(emulator, form, swn, counts)
    return cost


def run(emulator: Emulator, core: Core, step: int) -> tuple[Cost, NDArray[np.int32]]:
    """The cost of a peer's last hop, and all that it was given."""
    counts = gesture_signal(1, _HOPS * step, CHANNELS, RATE_HZ, np.random.default_rng(0))
    counts -= counts[0]
    frames = emulator.allocate(counts[:step].nbytes)
    emulator.call("peer_start")

    def push(hop: NDArray[np.int32]) -> None:
        emulator.uc.mem_write(frames, hop.tobytes())
        emulator.call("peer_hop", frames)

    *settling, last = np.split(counts, _HOPS)
    for hop in settling:
        push(hop)
    counter = CycleCounter(emulator.uc, core)
    push(last)
    return Cost(counter.instructions, emulator.elf.ram_bytes + last.nbytes), counts


def sections() -> NDArray[np.float64]:
    band = signal.butter(2, (20, 450), "bandpass", fs=RATE_HZ, output="sos")
    return np.vstack([band, np.concatenate(signal.iirnotch(50, 30, fs=RATE_HZ))])


def _unit(form: str, swn: bool) -> float:
    """What one count, or one σ after normalisation, is stored as."""
    return float(1 << (_SIGMA_SHIFT if swn else _INPUT_SHIFT)) if form == "q31" else 1.0


def _macros(form: str, swn: bool) -> dict[str, object]:
    def literals(values: NDArray[np.float64], scale: float) -> str:
        if form == "q31":
            return ", ".join(str(round(value * scale)) for value in values.ravel())
        return ", ".join(f"{value:.9e}f" for value in values.ravel())

    filters = sections()
    rng = np.random.default_rng(0)  # the weights do not affect the cost
    threshold = _THRESHOLD_SIGMAS if swn else _THRESHOLD_COUNTS
    return {
        "FIXED": int(form == "q31"),
        "SWN": int(swn),
        "STEP": STEP,
        "INPUT_SHIFT": _INPUT_SHIFT,
        "SIGMA_SHIFT": _SIGMA_SHIFT,
        "COEFFICIENTS": literals(np.hstack([filters[:, :3], -filters[:, 4:]]), 2**30),
        "WEIGHTS": literals(rng.uniform(-0.1, 0.1, (CLASSES, CHANNELS * _FEATURES)), 2**31),
        "BIAS": literals(rng.uniform(-0.1, 0.1, CLASSES), 2**31),
        "THRESHOLD": literals(np.array([threshold]), _unit(form, swn)),
    }


def build(program: str, names: list[str], macros: dict[str, object], core: Core) -> Elf:
    """One of our programs, with these of CMSIS-DSP's source files."""
    root = packages.cmsis_dsp()
    files: dict[str, str | Path] = {name: next(root.glob(f"Source/*/{name}")) for name in names}
    for folder in (root / "Include", root / "PrivateInclude"):
        files |= {path.relative_to(folder).as_posix(): path for path in folder.rglob("*.h")}
    files |= {path.name: path for path in (*_HERE.glob("*.h"), _HERE / program)}
    sizes = {
        "CHANNELS": CHANNELS,
        "CLASSES": CLASSES,
        "WINDOW": WINDOW,
        "SECTIONS": len(sections()),
    }
    files["workload.h"] = "".join(f"#define {n} {v}\n" for n, v in (macros | sizes).items())
    exported = ("peer_start", "peer_hop")
    return build_callable(files, core, exported, compiler="gcc", includes=["."], flags=_FLAGS)


def _check_features(emulator: Emulator, form: str, swn: bool, counts: NDArray[np.int32]) -> None:
    window = signal.sosfilt(sections(), counts, axis=0)[-WINDOW:]
    if swn:
        window = (window - window.mean(axis=0)) / window.std(axis=0)
    expected = [
        np.abs(window).mean(axis=0),
        np.sqrt(np.mean(window**2, axis=0)),
        np.abs(np.diff(window, axis=0)).mean(axis=0),
    ]
    symbol = emulator.elf.symbols["features"]
    raw = emulator.uc.mem_read(symbol.address, symbol.size)
    found = np.frombuffer(raw, "<i4" if form == "q31" else "<f4").reshape(CHANNELS, _FEATURES).T
    np.testing.assert_allclose(found[: len(expected)] / _unit(form, swn), expected, rtol=0.05)
