"""Compares computed numbers with published ones."""

import math
from contextlib import suppress
from typing import Any, NamedTuple

from looplab.blocks._core.errors import InputError, KeyPath, quote
from looplab.scenarios._format.keys import Key, Section, required, text
from looplab.scenarios._format.result_formulas import (
    Quantity,
    formula_text,
    parse_result_formula,
    with_each,
)

HEADER = ["item", "published", "computed", "agrees", "note"]

_PER_VALUE = {
    "published": "the paper's number, or its words",
    "reference": "the number from an independent computation",
    "tolerance": "how far from the reference it may be: a number, or a percentage",
    "agreement": "how far from the published number; the tolerance if left out",
    "at_least": "a bound, in place of a reference",
    "at_most": "likewise",
    "reason": "why it differs from what was published",
}
COMPARISON = Section(
    {
        "item": required(text("item", "what is compared")),
        "computed": Key("a formula, or several by name", {}, required=True),
        "each": text("each", "the case, rerun or fit that `each` stands for"),
        **{name: Key(description, {}) for name, description in _PER_VALUE.items()},
        "note": text("note", "said whether or not it agrees"),
    }
)


class Check(NamedTuple):
    """The fields after `quantity` are as they were written, or empty."""

    item: str
    quantity: Quantity
    note: str
    published: str
    reference: str
    tolerance: str
    agreement: str
    at_least: str
    at_most: str
    reason: str

    def meets_expectation(self, value: float) -> bool:
        """Whether it is near the reference and within the bounds, as far as those are given."""
        is_near = not self.reference or _is_near(value, self.reference, self.tolerance)
        return is_near and float(self.at_least or "-inf") <= value <= float(self.at_most or "inf")

    def row(self, value: float) -> list[str]:
        is_expected, expectation = self.meets_expectation(value), self._expectation()
        if _number(self.published) is not None:
            agrees = _is_near(value, self.published, self.agreement or self.tolerance)
            verdict = "Meets" if is_expected else "Misses"
            notes = [f"{verdict} {expectation}."] if expectation else []
        else:
            agrees = is_expected
            lead = (
                "The published entry is no single number"
                if self.published
                else "No published value"
            )
            notes = [f"{lead}, so it is compared with {expectation}."]
        if not agrees:
            notes.insert(0, self.reason or "It differs, and no reason is known.")
        note = " ".join(filter(None, [*notes, self.note]))
        return [self.item, self.published, f"{value + 0.0:.7g}", str(agrees).lower(), note]

    def _expectation(self) -> str:
        parts = []
        if self.reference:
            parts.append(f"an independent computation, {self.reference} ± {self.tolerance}")
        if self.at_least:
            parts.append(f"the lower bound {self.at_least}")
        if self.at_most:
            parts.append(f"the upper bound {self.at_most}")
        return " and ".join(parts)


def read_checks(values: dict[str, Any], path: KeyPath) -> list[Check]:
    """One for each formula. Any other key has one value for all of them, or a list."""
    computed, item = values["computed"], values["item"] or ""
    formulas = (
        {f"{item}: {n}": f for n, f in computed.items()}
        if isinstance(computed, dict)
        else {item: computed}
    )
    columns = [_listed(name, values.get(name), len(formulas)) for name in _PER_VALUE]
    checks = []
    for (name, raw), *given in zip(formulas.items(), *columns, strict=True):
        formula = parse_result_formula(with_each(formula_text(raw), values.get("each") or ""))
        checks.append(Check(name, Quantity(formula, path), values.get("note") or "", *given))
        _validate(checks[-1])
    return checks


def _listed(name: str, raw: Any, count: int) -> list[str]:
    values = raw if isinstance(raw, list) else [raw] * count
    if len(values) != count or not all(isinstance(value, str | None) for value in values):
        raise InputError(f"{name!r} needs one value, or {count}: one for each computed number.")
    return [value or "" for value in values]


def _validate(check: Check) -> None:
    for name in ("reference", "at_least", "at_most", "tolerance", "agreement"):
        written = getattr(check, name)
        number = written.removesuffix("%") if name in ("tolerance", "agreement") else written
        if written and _number(number) is None:
            raise InputError(f"{name!r} must be a number, not {quote(written)}.")
    has_number = _number(check.published) is not None
    if not (has_number or check.reference or check.at_least or check.at_most):
        raise InputError("it needs a published number, a 'reference', 'at_least' or 'at_most'.")
    if not check.tolerance and (check.reference or (has_number and not check.agreement)):
        raise InputError("it needs a 'tolerance', such as 0.01 or 1%.")


def _number(written: str) -> float | None:
    with suppress(ValueError):
        return None if math.isnan(float(written)) else float(written)
    return None


def _is_near(value: float, target: str, tolerance: str) -> bool:
    centre, allowed = float(target), float(tolerance.removesuffix("%"))
    if math.isinf(centre):
        return value == centre
    return abs(value - centre) <= (allowed * abs(centre) / 100 if tolerance[-1] == "%" else allowed)
