"""The statements that a kernel is made of."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

Kind = Literal["float", "int", "bool"]
Inlining = Literal["always", "never", "auto"]
# Whether the lanes of a vector share one value, have one each, or follow from what is stored.
Sharing = Literal["shared", "own", "auto"]


class Term(NamedTuple):
    """A literal, or a value that is computed once and has a name."""

    kind: Kind
    name: str | None
    literal: float | int | bool = 0


class Array(NamedTuple):
    """Memory that outlives a call. The caller chooses the size where it is None."""

    name: str
    kind: Kind
    size: int | None
    sharing: Sharing


class Compute(NamedTuple):
    target: Term
    op: str
    args: tuple[Term, ...]


class Load(NamedTuple):
    """Read an array's element or, without an index, a local variable."""

    target: Term
    source: str
    position: Term | None


class Store(NamedTuple):
    """Write an array's element or, without an index, a local variable."""

    destination: str
    position: Term | None
    value: Term


class If(NamedTuple):
    condition: Term
    then: list[Statement]
    otherwise: list[Statement]


class Loop(NamedTuple):
    """Repeat until a `Leave` of the loop or of the function."""

    body: list[Statement]


class Leave(NamedTuple):
    scope: Literal["loop", "function"]


class Call(NamedTuple):
    function: str
    args: tuple[Term, ...]


Statement = Compute | Load | Store | If | Loop | Leave | Call


@dataclass
class Function:
    """A procedure with whole-number arguments. Its results go to arrays."""

    name: str
    arguments: tuple[Term, ...]
    inlining: Inlining
    variables: dict[str, Kind] = field(default_factory=dict)
    body: list[Statement] = field(default_factory=list)


@dataclass
class Program:
    """Arrays and the functions that work on them. Those in `entries` can be called from outside."""

    arrays: dict[str, Array] = field(default_factory=dict)
    functions: list[Function] = field(default_factory=list)
    entries: tuple[str, ...] = ()


Buffers = Mapping[str, NDArray[Any]]
Callbacks = Sequence[Callable[..., float]]
ARENA = "<arena>"
LANES_DIVERGED = "lanes_diverged"  # a cell that is set when the lanes of a vector disagree
_CACHE_LINE = 8  # words


class Layout:
    """Arrays of fixed size share one arena. The others are passed beside it.

    What is named in `varying` has a value for each of `width` runs, along a last axis.
    """

    def __init__(
        self, arrays: Mapping[str, Array], width: int = 1, varying: Set[str] = frozenset()
    ) -> None:
        self.arrays = arrays
        self.width, self.varying = width, varying
        self.offsets: dict[str, int] = {}
        self.words = 0
        self._places: list[tuple[str, Kind, slice]] = []
        for array in sorted(arrays.values(), key=lambda each: each.name not in varying):
            if array.size is not None:
                first, shape = self.words, self._shape(array.name, array.size)
                self.offsets[array.name] = first
                self.words += math.prod(shape)
                self._places.append((array.name, array.kind, slice(first, self.words)))
        self.separate = [name for name in arrays if name not in self.offsets]

    def allocate(self) -> dict[str, NDArray[Any]]:
        """Zeroed memory for every array of fixed size, and under ARENA the whole of it."""
        arena = self._zeros(self.words)
        kinds: dict[str, NDArray[Any]] = {"float": arena, "int": arena.view(np.int64)}
        views = {name: kinds[kind][span] for name, kind, span in self._places}
        for name in self.varying & views.keys():
            views[name] = views[name].reshape(-1, self.width)
        return {ARENA: arena} | views

    def zeros(self, name: str, *shape: int) -> NDArray[Any]:
        """Memory for an array whose size the caller chooses."""
        whole = self._shape(name, *shape)
        return self._zeros(math.prod(whole)).view(f"{self.arrays[name].kind}64").reshape(whole)

    def _shape(self, name: str, *shape: int) -> tuple[int, ...]:
        return (*shape, self.width) if name in self.varying else shape

    def _zeros(self, words: int) -> NDArray[np.float64]:
        if self.width == 1:
            return np.zeros(words)
        spare = np.zeros(words + _CACHE_LINE)  # a vector is slow if it spans two cache lines
        return spare[-spare.ctypes.data // 8 % _CACHE_LINE :][:words]


class Optimisation(IntEnum):
    """How much LLVM does for a program's speed. No level changes its numbers."""

    NONE = 0
    LIGHT = 1  # variables go into registers: most of the gain, in a third of the time
    O1 = 2
    O2 = 3


class MachineCode(NamedTuple):
    """An object file, and what it takes to call its functions."""

    code: bytes
    layout: Layout
    entries: tuple[str, ...]


class Executable(Protocol):
    """A program that a back end has made ready to run."""

    layout: Layout

    def bind(self, buffers: Buffers, callbacks: Callbacks = ()) -> Mapping[str, Callable[[], None]]:
        """The entry functions, working on that memory and on the caller's own arrays."""
