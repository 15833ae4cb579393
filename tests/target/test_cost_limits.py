"""Instruction counts and sizes are exact, so CI holds them. Lower a figure when it improves."""

import pytest

import edgeemg
from tests import models

# Preset and core: worst instructions a hop, RAM, and flash, all with zig.
FIGURES = {
    ("reference", "cortex-m4"): (24_550, 5_080, 6_650),
    ("reference", "cortex-m0plus"): (136_100, 5_080, 6_600),
    ("reference-swn", "cortex-m4"): (57_250, 18_520, 8_450),
    ("default", "cortex-m4"): (47_650, 8_752, 8_100),
}
SLACK = 1.01  # the trained tables, and with them a few branches, vary with the libraries


@pytest.mark.parametrize(("preset", "core"), FIGURES)
def test_costs_do_not_grow(preset, core):
    cost = edgeemg.profile(models.benchmark_model(preset), target=core, compiler="zig")
    found = (cost.instructions_per_hop, cost.ram_bytes, cost.flash_bytes)
    for value, held in zip(found, FIGURES[preset, core], strict=True):
        assert held * 0.95 < value <= held * SLACK, found
