"""What a job did, in the tables and lines that the terminal and the report both show."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from looplab.diagrams import Result
from looplab.identification import Fit

MOST_SIGNALS = 24


class Table(NamedTuple):
    header: list[str]
    rows: list[list[str]]


class Part(NamedTuple):
    """A sentence, and the table under it."""

    caption: str
    table: Table
    is_numbers: bool = True


@dataclass
class Summary:
    title: str
    fits: Mapping[str, Fit] = field(default_factory=dict)
    simulation: list[Part] = field(default_factory=list)
    analyses: list[Part] = field(default_factory=list)
    identification: list[Part] = field(default_factory=list)
    study: list[Part] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    files: list[str] = field(default_factory=list)

    def add_run(self, result: Result, signals: Sequence[str]) -> None:
        self.simulation.append(_simulation(result, signals))
        self.warnings += result.warnings

    def add_fits(self, fits: Mapping[str, Fit], left_out: Mapping[str, str]) -> None:
        self.fits = fits
        self.identification.append(_identification(fits))
        if left_out:
            reasons = Table(["method", "reason"], [list(entry) for entry in left_out.items()])
            self.identification.append(Part("These do not apply.", reasons, is_numbers=False))
        for warning in dict.fromkeys(w for fit in fits.values() for w in fit.warnings):
            labels = [label for label, fit in fits.items() if warning in fit.warnings]
            is_general = len(labels) == len(fits)
            self.warnings.append(warning if is_general else f"{', '.join(labels)}: {warning}")


def measures_part(measures: Mapping[str, float]) -> Part:
    rows = [[name, f"{value + 0.0:.6g}"] for name, value in measures.items()]
    return Part("Measured in this run.", Table(["measure", "value"], rows))


def sweep_part(columns: Mapping[str, NDArray[Any]], measures: Sequence[str]) -> Part:
    rows = []
    for name in measures[:MOST_SIGNALS]:
        known = columns[name][~np.isnan(columns[name])]
        ends = (f"{x + 0.0:.6g}" for x in (known.min(), known.max())) if len(known) else ("", "")
        rows.append([name, *ends, f"{len(known):,}"])
    if len(measures) > MOST_SIGNALS:
        rows.append([f"and {len(measures) - MOST_SIGNALS} more", "", "", ""])
    caption = f"The sweep has {len(columns['seed']):,} run(s)."
    return Part(caption, Table(["measure", "min", "max", "runs"], rows))


def plus_minus(values: NDArray[np.float64]) -> str:
    """The mean and the standard deviation. Values that are missing or infinite are counted."""
    known = values[np.abs(values) < 1e150]  # their squares must not overflow
    if len(known) < 2:
        return f"{len(known)} of {len(values)} finite"
    text = _with_error(float(known.mean()), float(known.std(ddof=1)))
    return text + f" ({len(known)} of {len(values)})" * (len(known) < len(values))


def _simulation(result: Result, signals: Sequence[str]) -> Part:
    caption = (
        f"Simulated to t = {result.time[-1]:g} with {result.method} at step {result.step:g}: "
        f"{len(result.time):,} rows, seed {result.seed}."
    )
    if result.error_estimate is not None:
        caption += (
            f" The step was found by halving, which last changed the signals by "
            f"{result.error_estimate:.1g} of their range."
        )
    rows = [
        [
            name,
            *(f"{x + 0.0:.6g}" for x in (result[name].min(), result[name].max(), result[name][-1])),
        ]
        for name in signals[:MOST_SIGNALS]
    ]
    if len(signals) > MOST_SIGNALS:
        rows.append([f"and {len(signals) - MOST_SIGNALS} more", "", "", ""])
    return Part(caption, Table(["signal", "min", "max", "final"], rows))


def _identification(fits: Mapping[str, Fit]) -> Part:
    record, kinds = next(iter(fits.values())).record, [fit.model for fit in fits.values()]
    caption = (
        f"Fitted {record.output_name!r} to {record.input_name!r} over {record.time_name!r}: "
        f"{len(record.time):,} rows of {record.source}. The input is held between rows and was "
        f"{record.input_before:g} before them."
    )
    if any(fit.stderr for fit in fits.values()):
        caption += " ± is one standard error."
    names = dict.fromkeys(name for fit in fits.values() for name in fit.parameters)
    rows = [["model", *kinds]] * (len(set(kinds)) > 1)
    rows += [[name, *(_estimate(fit, name) for fit in fits.values())] for name in names]
    rows.append(["rmse", *(f"{fit.rmse:.4g}" for fit in fits.values())])
    header = [kinds[0] * (len(set(kinds)) == 1), *fits]
    if len(fits) > 3:  # a row for each fits a terminal better
        header, *rows = map(list, zip(header, *rows, strict=True))
    return Part(caption, Table(header, rows))


def _estimate(fit: Fit, name: str) -> str:
    if name not in fit.parameters:
        return ""
    value, error = fit.parameters[name], fit.stderr.get(name)
    if error is None:
        return f"{value:.5g}"
    if math.isinf(error):
        return f"{value:.3g} (undetermined)"
    return _with_error(value, error)


def _with_error(value: float, error: float) -> str:
    """With as many digits as reach the error's second."""
    digits = (
        8
        if error == 0
        else math.floor(math.log10(abs(value) or error)) - math.floor(math.log10(error)) + 2
    )
    return f"{_rounded(value, min(max(digits, 2), 8))} ± {_rounded(error, 2)}"


def _rounded(value: float, digits: int) -> str:
    if 10**digits <= abs(value) < 1e7:
        return f"{float(f'{value:.{digits}g}'):.0f}"
    return f"{value:#.{digits}g}".removesuffix(".")
