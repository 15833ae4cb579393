import json

import numpy as np
import pytest

import edgeemg
from edgeemg.data.dataset import Dataset
from edgeemg.export.c.sources import c_files
from edgeemg.model.lowering.model import memory_words
from edgeemg.sources import NATIVE
from edgeemg.target import attribution, harness
from edgeemg.target.cores import CORES
from edgeemg.target.harness import EmulatedHarness
from edgeemg.target.stimuli import typical_signal
from tests import models
from tests.support import cli

PUSH = "size_t hops = 0;"  # the first line of emg_push


@pytest.fixture(scope="module")
def plain():
    return edgeemg.profile(models.model())


def with_line(monkeypatch, line):
    files = c_files(models.model())
    engine = files["edgeemg/src/engine.c"]
    assert PUSH in engine
    files["edgeemg/src/engine.c"] = engine.replace(PUSH, PUSH + line)
    monkeypatch.setattr(harness, "c_files", lambda model: files)
    return edgeemg.profile(models.model())


def test_the_parts_add_up(plain):
    assert {"filter", "features", "classifier"} <= plain.stages.keys()
    assert not plain.stages.keys() & {"fixed", "runtime", "harness", "exported", "dense"}
    for parts in (plain.stages.values(), plain.functions.values()):
        assert sum(part.instructions for part in parts) == plain.instructions_per_hop
        assert sum(part.cycles for part in parts) == plain.cycles_per_hop
        mean = sum(part.mean_instructions for part in parts)
        assert mean == pytest.approx(plain.mean_instructions_per_hop, abs=2)
    assert plain.mean_instructions_per_hop <= plain.instructions_per_hop < plain.cycles_per_hop


def test_the_mean_agrees_with_counting_one_instruction_at_a_time():
    import unicorn

    model = models.model()
    counts = models.counts(model, model.window_frames + model.step_frames)
    result = edgeemg.profile(
        model, Dataset.from_arrays(counts, 1000, unit="counts"), "cortex-m0plus"
    )
    # The M0+ has no IT instruction, whose skipped instructions this hook would miss.
    machine = EmulatedHarness(model, CORES["cortex-m0plus"], verifying=False)
    product = [s for s in machine.emulator.elf.sections if s.name not in harness.HARNESS_SECTIONS]
    steps = []
    for section in product:
        begin, end = section.address, section.address + section.size - 1
        machine.emulator.uc.hook_add(
            unicorn.UC_HOOK_CODE, lambda *_: steps.append(1), begin=begin, end=end
        )
    machine.start()
    machine.push(counts[: -2 * model.step_frames])
    steps.clear()
    for hop in np.split(counts[-2 * model.step_frames :], 2):
        assert machine.push(hop) == 1
    assert result.mean_instructions_per_hop == len(steps) / 2


def test_memory_is_the_state_one_hop_of_input_and_no_selftest(plain):
    model = models.model()
    buffers = 8 * memory_words(model) + 4 * model.channels * model.step_frames
    elf = EmulatedHarness(model, CORES["cortex-m4"]).emulator.elf
    sizes = {section.name: section.size for section in elf.sections}
    assert plain.ram_bytes == buffers + elf.symbols["harness_emg"].size
    assert sizes[".gesture_model"] < plain.flash_bytes < elf.flash_bytes - sizes[".selftest"]


def test_work_on_a_rail_raises_the_worst_and_not_the_mean(plain, monkeypatch):
    line = "if (frames[0] == 0x7FFFFF) { volatile int a[300]; for (int i = 0; i < 9000; i++) "
    slow = with_line(monkeypatch, line + "a[i % 300] = 0; }")
    assert slow.instructions_per_hop > plain.instructions_per_hop + 9000
    assert slow.mean_instructions_per_hop < plain.mean_instructions_per_hop + 500
    assert slow.stack_bytes > plain.stack_bytes + 1000


def test_the_worst_does_not_grow_with_the_window(plain):
    longer = edgeemg.profile(models.model(window_ms=430))
    assert longer.instructions_per_hop < 1.2 * plain.instructions_per_hop


def test_every_module_of_the_core_has_a_stage():
    from edgeemg.model.classifiers import TABLES

    named = {module for modules in attribution._STAGE_MODULES.values() for module in modules}
    tables = TABLES.values()
    named |= {module for table in tables for module in (table.RUN.module, *table.NEEDS)}
    assert {path.stem for path in NATIVE.glob("src/*/*.c")} - named == {"fixed", "selftest"}


def test_the_typical_signal_follows_the_models_scale():
    recordings = models.dataset().recordings
    labels = [recording.spans[0].label for recording in recordings]
    levels = []
    for divisor in (1, 64):
        arrays = [recording.samples // divisor for recording in recordings]
        model = edgeemg.train(Dataset.from_arrays(arrays, 1000, labels, unit="counts"), "hudgins")
        levels.append(typical_signal(model, 4).std())
    assert 16 <= round(levels[0] / levels[1]) <= 256


def test_the_command(tmp_path, plain):
    model = tmp_path / "model.emg"
    models.model().save(model)
    result = cli("profile", model, "--clock-mhz", 100, "--json").json
    assert result["instructions_per_hop"] == plain.instructions_per_hop
    assert (result["target"], result["cycles_source"]) == ("cortex-m4", "estimated")
    assert result["latency_ms"] == pytest.approx(result["cycles_per_hop"] / 1e5)
    assert result["cpu_load"] == pytest.approx(result["latency_ms"] / 50)
    late = cli("profile", model, "--clock-mhz", 0.1, "--json")
    assert (late.status, json.loads(late.out)["meets_deadline"]) == (1, False)
    assert "misses its deadline" in late.err
    assert "emg_push" in cli("profile", model, "--functions").out
    for clock in (0, -1, "nan", "inf"):
        cli("profile", model, "--clock-mhz", clock).assert_refused("impossible")
    cli("profile", model, "--target", "host").assert_refused("cortex-m0plus")
    cli("profile", model, "--port", "p", "--clock-mhz", 1).assert_refused("--port and --clock-mhz")


def test_short_blocks_cost_little_more_time_and_less_ram():
    model = models.model("hudgins", 2)
    whole, single, odd = (edgeemg.profile(model, block=block) for block in (None, 1, 73))
    assert (whole.block_frames, single.block_frames, single.hops) == (50, 1, whole.hops)
    assert whole.ram_bytes - single.ram_bytes == 49 * 8
    assert odd.ram_bytes - whole.ram_bytes == 23 * 8
    assert whole.instructions_per_hop < odd.instructions_per_hop < single.instructions_per_hop
    assert single.instructions_per_hop < 1.8 * whole.instructions_per_hop


@pytest.mark.parametrize("block", [0, -1, 2.5, True])
def test_an_impossible_block_is_refused(block):
    with pytest.raises(edgeemg.InputError, match="whole number"):
        edgeemg.profile(models.model(), block=block)
