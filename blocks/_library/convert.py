"""Blocks from the linear systems of python-control and scipy.signal."""

from typing import Any

import numpy as np

from looplab.blocks._core.block import Block
from looplab.blocks._core.errors import InputError
from looplab.blocks._core.linear_systems import check_ratio, companion, matrices_of
from looplab.blocks._library.discrete import DiscreteStateSpace, DiscreteTransferFunction
from looplab.blocks._library.linear import StateSpace, TransferFunction, ZeroPoleGain
from looplab.blocks._library.vectors import MatrixGain


def from_lti(system: Any, sample_time: float | None = None) -> Block:
    """The block for a transfer function, state space or zero-pole-gain object.

    It may come from python-control or scipy.signal. `sample_time` is for a discrete one that has
    none of its own. Several inputs or outputs become a vector.
    """
    packages = {kind.__module__.partition(".")[0] for kind in type(system).__mro__}
    if not packages & {"control", "scipy"} or not any(
        hasattr(system, name) for name in ("A", "num", "gain")
    ):
        raise InputError(
            f"a {type(system).__name__} is no linear system of python-control or scipy.signal."
        )
    period = sample_time if system.dt is True else system.dt or None
    if system.dt is True and period is None:
        raise InputError("the system is discrete and has no sample time. Give sample_time.")
    if sample_time not in (None, period):
        raise InputError(f"the system has its own time base ({system.dt}). Leave sample_time out.")
    if hasattr(system, "A"):
        return _state_space([system.A, system.B, system.C, system.D], period)
    if "control" in packages:
        if system.ninputs * system.noutputs > 1:
            return _state_space(_side_by_side(system.num, system.den), period)
        ratio = system.num[0][0], system.den[0][0]
    elif hasattr(system, "gain") and period is None:
        return ZeroPoleGain(system.zeros, system.poles, system.gain)
    else:
        ratio = system.to_tf().num, system.to_tf().den
        if np.ndim(ratio[0]) > 1:
            rows = [[row] for row in ratio[0]]
            return _state_space(_side_by_side(rows, [[ratio[1]]] * len(rows)), period)
    if period is None:
        return TransferFunction(*ratio)
    return DiscreteTransferFunction(*ratio, sample_time=period)


def _state_space(matrices: list[Any], period: float | None) -> Block:
    if not np.size(matrices[0]):
        return MatrixGain(matrices[3])
    if period is None:
        return StateSpace(*matrices)
    return DiscreteStateSpace(*matrices, sample_time=period)


def _side_by_side(numerators: Any, denominators: Any) -> list[Any]:
    """The matrices of a table of transfer functions, each with states of its own."""
    from scipy.linalg import block_diag

    outputs, inputs = len(numerators), len(numerators[0])
    entries = []
    for i, j in np.ndindex(outputs, inputs):
        numerator, denominator = list(numerators[i][j]), list(denominators[i][j])
        check_ratio(numerator, denominator, "Add a fast pole.")
        entries.append(matrices_of(companion([numerator], denominator)))
    a, b, c, d = (block_diag(*matrices) for matrices in zip(*entries, strict=True))
    spread, gather = np.tile(np.eye(inputs), (outputs, 1)), np.repeat(np.eye(outputs), inputs, 1)
    return [a, b @ spread, gather @ c, gather @ d @ spread]
