"""Builds the graph of a wiring and lays it out. Each opened block is laid out first, in a frame."""

from collections.abc import Mapping, Sequence

from looplab.blocks import Block, Composite, Subsystem, Wiring
from looplab.blocks._core.wiring import (
    Connection,
    Part,
    compose_parts,
    connect,
    parts_of,
    ports_for,
)
from looplab.blocks._library.subsystem import output_names
from looplab.diagrams._drawing import graph
from looplab.diagrams._drawing.appearance import Appearance, appearance_of
from looplab.diagrams._drawing.formulas import MINUS
from looplab.diagrams._drawing.graph import Node, Port, terminal
from looplab.diagrams._drawing.layout import lay_out
from looplab.diagrams._drawing.routing import StepBudget
from looplab.diagrams._drawing.scene import GREY, PITCH, Scene, on_grid
from looplab.diagrams._drawing.typeset import SMALL, Box, letters, name_of, row, stack, words
from looplab.diagrams._drawing.view import View

_PORT_NAME = 12.0


def scene_of(wiring: Wiring, view: View) -> Scene:
    shown = [name for name in parts_of(wiring) if name in view.only or not view.only]
    budget = StepBudget(view.most_steps)
    return lay_out(_Level(wiring, view, budget, "", ()).nodes(shown), False, 1, budget)


class _Level:
    """Builds the graph of the whole diagram, or of one opened block."""

    def __init__(
        self, wiring: Wiring, view: View, budget: StepBudget, prefix: str, ports: Sequence[str]
    ) -> None:
        self._parts, self._view, self._prefix = parts_of(wiring), view, prefix
        self._budget = budget
        self._outputs = output_names(wiring) | dict.fromkeys(ports, ("out",))
        self._connections = {
            name: connect(name, ports_for(*part), part.inputs, self._outputs)
            for name, part in self._parts.items()
        }
        self._sources: dict[tuple[str, int], Port] = {}
        self._nodes: list[Node] = []
        self.entries = {port: self._entry(port, 0) for port in ports}

    def nodes(self, names: Sequence[str], results: Mapping[str, str] | None = None) -> list[Node]:
        """The nodes of the blocks `names`, followed by an exit for each of the `results`."""
        leaving = connect("", None, results or {}, self._outputs)
        used = {each.source.block for n in names for each in self._connections[n]}
        used |= {each.source.block for each in leaving}
        made = {name: self._node(name, self._parts[name], name in used) for name in names}
        self._nodes += made.values()
        for name, node in made.items():
            for port, connection in zip(node.inputs, self._connections[name], strict=True):
                self._join(connection, port)
        exits = [terminal(self._prefix + each.port, is_entry=False) for each in leaving]
        for node, connection in zip(exits, leaving, strict=True):
            node.inputs[0].passes_frame = True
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
        graph.connect(self._sources[block, output], port, connection.negated)
        index = letters(f"[{','.join(map(str, element))}]" if element else "", 10)
        sign = MINUS if connection.negated and port.node.shape != "circle" else ""
        port.label = row(index, letters(sign, 14), gap=1)

    def _node(self, name: str, part: Part, is_used: bool) -> Node:
        path, block, view = self._prefix + name, part.block, self._view
        ports, outputs = [each.port for each in self._connections[name]], block.output_names()
        appearance = appearance_of(block, view.formulas.get(path, {}), name, ports)
        if appearance.shape == "exit" and is_used:
            appearance = Appearance(letters("1"), "gain")
        node = Node(path, appearance, is_recorded=path in view.recorded)
        is_subsystem, signal = isinstance(block, Subsystem), self._signal(name, block, node)
        shown = (
            _port_names(block, self._connections[name], view)
            if appearance.names_ports
            else [""] * len(ports)
        )
        for each in shown:
            node.add_port(True, name_of(each, 20, _PORT_NAME, 1) if each else None)
        if appearance.shape == "exit":
            node.appearance = appearance._replace(box=signal)
            return node
        for number, output in enumerate(outputs):
            port = self._sources[name, number] = node.add_port(is_input=False)
            if is_subsystem or len(outputs) > 1:
                is_plain = output.isdigit() or view.is_nameless(output) or output == "out"
                port.label = Box() if is_plain else name_of(output, 24, lines=1)
            else:
                port.label = signal
        if len(outputs) > 1 and not is_subsystem and appearance.shape == "rectangle":
            repeats_type = name.lower() in type(block).__name__.lower()
            node.appearance = appearance._replace(
                box=stack(Box() if repeats_type else signal, appearance.box, gap=4)
            )
        if path in view.opened and isinstance(block, Composite):
            self._open(node, name, block, ports)
        return node

    def _signal(self, name: str, block: Block, node: Node) -> Box:
        """The label of a block's output, with its name below."""
        is_shown = node.is_recorded or node.shape == "exit" or not self._view.is_nameless(name)
        label = block.label if block.label.lower() != name.lower().replace("_", " ") else ""
        return stack(
            words(label, 11, SMALL - 1, GREY), name_of(name, 9) if is_shown else Box(), gap=0
        )

    def _open(self, node: Node, name: str, block: Composite, ports: Sequence[str]) -> None:
        parts, signals = compose_parts(block, ports)
        results = dict(zip(block.output_names(), signals, strict=True))
        inner = _Level(parts, self._view, self._budget, f"{node.name}/", ports)
        nodes = inner.nodes(list(parts_of(parts)), results)
        # A name that is the same on both sides of the frame is written once.
        for port_name, source, _ in self._connections[name]:
            if port_name == source.block:
                inner.entries[port_name].outputs[0].label = Box()
        for output, end in zip(node.outputs, nodes[-len(results) :], strict=True):
            if output.label == end.incoming[0].source.label:
                output.label = Box()
        scene = lay_out(nodes, True, 1 / len(self._view.opened), self._budget)
        is_subsystem = isinstance(block, Subsystem)
        title = words(name.replace("_", " ") if is_subsystem else "", 40, colour=GREY)
        ends = [*inner.entries.values(), *nodes[-len(results) :]]
        left = min(
            (n.x for n in inner.entries.values()), default=-on_grid(2 * PITCH - scene.extent.left)
        )
        top = -on_grid(title.height + PITCH + 4 - scene.extent.top)
        node.height = on_grid(scene.extent.bottom + PITCH - top, 2 * PITCH)
        node.width, middle = ends[-1].x - left, top + int(node.height) // 2
        node.inside = scene.moved(-left, -middle)
        node.appearance = Appearance(title, "frame", node.appearance.is_process, ordered=True)
        for port, end in zip([*node.inputs, *node.outputs], ends, strict=True):
            port.dy, port.name = end.y - middle, Box()
            port.passes_frame = port.is_input


def _port_names(block: Block, connections: Sequence[Connection], view: View) -> list[str]:
    """A port needs no name if it is the only one, or if its wire has that name already."""
    names = []
    for port, source, _ in connections:
        is_on_wire = port == source.block and block.inputs is None and not view.is_nameless(port)
        names.append("" if is_on_wire or port == "in" or len(connections) == 1 else port)
    return names
