import json
import zipfile

import pytest

import edgeemg
from edgeemg.core.pipeline import trace
from tests import models
from tests.model.fuzzing import fuzz
from tests.model.mutations import members, pack
from tests.support import AWKWARD_LABELS


@pytest.fixture
def saved(tmp_path):
    path = tmp_path / "model.emg"
    models.model().save(path)
    return path


@pytest.mark.parametrize("preset", ["reference-swn", "tanaka", "gupta", "delao"])
def test_a_model_comes_back_whole(tmp_path, preset):
    model = models.model(preset, labels=AWKWARD_LABELS)
    model.save(tmp_path / "first.emg")
    loaded = edgeemg.load_model(tmp_path / "first.emg")
    assert loaded.summary() == model.summary()
    counts = models.counts(model, 800)
    models.assert_same_trace(trace(loaded, counts), trace(model, counts))
    loaded.save(tmp_path / "second.emg")
    assert (tmp_path / "second.emg").read_bytes() == (tmp_path / "first.emg").read_bytes()


def test_the_same_data_spec_and_seed_give_the_same_bytes(tmp_path):
    contents = []
    for seed in (1, 1, 2):
        edgeemg.train(models.dataset(), "delao", seed=seed).save(tmp_path / "model.emg")
        contents.append((tmp_path / "model.emg").read_bytes())
    assert contents[0] == contents[1] != contents[2]


def test_the_file_holds_json_plain_arrays_and_onnx(saved):
    with zipfile.ZipFile(saved) as archive:
        assert {name.rsplit(".")[-1] for name in archive.namelist()} == {"json", "npy", "onnx"}


def test_any_flipped_or_missing_byte_is_refused_or_harmless(saved):
    whole, digest, refused = saved.read_bytes(), models.model().digest, 0
    for position in range(0, len(whole), 37):
        flipped = whole[:position] + bytes([whole[position] ^ 0x10]) + whole[position + 1 :]
        for content in (flipped, whole[:position]):
            saved.write_bytes(content)
            try:
                assert edgeemg.load_model(saved).digest == digest
            except edgeemg.InputError as refusal:
                assert str(saved) in str(refusal)
                refused += 1
    assert refused > len(whole) / 37 * 1.8


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda m: m.update(version=4), "version 4.*Upgrade"),
        (lambda m: m.pop("tables"), "lacks tables"),
        (lambda m: m["tables"].update(surprise={}), "'surprise' is unknown"),
        (lambda m: m["labels"].pop(), "damaged"),
        (lambda m: m["channel_names"].append("extra"), "thresholds"),
        (lambda m: m["conditioning"].update(input_shift=7, output_shift=2), "overflow"),
        (lambda m: m["spec"].update(surprise=1), "unknown key surprise"),
    ],
)
def test_an_inconsistent_manifest_is_refused(saved, change, words):
    parts = members(saved.read_bytes())
    manifest = json.loads(parts["manifest.json"])
    change(manifest)
    saved.write_bytes(pack(parts | {"manifest.json": json.dumps(manifest)}))
    with pytest.raises(edgeemg.InputError, match=words):
        edgeemg.load_model(saved)


@pytest.mark.slow
def test_a_short_fuzz_of_the_loader_into_the_core(tmp_path):
    tally = fuzz(tmp_path, 0, lambda so_far: so_far.total() < 400)
    assert min(tally["refused"], tally["run"]) > 50


def test_an_array_header_that_does_not_parse(saved):
    parts = members(saved.read_bytes())
    name = "arrays/thresholds.npy"
    saved.write_bytes(pack(parts | {name: parts[name].replace(b"(", b"\x81", 1)}))
    with pytest.raises(edgeemg.InputError, match="damaged"):
        edgeemg.load_model(saved)
