"""Cells as numbers: decimal commas, marks between thousands, and cells that hold none."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from typing import Literal

import numpy as np

from looplab.identification._data.record import Vector
from looplab.identification._data.units import UNIT

Mark = Literal["point", "comma"]

_OVERLOAD = 9e37  # instruments write 9.9e37 and the like for a value out of range
_STATES = {"true": 1.0, "on": 1.0, "wahr": 1.0, "false": 0.0, "off": 0.0, "falsch": 0.0}
_MISSING = re.compile(
    r"(?i)|[-–—?*.]+|[-+]?(nan|inf|infinity|∞)|nat|n/?a|n\.a\.|null|none|<na>|#\S*"  # noqa: RUF001
)
_WITH_UNIT = re.compile(rf"(.*[0-9])\s?({UNIT})")


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:[{other} '’][0-9]{{3}})+"  # noqa: RUF001
    return re.compile(rf"[-+]?(?:(?:{whole})(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:e[-+]?[0-9]+)?")


_NUMBER: dict[Mark, re.Pattern[str]] = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
_TO_PLAIN = {
    "point": str.maketrans("", "", ", '’"),  # noqa: RUF001
    "comma": str.maketrans(",", ".", ". '’"),  # noqa: RUF001
}
_PLAIN = {"point": re.compile(r"[-+0-9.eE\s]*"), "comma": re.compile(r"[-+0-9,eE\s]*")}


def is_missing(cell: str) -> bool:
    """Whether the cell says that there is no value, as an empty one, NaN or #N/A does."""
    return bool(_MISSING.fullmatch(cell.strip()))


def is_number(cell: str) -> bool:
    return bool(_readings(_without_unit(_normal(cell))[0]))


def lone_number(cell: str) -> tuple[dict[Mark, float], str]:
    """A single cell's value under each decimal mark that fits it, and its unit."""
    text, unit = _without_unit(_normal(cell))
    return {} if text in _STATES else _readings(text), unit


def sample_of(cells: list[str]) -> list[str]:
    return cells[:200] + cells[200 :: len(cells) // 1000 + 1]


def marks_shown(cells: Iterable[str]) -> Counter[Mark]:
    """How many cells can be read with one decimal mark only."""
    readings = (_readings(_without_unit(_normal(cell))[0]) for cell in cells)
    return Counter(next(iter(each)) for each in readings if len(each) == 1)


def ambiguous_cell(cells: list[str]) -> str:
    """A cell such as 1,250, whose mark may be decimal or stand between thousands; or else ''.

    A point is taken as decimal, unless the column also has hundreds without one.
    """
    distinct = dict.fromkeys(map(_normal, cells))
    unclear = (cell for cell in distinct if len(set(_readings(cell).values())) > 1)
    example = next(unclear, "")
    if "." in example and not (
        any(re.fullmatch("-?[1-9][0-9]{2}", cell) for cell in distinct)
        and not any(re.match(r"-?[0-9]{3}\.", cell) for cell in distinct)
    ):
        return ""
    return example


def as_numbers(text: str, mark: Mark) -> Vector:
    """The number in each line of `text`, or NaN."""
    values = None
    if _PLAIN[mark].fullmatch(text):
        with suppress(ValueError):
            values = np.array(text.replace(",", ".").split("\n"), dtype=np.float64)
    if values is None:
        cells = text.split("\n")
        units = Counter(_without_unit(_normal(cell))[1] for cell in sample_of(cells) if cell)
        unit = max(units, key=lambda each: units[each], default="")
        known = {cell: _number(cell, mark, unit) for cell in set(cells)}
        values = np.array([known[cell] for cell in cells], dtype=np.float64)
    return np.where(np.abs(values) < _OVERLOAD, values, np.nan)


def _number(cell: str, mark: Mark, usual_unit: str) -> float:
    text, unit = _without_unit(_normal(cell))
    readings = _readings(text) if unit == usual_unit else {}
    return readings.get(mark, next(iter(readings.values()), math.nan))


def _readings(text: str) -> dict[Mark, float]:
    if text in _STATES:
        return dict.fromkeys(_NUMBER, _STATES[text])
    return {
        mark: float(text.translate(_TO_PLAIN[mark]))
        for mark, pattern in _NUMBER.items()
        if pattern.fullmatch(text)
    }


def _normal(cell: str) -> str:
    if not cell.isascii():  # NFKC would turn a power such as 10² into other digits
        cell = "".join(c if c in "²³¹" else unicodedata.normalize("NFKC", c) for c in cell[:100])
        cell = cell.replace("\u2212", "-")
    return cell.strip().lower() if len(cell) < 400 else "too long"


def _without_unit(text: str) -> tuple[str, str]:
    match = None if text[-1:].isdigit() else _WITH_UNIT.fullmatch(text)
    return (match[1], match[2]) if match else (text, "")
