import copy
import pickle

import pytest

from edgeemg import Decision

SIX = ("fist", "fist", 0.5, 0.25, 400, 0)
FAULTY = Decision(*SIX, fault="rail", fault_channel=3)


def test_a_decision_is_a_tuple_of_six_whatever_else_it_tells():
    assert FAULTY != Decision(*SIX) == Decision._make(SIX) == SIX == FAULTY
    assert hash(FAULTY) == hash(SIX)
    assert Decision(**FAULTY._asdict()) == FAULTY
    assert tuple(FAULTY._asdict().values()) == (*SIX, "rail", 3)
    assert repr(FAULTY).endswith("clipped=0, fault='rail', fault_channel=3)")
    with pytest.raises(AttributeError):
        FAULTY.fault = None
    with pytest.raises(TypeError):
        Decision(*SIX, surprise=1)


def test_copies_keep_the_attributes():
    pickled = [pickle.loads(pickle.dumps(FAULTY, protocol)) for protocol in range(6)]
    for again in [*pickled, copy.deepcopy(FAULTY), FAULTY._replace(frame=400)]:
        assert (again, again.fault, again.fault_channel) == (SIX, "rail", 3)
    assert FAULTY._replace(label=None, fault="flat").fault == "flat"


def test_a_pickle_of_six_fields_opens():
    stored = b"\x80\x02cedgeemg.core.stream\nDecision\n(NNK\x01K\x00K\x05K\x00t\x81."
    assert pickle.loads(stored).frame == 5
