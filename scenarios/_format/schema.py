"""The JSON Schema of scenario files, which editors use to check and to complete them."""

from collections.abc import Mapping
from typing import Any, cast

from looplab._report.catalogue import paragraphs_of
from looplab.blocks._core.registry import BLOCK_TYPES
from looplab.identification._method import METHODS, options_of
from looplab.identification._models import MODELS
from looplab.scenarios._format import top as sections
from looplab.scenarios._format.format_exercise import EXERCISE
from looplab.scenarios._format.format_figures import CHARTS, CURVE, FIGURE, PANEL
from looplab.scenarios._format.format_study import CASE, DRAWS, SPAN, SWEEP, TABLE
from looplab.scenarios._format.keys import NAME, NAMES
from looplab.scenarios._format.sections import Schema, Section
from looplab.scenarios._study.identify import ALL

TITLE = "looplab scenario"
_DIALECT = "http://json-schema.org/draft-07/schema#"  # the one that every editor knows
_WORD: Schema = {"type": ["string", "number"]}


def json_schema() -> Schema:
    """The whole format, with every block type and method that is registered."""
    system = _or_name(_mapping(sections.LINEAR))
    analyse = _mapping(
        sections.ANALYSE,
        steady={"anyOf": [{"type": ["boolean", "string", "null"]}, _mapping(sections.STEADY)]},
        linearise=_or_list(_or_name(_mapping(sections.LINEARISE))),
        margins=_or_list(system),
        step=_or_list(_or_name(_mapping(sections.STEP))),
    )
    curves = _or_list(_or_name(_mapping(CURVE)))
    panel = _by_shape(_mapping(PANEL, curves=_use("curves")), _use("curves"), NAME)
    figure = _mapping(
        FIGURE,
        curves=_use("curves"),
        panels=_or_list(panel),
        **dict.fromkeys(CHARTS, system),
    )
    top = _mapping(
        sections.TOP,
        solver=_mapping(sections.SOLVER),
        subsystems=_each(_use("subsystem")),
        blocks=_each(_use("block")),
        record=_by_shape(_mapping(sections.RECORD), NAMES, NAME),
        figures={"type": "array", "items": _by_shape(figure, _use("curves"), NAME)},
        analyse=analyse,
        identify=_mapping(sections.IDENTIFY, methods=_methods(), model={"enum": list(MODELS)}),
        data=_mapping(sections.DATA),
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
            "subsystem": _mapping(sections.SUBSYSTEM, **_inside()),
            "curves": curves,
            "draw": _by_key("type", {name: _mapping(each) for name, each in DRAWS.items()}),
        },
    }


def _block() -> Schema:
    types, bodies = BLOCK_TYPES.all(), {}
    for name, block_type in types.items():
        bodies[name] = _mapping(sections.block_section(name, cast(type, block_type)), **_inside())
        own = bodies[name]["properties"]
        steady = {"const": "steady", "description": "start this block at its steady state"}
        initial = own.get("initial", steady)
        if initial is not steady and "enum" in initial:
            initial = initial | {"enum": [*initial["enum"], "steady"]}
        own["initial"] = initial
    block = _by_key("type", bodies, {name: _summary(each) for name, each in types.items()})
    common = _mapping(sections.instance_section(()))["properties"]
    choices = {"anyOf": [block["properties"]["type"], NAME]}
    kind = {"description": "a block type, or one of your subsystems", **choices}
    return block | {"properties": common | {"type": kind}}


def _inside() -> dict[str, Schema]:
    return {"blocks": _each(_use("block")), "subsystems": _each(_use("subsystem"))}


def _methods() -> Schema:
    methods, bodies = METHODS.all(), {}
    for name, method in methods.items():
        bodies[name] = _mapping(Section.of(options_of(method)))
        bodies[name]["properties"]["as"] = NAME | {"description": "the fit's name in formulas"}
    summaries = {ALL: "Every method that applies."} | {n: _summary(m) for n, m in methods.items()}
    call = _by_key("name", {ALL: {}} | bodies, summaries)
    return _or_list({"anyOf": [call["properties"]["name"], call]})


def _sweep() -> Schema:
    values = {"anyOf": [{"type": ["array", "string"]}, _mapping(SPAN)]}
    runs = {"vary": _each(values), "draw": _each(_use("draw"))}
    # A case's other keys are parameters, and one of those may be called `draw`.
    case = _mapping(CASE, vary=runs["vary"], draw={"if": {"type": "object"}, "then": runs["draw"]})
    case |= {"type": ["object", "null"], "additionalProperties": True}
    return _mapping(SWEEP, **runs, cases=_each(case))


def _mapping(section: Section, **details: Schema) -> Schema:
    """`details` say more of some keys than the section knows."""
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


def _by_key(
    key: str, bodies: Mapping[str, Schema], summaries: Mapping[str, str] | None = None
) -> Schema:
    """A mapping whose other keys depend on one. Unlike `oneOf`, it gives plain errors."""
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


def _by_shape(mapping: Schema, listed: Schema, plain: Schema) -> Schema:
    return {"anyOf": [plain, mapping, {"type": "array", "allOf": [listed]}]}


def _or_name(mapping: Schema) -> Schema:
    return {"anyOf": [_WORD, mapping]}


def _or_list(item: Schema) -> Schema:
    return {"anyOf": [item, {"type": "array", "items": item}]}


def _each(value: Schema) -> Schema:
    return {"type": "object", "additionalProperties": value}


def _use(name: str) -> Schema:
    return {"allOf": [{"$ref": f"#/definitions/{name}"}]}  # a bare $ref would hide a description


def _summary(definition: Any) -> str:
    return paragraphs_of(definition)[0]
