"""The `blocks` of a scenario or of a subsystem, as a diagram."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

from looplab.blocks import Block, Subsystem
from looplab.blocks._core.errors import InputError, Problem, closest_match, did_you_mean, quote
from looplab.blocks._core.registry import BLOCK_TYPES
from looplab.blocks._core.wiring import (
    Inputs,
    OutputNames,
    Part,
    about_block,
    check_name,
    connect,
    connect_part,
    ports_for,
)
from looplab.blocks._library.subsystem import blocks_by_path
from looplab.diagrams import Diagram
from looplab.diagrams._compiler.tracing import check_block_count
from looplab.scenarios._file_source import File
from looplab.scenarios._format.definitions import Context, Definition, definition_of
from looplab.scenarios._format.sections import Section
from looplab.scenarios._format.top import CONDITIONS, block_section, instance_section

MAX_PROBLEMS = 200  # each suggestion searches all the names, so a ruined file must stop somewhere
_SHORTHAND = {
    "tf": "transfer_function",
    "ss": "state_space",
    "zpk": "zero_pole_gain",
    "zoh": "zero_order_hold",
    "sat": "saturation",
    "add": "sum",
    "pi": "pid",
    "pd": "pid",
    "scope": "output",
    "dead_time": "delay",
    "lag": "fopdt",
    "first_order": "fopdt",
}


def read_blocks(
    raw: Mapping[str, Any], context: Context, problems: list[Problem], ports: Sequence[str] = ()
) -> tuple[Diagram | None, OutputNames]:
    """The diagram, if it is sound, and the outputs of every block as far as they are known."""
    readers = [_BlockReader(name, entry, context, problems) for name, entry in raw.items()]
    for reader in readers:
        if len(problems) <= MAX_PROBLEMS and not context.found.is_too_large():
            reader.build()
    outputs = {reader.name: reader.outputs for reader in readers}
    reachable = outputs | dict.fromkeys(ports, ("out",))
    diagram = Diagram()
    for reader in readers:
        if len(problems) <= MAX_PROBLEMS:
            reader.connect(diagram, reachable)
    inner = {path: block.output_names() for path, block in blocks_by_path(diagram).items()}
    return (diagram if len(diagram.blocks) == len(raw) else None), outputs | inner


class _BlockReader:
    def __init__(self, name: str, entry: Any, context: Context, problems: list[Problem]) -> None:
        self.name = name
        self.outputs: Sequence[str] | None = None
        self._entry = entry
        self._context = context
        self._problems = problems
        self._subject = f"block {quote(name)}"
        self._type: type[Block] | None = None
        self._block: Block | None = None
        self._inputs: Inputs | None = None  # None: unreadable, and that has had its message

    def build(self) -> None:
        name, context = self.name, self._context
        context.found.blocks += 1
        try:
            check_name(name)
        except InputError as error:
            self._problems.append(Problem(str(error), ("blocks", name), in_key=True))
            return
        if not isinstance(self._entry, dict) or not isinstance(self._entry.get("type"), str):
            message = "needs a type, as in {type: gain, gain: 2, in: u}. See `looplab list`."
            self._problems.append(Problem(f"{self._subject} {message}", ("blocks", name), True))
            return
        entry, kind = dict(self._entry), self._entry["type"]
        if entry.get("initial") == "steady" and "steady" not in context.scope.values:
            del entry["initial"]
            context.found.steady.append("/".join([*context.around, name]))
        try:
            if kind in context.definitions or kind == "subsystem":
                self._block = self._subsystem(entry)
            else:
                self._block = self._plain(entry)
        except InputError as error:
            self._problems += about_block(name, error).problems
        if self._block is not None:
            self.outputs = self._block.output_names()

    def connect(self, diagram: Diagram, outputs: OutputNames) -> None:
        name, block, inputs = self.name, self._block, self._inputs
        if inputs is None:
            return
        try:
            if block is None:
                ports = None if self._type is None else ports_for(self._type, inputs)
                connect(name, ports, inputs, outputs)
                return
            connect_part(name, Part(block, inputs), outputs)
        except InputError as error:
            self._problems += error.problems
            return
        if isinstance(inputs, Mapping):
            diagram.add(name, block, **inputs)
        else:
            diagram.add(name, block, *inputs)

    def _plain(self, entry: dict[str, Any]) -> Block | None:
        kind, context = entry["type"], self._context
        if kind not in BLOCK_TYPES.all():
            meant = closest_match(
                _SHORTHAND.get(kind.lower(), kind),
                [*context.definitions, *sorted(BLOCK_TYPES.all())],
            )
            remedy = "See `looplab list blocks`." if meant is None else did_you_mean(meant)
            raise InputError(Problem(f"there is no block type {quote(kind)}. {remedy}", ("type",)))
        block_type = self._type = BLOCK_TYPES.get(kind)
        if block_type.output_names is Block.output_names:
            self.outputs = block_type.outputs
        values = self._values(block_section(kind, cast(type, block_type)), entry)
        if values is None:
            return None
        block = block_type(**values).in_scope(context.scope.values)
        if isinstance(block, File):
            context.found.files.append(context.folder / block.file)
            return replace(block, file=str(context.found.files[-1]))
        return block

    def _subsystem(self, entry: dict[str, Any]) -> Block | None:
        context, kind = self._context, entry["type"]
        is_named = kind in context.definitions
        if is_named:
            definition = context.definitions[kind].opened(self._problems)
            if definition is None:
                return None
            names = tuple(definition.parameters)
            given = self._values(instance_section(names), entry)
        else:
            own = {key: entry.pop(key) for key in entry.keys() - {"type", "in", "label", "unit"}}
            given = self._values(instance_section(()), entry)
            definition = definition_of(own, context, self.name).opened(self._problems)
        if given is None or definition is None:
            return None
        shown: dict[str, str] = {key: given.pop(key) for key in ("label", "unit") if key in given}
        return _instance(definition, given, context, self.name, shown, self._problems)

    def _values(self, section: Section, entry: dict[str, Any]) -> dict[str, Any] | None:
        path, scope = ("blocks", self.name), self._context.scope
        values, is_sound = section.read(entry, scope, path, self._subject, self._problems)
        del values["type"]
        # An input under a misspelt key has had its message too.
        if "in" in values or ("in" not in entry and entry.keys() <= section.keys.keys()):
            self._inputs = values.pop("in", [])
        return values if is_sound else None


def _instance(
    definition: Definition,
    given: dict[str, Any],
    outer: Context,
    name: str,
    shown: dict[str, str],
    problems: list[Problem],
) -> Block | None:
    inner: list[Problem] = []
    context = definition.context_for(given, outer, name, inner)
    block = None
    try:
        check_block_count(len(definition.blocks))
        diagram, _ = read_blocks(definition.blocks, context, inner, definition.inputs)
        keys: dict[str, Any] = {"inputs": definition.inputs, "outputs": definition.outputs, **shown}
        if definition.condition:
            keys |= CONDITIONS.read(definition.condition, context.scope, (), "it", inner)[0]
        if diagram is not None and not inner:
            block = Subsystem(diagram, **keys)
    except InputError as error:
        inner += error.problems
    problems += definition.placed(inner, f"in block {name!r}")
    return block
