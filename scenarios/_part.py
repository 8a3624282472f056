"""What some runs of a sweep gave. It is all that travels back from a thread or a cluster."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from looplab.blocks import LooplabError


@dataclass
class Part:
    """A run that failed, or that keeps values for figures, is a part by itself."""

    numbers: NDArray[np.int64]  # rising
    measures: dict[str, NDArray[np.float64]] = field(default_factory=dict)
    kept: dict[str, Any] = field(default_factory=dict)
    error: LooplabError | None = None
    warned: int = 0  # how many of the runs gave warnings
    first_warning: tuple[int, str] | None = None  # with its run's number
