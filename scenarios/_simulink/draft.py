"""The scenario while the rules build it. Its blocks get their final names later."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from looplab.blocks._core.errors import InputError
from looplab.scenarios._simulink.matlab.terms import ZERO, Term, Variable

INPORT, OUTPORT = "inport", "outport"  # entries that are a subsystem's ports, and not blocks


@dataclass(eq=False)
class PendingOutputs(ABC):
    """The outputs of a Simulink block. Wires may start here before the block has been mapped."""

    outputs: dict[str, Wire] = field(default_factory=dict, kw_only=True)
    fallback: Wire | None = field(default=None, kw_only=True)  # used if the block has an error

    @property
    @abstractmethod
    def title(self) -> str:
        """How messages name the block."""


class Wire(NamedTuple):
    """A signal: one output of a block, perhaps with a minus sign.

    `port` is empty for the only one.
    """

    origin: Entry | PendingOutputs
    port: str = ""
    negated: bool = False

    @property
    def entry(self) -> Entry:
        """The block of the scenario that computes the signal."""
        origin = self.resolved().origin
        assert isinstance(origin, Entry)
        return origin

    def __neg__(self) -> Wire:
        return self._replace(negated=not self.negated)

    def resolved(self) -> Wire:
        """The same signal, as a wire that starts at the entry that computes it."""
        wire, visited = self, set()
        while isinstance(wire.origin, PendingOutputs):
            upstream = wire.origin.outputs.get(wire.port, wire.origin.fallback)
            if wire[:2] in visited or upstream is None:
                raise InputError(f"it reads an output {wire.port!r} that leads to no block")
            visited.add(wire[:2])
            wire = -upstream if wire.negated else upstream
        return wire


@dataclass(eq=False)
class Entry:
    """One entry of the scenario's `blocks`, or one port of a subsystem.

    Each of its `settings` is a text, a flag, a term, or a list or a mapping of those.
    """

    type: str
    level: Level
    name: str
    settings: dict[str, Any] = field(default_factory=dict)
    inputs: dict[str, Wire] | list[Wire] = field(default_factory=list)
    source: PendingOutputs | None = None  # the Simulink block that it comes from
    comment: str = ""
    is_sink: bool = False  # a sink has first choice of names, since it heads a column of results
    formula_inputs: dict[Variable, Wire] = field(default_factory=dict)  # of an expression
    inner: Level | None = None  # the inside of a subsystem

    @property
    def source_title(self) -> str:
        return self.source.title if self.source else ""

    def wires(self) -> list[Wire]:
        return list(self.inputs.values() if isinstance(self.inputs, dict) else self.inputs)


@dataclass(eq=False)
class Level:
    """One level of the hierarchy: the root, or the inside of `subsystem`."""

    subsystem: Entry | None = None
    entries: list[Entry] = field(default_factory=list)
    enable: Wire | None = None
    trigger: Wire | None = None
    _zero: Wire | None = None

    @property
    def parent(self) -> Level | None:
        return None if self.subsystem is None else self.subsystem.level

    def path_to_root(self) -> list[Level]:
        """This level, its parent, and so on up to the root."""
        return [self] if self.parent is None else [self, *self.parent.path_to_root()]

    def add(
        self,
        block_type: str,
        name: str,
        inputs: Any = (),
        source: PendingOutputs | None = None,
        **settings: Any,
    ) -> Entry:
        """Add a block. Settings that are None are left out."""
        given = {key: value for key, value in settings.items() if value is not None}
        wired = dict(inputs) if isinstance(inputs, dict) else list(inputs)
        self.entries.append(Entry(block_type, self, name, given, wired, source))
        return self.entries[-1]

    def add_subsystem(self, name: str, source: PendingOutputs) -> Level:
        """Add an empty subsystem, and return its inside."""
        entry = self.add("subsystem", name, (), source)
        entry.inner = Level(entry)
        return entry.inner

    def zero(self) -> Wire:
        """A constant 0. Each level has at most one such block."""
        self._zero = self._zero or Wire(self.add("constant", "zero", value=ZERO))
        return self._zero

    def walk(self) -> Iterator[Entry]:
        """The entries of this level, and of all the subsystems in it."""
        for entry in self.entries:
            yield entry
            if entry.inner:
                yield from entry.inner.walk()


class ScopeFigure(NamedTuple):
    """The figure that a Scope or an XY Graph becomes. Without `x_axis`, x is the time."""

    title: str
    panels: list[list[Wire]]
    x_axis: Wire | None = None


@dataclass
class Draft:
    """The parts of the scenario, with the warnings and errors found so far."""

    root: Level = field(default_factory=Level)
    solver: dict[str, Any] = field(default_factory=dict)
    record: list[Wire] = field(default_factory=list)
    figures: list[ScopeFigure] = field(default_factory=list)
    warnings: dict[str, list[str]] = field(default_factory=dict)  # each with its blocks
    errors: list[str] = field(default_factory=list)
    missing: dict[Variable, list[str]] = field(default_factory=dict)  # each with its blocks

    def terms(self) -> Iterator[Term]:
        """The terms in the solver's settings and in every block's."""
        return terms_in([self.solver, *(entry.settings for entry in self.root.walk())])

    def warn(self, text: str, block: str = "") -> None:
        blocks = self.warnings.setdefault(text, [])
        if block and block not in blocks:
            blocks.append(block)

    def add_missing(self, variables: Iterable[Variable], user: str) -> None:
        """Note that the block `user` needs variables that have no value.

        A variable that is unknown only because others are missing is replaced by those.
        """
        for variable in variables:
            self.add_missing(variable.causes, user)
            if not variable.causes and user not in self.missing.setdefault(variable, []):
                self.missing[variable].append(user)


def terms_in(setting: Any) -> Iterator[Term]:
    """The terms in a setting, which may be a list or a mapping."""
    if isinstance(setting, Term):
        yield setting
    elif isinstance(setting, list | dict):
        for each in setting.values() if isinstance(setting, dict) else setting:
            yield from terms_in(each)
