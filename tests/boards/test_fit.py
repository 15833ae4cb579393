import pytest

from bench.armband.rig import START_SECONDS, Rig
from edgeemg.armband.protocol import SetStreams, Streams
from edgeemg.virtual.simulator import wearer_for
from tests import models
from tests.firmware.images import image


@pytest.mark.slow
def test_the_load_that_build_estimates_is_that_of_the_virtual_armband():
    built = image(model=models.benchmark_model())
    rig = Rig(built, wearer_for(built))
    rig.tell(SetStreams(Streams.DECISIONS))
    rig.run(START_SECONDS + 0.3)
    cpu = rig.armband.cpu
    before = cpu.cycles
    rig.run(1)
    assert 0.97 < built.figures["cpu_load"] / ((cpu.cycles - before) / cpu.hz) < 1.15
