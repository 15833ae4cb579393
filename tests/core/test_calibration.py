"""What emg_set_calibration takes and refuses."""

import numpy as np
import pytest

from edgeemg.core.binding import Bound
from edgeemg.core.engine import Engine
from edgeemg.model.lowering.model import lower, lower_calibration
from edgeemg.model.tables.scaling import Calibration
from tests import models


@pytest.mark.parametrize(
    ("extra", "shift", "taken"),
    [(0, 1, True), (0, 15, True), (0, 0, False), (0, 16, False), (1, 8, False)],
)
def test_a_map_needs_the_models_size_and_a_shift_in_range(extra, shift, taken):
    engine, size = Engine(lower(models.model())), models.model().input_count + extra
    table = Calibration(np.ones((size, size), np.int16), np.ones(size, np.int32), shift)
    bound = Bound(lower_calibration(table))
    assert (engine.lib.emg_set_calibration(engine.state, bound.pointer) == 0) == taken
