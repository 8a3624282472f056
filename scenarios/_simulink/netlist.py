"""The model's blocks at every depth, each with what arrives at its inputs."""

from __future__ import annotations

from dataclasses import dataclass, field

from looplab.blocks._core.errors import InputError, quote
from looplab.scenarios._simulink.draft import Draft, Junction, Level, Wire
from looplab.scenarios._simulink.files.systems import check_size, spaced
from looplab.scenarios._simulink.matlab.arrays import single
from looplab.scenarios._simulink.matlab.syntax import parse_expression
from looplab.scenarios._simulink.matlab.terms import known
from looplab.scenarios._simulink.matlab.workspace import Workspace, as_array
from looplab.scenarios._simulink.model import Block, Link, System
from looplab.scenarios._simulink.variables import Variables

THROUGH = "commented through"
_DEFAULT_VARIANT = "(default)"


@dataclass(eq=False)
class BlockInstance(Junction):
    """A block at its place in the model.

    An input is the wire from another instance's port, which has a Simulink name such as "1".
    """

    block: Block
    parent: BlockInstance | None
    level: Level
    workspace: Workspace
    inputs: dict[str, Wire] = field(default_factory=dict)
    signal_names: dict[str, str] = field(default_factory=dict)  # by output
    inner: Level | None = None
    children: list[BlockInstance] = field(default_factory=list)

    @property
    def type(self) -> str:
        return THROUGH if self.block.get("Commented") == "through" else self.block.type

    @property
    def name(self) -> str:
        return spaced(self.block.name)

    @property
    def path(self) -> str:
        return self.name if self.parent is None else f"{self.parent.path}/{self.name}"

    @property
    def title(self) -> str:
        return f"{quote(self.path)} ({quote(self.block.type)[1:-1]})"

    def outwards(self) -> list[BlockInstance]:
        """The subsystems that it is in, the nearest first."""
        return [] if self.parent is None else [self.parent, *self.parent.outwards()]

    def child(self, *kinds: str) -> BlockInstance | None:
        return next((each for each in self.children if each.type in kinds), None)


def source_of(wire: Wire) -> BlockInstance:
    assert isinstance(wire.origin, BlockInstance)
    return wire.origin


class Netlist:
    """Every block of the model, wired across the walls of subsystems and from Goto to From.

    A subsystem's outputs are read from its Outports, and an Inport reads from outside.
    """

    def __init__(self, system: System, variables: Variables, draft: Draft) -> None:
        self.nodes: list[BlockInstance] = []
        self._variables, self._draft = variables, draft
        self._add(system, None, draft.top, variables.workspace)
        self._join_tags()

    def _add(
        self, system: System, parent: BlockInstance | None, level: Level, around: Workspace
    ) -> None:
        check_size(len(self.nodes), len(level.outwards()) - 1)
        present = (block for block in system.blocks if block.get("Commented") != "on")
        nodes = {
            block: BlockInstance(block, parent, level, around)
            for block in sorted(present, key=_place)
        }
        if parent is not None:
            parent.children = list(nodes.values())
        for block, node in nodes.items():
            self.nodes.append(node)
            if block.mask and node.type not in (THROUGH, "Signal Builder"):
                node.workspace = self._variables.masked(block.mask, around, node.path)
            if node.type == "SubSystem" and block.system is not None:
                node.inner = level.inside(node.name, node.title)
                self._add(self._active(node, block.system), node, node.inner, node.workspace)
        for link in system.links:
            if link.source in nodes and link.target in nodes:
                self._join(nodes[link.source], link, nodes[link.target])

    def _join(self, source: BlockInstance, link: Link, target: BlockInstance) -> None:
        wire = Wire(source, link.output)
        for outport in _ports(source, link.output, "Outport"):
            wire = Wire(outport, "1")
        if link.name:
            source.signal_names[link.output] = source_of(wire).signal_names[wire.port] = link.name
        if target.inputs.setdefault(link.input, wire) != wire and "conn" not in link.input:
            self._draft.refusals.append(f"{target.title}: two lines end at its input {link.input}")
        for inport in _ports(target, link.input, "Inport", "InportShadow"):
            inport.inputs["1"] = wire

    def _join_tags(self) -> None:
        gotos: dict[str, list[BlockInstance]] = {}
        for node in (each for each in self.nodes if each.type == "Goto"):
            gotos.setdefault(node.block.get("GotoTag", "A"), []).append(node)
        scopes = {
            (node.parent, node.block.get("GotoTag", "A"))
            for node in self.nodes
            if node.type == "GotoTagVisibility"
        }

        def scope_of(node: BlockInstance, tag: str) -> object:
            return next((s for s in (*node.outwards(), None) if (s, tag) in scopes), node)

        for node in (each for each in self.nodes if each.type == "From"):
            tag = node.block.get("GotoTag", "A")
            reach = {goto: goto.block.get("TagVisibility", "local") for goto in gotos.get(tag, [])}
            own = scope_of(node, tag)
            found = (
                [goto for goto in reach if goto.parent is node.parent]
                or [g for g in reach if reach[g] == "scoped" and scope_of(g, tag) is own]
                or [goto for goto in reach if reach[goto] == "global"]
            )
            if len(found) > 1:
                self._draft.refusals.append(f"{node.title}: several Gotos have its tag")
            elif found:
                node.inputs["1"] = Wire(found[0], "1")
            else:
                self._draft.warn(f"no Goto within its reach has the tag {quote(tag)}", node.path)

    def _active(self, node: BlockInstance, system: System) -> System:
        """The active choice of a variant subsystem, wired to the ports by their names."""
        if node.block.get("Variant") != "on":
            return system
        ports = [block for block in system.blocks if block.type in ("Inport", "Outport")]
        choices = [b for b in system.blocks if b.get("VariantControl") and b not in ports]
        try:
            choice = self._chosen(node, [b for b in choices if b.get("Commented") != "on"])
        except InputError as error:
            self._draft.refusals.append(f"{node.title}: {error}")
            return System(ports, [])
        own = {(block.type, block.name): block for block in ports}
        links = []
        for inner in choice.system.blocks if choice.system else ():
            outer, number = own.get((inner.type, inner.name)), inner.get("Port", "1")
            if outer is not None and inner.type == "Inport":
                links.append(Link(outer, "1", choice, number, ""))
            elif outer is not None:
                links.append(Link(choice, number, outer, "1", ""))
        return System([*ports, choice], links)

    def _chosen(self, node: BlockInstance, choices: list[Block]) -> Block:
        label = node.block.get("LabelModeActiveChoice") or node.block.get("OverrideUsingVariant")
        evaluator = self._variables.evaluator(node.workspace)

        def holds(control: str) -> bool:
            if label or control == _DEFAULT_VARIANT or control.startswith("%"):
                return control == label
            tree = parse_expression(control)
            self._draft.need(evaluator.missing_in(tree), node.path)
            truth = single(as_array(evaluator.value(tree)), "a condition")
            return bool(known(truth, f"the condition {quote(control)} of a variant"))

        active = [block for block in choices if holds(block.get("VariantControl"))]
        active = active or [b for b in choices if b.get("VariantControl") == _DEFAULT_VARIANT]
        if len(active) != 1:
            raise InputError(f"{len(active)} of its variants are active, and one must be")
        return active[0]


def _ports(subsystem: BlockInstance, number: str, *kinds: str) -> list[BlockInstance]:
    children = (node for node in subsystem.children if node.type in kinds)
    return [node for node in children if node.block.get("Port", "1") == number]


def _place(block: Block) -> tuple[int, ...]:
    """A key for sorting: ports by their numbers, and other blocks from left to right."""
    side = {"Inport": 0, "Outport": 2}.get(block.type, 1)
    words = block.get("Position").strip("[]").split(",") if side == 1 else [block.get("Port", "1")]
    digits = (word.strip() for word in words[:2])
    return side, *(int(w) if w.removeprefix("-").isdecimal() and len(w) < 9 else 0 for w in digits)
