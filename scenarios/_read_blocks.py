"""The `blocks` of a scenario, as a diagram."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

from looplab.blocks import Block
from looplab.blocks._errors import InputError, Problem, quote
from looplab.blocks._registry import BLOCK_TYPES
from looplab.blocks._wiring import OutputNames, Part, about_block, check_name, connect, connect_part
from looplab.diagrams import Diagram
from looplab.scenarios._format import block_section
from looplab.scenarios._values import Scope

MAX_PROBLEMS = 200  # each suggestion searches all the names, so a ruined file must stop somewhere


def read_blocks(
    raw: Mapping[str, Any], scope: Scope, problems: list[Problem]
) -> tuple[Diagram | None, OutputNames]:
    """The diagram, if it is sound, and each block's outputs as far as they are known."""
    types = {name: _block_type(name, entry, problems) for name, entry in raw.items()}
    outputs: dict[str, Sequence[str] | None] = {
        name: None if block_type is None else block_type.outputs
        for name, block_type in types.items()
    }
    diagram = Diagram()
    for name, block_type in types.items():
        if len(problems) > MAX_PROBLEMS:
            break
        try:
            check_name(name)
        except InputError as error:
            problems.append(Problem(str(error), ("blocks", name), in_key=True))
            continue
        if block_type is None:
            continue
        section = block_section(raw[name]["type"], cast(type, block_type))
        path = ("blocks", name)
        values, is_sound = section.read(raw[name], scope, path, f"block {name!r}", problems)
        del values["type"]
        # An input that is unreadable, or under a misspelt key, has had its message.
        is_wired = "in" in values or (
            "in" not in raw[name] and raw[name].keys() <= section.keys.keys()
        )
        inputs = values.pop("in", [])
        block = _build(name, block_type, values, scope, problems) if is_sound else None
        try:
            if block is not None:
                connect_part(name, Part(block, inputs), outputs)
                if isinstance(inputs, dict):
                    diagram.add(name, block, **inputs)
                else:
                    diagram.add(name, block, *inputs)
            elif is_wired:
                connect(name, block_type.inputs, inputs, outputs)
        except InputError as error:
            problems += error.problems
    return (diagram if len(diagram.blocks) == len(raw) else None), outputs


def _block_type(name: str, entry: Any, problems: list[Problem]) -> type[Block] | None:
    subject = f"block {quote(name)}"
    if len(problems) > MAX_PROBLEMS:
        return None
    if not isinstance(entry, dict) or not isinstance(entry.get("type"), str):
        message = (
            f"{subject} needs a type, as in {{type: gain, gain: 2, in: u}}. See `looplab list`."
        )
        problems.append(Problem(message, ("blocks", name), in_key=True))
        return None
    try:
        return BLOCK_TYPES.get(entry["type"])
    except InputError as error:
        problems.append(Problem(f"{subject}: {error}", ("blocks", name, "type")))
        return None


def _build(
    name: str,
    block_type: type[Block],
    values: dict[str, Any],
    scope: Scope,
    problems: list[Problem],
) -> Block | None:
    try:
        return block_type(**values).in_scope(scope.values)
    except InputError as error:
        problems += about_block(name, error).problems
        return None
