"""A short, seeded run of the checks in bench/fuzz."""

import random

import pytest

from bench.fuzz.other_readers import check, folders
from bench.fuzz.text_reader import check_bytes, check_dialect, mutated


def test_damaged_text_is_read_or_refused(tmp_path):
    outcomes = [check_bytes(mutated(random.Random(seed)), tmp_path) for seed in range(300)]
    assert 30 < sum(outcomes) < 270  # both paths are taken


def test_any_dialect_gives_back_the_table(tmp_path):
    assert sum(check_dialect(random.Random(seed), tmp_path) for seed in range(200)) > 190


APART = ("xdf", "c3d", "acq", "mat")  # each refusal restarts the child process that parses these


@pytest.mark.parametrize("kind", [kind for kind in folders() if not kind.endswith(APART)])
def test_other_damaged_files_are_read_or_refused(tmp_path, kind):
    outcomes = [check(kind, random.Random(seed), tmp_path / "fuzzed") for seed in range(40)]
    assert not all(outcomes)
