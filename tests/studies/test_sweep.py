import csv
import html
import socket
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.stats import ranksums

import edgeemg
from edgeemg.data.synthetic import synthetic_dataset
from edgeemg.loading.files.writing import write_dataset
from edgeemg.report.sweep import sweep_page
from edgeemg.studies.sweep import jobs, trials
from edgeemg.studies.sweep.splits import make_protocols
from edgeemg.target import build_cache as store
from tests.support import cli

LABELS = ("rest", "fist", "open", "pinch")
WINDOWS = {"window_ms": [20, 200]}


@cache
def people(count=4, labels=LABELS):
    """Each synthetic session stands in for a person, who wears the band a little turned."""
    data = synthetic_dataset(3, 500, labels, reps=3, seconds=0.6, sessions=count)
    return edgeemg.Dataset(
        tuple(replace(r, tags={"subject": r.tags["session"]}) for r in data.recordings)
    )


def person():
    return people().select("subject=1")


@pytest.fixture(autouse=True)
def fits(monkeypatch):
    """An empty store of finished fits; the compiler's cache stays warm."""
    kept = {}
    shelf = type("Shelf", (), {"key": store.key, "fetch": kept.get, "store": kept.__setitem__})
    monkeypatch.setattr(jobs, "store", shelf)
    return kept


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("people")
    write_dataset(path, people(2), synthetic=True)
    return path


def test_one_persons_cells_score_as_train_does():
    result = edgeemg.sweep(person(), WINDOWS, "hudgins")
    assert result.protocols == ("own",)
    for cell in result.cells:
        expected = edgeemg.cross_validate(person(), "hudgins", **cell.settings)
        for name in ("accuracy", "balanced_accuracy", "macro_f1", "windows"):
            assert getattr(cell, name) == pytest.approx(getattr(expected, name))
        assert len(cell.scores) == 3
    assert result.cells[0].accuracy < result.cells[1].accuracy
    assert result.best() is result.cells[1]


def test_own_and_other_test_the_same_held_out_recordings():
    own, other = edgeemg.sweep(people(), {"window_ms": [40]}, "hudgins", test="rep=3").cells
    assert (own.protocol, other.protocol, other.people) == ("own", "other-3", 3)
    tested = people().select("subject=2 rep=3")
    for cell, training in ((own, "subject=2"), (other, "subject!=2")):
        model = edgeemg.train(people().select(f"{training} rep=1,2"), "hudgins", window_ms=40)
        assert cell.scores["2"] == pytest.approx(edgeemg.evaluate(model, tested).accuracy)
        assert cell.accuracy == pytest.approx(np.mean(list(cell.scores.values())))


@pytest.mark.parametrize("count", [1, 2, 3])
def test_nobody_tests_a_model_that_they_trained(count):
    (protocol,) = make_protocols(people(), None, count, None, None)
    trained, tested = [], []
    for trial in protocol.trials:
        assert len(trial.split.training.tags["subject"]) == count
        assert sorted([*trial.split.training.tags["subject"], *trial.tests]) == list("1234")
        trained += trial.split.training.tags["subject"]
        tested += trial.tests
    assert sorted(trained) == sorted("1234" * count)
    assert sorted(tested) == sorted("1234" * (4 - count))


def test_holding_out_a_person_pools_the_rest():
    (cell,) = edgeemg.sweep(people(), {"window_ms": [40]}, test="subject=4").cells
    training, held_out = people().split("subject=4")
    expected = edgeemg.evaluate(edgeemg.train(training, window_ms=40), held_out).accuracy
    assert (cell.protocol, cell.accuracy) == ("pooled", pytest.approx(expected))


def test_rank_sums_are_corrected_by_the_number_of_tests():
    grid = {"window_ms": [10, 20, 200], "features": ["mav", "zc"]}
    result = edgeemg.sweep(people(), grid, "hudgins", test="rep=3", protocol="own")
    best = result.best()
    assert best.p_value is None
    for cell in (cell for cell in result.cells if cell is not best):
        p_value = ranksums(list(cell.scores.values()), list(best.scores.values())).pvalue
        assert (cell.p_value, cell.p_adjusted) == pytest.approx((p_value, min(1, 5 * p_value)))
    scores = np.array([list(cell.scores.values()) for cell in result.cells]).reshape(3, 2, 4)
    (found,) = (c for c in result.comparisons if (c.first, c.second) == ("10", "200"))
    p_value = ranksums(scores[0].mean(axis=0), scores[2].mean(axis=0)).pvalue
    assert (found.first_mean, found.p_adjusted) == pytest.approx((scores[0].mean(), 3 * p_value))


def test_impossible_cells_are_skipped_with_the_reason():
    grid = {"window_ms": [100, 200, 5000], "features": ["mav", "stft"]}
    result = edgeemg.sweep(person(), grid, test="rep=3")
    reasons = [cell.skipped for cell in result.cells]
    assert [reason is None for reason in reasons] == [True, False, True, True, False, False]
    assert "stft needs 64 samples" in reasons[1]
    assert "shorter than the window" in reasons[4]
    (features,) = (found for found in result.comparisons if found.axis == "features")
    assert features.first_mean == pytest.approx(np.mean(list(result.cells[2].scores.values())))


def test_the_length_of_no_normalisation_is_trained_once(fits):
    grid = {"normalize": ["none", "swn"], "normalize_ms": [100, 300]}
    assert len(edgeemg.sweep(person(), grid, test="rep=3").cells) == 4
    assert len(fits) == 3


def test_an_interrupted_sweep_resumes(folder, tmp_path, monkeypatch):
    command = ("sweep", folder, "--where", "subject=1", "--window-ms", "20,200", "--json")
    real, done = trials.fit_model, []

    def interrupted(*arguments, **options):
        if len(done) == 4:
            raise KeyboardInterrupt
        done.append(1)
        return real(*arguments, **options)

    monkeypatch.setattr(trials, "fit_model", interrupted)
    stopped = cli(*command, "-o", tmp_path / "out.csv")
    assert (stopped.status, list(tmp_path.iterdir())) == (130, [])
    assert "resume" in stopped.err
    done.clear()
    resumed = cli(*command).json
    assert (resumed["resumed"], len(done)) == (4, 2)
    monkeypatch.setattr(trials, "fit_model", real)
    assert cli(*command, "--no-resume").json == resumed | {"resumed": 0}


def _changed(**fields):
    first, *others = person().recordings
    return edgeemg.Dataset((replace(first, **{k: f(first) for k, f in fields.items()}), *others))


def test_other_data_settings_or_code_are_never_resumed(monkeypatch):
    def resumed(data=None, test="rep=3", **settings):
        return edgeemg.sweep(data or person(), {"window_ms": [100]}, test=test, **settings).resumed

    assert (resumed(), resumed()) == (0, 1)
    assert resumed(_changed(samples=lambda r: r.samples + (r.samples == r.samples.max()))) == 0
    assert resumed(_changed(spans=lambda r: (r.spans[0]._replace(label="fist"),))) == 0
    assert resumed(edgeemg.Dataset([replace(r, rate_hz=501) for r in person().recordings])) == 0
    assert resumed(test="rep=2") == resumed(seed=1) == resumed(config="hudgins") == 0
    assert resumed(**{"classifier.shrinkage": 0.5}) == 0
    monkeypatch.setattr(jobs, "code_digest", lambda: "a later version")
    assert resumed() == 0


@pytest.mark.slow
def test_processes_and_a_cluster_give_the_same_cells():
    distributed = pytest.importorskip("distributed")
    expected = edgeemg.sweep(people(2), WINDOWS, test="rep=3").cells
    assert edgeemg.sweep(people(2), WINDOWS, test="rep=3", jobs=2, resume=False).cells == expected
    local = {"host": "127.0.0.1", "protocol": "tcp://", "processes": False}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    local["dashboard_address"] = None
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster:
        address = cluster.scheduler_address
        found = edgeemg.sweep(people(2), WINDOWS, test="rep=3", scheduler=address, resume=False)
    assert found.cells == expected


def test_a_scheduler_that_does_not_answer_is_refused(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(jobs, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(edgeemg.InputError, match="No Dask scheduler answers"):
            edgeemg.sweep(person(), WINDOWS, scheduler=address)


def test_a_cells_warnings_reach_the_user_even_when_resumed(caplog):
    for _ in range(2):
        caplog.clear()
        level = {"value": 1, "unit": "V"}
        edgeemg.sweep(person(), {"thresholds.zc": [level]}, "hudgins", test="rep=3")
        assert caplog.text.count("zc is the same in every training window") == 1


def test_the_best_cell_that_fits_a_target():
    grid, options = {"features": ["mav+wl+kurtosis", "zc"]}, {"target": "cortex-m4"}
    result = edgeemg.sweep(person(), grid, test="rep=3", **options)
    large, small = result.cells
    profile = edgeemg.profile(edgeemg.train(person().select("rep=1,2"), features="zc"))
    assert small.cost.cycles_per_hop == profile.cycles_per_hop < large.cost.cycles_per_hop
    assert small.cost.ram_bytes == profile.ram_bytes + profile.stack_bytes
    assert result.best() is result.best_fit() is large
    tight = edgeemg.sweep(person(), grid, test="rep=3", max_flash=profile.flash_bytes, **options)
    assert (tight.best().settings, tight.best_fit().settings) == (large.settings, small.settings)
    assert "flash" in tight.best().cost.misfit


def test_a_board_that_no_cell_fits_is_a_failed_check(folder):
    cell = ("--where", "subject=1", "--test", "rep=3", "--normalize", "none", "--window-ms", 200)
    board = ("--config", "hudgins", "--board", "nucleo-f411re", "--json")
    found = cli("sweep", folder, *cell, *board).json["best_fit"]
    assert 0 < found["cpu_load"] < 0.1
    failed = cli("sweep", folder, *cell, *board, "--max-ram", found["ram_bytes"] - 1)
    assert failed.status == 1
    assert '"best_fit": null' in failed.out
    assert "No cell fits nucleo-f411re" in failed.err


def test_lists_in_flags_make_a_grid_whose_winner_trains(folder, tmp_path):
    data = (folder, "--where", "subject=1", "--test", "rep=3")
    axes = ("--config", "hudgins,robust", "--features", "zc,mav+wl", "--classifier", "knn")
    axes += ("--grid", "classifier.k=1,5", "--overlap", "0.5")
    printed = cli("sweep", *data, *axes, "-o", tmp_path / "out.csv").out
    with (tmp_path / "out.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    assert len({(row["config"], row["features"], row["classifier.k"]) for row in rows}) == 8
    flags = printed.split("train it with: ")[1].splitlines()[0].split()
    trained = cli("train", *data, *flags, "-o", tmp_path / "best.emg", "--json").json
    assert trained["accuracy"] == pytest.approx(max(float(row["accuracy"]) for row in rows))


def test_the_default_grid_leaves_given_values_alone(folder):
    data = (folder, "--where", "subject=1", "--test", "rep=3", "--json")
    assert len(cli("sweep", *data).json["cells"]) == 9
    assert list(cli("sweep", *data, "--set", "window.length_ms=150").json["axes"]) == ["normalize"]
    tables = cli("sweep", *data, "--grid", 'filters=[],[{kind="notch",hz=50}]').json["axes"]
    assert tables == {"filters": [[], [{"kind": "notch", "hz": 50}]]}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--classifier", "lda,lad"), "lad"),
        (("--features", "mav,mav+rsm"), "rsm"),
        (("--grid", "windw=1,2"), "unknown key windw"),
        (("--grid", "window_ms"), "KEY=A,B"),
        (("--grid", "jobs=2"), "no key jobs"),
        (("--config", "default,nope"), "nope"),
        (("--window-ms", "100,,200"), "empty value"),
        (("--window-ms", "100,200", "--set", "window.length_ms=50"), "twice"),
        (("--window-ms", "5000,6000"), "No cell of the grid is possible"),
        (("--step-ms", "20,50", "--overlap", "0,0.5"), "overlap"),
        (("--people", "2"), "Give 1 to 1"),
        (("--people", "one"), "impossible"),
        (("--protocol", "others"), "own, other, pooled"),
        (("--protocol", "other", "--where", "subject=1"), "two or more"),
        (("--protocol", "own", "--test", "subject=1"), "pooled"),
        (("--by", "arm"), "no tag 'arm'"),
        (("--where", "rep=1"), "only one repetition"),
        (("--metric", "auc"), "macro_f1"),
        (("--jobs", "0"), "--jobs 0"),
        (("--target", "z80"), "z80"),
        (("--max-ram", "1000"), "--target"),
        (("--target", "cortex-m4", "--board", "nucleo-f411re"), "--board or --target"),
        (("--seed", ",".join(map(str, range(10_001)))), "limit"),
    ],
)
def test_refusals(folder, options, words):
    cli("sweep", folder, *options).assert_refused(words)


def test_a_copy_across_people_is_refused():
    copies = [replace(r, tags={"subject": "2"}) for r in person().recordings]
    with pytest.raises(edgeemg.InputError, match="identical"):
        edgeemg.sweep(edgeemg.Dataset((*person().recordings, *copies)), WINDOWS)


def test_users_text_stays_text_in_the_csv_and_the_page(tmp_path):
    labels = ("=1+1", "<script>", "握り")
    grid = {"rest": labels[:2], "window_ms": [100, 5000]}
    result = edgeemg.sweep(people(3, labels), grid, test="rep=3", people=[1, 2])
    result.write_csv(tmp_path / "out.csv")
    assert "\n'=1+1,100,other-1," in (tmp_path / "out.csv").read_text()
    page = sweep_page(result).html()
    assert "<script>" not in page
    assert html.escape("<script>") in page
    assert page.count("<figure>") == 3  # two heat maps, and the number of people
