"""Instruction counts and sizes are exact, so CI holds them. Lower a figure when it improves."""

import pytest

import edgeemg
from edgeemg.data.synthetic import synthetic_dataset
from tests import models

# Preset, rate, core and block: worst instructions a hop, RAM, and flash, all with zig.
FIGURES = {
    ("reference", 2000, "cortex-m4", None): (22_550, 4_764, 8_050),
    ("reference", 2000, "cortex-m4", 1): (31_200, 3_196, 8_050),
    ("reference", 4000, "cortex-m4", None): (43_500, 6_972, 8_250),
    ("reference", 2000, "cortex-m0plus", None): (116_950, 4_764, 9_100),
    ("reference-swn", 2000, "cortex-m4", None): (44_650, 18_204, 9_650),
    ("default", 2000, "cortex-m4", None): (42_900, 9_028, 9_600),
}
SLACK = 1.01  # the trained tables, and with them a few branches, vary with the libraries


@pytest.mark.parametrize("case", FIGURES, ids=lambda case: "-".join(map(str, case)))
def test_costs_do_not_grow(case):
    preset, rate_hz, core, block = case
    model = models.benchmark_model(preset, rate_hz)
    assert model.preprocessor.guard
    cost = edgeemg.profile(model, target=core, compiler="zig", block=block)
    found = (cost.instructions_per_hop, cost.ram_bytes, cost.flash_bytes)
    for value, held in zip(found, FIGURES[case], strict=True):
        assert held * 0.95 < value <= held * SLACK, found


@pytest.mark.slow
def test_everyday_on_a_ring_does_not_grow():
    model = edgeemg.train(synthetic_dataset(ring=True), "everyday")
    cost = edgeemg.profile(model, compiler="zig")
    found = (cost.instructions_per_hop, cost.ram_bytes, cost.flash_bytes)
    for value, held in zip(found, (84_300, 10_708, 49_550), strict=True):
        assert held * 0.95 < value <= held * SLACK, found
