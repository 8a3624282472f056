"""What a job did, in the tables and lines that the terminal and the report both show."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from looplab.diagrams import Result
from looplab.diagrams._result import caption_of
from looplab.diagrams._runtime.rows import extremes
from looplab.identification import Fit, Tuning

MOST_SIGNALS = 24

Progress = Callable[[str, float | None], None]  # what is being done, and its share if known


class Table(NamedTuple):
    header: list[str]
    rows: list[list[str]]


class CaptionedTable(NamedTuple):
    """A sentence, and the table under it."""

    caption: str
    table: Table
    is_numbers: bool = True


@dataclass
class Summary:
    title: str
    fits: Mapping[str, Fit] = field(default_factory=dict)
    simulation: list[CaptionedTable] = field(default_factory=list)
    analyses: list[CaptionedTable] = field(default_factory=list)
    identification: list[CaptionedTable] = field(default_factory=list)
    study: list[CaptionedTable] = field(default_factory=list)
    tunings: list[Tuning] = field(default_factory=list)
    tuning: list[CaptionedTable] = field(default_factory=list)
    time_unit: str = ""  # of the model that is tuned, if it is known
    closing: str = ""  # the last line in the terminal
    stored_fit_warnings: list[str] = field(default_factory=list)  # also among `warnings`
    warnings: list[str] = field(default_factory=list)
    files: list[str] = field(default_factory=list)

    def add_run(self, result: Result, signals: Sequence[str]) -> None:
        self.simulation.append(_simulation(result, signals))
        self.warnings += result.warnings


def cut_table(header: list[str], rows: list[list[str]], count: int) -> Table:
    """A table of the first `rows` out of `count`. A last row says how many are left out."""
    last = [f"and {count - len(rows)} more", *[""] * (len(header) - 1)]
    return Table(header, [*rows, last] if count > len(rows) else rows)


def measures_part(measures: Mapping[str, float]) -> CaptionedTable:
    rows = [[name, f"{value + 0.0:.6g}"] for name, value in measures.items()]
    return CaptionedTable("Measured in this run.", Table(["measure", "value"], rows))


def sweep_part(columns: Mapping[str, NDArray[Any]], measures: Sequence[str]) -> CaptionedTable:
    rows = []
    for name in measures[:MOST_SIGNALS]:
        known = columns[name][~np.isnan(columns[name])]
        ends = (f"{x + 0.0:.6g}" for x in (known.min(), known.max())) if len(known) else ("", "")
        rows.append([name, *ends, f"{len(known):,}"])
    caption = f"The sweep has {len(columns['seed']):,} run(s)."
    header = ["measure", "min", "max", "runs"]
    return CaptionedTable(caption, cut_table(header, rows, len(measures)))


def plus_minus(values: NDArray[np.float64]) -> str:
    """The mean and the standard deviation. Values that are missing or infinite are counted."""
    known = values[np.abs(values) < 1e150]  # their squares must not overflow
    if len(known) < 2:
        return f"{len(known)} of {len(values)} finite"
    text = with_error(float(known.mean()), float(known.std(ddof=1)))
    return f"{text} ({len(known)} of {len(values)})" if len(known) < len(values) else text


def _simulation(result: Result, signals: Sequence[str]) -> CaptionedTable:
    caption = caption_of(result)
    if result.error_estimate is not None:
        caption += (
            f" The step was found by halving, which last changed the signals by "
            f"{result.error_estimate:.1g} of their range."
        )
    ends = {name: _extremes_by_quarter(result[name]) for name in signals[:MOST_SIGNALS]}
    growing = next((name for name, each in ends.items() if _diverges(each)), None)
    if growing and len(result.time) >= 40:
        caption += (
            f" {growing!r} grows without bound, as in an unstable loop. If it should not, check "
            "the feedback's sign and the controller's gain."
        )
    rows = [
        [name, *(f"{x + 0.0:.6g}" for x in (ends[name].min(), ends[name].max(), result[name][-1]))]
        for name in signals[:MOST_SIGNALS]
    ]
    return CaptionedTable(caption, cut_table(["signal", "min", "max", "final"], rows, len(signals)))


def _extremes_by_quarter(values: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.array([extremes(each) for each in np.array_split(values, min(len(values), 4))])


def _diverges(ends: NDArray[np.float64]) -> bool:
    """Whether its peak grows fivefold in each quarter of the run, which no low power of t does."""
    peaks = np.abs(ends).max(axis=1).tolist()
    return all(0 < 5 * earlier < later for earlier, later in pairwise(peaks))


def with_error(value: float, error: float) -> str:
    return f"{rounded(value, digits_for(value, error))} ± {rounded(error, 2)}"


def digits_for(value: float, error: float) -> int:
    """The value's significant digits, down to the second digit of its error."""
    if error == 0:
        return 8
    digits = math.floor(math.log10(abs(value) or error)) - math.floor(math.log10(error)) + 2
    return min(max(digits, 2), 8)


def rounded(value: float, digits: int) -> str:
    if 10**digits <= abs(value) < 1e7:
        return f"{float(f'{value:.{digits}g}'):.0f}"
    return f"{value:#.{digits}g}".removesuffix(".")
