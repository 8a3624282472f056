"""The JSON Schema of scenario files, which editors use to check and to complete them."""

from collections.abc import Mapping
from typing import Any, cast

from looplab.blocks._core.registry import BLOCK_TYPES, paragraphs_of
from looplab.identification._method import METHODS, options_of
from looplab.identification._models import MODELS
from looplab.scenarios._format.analyse import ANALYSE, LINEAR, LINEARISE, STEADY, STEP
from looplab.scenarios._format.blocks import block_section, instance_section
from looplab.scenarios._format.data import DATA
from looplab.scenarios._format.exercise import EXERCISE
from looplab.scenarios._format.figures import CHARTS, CURVE, FIGURE, PANEL
from looplab.scenarios._format.identify import ALL, IDENTIFY
from looplab.scenarios._format.keys import NAME_SCHEMA, NAMES_SCHEMA, Schema, Section
from looplab.scenarios._format.scenario import RECORD, SOLVER, TOP
from looplab.scenarios._format.subsystems import SUBSYSTEM
from looplab.scenarios._format.sweep import CASE_SECTION, DRAWS, EVENLY_SPACED, SWEEP
from looplab.scenarios._format.tables import TABLE

TITLE = "looplab scenario"
_DIALECT = "http://json-schema.org/draft-07/schema#"  # the one that every editor knows
_NAME_OR_NUMBER: Schema = {"type": ["string", "number"]}


def json_schema() -> Schema:
    """The whole format, with every block type and method that is registered."""
    system = _or_name(_mapping(LINEAR))
    analyse = _mapping(
        ANALYSE,
        steady={"anyOf": [{"type": ["boolean", "string", "null"]}, _mapping(STEADY)]},
        linearise=_or_list(_or_name(_mapping(LINEARISE))),
        margins=_or_list(system),
        step=_or_list(_or_name(_mapping(STEP))),
    )
    curves = _or_list(_or_name(_mapping(CURVE)))
    panel = _any_form(
        _mapping(PANEL, curves=_reference("curves")), _reference("curves"), NAME_SCHEMA
    )
    figure = _mapping(
        FIGURE,
        curves=_reference("curves"),
        panels=_or_list(panel),
        **dict.fromkeys(CHARTS, system),
    )
    top = _mapping(
        TOP,
        solver=_mapping(SOLVER),
        **_nested_sections(),
        record=_any_form(_mapping(RECORD), NAMES_SCHEMA, NAME_SCHEMA),
        figures={"type": "array", "items": _any_form(figure, _reference("curves"), NAME_SCHEMA)},
        analyse=analyse,
        identify=_mapping(IDENTIFY, methods=_methods(), model={"enum": list(MODELS)}),
        data=_mapping(DATA),
        sweep=_sweep(),
        exercise=_mapping(EXERCISE),
        tables={"type": "array", "items": _mapping(TABLE)},
    )
    # Without types of the file's own, one that is not built in must be a misspelling.
    known = {"properties": {"type": {"enum": list(BLOCK_TYPES.all())}}}
    return {
        "$schema": _DIALECT,
        "title": TITLE,
        **top,
        "if": {"not": {"required": ["subsystems"]}},
        "then": {"properties": {"blocks": {"additionalProperties": known}}},
        "definitions": {
            "block": _block(),
            "subsystem": _mapping(SUBSYSTEM, **_nested_sections()),
            "curves": curves,
            "draw": _tagged_union("type", {name: _mapping(each) for name, each in DRAWS.items()}),
        },
    }


def _block() -> Schema:
    types, bodies = BLOCK_TYPES.all(), {}
    for name, block_type in types.items():
        bodies[name] = _mapping(block_section(name, cast(type, block_type)), **_nested_sections())
        properties = bodies[name]["properties"]
        steady = {"const": "steady", "description": "start this block at its steady state"}
        initial = properties.get("initial", steady)
        if initial is not steady and "enum" in initial:
            initial = initial | {"enum": [*initial["enum"], "steady"]}
        properties["initial"] = initial
    block = _tagged_union("type", bodies, {name: _summary(each) for name, each in types.items()})
    common = _mapping(instance_section(()))["properties"]
    choices = {"anyOf": [block["properties"]["type"], NAME_SCHEMA]}
    kind = {"description": "a block type, or one of your subsystems", **choices}
    return block | {"properties": common | {"type": kind}}


def _nested_sections() -> dict[str, Schema]:
    return {
        "blocks": _mapping_of(_reference("block")),
        "subsystems": _mapping_of(_reference("subsystem")),
    }


def _methods() -> Schema:
    methods, bodies = METHODS.all(), {}
    for name, method in methods.items():
        bodies[name] = _mapping(Section.of(options_of(method)))
        bodies[name]["properties"]["as"] = NAME_SCHEMA | {
            "description": "the fit's name in formulas"
        }
    summaries = {ALL: "Every method that applies."} | {n: _summary(m) for n, m in methods.items()}
    call = _tagged_union("name", {ALL: {}} | bodies, summaries)
    return _or_list({"anyOf": [call["properties"]["name"], call]})


def _sweep() -> Schema:
    values = {"anyOf": [{"type": ["array", "string"]}, _mapping(EVENLY_SPACED)]}
    runs = {"vary": _mapping_of(values), "draw": _mapping_of(_reference("draw"))}
    # A case's other keys are parameters, and one of those may be called `draw`.
    case = _mapping(
        CASE_SECTION, vary=runs["vary"], draw={"if": {"type": "object"}, "then": runs["draw"]}
    )
    case |= {"type": ["object", "null"], "additionalProperties": True}
    return _mapping(SWEEP, **runs, cases=_mapping_of(case))


def _mapping(section: Section, **details: Schema) -> Schema:
    """The schema of a section. `details` replace the schemas of some keys by more detailed ones."""
    properties = {}
    for name, key in section.keys.items():
        schema = details.get(name, key.schema)
        if schema.get("type") in ("object", "array") and not key.required:
            schema = schema | {"type": [schema["type"], "null"]}  # while it is still empty
        properties[name] = schema | {"description": key.description}
    required = [name for name, key in section.keys.items() if key.required]
    return {"type": "object", "properties": properties, "additionalProperties": False} | (
        {"required": required} if required else {}
    )


def _tagged_union(
    key: str, bodies: Mapping[str, Schema], summaries: Mapping[str, str] | None = None
) -> Schema:
    """A mapping whose other keys depend on the value of `key`.

    It uses `if` and `then`, for which editors give clearer errors than for `oneOf`.
    """
    choices: Schema = {"enum": list(bodies)}
    if summaries:
        choices["enumDescriptions"] = [summaries[name] for name in bodies]
    # While it completes, yaml-language-server takes the beginning of a constant for the whole.
    cases = [
        {
            "if": {"properties": {key: {"const": name, "minLength": len(name)}}, "required": [key]},
            "then": body | {"properties": body.get("properties", {}) | {key: {}}},
        }
        for name, body in bodies.items()
    ]
    return {"type": "object", "required": [key], "properties": {key: choices}, "allOf": cases}


def _any_form(mapping: Schema, listed: Schema, plain: Schema) -> Schema:
    """A value that may be written as a mapping, as a list or as a single name."""
    return {"anyOf": [plain, mapping, {"type": "array", "allOf": [listed]}]}


def _or_name(mapping: Schema) -> Schema:
    return {"anyOf": [_NAME_OR_NUMBER, mapping]}


def _or_list(item: Schema) -> Schema:
    return {"anyOf": [item, {"type": "array", "items": item}]}


def _mapping_of(value: Schema) -> Schema:
    return {"type": "object", "additionalProperties": value}


def _reference(name: str) -> Schema:
    return {"allOf": [{"$ref": f"#/definitions/{name}"}]}  # a bare $ref would hide a description


def _summary(definition: Any) -> str:
    return paragraphs_of(definition)[0]
