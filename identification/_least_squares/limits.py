"""Parameters that the user fixes or bounds."""

import math
from collections.abc import Iterator, Mapping
from numbers import Real

from looplab.blocks._core.errors import InputError

Range = tuple[float, float]


def ranges_of(
    fix: Mapping[str, float] | None,
    minimum: Mapping[str, float] | None,
    maximum: Mapping[str, float] | None,
) -> dict[str, Range]:
    """The least and the greatest value of each parameter that is named."""
    fix, minimum, maximum = fix or {}, minimum or {}, maximum or {}
    for name, value in [*fix.items(), *minimum.items(), *maximum.items()]:
        if not isinstance(value, Real):
            raise InputError(f"{name} is fixed or bounded by one number, not by a list.")
    ranges = {}
    for name in {**fix, **minimum, **maximum}:
        low, high = minimum.get(name, -math.inf), maximum.get(name, math.inf)
        if not low <= fix.get(name, high) <= high:
            raise InputError(f"no value of {name} meets what is fixed and bounded. Drop one limit.")
        ranges[name] = (fix[name], fix[name]) if name in fix else (low, high)
    return ranges


def at_bounds(values: Mapping[str, float], ranges: Mapping[str, Range]) -> Iterator[str]:
    for name, (low, high) in ranges.items():
        for bound in (low, high) if low < high else ():
            if math.isclose(values[name], bound, rel_tol=1e-9):
                yield (
                    f"{name} is at its bound, {bound:g}, so the data asks for a value beyond it, "
                    "and its interval means little. Widen the bound, or fix it there."
                )
