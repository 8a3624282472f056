"""Ports for signals that enter or leave a subsystem without one, as from a Goto to a From."""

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
    """The level at which an entry's output can be read. For an Outport, that is the parent."""
    return entry.level.parent or entry.level if entry.type == OUTPORT else entry.level


class PortInserter:
    """Adds ports to subsystems until every block reads only signals of its own level."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._ports: dict[tuple[Wire, Level], Wire] = {}
        self._sink_outputs: dict[Wire, Wire] = {}  # by the sink's input; they have better names

    def insert(self) -> None:
        draft = self._draft
        for entry in list(draft.root.walk()):
            try:
                self._connect(entry)
            except InputError as error:
                draft.errors.append(f"{entry.source_title}: {error}")
        if not draft.errors:
            sinks = (entry for entry in draft.root.entries if entry.is_sink)
            self._sink_outputs = {entry.wires()[0]: Wire(entry) for entry in sinks}
        try:
            draft.record = self._to_record(draft.record)
            draft.figures = [self._routed_figure(figure) for figure in draft.figures]
        except InputError as error:
            draft.errors.append(f"a Scope or another sink: {error}")
        if not draft.errors:
            self._fill_empty_subsystems(draft.root)

    def _connect(self, entry: Entry) -> None:
        """Route all the inputs of an entry, with those that its formula or its trigger needs."""
        level = entry.level.parent or entry.level if entry.type == INPORT else entry.level
        if isinstance(entry.inputs, dict):
            entry.inputs = {port: self._routed(w, level) for port, w in entry.inputs.items()}
        else:
            entry.inputs = [self._routed(wire, level) for wire in entry.inputs]
        for variable in variables_of(terms_in(entry.settings)):
            if variable.signal is not None:
                entry.formula_inputs[variable] = self._routed(variable.signal, level)
        if inner := entry.inner:
            for key in ("enable", "trigger"):
                if wire := getattr(inner, key):
                    entry.settings[key] = inner.add(INPORT, key, [self._routed(wire, level)])

    def _routed(self, wire: Wire, level: Level) -> Wire:
        """The signal as `level` can read it. Ports are added on the way where they are needed."""
        wire = wire.resolved()
        source_level, unsigned = level_of_signal(wire.entry), wire._replace(negated=False)
        if source_level is level:
            return wire
        if (unsigned, level) not in self._ports:
            path = source_level.path_to_root()
            if level in path:
                inner = path[path.index(level) - 1]
                port = inner.add(OUTPORT, wire.entry.name, [self._routed(unsigned, inner)])
            else:
                assert level.parent is not None
                port = level.add(INPORT, wire.entry.name, [self._routed(unsigned, level.parent)])
            self._ports[unsigned, level] = Wire(port)
        return self._ports[unsigned, level]._replace(negated=wire.negated)

    def _routed_figure(self, figure: ScopeFigure) -> ScopeFigure:
        panels = list(map(self._to_record, figure.panels))
        x_axis = figure.x_axis and self._to_record([figure.x_axis])[0]
        return ScopeFigure(figure.title, panels, x_axis)

    def _to_record(self, wires: list[Wire], depth: int = 0) -> list[Wire]:
        """The signals to record for those that reach a sink.

        The inputs of an unnamed Mux are recorded in its place, since they have better names.
        """
        found = []
        for wire in map(Wire.resolved, wires):
            entry = wire.entry
            levels = level_of_signal(entry).path_to_root()
            is_unnamed_mux = entry.type == "mux" and not entry.comment
            if conditional := [level for level in levels if level.enable or level.trigger]:
                # While such a subsystem does not run, only its outputs keep their values.
                found.append(self._routed(wire, conditional[-1].parent or conditional[-1]))
            elif (entry.type == INPORT or is_unnamed_mux) and depth < 50:
                found += self._to_record(entry.wires(), depth + 1)
            else:
                found.append(wire if entry.comment else self._sink_outputs.get(wire, wire))
        return found

    def _fill_empty_subsystems(self, level: Level) -> None:
        """Give each subsystem a block and an output, or remove it if it has neither."""
        for entry, inner in [(each, each.inner) for each in level.entries if each.inner]:
            self._fill_empty_subsystems(inner)
            outputs = [each for each in inner.entries if each.type == OUTPORT]
            blocks = [each for each in inner.entries if each.type not in (INPORT, OUTPORT)]
            if not outputs and not blocks:
                level.entries.remove(entry)
            elif not outputs:
                inner.add(OUTPORT, "out", [inner.zero()])
            elif not blocks:
                outputs[0].inputs = [Wire(inner.add("output", "passed", outputs[0].inputs))]
