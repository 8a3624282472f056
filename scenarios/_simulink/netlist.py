"""The model's blocks at every depth, each with the signals that drive its inputs."""

from __future__ import annotations

from dataclasses import dataclass, field

from looplab.blocks._core.errors import InputError, quote
from looplab.scenarios._simulink.draft import Draft, Level, PendingOutputs, Wire
from looplab.scenarios._simulink.files.systems import check_size, spaced
from looplab.scenarios._simulink.matlab.arrays import single
from looplab.scenarios._simulink.matlab.syntax import parse_expression
from looplab.scenarios._simulink.matlab.terms import known
from looplab.scenarios._simulink.matlab.workspace import Workspace, as_array
from looplab.scenarios._simulink.model import Link, SavedBlock, System
from looplab.scenarios._simulink.variables import Variables

THROUGH = "commented through"
_DEFAULT_VARIANT = "(default)"


@dataclass(eq=False)
class BlockInstance(PendingOutputs):
    """A block at one place in the model. A block from a library may have several instances.

    `inputs` has the wire at each input port, by Simulink's name for the port, such as "1".
    """

    saved: SavedBlock
    parent: BlockInstance | None
    level: Level
    workspace: Workspace
    inputs: dict[str, Wire] = field(default_factory=dict)
    signal_names: dict[str, str] = field(default_factory=dict)  # of the lines, by output
    inner: Level | None = None
    children: list[BlockInstance] = field(default_factory=list)

    @property
    def type(self) -> str:
        return THROUGH if self.saved.get("Commented") == "through" else self.saved.type

    @property
    def name(self) -> str:
        return spaced(self.saved.name)

    @property
    def path(self) -> str:
        return self.name if self.parent is None else f"{self.parent.path}/{self.name}"

    @property
    def title(self) -> str:
        """Its path, which is shortened if it is long, and its type."""
        return f"{quote(self.path)} ({quote(self.saved.type)[1:-1]})"

    def ancestors(self) -> list[BlockInstance]:
        """The subsystems that contain the block, the innermost first."""
        return [] if self.parent is None else [self.parent, *self.parent.ancestors()]

    def child(self, *kinds: str) -> BlockInstance | None:
        """The first block directly inside this subsystem that has one of those types."""
        return next((each for each in self.children if each.type in kinds), None)


def source_of(wire: Wire) -> BlockInstance:
    """The Simulink block at which a wire of the netlist starts."""
    assert isinstance(wire.origin, BlockInstance)
    return wire.origin


class Netlist:
    """All the blocks of the model, wired through the ports of subsystems and from Goto to From.

    A line from a subsystem starts at the Outport inside it. An Inport is driven by the signal
    outside. Blocks that are commented out and inactive variants are left out.
    """

    def __init__(self, system: System, variables: Variables, draft: Draft) -> None:
        self.instances: list[BlockInstance] = []
        self._variables, self._draft = variables, draft
        self._add_system(system, None, draft.root, variables.workspace)
        self._connect_gotos()

    def _add_system(
        self, system: System, parent: BlockInstance | None, level: Level, outer: Workspace
    ) -> None:
        check_size(len(self.instances), len(level.path_to_root()) - 1)
        present = (saved for saved in system.blocks if saved.get("Commented") != "on")
        instances = {
            saved: BlockInstance(saved, parent, level, outer)
            for saved in sorted(present, key=_sort_key)
        }
        if parent is not None:
            parent.children = list(instances.values())
        for saved, instance in instances.items():
            self.instances.append(instance)
            if saved.mask and instance.type not in (THROUGH, "Signal Builder"):
                instance.workspace = self._variables.open_mask(saved.mask, outer, instance.path)
            if instance.type == "SubSystem" and saved.system is not None:
                instance.inner = level.add_subsystem(instance.name, instance)
                contents = self._variant_system(instance, saved.system)
                self._add_system(contents, instance, instance.inner, instance.workspace)
        for link in system.links:
            if link.source in instances and link.target in instances:
                self._connect(instances[link.source], link, instances[link.target])

    def _connect(self, source: BlockInstance, link: Link, target: BlockInstance) -> None:
        wire = Wire(source, link.output)
        for outport in _port_blocks(source, link.output, "Outport"):
            wire = Wire(outport, "1")
        if link.name:
            source.signal_names[link.output] = source_of(wire).signal_names[wire.port] = link.name
        if target.inputs.setdefault(link.input, wire) != wire and "conn" not in link.input:
            self._draft.errors.append(f"{target.title}: two lines end at its input {link.input}")
        for inport in _port_blocks(target, link.input, "Inport", "InportShadow"):
            inport.inputs["1"] = wire

    def _connect_gotos(self) -> None:
        """Connect each From to its Goto: a local one, or else a scoped one, or a global one."""
        gotos: dict[str, list[BlockInstance]] = {}
        for instance in (each for each in self.instances if each.type == "Goto"):
            gotos.setdefault(instance.saved.get("GotoTag", "A"), []).append(instance)
        scopes = {
            (instance.parent, instance.saved.get("GotoTag", "A"))
            for instance in self.instances
            if instance.type == "GotoTagVisibility"
        }

        def scope_of(instance: BlockInstance, tag: str) -> object:
            return next((s for s in (*instance.ancestors(), None) if (s, tag) in scopes), instance)

        for reader in (each for each in self.instances if each.type == "From"):
            tag = reader.saved.get("GotoTag", "A")
            reach = {g: g.saved.get("TagVisibility", "local") for g in gotos.get(tag, [])}
            scope = scope_of(reader, tag)
            found = (
                [g for g in reach if g.parent is reader.parent]
                or [g for g in reach if reach[g] == "scoped" and scope_of(g, tag) is scope]
                or [g for g in reach if reach[g] == "global"]
            )
            if len(found) > 1:
                self._draft.errors.append(f"{reader.title}: several Gotos have its tag")
            elif found:
                reader.inputs["1"] = Wire(found[0], "1")
            else:
                self._draft.warn(f"no Goto within its reach has the tag {quote(tag)}", reader.path)

    def _variant_system(self, instance: BlockInstance, system: System) -> System:
        """The contents of a subsystem. Of variants, only the active one is kept and wired."""
        if instance.saved.get("Variant") != "on":
            return system
        ports = [saved for saved in system.blocks if saved.type in ("Inport", "Outport")]
        choices = [b for b in system.blocks if b.get("VariantControl") and b not in ports]
        choices = [each for each in choices if each.get("Commented") != "on"]
        try:
            choice = self._active_variant(instance, choices)
        except InputError as error:
            self._draft.errors.append(f"{instance.title}: {error}")
            return System(ports, [])
        by_name = {(saved.type, saved.name): saved for saved in ports}
        links = []
        for inner in choice.system.blocks if choice.system else ():
            outer, number = by_name.get((inner.type, inner.name)), inner.get("Port", "1")
            if outer is not None and inner.type == "Inport":
                links.append(Link(outer, "1", choice, number, ""))
            elif outer is not None:
                links.append(Link(choice, number, outer, "1", ""))
        return System([*ports, choice], links)

    def _active_variant(self, instance: BlockInstance, choices: list[SavedBlock]) -> SavedBlock:
        saved = instance.saved
        label = saved.get("LabelModeActiveChoice") or saved.get("OverrideUsingVariant")
        evaluator = self._variables.evaluator(instance.workspace)

        def is_active(control: str) -> bool:
            if label or control == _DEFAULT_VARIANT or control.startswith("%"):
                return control == label
            tree = parse_expression(control)
            self._draft.add_missing(evaluator.missing_in(tree), instance.path)
            truth = single(as_array(evaluator.value(tree)), "a condition")
            return bool(known(truth, f"the condition {quote(control)} of a variant"))

        active = [each for each in choices if is_active(each.get("VariantControl"))]
        active = active or [b for b in choices if b.get("VariantControl") == _DEFAULT_VARIANT]
        if len(active) != 1:
            raise InputError(f"{len(active)} of its variants are active, and one must be")
        return active[0]


def _port_blocks(subsystem: BlockInstance, number: str, *kinds: str) -> list[BlockInstance]:
    """The blocks inside a subsystem that stand for its port of that number."""
    children = (instance for instance in subsystem.children if instance.type in kinds)
    return [instance for instance in children if instance.saved.get("Port", "1") == number]


def _sort_key(saved: SavedBlock) -> tuple[int, ...]:
    """Inports come first, then the other blocks from left to right, and then the Outports."""
    group = {"Inport": 0, "Outport": 2}.get(saved.type, 1)
    words = saved.get("Position").strip("[]").split(",") if group == 1 else [saved.get("Port", "1")]
    digits = (word.strip() for word in words[:2])
    return group, *(int(w) if w.removeprefix("-").isdecimal() and len(w) < 9 else 0 for w in digits)
