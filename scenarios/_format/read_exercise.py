"""The section `exercise`."""

import math
from typing import Any

from looplab.blocks._core.errors import KeyPath, quote, suggest
from looplab.scenarios._format.format_exercise import (
    EXERCISE,
    HIDDEN,
    MIN_TOLERANCE,
    RANGE,
    STANDARD_ERRORS,
)
from looplab.scenarios._format.plan import Exercise, Hidden
from looplab.scenarios._format.reading import Reading
from looplab.scenarios._format.sections import Section

MAX_DRAWN = 50

_OWN_COLUMNS = ("id", "mark", "feedback")


def read_exercise(reading: Reading, raw: Any) -> Exercise:
    values, _ = reading.section(EXERCISE, raw, ("exercise",), "exercise")
    hidden = _ranges(reading, values, "hidden", HIDDEN)
    unknown = _ranges(reading, values, "unknown", RANGE)
    if values.get("hidden") == {}:
        reading.complain("hide a parameter, as in {gain: [1, 2]}.", "exercise", "hidden")
    for name in hidden:
        if name in unknown:
            message = f"{name!r} is under 'hidden' too. Remove one of the two."
            reading.complain(message, "exercise", "unknown", name)
        if name.lower() in _OWN_COLUMNS:
            message = f"the marks have a column {name.lower()!r} of their own. Rename {name!r}."
            reading.complain(message, "exercise", "hidden", name)
    signals = [name for name in values.get("signals", []) if name != "time"]
    if "signals" in values and not signals:
        reading.complain("name a signal to hand out, as in [u, y].", "exercise", "signals")
    for signal in signals:
        reading.name(signal, "exercise", "signals", values["signals"].index(signal))
    least = values.get("min_tolerance", MIN_TOLERANCE)
    if least >= 1:
        message = f"'min_tolerance' is a share, below 1. For {least:g} %, write {least / 100:g}."
        reading.complain(message, "exercise", "min_tolerance")
    errors = values.get("standard_errors", STANDARD_ERRORS)
    return Exercise(hidden, unknown, signals, values.get("task") or "", errors, least)


def _ranges(
    reading: Reading, values: dict[str, Any], key: str, section: Section
) -> dict[str, Hidden]:
    given = reading.entries(values.get(key, {}), ("exercise", key), MAX_DRAWN)
    found = {
        name: _range(reading, name, raw, section, ("exercise", key, name))
        for name, raw in given.items()
    }
    return {name: each for name, each in found.items() if each is not None}


def _range(reading: Reading, name: str, raw: Any, section: Section, path: KeyPath) -> Hidden | None:
    numbers = [key for key, value in reading.scope.values.items() if isinstance(value, int | float)]
    subject = f"the range of {quote(name)}"
    if name not in numbers:
        remedy = suggest(name, numbers, "The numbers under 'parameters' are")
        reading.complain(f"there is no number {quote(name)} under 'parameters'. {remedy}", *path)
        return None
    if isinstance(raw, list) and len(raw) == 2:
        raw = {"from": raw[0], "to": raw[1]}
    if not isinstance(raw, dict):
        reading.complain(f"{subject} needs two ends, as in [1, 2] or {{from: 1, to: 2}}.", *path)
        return None
    values, is_sound = reading.section(section, raw, path, subject)
    if not is_sound:
        return None
    lower, upper = values.pop("from"), values.pop("to")
    if not 0 < upper - lower < math.inf:
        message = f"{subject} must rise, and it goes from {lower:g} to {upper:g}. Mend an end."
        reading.complain(message, *path)
        return None
    return Hidden(lower, upper, **{key: text or "" for key, text in values.items()})
