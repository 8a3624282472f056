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
    """Convert a linear system of python-control or scipy.signal into a block.

    Parameters
    ----------
    system : object
        A transfer function, state-space or zero-pole-gain object, continuous or discrete.
    sample_time : float, optional
        The sample time of a discrete system that has none of its own.

    Returns
    -------
    Block
        A block with the same response. Several inputs or outputs become one vector.

    Raises
    ------
    InputError
        If the object is not such a system, or `sample_time` is missing or contradicts it.

    Examples
    --------
    >>> from scipy import signal
    >>> from looplab.blocks import from_lti
    >>> block = from_lti(signal.TransferFunction([4], [2, 1]))
    >>> block.numerator, block.denominator
    ((2.0,), (1.0, 0.5))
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
        return _state_space_block([system.A, system.B, system.C, system.D], period)
    if "control" in packages:
        if system.ninputs * system.noutputs > 1:
            return _state_space_block(_realisation(system.num, system.den), period)
        ratio = system.num[0][0], system.den[0][0]
    elif hasattr(system, "gain") and period is None:
        return ZeroPoleGain(system.zeros, system.poles, system.gain)
    else:
        ratio = system.to_tf().num, system.to_tf().den
        if np.ndim(ratio[0]) > 1:
            rows = [[row] for row in ratio[0]]
            return _state_space_block(_realisation(rows, [[ratio[1]]] * len(rows)), period)
    if period is None:
        return TransferFunction(*ratio)
    return DiscreteTransferFunction(*ratio, sample_time=period)


def _state_space_block(matrices: list[Any], period: float | None) -> Block:
    if not np.size(matrices[0]):
        return MatrixGain(matrices[3])
    if period is None:
        return StateSpace(*matrices)
    return DiscreteStateSpace(*matrices, sample_time=period)


def _realisation(numerators: Any, denominators: Any) -> list[Any]:
    """The matrices a, b, c and d of a matrix of transfer functions. No states are shared."""
    from scipy.linalg import block_diag

    outputs, inputs = len(numerators), len(numerators[0])
    entries = []
    for i, j in np.ndindex(outputs, inputs):
        numerator, denominator = list(numerators[i][j]), list(denominators[i][j])
        check_ratio(numerator, denominator, "Add a fast pole.")
        entries.append(matrices_of(companion([numerator], denominator)))
    a, b, c, d = (block_diag(*matrices) for matrices in zip(*entries, strict=True))
    to_entries = np.tile(np.eye(inputs), (outputs, 1))
    from_entries = np.repeat(np.eye(outputs), inputs, 1)
    return [a, b @ to_entries, from_entries @ c, from_entries @ d @ to_entries]
