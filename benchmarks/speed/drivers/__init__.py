"""A module for each tool, with the functions `loop`, `chain`, `relay` and `sweep`.

Each builds the model of a workload and returns a function that runs it, as often as it is called.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Answer = tuple[Array, Array] | Array  # times and output, or a sweep's peaks
Run = Callable[[], Answer]

PADE_ORDER = 5  # for the tools that have no delay
