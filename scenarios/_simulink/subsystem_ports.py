"""Ports for the signals that cross a subsystem's wall without one, as from a Goto."""

from looplab.blocks._core.errors import InputError
from looplab.scenarios._simulink.draft import (
    INPORT,
    OUTPORT,
    Draft,
    Entry,
    Level,
    ScopeFigure,
    Wire,
    terms_in,
)
from looplab.scenarios._simulink.matlab.terms import variables_of


def level_of_signal(entry: Entry) -> Level:
    """The level at which an entry's signal can be read."""
    return entry.level.outer or entry.level if entry.type == OUTPORT else entry.level


class Router:
    """Adds ports, so that every wire comes straight from an entry at its reader's level."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._ports: dict[tuple[Wire, Level], Wire] = {}
        self._named: dict[Wire, Wire] = {}  # signals that a sink records under a better name

    def route(self) -> None:
        draft = self._draft
        for entry in list(draft.top.walk()):
            try:
                self._connect(entry)
            except InputError as error:
                draft.refusals.append(f"{entry.source}: {error}")
        if not draft.refusals:
            sinks = (entry for entry in draft.top.entries if entry.is_sink)
            self._named = {entry.wires()[0]: Wire(entry) for entry in sinks}
        try:
            draft.record = [each for wire in draft.record for each in self._shown(wire)]
            draft.figures = [self._figure(figure) for figure in draft.figures]
        except InputError as error:
            draft.refusals.append(f"a Scope or another sink: {error}")
        if not draft.refusals:
            self._complete_subsystems(draft.top)

    def _connect(self, entry: Entry) -> None:
        level = entry.level.outer or entry.level if entry.type == INPORT else entry.level
        if isinstance(entry.inputs, dict):
            entry.inputs = {port: self._within(w, level) for port, w in entry.inputs.items()}
        else:
            entry.inputs = [self._within(wire, level) for wire in entry.inputs]
        for variable in variables_of(terms_in(entry.settings)):
            if variable.signal is not None:
                entry.ports[variable] = self._within(variable.signal, level)
        if inner := entry.inner:
            for key in ("enable", "trigger"):
                if wire := getattr(inner, key):
                    entry.settings[key] = inner.add(INPORT, key, [self._within(wire, level)])

    def _within(self, wire: Wire, level: Level) -> Wire:
        wire = wire.resolved()
        own, plain = level_of_signal(wire.entry), wire._replace(negated=False)
        if own is level:
            return wire
        if (plain, level) not in self._ports:
            way = own.outwards()
            if level in way:
                inner = way[way.index(level) - 1]
                port = inner.add(OUTPORT, wire.entry.name, [self._within(plain, inner)])
            else:
                assert level.outer is not None
                port = level.add(INPORT, wire.entry.name, [self._within(plain, level.outer)])
            self._ports[plain, level] = Wire(port)
        return self._ports[plain, level]._replace(negated=wire.negated)

    def _figure(self, figure: ScopeFigure) -> ScopeFigure:
        panels = [[each for wire in panel for each in self._shown(wire)] for panel in figure.panels]
        return ScopeFigure(figure.title, panels, figure.against and self._shown(figure.against)[0])

    def _shown(self, wire: Wire, depth: int = 0) -> list[Wire]:
        """What to record for a signal. The parts of a mux have better names than its elements."""
        wire = wire.resolved()
        entry = wire.entry
        paused = [
            level for level in level_of_signal(entry).outwards() if level.enable or level.trigger
        ]
        if paused:  # only the outputs of such a subsystem hold
            return [self._within(wire, paused[-1].outer or paused[-1])]
        if (
            entry.type in (INPORT, "mux")
            and depth < 50
            and not (entry.remark and entry.type == "mux")
        ):
            return [each for part in entry.wires() for each in self._shown(part, depth + 1)]
        return [wire if entry.remark else self._named.get(wire, wire)]

    def _complete_subsystems(self, level: Level) -> None:
        """Give each subsystem a block and an output, or remove it if it has neither."""
        for entry, inner in [(each, each.inner) for each in level.entries if each.inner]:
            self._complete_subsystems(inner)
            outputs = [each for each in inner.entries if each.type == OUTPORT]
            blocks = [each for each in inner.entries if each.type not in (INPORT, OUTPORT)]
            if not outputs and not blocks:
                level.entries.remove(entry)
            elif not outputs:
                inner.add(OUTPORT, "out", [inner.zero()])
            elif not blocks:
                outputs[0].inputs = [Wire(inner.add("output", "passed", outputs[0].inputs))]
