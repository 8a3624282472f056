"""The section `blocks`, of a scenario or of a subsystem, read as a diagram."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, lru_cache
from typing import Any, cast

from looplab.blocks import Block, Subsystem
from looplab.blocks._core.errors import InputError, Problem, closest_match, did_you_mean, quote
from looplab.blocks._core.parameters import parameters_of
from looplab.blocks._core.registry import BLOCK_TYPES
from looplab.blocks._core.wiring import (
    Inputs,
    OutputNames,
    Part,
    check_name,
    connect,
    connect_part,
    ports_for,
    within_block,
)
from looplab.blocks._library.subsystem import blocks_by_path
from looplab.diagrams import Diagram
from looplab.diagrams._compiler.tracing import check_block_count
from looplab.scenarios._file_source import File
from looplab.scenarios._format.keys import (
    NAME_SCHEMA,
    NAMES_SCHEMA,
    Key,
    Schema,
    Section,
    read_names,
)
from looplab.scenarios._format.reader import MAX_PROBLEMS
from looplab.scenarios._format.subsystems import (
    COMMON_BLOCK_KEYS,
    CONDITIONS,
    SUBSYSTEM,
    BlockContext,
    Definition,
)
from looplab.scenarios._format.values import Scope

_OTHER_NAMES = {  # of block types, for suggestions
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


def _inputs(scope: Scope, raw: Any) -> list[str] | dict[str, str]:
    if isinstance(raw, dict):
        return dict(zip(raw, read_names(scope, list(raw.values())), strict=True))
    return [] if raw is None else read_names(scope, raw)


def _common_keys(type_schema: Schema) -> dict[str, Key]:
    wires: Schema = {
        "anyOf": [*NAMES_SCHEMA["anyOf"], {"type": "object", "additionalProperties": NAME_SCHEMA}]
    }
    return {
        "type": Key("the kind of block", type_schema, required=True),
        "in": Key("a signal, a list of signals, or a mapping from port to signal", wires, _inputs),
    }


@cache
def block_section(name: str, block_type: type) -> Section:
    keys = Section.of(parameters_of(block_type), **_common_keys({"const": name})).keys
    if block_type is Subsystem:
        keys = {**keys, **SUBSYSTEM.keys}
    return Section(keys, "parameter")


@lru_cache(maxsize=256)
def instance_section(parameters: tuple[str, ...]) -> Section:
    """The keys of a block whose type is a subsystem with these parameters."""
    own = {name: Key("", {}, lambda scope, raw: scope.evaluate(raw)) for name in parameters}
    keys = Section.of(parameters_of(Block), **_common_keys(NAME_SCHEMA)).keys
    return Section({**own, **keys}, "parameter")


class BlockBuilder:
    """Makes blocks to simulate from the values that were read. A drawing makes its own."""

    def block(
        self, block_type: type[Block], entry: "BlockEntry", values: dict[str, Any], is_valid: bool
    ) -> Block | None:
        """`values` has the valid values only. None if no block can be made of them."""
        if not is_valid:
            return None
        context = entry.context
        block = block_type(**values).in_scope(context.scope.values)
        if isinstance(block, File):
            context.inventory.files.append(context.folder / block.file)
            return replace(block, file=str(context.inventory.files[-1]))
        return block

    def subsystem(self, diagram: Diagram, values: dict[str, Any]) -> Block:
        return Subsystem(diagram, **values)

    def check_inputs(self, name: str, part: Part, outputs: OutputNames) -> None:
        connect_part(name, part, outputs)


_FOR_SIMULATION = BlockBuilder()


def read_blocks(
    raw: Mapping[str, Any],
    context: BlockContext,
    problems: list[Problem],
    ports: Sequence[str] = (),
    builder: BlockBuilder = _FOR_SIMULATION,
) -> tuple[Diagram | None, OutputNames]:
    """The diagram, unless a block is missing, and the outputs of each block where they are known.

    `ports` are the inputs of the subsystem that the blocks are in.
    """
    entries = [BlockEntry(name, each, context, problems, builder) for name, each in raw.items()]
    for entry in entries:
        if len(problems) <= MAX_PROBLEMS and not context.inventory.is_too_large():
            entry.build()
    outputs = {entry.name: entry.outputs for entry in entries}
    reachable = outputs | dict.fromkeys(ports, ("out",))
    diagram = Diagram()
    for entry in entries:
        if len(problems) <= MAX_PROBLEMS:
            entry.connect(diagram, reachable)
    inner = {path: block.output_names() for path, block in blocks_by_path(diagram).items()}
    return (diagram if len(diagram.blocks) == len(raw) else None), outputs | inner


class BlockEntry:
    """One entry of `blocks`. All are built first, since connecting them needs their outputs."""

    def __init__(
        self,
        name: str,
        raw: Any,
        context: BlockContext,
        problems: list[Problem],
        builder: BlockBuilder,
    ) -> None:
        self.name, self.raw, self.context = name, raw, context
        self.outputs: Sequence[str] | None = None
        self._problems = problems
        self._builder = builder
        self._subject = f"block {quote(name)}"
        self._type: type[Block] | None = None
        self._block: Block | None = None
        self._inputs: Inputs | None = None  # None if they cannot be read, which is reported

    @property
    def path(self) -> str:
        return "/".join([*self.context.enclosing, self.name])

    def build(self) -> None:
        name, context = self.name, self.context
        context.inventory.blocks += 1
        try:
            check_name(name)
        except InputError as error:
            self._problems.append(Problem(str(error), ("blocks", name), in_key=True))
            return
        if not isinstance(self.raw, dict) or not isinstance(self.raw.get("type"), str):
            message = "needs a type, as in {type: gain, gain: 2, in: u}. See `looplab list`."
            self._problems.append(Problem(f"{self._subject} {message}", ("blocks", name), True))
            return
        if self.raw.get("initial") == "steady" and "steady" not in context.scope.values:
            self.raw = {key: value for key, value in self.raw.items() if key != "initial"}
            context.inventory.steady.append(self.path)
        kind = self.raw["type"]
        try:
            if kind in context.definitions or kind == "subsystem":
                self._block = self._subsystem(kind)
            else:
                self._block = self._registered_block(kind)
        except InputError as error:
            self._problems += within_block(name, error).problems
        if self._block is not None:
            self.outputs = self._block.output_names()

    def connect(self, diagram: Diagram, outputs: OutputNames) -> None:
        """Check the inputs, and add the block to the diagram if it was built."""
        name, block, inputs = self.name, self._block, self._inputs
        if inputs is None:
            return
        try:
            if block is None:
                ports = None if self._type is None else ports_for(self._type, inputs)
                connect(name, ports, inputs, outputs)
                return
            self._builder.check_inputs(name, Part(block, inputs), outputs)
        except InputError as error:
            self._problems += error.problems
            return
        if isinstance(inputs, Mapping):
            diagram.add(name, block, **inputs)
        else:
            diagram.add(name, block, *inputs)

    def _registered_block(self, kind: str) -> Block | None:
        if kind not in BLOCK_TYPES.all():
            meant = closest_match(
                _OTHER_NAMES.get(kind.lower(), kind),
                [*self.context.definitions, *sorted(BLOCK_TYPES.all())],
            )
            remedy = "See `looplab list blocks`." if meant is None else did_you_mean(meant)
            raise InputError(Problem(f"there is no block type {quote(kind)}. {remedy}", ("type",)))
        block_type = self._type = BLOCK_TYPES.get(kind)
        if block_type.output_names is Block.output_names:
            self.outputs = block_type.outputs
        values, is_valid = self._read(block_section(kind, cast(type, block_type)), self.raw)
        return self._builder.block(block_type, self, values, is_valid)

    def _subsystem(self, kind: str) -> Block | None:
        if kind in self.context.definitions:
            definition = self.context.definitions[kind].checked(self._problems)
            if definition is None:
                return None
            given, is_valid = self._read(instance_section(tuple(definition.parameters)), self.raw)
        else:
            own = dict(self.raw)
            common = {key: own.pop(key) for key in COMMON_BLOCK_KEYS if key in own}
            given, is_valid = self._read(instance_section(()), common)
            definition = Definition(own, self.context, ("blocks", self.name)).checked(
                self._problems
            )
        return self._instance(definition, given) if is_valid and definition is not None else None

    def _instance(self, definition: Definition, given: dict[str, Any]) -> Block | None:
        values: dict[str, Any] = {"inputs": definition.inputs, "outputs": definition.outputs}
        values |= {key: given.pop(key) for key in ("label", "unit") if key in given}
        inner: list[Problem] = []
        context = definition.context_for(given, self.context, self.name, inner)
        block = None
        try:
            check_block_count(len(definition.blocks))
            diagram, _ = read_blocks(
                definition.blocks, context, inner, definition.inputs, self._builder
            )
            if definition.condition:
                values |= CONDITIONS.read(definition.condition, context.scope, (), "it", inner)[0]
            if diagram is not None and not inner:
                block = self._builder.subsystem(diagram, values)
        except InputError as error:
            inner += error.problems
        self._problems += definition.outer_problems(inner, f"in block {self.name!r}")
        return block

    def _read(self, section: Section, raw: dict[str, Any]) -> tuple[dict[str, Any], bool]:
        """Keep the inputs. Return the other valid values, and whether all are valid."""
        path, scope = ("blocks", self.name), self.context.scope
        values, is_valid = section.read(raw, scope, path, self._subject, self._problems)
        del values["type"]
        # A misspelt key may be the inputs, so they are not reported as missing too.
        if "in" in values or ("in" not in raw and raw.keys() <= section.keys.keys()):
            self._inputs = values.pop("in", [])
        return values, is_valid
