"""A scenario while it is being put together. Nothing in it has its final name yet."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from looplab.blocks._core.errors import InputError
from looplab.scenarios._simulink.matlab.terms import ZERO, Term, Variable

INPORT, OUTPORT = "inport", "outport"  # entries that are a subsystem's ports, and not blocks


@dataclass(eq=False)
class Junction:
    """Outputs that can be wired to before they are known."""

    outputs: dict[str, Wire] = field(default_factory=dict, kw_only=True)
    placeholder: Wire | None = field(default=None, kw_only=True)  # every output of a refused block


class Wire(NamedTuple):
    origin: Entry | Junction
    port: str = ""
    negated: bool = False

    @property
    def entry(self) -> Entry:
        """The block that makes the signal."""
        origin = self.resolved().origin
        assert isinstance(origin, Entry)
        return origin

    def __neg__(self) -> Wire:
        return self._replace(negated=not self.negated)

    def resolved(self) -> Wire:
        """The same signal, from the entry that makes it."""
        wire, passed = self, set()
        while isinstance(wire.origin, Junction):
            onward = wire.origin.outputs.get(wire.port, wire.origin.placeholder)
            if wire[:2] in passed or onward is None:
                raise InputError(f"it reads an output {wire.port!r} that leads to no block")
            passed.add(wire[:2])
            wire = -onward if wire.negated else onward
        return wire


@dataclass(eq=False)
class Entry:
    """A block of the scenario.

    A setting is a text, a flag, a term, or a list or a mapping of those.
    """

    type: str
    level: Level
    name: str
    settings: dict[str, Any] = field(default_factory=dict)
    inputs: dict[str, Wire] | list[Wire] = field(default_factory=list)
    source: str = ""  # the Simulink block, as messages name it
    remark: str = ""
    is_sink: bool = False  # it is named first, since its name heads a column of the results
    ports: dict[Variable, Wire] = field(default_factory=dict)  # of a formula
    inner: Level | None = None  # the inside of a subsystem

    def wires(self) -> list[Wire]:
        return list(self.inputs.values() if isinstance(self.inputs, dict) else self.inputs)


@dataclass(eq=False)
class Level:
    """The top of the diagram, or the inside of the `subsystem`, which is an entry further out."""

    subsystem: Entry | None = None
    entries: list[Entry] = field(default_factory=list)
    enable: Wire | None = None
    trigger: Wire | None = None
    _zero: Wire | None = None

    @property
    def outer(self) -> Level | None:
        return None if self.subsystem is None else self.subsystem.level

    def outwards(self) -> list[Level]:
        return [self] if self.outer is None else [self, *self.outer.outwards()]

    def add(
        self, kind: str, name: str, inputs: Any = (), source: str = "", **settings: Any
    ) -> Entry:
        given = {key: value for key, value in settings.items() if value is not None}
        wired = dict(inputs) if isinstance(inputs, dict) else list(inputs)
        self.entries.append(Entry(kind, self, name, given, wired, source))
        return self.entries[-1]

    def inside(self, name: str, source: str) -> Level:
        entry = self.add("subsystem", name, (), source)
        entry.inner = Level(entry)
        return entry.inner

    def zero(self) -> Wire:
        self._zero = self._zero or Wire(self.add("constant", "zero", value=ZERO))
        return self._zero

    def walk(self) -> Iterator[Entry]:
        """Its entries, and those of the subsystems in it."""
        for entry in self.entries:
            yield entry
            if entry.inner:
                yield from entry.inner.walk()


class ScopeFigure(NamedTuple):
    title: str
    panels: list[list[Wire]]
    against: Wire | None = None


@dataclass
class Draft:
    top: Level = field(default_factory=Level)
    solver: dict[str, Any] = field(default_factory=dict)
    record: list[Wire] = field(default_factory=list)
    figures: list[ScopeFigure] = field(default_factory=list)
    warnings: dict[str, list[str]] = field(default_factory=dict)  # text: the blocks concerned
    refusals: list[str] = field(default_factory=list)
    needs: dict[Variable, list[str]] = field(default_factory=dict)  # missing: its users

    def terms(self) -> Iterator[Term]:
        """The terms in the solver's settings and in every block's."""
        return terms_in([self.solver, *(entry.settings for entry in self.top.walk())])

    def warn(self, text: str, block: str = "") -> None:
        blocks = self.warnings.setdefault(text, [])
        if block and block not in blocks:
            blocks.append(block)

    def need(self, variables: Iterable[Variable], user: str) -> None:
        for variable in variables:
            self.need(variable.causes, user)
            if not variable.causes and user not in self.needs.setdefault(variable, []):
                self.needs[variable].append(user)


def terms_in(setting: Any) -> Iterator[Term]:
    if isinstance(setting, Term):
        yield setting
    elif isinstance(setting, list | dict):
        for each in setting.values() if isinstance(setting, dict) else setting:
            yield from terms_in(each)
