"""CMSIS-DSP in f32 on the stateless part of `everyday`."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import signal

from bench.peers.cmsis_dsp import CHANNELS, CLASSES, WINDOW, Cost, build, run, sections
from edgeemg.definitions.features.covariance import log_covariance
from edgeemg.model.tables.columns import jacobi_sweeps
from edgeemg.target.cores import CORES
from edgeemg.target.emulator import Emulator
from edgeemg.training.rational_log import rational_terms

STEP = 100

_OWN = 5 * CHANNELS
_INPUTS = _OWN + 2 * math.comb(CHANNELS + 1, 2)
_ROUTINES = (
    *("add", "scale", "fill", "max", "dot_prod", "mat_inverse", "mat_vec_mult"),
    *("biquad_cascade_df2T", "biquad_cascade_df2T_init"),
)


def measure(target: str) -> Cost:
    """With the quicker of two logarithms. Fails unless each gives the features of float64."""
    costs, sources = [], [f"arm_{routine}_f32.c" for routine in _ROUTINES]
    for rational in (False, True):
        core = CORES[target]
        emulator = Emulator(build("everyday.c", sources, _macros(rational), core), core)
        cost, counts = run(emulator, core, STEP)
        _check_features(emulator, counts)
        costs.append(cost)
    return min(costs, key=lambda cost: cost.instructions)


def _macros(rational: bool) -> dict[str, object]:
    def literals(values: ArrayLike) -> str:
        return ", ".join(f"{value:.9e}f" for value in np.ravel(values))

    filters, rng = sections(), np.random.default_rng(0)  # the weights do not affect the cost
    poles, terms = rational_terms(CHANNELS)
    constant, slope, *residues = terms * math.log(2)
    return {
        "RATIONAL": int(rational),
        "SWEEPS": jacobi_sweeps(CHANNELS),
        "STEP": STEP,
        "COEFFICIENTS": literals(np.hstack([filters[:, :3], -filters[:, 4:]])),
        "WEIGHTS": literals(rng.uniform(-0.1, 0.1, (CLASSES, _INPUTS))),
        "BIAS": literals(rng.uniform(-0.1, 0.1, CLASSES)),
        "POLES": literals(poles),
        "RESIDUES": literals(residues),
        "CONSTANT": literals(constant),
        "SLOPE": literals(slope),
    }


def _check_features(emulator: Emulator, counts: NDArray[np.int32]) -> None:
    """The peer keeps sums, and not means."""
    x = signal.sosfilt(sections(), counts, axis=0).T
    x, steps = x[:, -WINDOW:], np.diff(x)[:, -WINDOW:]
    symbol = emulator.elf.symbols["features"]
    found = np.frombuffer(emulator.uc.mem_read(symbol.address, symbol.size), "<f4")
    own = np.log([np.abs(x).sum(axis=1), np.square(x).sum(axis=1), np.abs(steps).sum(axis=1)])
    np.testing.assert_allclose(found[:_OWN].reshape(CHANNELS, -1).T[:3], own, atol=0.01)
    matrices = log_covariance(np.array([x, steps]) * math.sqrt(WINDOW), 0, np.zeros(2, int))
    np.testing.assert_allclose(found[_OWN:], matrices.ravel(), atol=0.05)
