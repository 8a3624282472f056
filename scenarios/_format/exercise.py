"""The section `exercise`."""

import math
from dataclasses import dataclass, replace
from typing import Any

from looplab.blocks._core.errors import KeyPath, quote, suggest
from looplab.blocks._core.parameters import Parameter
from looplab.scenarios._format.keys import (
    NAMES_SCHEMA,
    Key,
    Schema,
    Section,
    container,
    read_names,
    required,
    text,
)
from looplab.scenarios._format.reader import Reader

MAX_DRAWN = 50
STANDARD_ERRORS, MIN_TOLERANCE = 4.0, 0.02

_OWN_COLUMNS = ("id", "mark", "feedback")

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


def _ranges_key(name: str, section: Section, description: str) -> Key:
    key = container(name, dict, "{gain: [1, 2]}", description)
    end = RANGE.keys["from"].schema
    pair: Schema = {"type": "array", "items": end, "minItems": 2, "maxItems": 2}
    each = {"anyOf": [pair, section.json_schema()]}
    return replace(key, schema=key.schema | {"additionalProperties": each})


EXERCISE = Section(
    {
        "hidden": required(
            _ranges_key("hidden", HIDDEN, "the parameters to find, with their ranges")
        ),
        "unknown": _ranges_key(
            "unknown", RANGE, "parameters that are drawn too, and not asked for"
        ),
        "signals": Key("the signals that students get", NAMES_SCHEMA, read_names, required=True),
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


@dataclass(frozen=True)
class HiddenParameter:
    """A parameter that is drawn for each student: its range, and how the task sheet names it."""

    lower: float
    upper: float
    label: str = ""
    symbol: str = ""
    unit: str = ""
    hint: str = ""

    def size(self, value: float) -> float:
        """The size that a relative tolerance refers to. It is above 0 also if `value` is 0."""
        if self.lower <= 0 <= self.upper:
            return max(abs(value), (self.upper - self.lower) / 10)
        return abs(value)


@dataclass(frozen=True)
class Exercise:
    hidden: dict[str, HiddenParameter]
    unknown: dict[str, HiddenParameter]  # drawn too, and not asked for
    signals: list[str]
    task: str
    standard_errors: float  # in a tolerance
    min_tolerance: float

    @property
    def drawn(self) -> dict[str, HiddenParameter]:
        return self.hidden | self.unknown


def read_exercise(reader: Reader, raw: Any) -> Exercise:
    values, _ = reader.section(EXERCISE, raw, ("exercise",), "exercise")
    hidden = _read_ranges(reader, values, "hidden", HIDDEN)
    unknown = _read_ranges(reader, values, "unknown", RANGE)
    if values.get("hidden") == {}:
        reader.report("hide a parameter, as in {gain: [1, 2]}.", "exercise", "hidden")
    for name in hidden:
        if name in unknown:
            message = f"{name!r} is under 'hidden' too. Remove one of the two."
            reader.report(message, "exercise", "unknown", name)
        if name.lower() in _OWN_COLUMNS:
            message = f"the marks have a column {name.lower()!r} of their own. Rename {name!r}."
            reader.report(message, "exercise", "hidden", name)
    signals = [name for name in values.get("signals", []) if name != "time"]
    if "signals" in values and not signals:
        reader.report("name a signal to hand out, as in [u, y].", "exercise", "signals")
    for signal in signals:
        reader.check_signal(signal, "exercise", "signals", values["signals"].index(signal))
    least = values.get("min_tolerance", MIN_TOLERANCE)
    if least >= 1:
        message = f"'min_tolerance' is a share, below 1. For {least:g} %, write {least / 100:g}."
        reader.report(message, "exercise", "min_tolerance")
    errors = values.get("standard_errors", STANDARD_ERRORS)
    return Exercise(hidden, unknown, signals, values.get("task") or "", errors, least)


def _read_ranges(
    reader: Reader, values: dict[str, Any], key: str, section: Section
) -> dict[str, HiddenParameter]:
    given = reader.entries(values.get(key, {}), ("exercise", key), MAX_DRAWN)
    found = {
        name: _read_range(reader, name, raw, section, ("exercise", key, name))
        for name, raw in given.items()
    }
    return {name: each for name, each in found.items() if each is not None}


def _read_range(
    reader: Reader, name: str, raw: Any, section: Section, path: KeyPath
) -> HiddenParameter | None:
    numbers = [key for key, value in reader.scope.values.items() if isinstance(value, int | float)]
    subject = f"the range of {quote(name)}"
    if name not in numbers:
        remedy = suggest(name, numbers, "The numbers under 'parameters' are")
        reader.report(f"there is no number {quote(name)} under 'parameters'. {remedy}", *path)
        return None
    if isinstance(raw, list) and len(raw) == 2:
        raw = {"from": raw[0], "to": raw[1]}
    if not isinstance(raw, dict):
        reader.report(f"{subject} needs two ends, as in [1, 2] or {{from: 1, to: 2}}.", *path)
        return None
    values, is_valid = reader.section(section, raw, path, subject)
    if not is_valid:
        return None
    lower, upper = values.pop("from"), values.pop("to")
    if not 0 < upper - lower < math.inf:
        message = f"{subject} must rise, and it goes from {lower:g} to {upper:g}. Mend an end."
        reader.report(message, *path)
        return None
    return HiddenParameter(lower, upper, **{key: text or "" for key, text in values.items()})
