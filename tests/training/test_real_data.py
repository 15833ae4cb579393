import edgeemg
from tests.support import PATTERN_3DC, real_data


def test_hudgins_on_the_first_3dc_person():
    data = edgeemg.load(real_data("3dc"), pattern=PATTERN_3DC, rate=1000, where="subject=1")
    training, held_out = data.split("session=test")
    result = edgeemg.evaluate(edgeemg.train(training, "hudgins"), held_out)
    assert result.accuracy >= 0.87
    assert result.agreement >= 0.995
    assert result.false_activation_rate is not None
