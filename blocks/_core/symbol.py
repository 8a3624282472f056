"""Symbolic numbers: arithmetic on them adds nodes to a graph."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from math import isnan
from numbers import Real
from typing import TypeAlias, cast

import numpy as np

from looplab.blocks._core.errors import InputError
from looplab.blocks._core.graph import Graph
from looplab.blocks._core.operations import OPERATIONS


class Symbol:
    """A signal, a state or a parameter while its block is being traced."""

    __slots__ = ("graph", "index", "is_truth")

    def __init__(self, graph: Graph, index: int, is_truth: bool = False) -> None:
        self.graph = graph
        self.index = index
        self.is_truth = is_truth  # known to be 0 or 1

    def __float__(self) -> float:
        """Read a parameter to decide the block's structure. A signal has no value to read."""
        return self.graph.read(self._known_index())

    def __bool__(self) -> bool:
        return not self.lies_within(0, 0)

    def lies_within(self, low: float, high: float) -> bool:
        """Whether a parameter is in a range. The trace then holds while the answer is the same."""
        return self.graph.lies_within(self._known_index(), low, high)

    def _known_index(self) -> int:
        if self.index not in self.graph.known:
            raise InputError(
                "a signal has no value while its block is traced, so `if`, `and`, `or`, `min`, "
                "`max` and the math module cannot take one. Use `where`, `&`, `|` and the "
                "functions of looplab.blocks."
            )
        return self.index

    def __int__(self) -> int:
        return int(float(self))

    def __format__(self, spec: str) -> str:
        return format(float(self), spec)

    def __add__(self, other: Value) -> Value:
        return apply("add", self, other)

    def __radd__(self, other: Value) -> Value:
        return apply("add", other, self)

    def __sub__(self, other: Value) -> Value:
        return apply("sub", self, other)

    def __rsub__(self, other: Value) -> Value:
        return apply("sub", other, self)

    def __mul__(self, other: Value) -> Value:
        return apply("mul", self, other)

    def __rmul__(self, other: Value) -> Value:
        return apply("mul", other, self)

    def __truediv__(self, other: Value) -> Value:
        return apply("div", self, other)

    def __rtruediv__(self, other: Value) -> Value:
        return apply("div", other, self)

    def __pow__(self, other: Value) -> Value:
        return power(self, other)

    def __rpow__(self, other: Value) -> Value:
        return power(other, self)

    def __neg__(self) -> Value:
        return apply("neg", self)

    def __pos__(self) -> Value:
        return self

    def __abs__(self) -> Value:
        return apply("abs", self)

    def __le__(self, other: Value) -> Value:
        return at_most(self, other)

    def __ge__(self, other: Value) -> Value:
        return at_most(other, self)

    def __lt__(self, other: Value) -> Value:
        return negate(at_most(other, self))

    def __gt__(self, other: Value) -> Value:
        return negate(at_most(self, other))

    def __eq__(self, other: Value) -> Value:  # type: ignore[override]
        return equal(self, other) if isinstance(other, Symbol | Real) else NotImplemented

    def __ne__(self, other: Value) -> Value:  # type: ignore[override]
        return negate(equal(self, other)) if isinstance(other, Symbol | Real) else NotImplemented

    def __and__(self, other: Value) -> Value:
        return both(self, other)

    def __rand__(self, other: Value) -> Value:
        return both(other, self)

    def __or__(self, other: Value) -> Value:
        return either(self, other)

    def __ror__(self, other: Value) -> Value:
        return either(other, self)


Value: TypeAlias = float | Symbol


def node_of(graph: Graph, value: Value) -> int:
    if isinstance(value, Symbol) and value.graph is graph:
        return value.index
    return graph.constant(float(value))


def apply(op: str, *values: Value) -> Value:
    """Compute an operation on numbers, or record it if any argument is a symbol."""
    graph = None
    for value in values:
        if isinstance(value, Symbol):
            graph = value.graph
        elif isinstance(cast(object, value), np.ndarray):
            on_arrays: Callable[..., Value] = np.frompyfunc(partial(apply, op), len(values), 1)
            return on_arrays(*values)
    if graph is None:
        return OPERATIONS[op](*map(float, values))
    return Symbol(graph, graph.apply(op, *[node_of(graph, each) for each in values]))


def power(base: Value, exponent: Value) -> Value:
    if isinstance(exponent, Real) and exponent == 2:
        return base * base
    return apply("pow", base, exponent)


def where(condition: Value, if_true: Value, if_false: Value) -> Value:
    """Choose between two values. Use it in place of `if` when the condition is a signal.

    The solver locates the instant at which the condition changes, and splits its step there.

    Parameters
    ----------
    condition : Value
        A comparison, or any value, of which all but 0 are true. Join comparisons with `&` and `|`.
    if_true, if_false : Value
        Numbers or signals.

    Returns
    -------
    Value
        `if_true` while the condition holds, and otherwise `if_false`.

    Examples
    --------
    >>> from looplab.blocks import where
    >>> level = 3
    >>> where(level > 2, 10, 20)
    10.0
    """
    return apply("where", _truth(condition), if_true, if_false)


def at_most(a: Value, b: Value) -> Value:
    return _as_truth(apply("le", a, b))


def equal(a: Value, b: Value) -> Value:
    return both(at_most(a, b), at_most(b, a))


def negate(condition: Value) -> Value:
    """1 where the condition is false, else 0."""
    return _as_truth(1 - _truth(condition))


def both(a: Value, b: Value) -> Value:
    """1 where both conditions hold, else 0."""
    return _as_truth(where(a, _truth(b), 0))


def either(a: Value, b: Value) -> Value:
    """1 where at least one condition holds, else 0."""
    return _as_truth(where(a, 1, _truth(b)))


def _truth(value: Value) -> Value:
    is_truth = value.is_truth if isinstance(value, Symbol) else value in (0, 1) or isnan(value)
    return value if is_truth else negate(equal(value, 0))


def _as_truth(value: Value) -> Value:
    return Symbol(value.graph, value.index, True) if isinstance(value, Symbol) else value
