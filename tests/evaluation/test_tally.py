import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics

from edgeemg.evaluation.tally import Tally

REST, FIST, OPEN, NONE = 0, 1, 2, -1


@pytest.mark.parametrize(
    ("target", "output", "rest", "kind"),
    [
        (FIST, FIST, REST, "right"),
        (REST, REST, REST, "right"),
        (FIST, OPEN, REST, "wrong"),
        (REST, FIST, REST, "wrong"),
        (FIST, REST, None, "wrong"),  # class 0 is a gesture here
        (FIST, REST, REST, "still"),
        (FIST, NONE, REST, "still"),
        (REST, NONE, REST, "still"),
        (FIST, NONE, None, "still"),
    ],
)
def test_each_output_is_right_or_another_gesture_or_no_movement(target, output, rest, kind):
    targets, outputs = np.array([target, NONE]), np.array([output, OPEN])
    shares = Tally.of(targets, np.array([target, OPEN]), outputs, 3, rest).shares()._asdict()
    found = {name: shares[f"outputs_{name}"] for name in ("right", "wrong", "still")}
    assert found == {"right": 0, "wrong": 0, "still": 0} | {kind: 1}
    assert shares["accuracy"] == 1


@pytest.mark.filterwarnings("ignore::UserWarning")
@given(st.lists(st.tuples(*[st.integers(0, 3)] * 2, st.integers(-1, 3)), min_size=2, max_size=60))
def test_shares_are_scikit_learns_however_the_windows_are_grouped(rows):
    targets, raw, outputs = np.array(rows).T
    parts = [Tally.of(targets[own], raw[own], outputs[own], 4, 0) for own in np.s_[:1, 1:]]
    shares = (parts[0] + parts[1]).among([4, 0, 2, 1], 6).shares()
    named = sorted({*targets, *outputs} - {NONE})
    assert shares.accuracy == pytest.approx(metrics.accuracy_score(targets, raw))
    assert shares.balanced_accuracy == pytest.approx(metrics.balanced_accuracy_score(targets, raw))
    assert shares.macro_f1 == pytest.approx(metrics.f1_score(targets, raw, average="macro"))
    assert shares.outputs_right == pytest.approx(metrics.accuracy_score(targets, outputs))
    balanced = metrics.balanced_accuracy_score(targets, outputs)
    assert shares.balanced_outputs_right == pytest.approx(balanced)
    f1 = metrics.f1_score(targets, outputs, labels=named, average="macro")
    assert shares.outputs_macro_f1 == pytest.approx(f1)
    assert shares.outputs_right + shares.outputs_wrong + shares.outputs_still == pytest.approx(1)
