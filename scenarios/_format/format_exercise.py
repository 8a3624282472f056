"""The keys of an exercise."""

from dataclasses import replace

from looplab.blocks._core.parameters import Parameter
from looplab.scenarios._format.keys import NAMES, container, names, required, text
from looplab.scenarios._format.sections import Key, Schema, Section

STANDARD_ERRORS, MIN_TOLERANCE = 4.0, 0.02

RANGE = Section(
    {
        "from": Key.of(Parameter("from", "number", description="the least value")),
        "to": Key.of(Parameter("to", "number", description="the greatest value")),
    }
)
HIDDEN = Section(
    {
        **RANGE.keys,
        "label": text("label", "what the task sheet calls it"),
        "symbol": text("symbol", "a short name, which answers may use too"),
        "unit": text("unit", "of the answer"),
        "hint": text("hint", "goes into the feedback on a wrong answer"),
    }
)


def _ranges(name: str, section: Section, description: str) -> Key:
    key = container(name, dict, "{gain: [1, 2]}", description)
    end = RANGE.keys["from"].schema
    pair: Schema = {"type": "array", "items": end, "minItems": 2, "maxItems": 2}
    each = {"anyOf": [pair, section.json_schema()]}
    return replace(key, schema=key.schema | {"additionalProperties": each})


EXERCISE = Section(
    {
        "hidden": required(_ranges("hidden", HIDDEN, "the parameters to find, with their ranges")),
        "unknown": _ranges("unknown", RANGE, "parameters that are drawn too, and not asked for"),
        "signals": Key("the signals that students get", NAMES, names, required=True),
        "task": text("task", "the text of the task sheet"),
        "standard_errors": Key.of(
            Parameter(
                "standard_errors",
                "number",
                STANDARD_ERRORS,
                description="how many of them an answer may be off",
                above=0,
            )
        ),
        "min_tolerance": Key.of(
            Parameter(
                "min_tolerance",
                "number",
                MIN_TOLERANCE,
                description="the share of a value by which an answer may always be off",
                above=0,
            )
        ),
    }
)
