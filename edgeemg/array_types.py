"""Names for the NumPy arrays that signatures use most."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
