"""From a wiring, with the subsystems in it that are opened, to a sheet."""

from collections.abc import Mapping, Sequence

from looplab.blocks import Block, Composite, Subsystem, Wiring
from looplab.blocks._core.wiring import Connection, Part, composed, connect, parts_of, ports_for
from looplab.blocks._library.subsystem import output_names
from looplab.diagrams._drawing import network
from looplab.diagrams._drawing.faces import Face, face_of
from looplab.diagrams._drawing.formulas import MINUS
from looplab.diagrams._drawing.marks import GREY, PITCH, on_grid
from looplab.diagrams._drawing.network import Node, Port, terminal
from looplab.diagrams._drawing.routing import Effort
from looplab.diagrams._drawing.sheet import Sheet, lay_out
from looplab.diagrams._drawing.typeset import SMALL, Ink, letters, name_of, row, stack, words
from looplab.diagrams._drawing.view import View

_PORT_NAME = 12.0


def sheet_of(wiring: Wiring, view: View) -> Sheet:
    shown = [name for name in parts_of(wiring) if name in view.only or not view.only]
    effort = Effort(view.patience)
    return lay_out(_Level(wiring, view, effort, "", ()).nodes(shown), False, 1, effort)


class _Level:
    def __init__(
        self, wiring: Wiring, view: View, effort: Effort, prefix: str, ports: Sequence[str]
    ) -> None:
        self._parts, self._view, self._prefix = parts_of(wiring), view, prefix
        self._effort = effort
        self._outputs = output_names(wiring) | dict.fromkeys(ports, ("out",))
        self._read = {
            name: connect(name, ports_for(*part), part.inputs, self._outputs)
            for name, part in self._parts.items()
        }
        self._sources: dict[tuple[str, int], Port] = {}
        self._nodes: list[Node] = []
        self.entries = {port: self._entry(port, 0) for port in ports}

    def nodes(self, names: Sequence[str], results: Mapping[str, str] | None = None) -> list[Node]:
        """Those of the blocks `names`, and last an exit for each of the `results`."""
        leaving = connect("", None, results or {}, self._outputs)
        used = {each.source.block for n in names for each in self._read[n]}
        used |= {each.source.block for each in leaving}
        made = {name: self._node(name, self._parts[name], name in used) for name in names}
        self._nodes += made.values()
        for name, node in made.items():
            for port, connection in zip(node.inputs, self._read[name], strict=True):
                self._join(connection, port)
        exits = [terminal(self._prefix + each.port, is_entry=False) for each in leaving]
        for node, connection in zip(exits, leaving, strict=True):
            node.inputs[0].goes_on = True
            self._join(connection, node.inputs[0])
        return [*self._nodes, *exits]

    def _entry(self, name: str, output: int) -> Node:
        node, outputs = terminal(self._prefix + name, is_entry=True), self._outputs[name]
        if name != "in":
            node.outputs[0].label = name_of(outputs[output] if len(outputs) > 1 else name)
        self._sources[name, output] = node.outputs[0]
        self._nodes.append(node)
        return node

    def _join(self, connection: Connection, port: Port) -> None:
        block, output, element = connection.source
        if (block, output) not in self._sources:
            self._entry(block, output)
        network.connect(self._sources[block, output], port, connection.negated)
        index = letters(f"[{','.join(map(str, element))}]" * bool(element), 10)
        sign = MINUS * (connection.negated and port.node.shape != "round")
        port.label = row(index, letters(sign, 14), gap=1)

    def _node(self, name: str, part: Part, is_used: bool) -> Node:
        path, block, view = self._prefix + name, part.block, self._view
        ports, outputs = [each.port for each in self._read[name]], block.output_names()
        face = face_of(block, view.formulas.get(path, {}), name, ports)
        if face.shape == "exit" and is_used:
            face = Face(letters("1"), "gain")
        node = Node(path, face, is_recorded=path in view.recorded)
        is_subsystem, signal = isinstance(block, Subsystem), self._signal(name, block, node)
        shown = (
            _port_names(block, self._read[name], view) if face.names_ports else [""] * len(ports)
        )
        for each in shown:
            node.add_port(True, name_of(each, 20, _PORT_NAME, 1) if each else None)
        if face.shape == "exit":
            node.face = face._replace(ink=signal)
            return node
        for number, output in enumerate(outputs):
            port = self._sources[name, number] = node.add_port(is_input=False)
            if is_subsystem or len(outputs) > 1:
                is_plain = output.isdigit() or view.is_nameless(output) or output == "out"
                port.label = Ink() if is_plain else name_of(output, 24, lines=1)
            else:
                port.label = signal
        if len(outputs) > 1 and not is_subsystem and face.shape == "box":
            is_told = name.lower() in type(block).__name__.lower()
            node.face = face._replace(ink=stack(Ink() if is_told else signal, face.ink, gap=4))
        if path in view.opened and isinstance(block, Composite):
            self._open(node, name, block, ports)
        return node

    def _signal(self, name: str, block: Block, node: Node) -> Ink:
        """Its name, under its label."""
        is_shown = node.is_recorded or node.shape == "exit" or not self._view.is_nameless(name)
        label = block.label if block.label.lower() != name.lower().replace("_", " ") else ""
        return stack(
            words(label, 11, SMALL - 1, GREY), name_of(name, 9) if is_shown else Ink(), gap=0
        )

    def _open(self, node: Node, name: str, block: Composite, ports: Sequence[str]) -> None:
        parts, signals = composed(block, ports)
        results = dict(zip(block.output_names(), signals, strict=True))
        inner = _Level(parts, self._view, self._effort, f"{node.name}/", ports)
        nodes = inner.nodes(list(parts_of(parts)), results)
        # A name that is the same on both sides of the frame is written once.
        for port_name, source, _ in self._read[name]:
            if port_name == source.block:
                inner.entries[port_name].outputs[0].label = Ink()
        for output, end in zip(node.outputs, nodes[-len(results) :], strict=True):
            if output.label == end.incoming[0].source.label:
                output.label = Ink()
        sheet = lay_out(nodes, True, 1 / len(self._view.opened), self._effort)
        is_subsystem = isinstance(block, Subsystem)
        title = words(name.replace("_", " ") if is_subsystem else "", 40, colour=GREY)
        ends = [*inner.entries.values(), *nodes[-len(results) :]]
        left = min(
            (n.x for n in inner.entries.values()), default=-on_grid(2 * PITCH - sheet.extent.left)
        )
        top = -on_grid(title.height + PITCH + 4 - sheet.extent.top)
        node.height = on_grid(sheet.extent.bottom + PITCH - top, 2 * PITCH)
        node.width, middle = ends[-1].x - left, top + int(node.height) // 2
        node.inside = sheet.moved(-left, -middle)
        node.face = Face(title, "frame", node.face.is_process, ordered=True)
        for port, end in zip([*node.inputs, *node.outputs], ends, strict=True):
            port.dy, port.name = end.y - middle, Ink()
            port.goes_on = port.is_input


def _port_names(block: Block, connections: Sequence[Connection], view: View) -> list[str]:
    """A port needs no name if it is the only one, or if its wire has that name already."""
    names = []
    for port, source, _ in connections:
        is_on_wire = port == source.block and block.inputs is None and not view.is_nameless(port)
        names.append("" if is_on_wire or port == "in" or len(connections) == 1 else port)
    return names
