"""State-space matrices with exact delays."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from looplab.blocks._core import linear_systems
from looplab.blocks._core.linear_systems import Realisation, transfer_matrix

Matrix = NDArray[np.float64]
Complex = linear_systems.Complex


@dataclass(frozen=True, eq=False)
class DelayedMatrices(Realisation):
    """x' = a x + b [u, w] and [y, z] = c x + d [u, w], where w[i] is z[i] after `delays[i]`."""

    delays: tuple[float, ...] = ()


def is_scalar(system: DelayedMatrices) -> bool:
    """Whether it has one input and one output, beside those of its delays."""
    return system.d.shape == (len(system.delays) + 1,) * 2


def transfer(system: DelayedMatrices, s: Complex) -> Complex:
    """The transfer matrix at each s. At a pole it is infinite."""
    return transfer_matrix(system, s, np.exp(-np.outer(s, system.delays)))
