import numpy as np
import pytest

from edgeemg import InputError, load
from edgeemg.loading.files.manifest import Manifest, read_manifest
from tests.loading.made_up_files import noise
from tests.loading.samples import lines, save, save_all, spans_of, text
from tests.support import cli


def recording(*labels):
    cells = np.repeat([f'"{label}"' for label in labels], 50)
    return text("ch1,ch2,label", lines(noise(len(cells), [9, 9]), cells))


def relabelled(folder, labels, rules, **options):
    data = load(save(folder, recording(*labels)), rate=100, relabel=rules, **options)
    return [span[2] for span in spans_of(data)]


@pytest.mark.parametrize(
    "rules",
    [
        "1=rest 2,4=fist 3=",
        "1=rest,2=fist, 4=fist,3=",
        "3= 01=rest 2, 4='fist'",
        "1=rest 2-4=fist 3=",
        ["1=rest", "2,4=fist", '3=""'],
        {1: "rest", 2.0: "fist", "4": "fist", 3: None},
    ],
    ids=str,
)
def test_rename_merge_and_drop(tmp_path, rules):
    data = load(save(tmp_path, recording(1, 2, 3, 4)), rate=100, relabel=rules)
    assert spans_of(data) == [(0, 50, "rest", "1"), (50, 100, "fist", "1"), (150, 200, "fist", "2")]


def test_any_text_is_a_label(tmp_path):
    rules = """"a, b"="x=1" 'k=2'='it is' it's=ü"""
    assert relabelled(tmp_path, ["a, b", "k=2", "it's"], rules) == ["x=1", "it is", "ü"]


def test_rules_apply_at_once(tmp_path):
    assert relabelled(tmp_path, "abc", "a=b b=a") == list("bac")


def test_merged_neighbours_are_one_repetition(tmp_path):
    data = load(save(tmp_path, recording(*"abcab")), rate=100, relabel="b=a")
    assert spans_of(data) == [(0, 100, "a", "1"), (100, 150, "c", "1"), (150, 250, "a", "2")]


def test_rare_spellings_follow_their_label(tmp_path, caplog):
    assert relabelled(tmp_path, ["rest"] * 11 + ["a", "Rest."], "rest=") == ["a"]
    caplog.clear()
    assert relabelled(tmp_path, ["rest", "a", "Rest"], "Rest=rest") == ["rest", "a", "rest"]
    assert "two classes" not in caplog.text


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ("1=a 9=b", "names '9'.*Their labels are: 1, 2, 3"),
        ("1=wrist up,2=b", "names 'up'"),
        ("1=wrist up", "Cannot read the relabelling"),
        ("1= a", "Cannot read the relabelling"),
        ("1=a=b", "Cannot read the relabelling"),
        ("1=a 1=b", "'1' two different names"),
        ("1-2=a 2-3=b", "'2' two different names"),
        ("1-3=", "drops every label"),
        ({"fist": [1, 2]}, "Map one label to one"),
    ],
    ids=str,
)
def test_refusals(tmp_path, rules, message):
    with pytest.raises(InputError, match=message):
        relabelled(tmp_path, [1, 2, 3], rules)


@pytest.fixture
def folder(tmp_path):
    names = ["soft_1", "soft_2", "hard_1", "hard_2", "rest_1", "oops_1"]
    files = {f"{n}.csv": text(lines(noise(60, [9, 9], seed))) for seed, n in enumerate(names)}
    return save_all(tmp_path, files)


SETTINGS = 'rate = 100\npattern = "{label}_{rep}.csv"\n'


def test_where_sees_the_new_names_and_stated_repetitions_stay(folder):
    save(folder, SETTINGS, "dataset.toml")
    data = load(folder, relabel="soft,hard=fist oops=", where="label=fist rep=2")
    assert [span[2:] for span in spans_of(data)] == [("fist", "2")] * 2
    with pytest.raises(InputError, match="Choose from label: fist, rest"):
        load(folder, relabel="soft,hard=fist oops=", where="label=soft")


@pytest.mark.parametrize(
    "rules",
    ['relabel = "soft,hard=fist oops="', '[relabel]\nsoft = "fist"\nhard = "fist"\noops = ""'],
)
def test_in_dataset_toml(folder, rules):
    save(folder, SETTINGS + rules, "dataset.toml")
    data = load(folder)
    assert (data.labels, len(data.recordings)) == (("fist", "rest"), 5)
    assert load(folder / "soft_1.csv").labels == ("fist",)
    assert load(folder, relabel="").labels == ("hard", "oops", "rest", "soft")
    shown = cli("inspect", str(folder), "--relabel", "soft=a", "--relabel", "hard,oops=", "--json")
    assert shown.json["labels"] == ["a", "rest"]


def test_dataset_toml_keeps_its_rules_when_it_is_written_again(tmp_path):
    described = Manifest(relabel={'a "b", c=d': "", "1": "rest"})
    assert read_manifest(save(tmp_path, described.to_toml(), "dataset.toml")) == described
    assert "relabel" not in Manifest(rate=100).to_toml()


def test_evaluate_names_the_option_when_the_labels_are_not_the_models(tmp_path):
    data, model = (save(tmp_path, recording(*"123123")), "--rate", 100), tmp_path / "m.emg"
    train = "train", *data, "--config", "hudgins", "-o", model, "--relabel"
    for rules, status in (("1=rest", 0), ("1=a 2,3=b", 2)):
        assert cli(*train, rules).status == 0
        outcome = cli("evaluate", model, *data)
        assert outcome.status == status and "trained with --relabel" in outcome.err
        assert "--relabel" not in cli("evaluate", model, *data, "--relabel", rules).err
