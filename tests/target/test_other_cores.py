"""AVR, whose int has 16 bits, and RISC-V. What is added to a registry is checked here too."""

import shutil

import numpy as np
import pytest

import edgeemg
from edgeemg.export.c.sources import c_files
from edgeemg.reference.pipeline import trace
from edgeemg.spec.classifiers import NETWORKS
from edgeemg.spec.features import MATRICES, NAMES, REGISTRY, SAMPLES
from edgeemg.spec.presets import PRESETS, read_preset
from edgeemg.spec.regression import REGRESSORS
from edgeemg.target import avr, harness
from edgeemg.target.comparison import Comparison
from edgeemg.target.cores import AVR, RV32IMC
from edgeemg.target.cycles import RiscvDecoder
from edgeemg.target.emulator import FaultError
from tests import models, strategies
from tests.golden.make import HERE as GOLDEN
from tests.support import cli
from tests.training.classifiers.tables import RANDOM_TABLES
from tests.training.classifiers.test_compiled import program

needs_avr = pytest.mark.skipif(not shutil.which("avr-gcc"), reason="avr-gcc is not installed")
TARGETS = [pytest.param("avr", marks=needs_avr), "rv32imc"]

FEATURES = [name for name in NAMES if name not in (SAMPLES, *MATRICES)]
RUNNING = [name for name in FEATURES if name in strategies._RUNNING]
NOTCH, RECTIFY = {"kind": "notch", "hz": 50}, {"kind": "rectify"}
WINDOW = {"length_ms": 140, "step_ms": 60}
MOVING = {"value": 0.1, "unit": "trailing-rms"}
PIPELINES = {
    "running": {"features": RUNNING, "filters": [NOTCH]},
    "fed": {"features": [name for name, row in REGISTRY.items() if row.feeder]},
    "rescanned": {"features": FEATURES, "window": {**WINDOW, "weighting": "up-linear"}},
    "normalised": {"features": RUNNING, "normalize": {"kind": "swn", "length_ms": 90}},
    "matrices": {"features": ["mav", *MATRICES]},
    "thresholds": {
        "features": ["zc", "ssc", "wamp", "mav"],
        "thresholds": {"zc": MOVING, "wamp": MOVING, "onset": MOVING, "trailing_s": 0.2},
        "decision": {"reject": 0.9, "vote": 3},
    },
    "samples": {
        "features": [SAMPLES],
        "filters": [RECTIFY, {"kind": "decimate", "factor": 3}],
        "normalize": {"kind": "swn-shared"},
    },
}


def is_network(preset):
    """Their layers are checked with the other classifiers' tables."""
    return read_preset(preset).get("classifier", {}).get("kind") in NETWORKS


def assert_equals_the_reference(model, counts):
    machine, records = harness.EmulatedHarness(model, AVR), harness.Records(model.channels)
    machine.run(counts, records, lambda _: None)
    comparison = Comparison(model, "avr")
    comparison.add("the signal", trace(model, counts, probabilities=True), records.trace())
    assert comparison.result.passed, comparison.result.failure
    assert comparison.result.hops > 3


@pytest.mark.parametrize("target", TARGETS)
def test_verify_and_profile(target, tmp_path):
    models.model(channels=2).save(path := tmp_path / "m.emg")
    verdict = cli("verify", path, "--target", target, "--json").json
    assert (verdict["target"], verdict["mismatches"]) == (target, 0)
    assert verdict["values"] > 10_000
    cost = cli("profile", path, "--target", target, "--json").json
    expected = ("counted", 16) if target == "avr" else ("estimated", 64)
    assert (cost["cycles_source"], cost["clock_mhz"]) == expected
    assert 1 < cost["cycles_per_hop"] / cost["instructions_per_hop"] < 2
    assert {"filter", "features", "classifier"} <= cost["stages"].keys()
    assert sum(s["cycles"] for s in cost["stages"].values()) == cost["cycles_per_hop"]


@needs_avr
def test_a_given_clock_counts_even_when_it_is_the_other_cores_default():
    assert edgeemg.profile(models.model(channels=2), target="avr", clock_mhz=64).clock_mhz == 64


@needs_avr
@pytest.mark.parametrize("name", PIPELINES)
def test_every_feature_on_avr(name):
    config = {"window": WINDOW, "stft": {"bands_hz": [[30, 160]]}, **PIPELINES[name]}
    model = strategies.trained_on_noise(config, 2)
    assert_equals_the_reference(model, strategies.mixed_signal(5, model.window_frames + 500, 2))


@needs_avr
@pytest.mark.parametrize("kind", RANDOM_TABLES)
def test_every_classifier_on_avr(kind):
    ran = 0
    for seed in range(6):
        try:
            elf = avr.build_callable(program([(kind, seed)]), ["main"], includes=["."])
            machine = avr.Simavr(elf)
        except edgeemg.InputError:
            continue  # too large for an AVR
        assert machine.call("main") == 0, seed
        ran += 1
    assert ran >= 3


@needs_avr
@pytest.mark.slow
@pytest.mark.parametrize("preset", [name for name in PRESETS if not is_network(name)])
def test_every_preset_on_avr(preset):
    model = models.model(preset, rate_hz=2000)
    assert_equals_the_reference(model, models.counts(model, model.window_frames + 600))


@needs_avr
@pytest.mark.slow
@pytest.mark.parametrize("kind", REGRESSORS)
def test_every_regressor_on_avr(kind):
    small = {"trees": 5, "max_depth": 6} if kind == "forest" else {}
    config = {"preset": "proportional", "classifier": {"kind": kind, **small}}
    model = edgeemg.train(models.moving_dataset(2, 1000), config)
    assert_equals_the_reference(model, models.counts(model, model.window_frames + 400))


@needs_avr
@pytest.mark.slow
def test_a_turned_band_that_loses_a_channel_on_avr():
    model = edgeemg.train(models.dataset(4, ring=True), "everyday")
    counts = np.roll(models.counts(model, 1500), 1, axis=1)
    counts[700:, 2] = 0
    assert trace(model, counts)["decisions"]["left_out"].any()
    assert_equals_the_reference(model, counts)


@needs_avr
def test_a_streaming_network_on_avr():
    model = edgeemg.load_model(next(GOLDEN.glob("cnn-stream-v*.emg")))
    assert_equals_the_reference(model, strategies.mixed_signal(5, model.window_frames + 200, 2))


@needs_avr
def test_a_product_that_takes_int_for_32_bits_is_caught(monkeypatch):
    model = models.model(channels=2)
    files = c_files(model)
    narrow = files["edgeemg/src/dense.c"].replace("(int32_t)weight", "weight")
    monkeypatch.setattr(harness, "c_files", lambda *_: {**files, "edgeemg/src/dense.c": narrow})
    assert edgeemg.verify(model, target="avr").first_mismatch.stage == "scores"


@needs_avr
def test_simavr_counts_cycles_and_reports_a_crash():
    source = """
    void wait(void) { __builtin_avr_delay_cycles(1000); }
    void stray(void (*function)(void)) { function(); }
    """
    machine = avr.Simavr(avr.build_callable({"a.c": source}, ["wait", "stray"]))
    machine.take()
    machine.call("wait")
    assert machine.take().cycles.sum() == 1004  # with the return
    with pytest.raises(FaultError, match="faulted in stray"):
        machine.call("stray", 0)


@needs_avr
def test_a_model_too_large_for_a_board_or_for_any_avr(tmp_path):
    path = tmp_path / "m.emg"
    for window_ms, words in ((700, "does not fit an Uno"), (9000, "does not fit an AVR")):
        config = {"features": ["kurtosis"], "window": {"length_ms": window_ms, "step_ms": 500}}
        edgeemg.train(models.dataset(1, seconds=window_ms / 500), config).save(path)
        outcome = cli("profile", path, "--target", "avr")
        assert words in " ".join(outcome.err.split())
    outcome.assert_refused("a shorter window")


def test_a_missing_tool_or_a_wrong_compiler_is_named(monkeypatch, tmp_path):
    models.model(channels=2).save(path := tmp_path / "m.emg")
    cli("verify", path, "--target", "rv32imc", "--compiler", "gcc").assert_refused("zig only")
    monkeypatch.setenv("PATH", str(tmp_path))
    cli("verify", path, "--target", "avr").assert_refused("avr-gcc", "apt install gcc-avr")


def test_a_missing_simavr_is_named(tmp_path):
    (source := tmp_path / "a.c").write_text("#include <absent/sim_avr.h>\n")
    with pytest.raises(edgeemg.InputError, match="libsimavr-dev"):
        avr.build_with_simavr(source)


@pytest.mark.parametrize(
    ("code", "cycles"),
    [
        ("2e95", 1),  # c.add a0, a1
        ("0841", 2),  # c.lw a0, 0(a0)
        ("2320b500", 2),  # sw a1, 0(a0)
        ("3305b502", 3),  # mul a0, a0, a1
        ("3315b502", 4),  # mulh
        ("3355b502", 38),  # divu
        ("8280", 0),  # c.jr ra, which the refill pays for
    ],
)
def test_risc_v_instructions_are_priced(code, cycles):
    assert RiscvDecoder(RV32IMC).cost(bytes.fromhex(code)) == (1, cycles)
