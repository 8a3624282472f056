"""What a job did, in the tables and lines that the terminal and the report both show."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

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


@dataclass
class Summary:
    title: str
    fits: list[Fit]
    simulation: Part | None = None
    identification: Part | None = None
    analyses: list[Part] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    files: list[str] = field(default_factory=list)


def summarise(
    title: str, result: Result | None, signals: Sequence[str], fits: list[Fit]
) -> Summary:
    summary = Summary(title, fits)
    if result is not None:
        summary.simulation = _simulation(result, signals)
        summary.warnings += result.warnings
    if fits:
        summary.identification = _identification(fits)
        for warning in dict.fromkeys(warning for fit in fits for warning in fit.warnings):
            methods = [fit.method for fit in fits if warning in fit.warnings]
            is_general = len(methods) == len(fits)
            summary.warnings.append(warning if is_general else f"{', '.join(methods)}: {warning}")
    return summary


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


def _identification(fits: list[Fit]) -> Part:
    record = fits[0].record
    caption = (
        f"Fitted {record.output_name!r} to {record.input_name!r} over {record.time_name!r}: "
        f"{len(record.time):,} rows of {record.source}. The input is held between rows and was "
        f"{record.input_before:g} before them."
    )
    if any(fit.stderr for fit in fits):
        caption += " ± is one standard error."
    names = dict.fromkeys(name for fit in fits for name in fit.parameters)
    rows = [[name, *(_estimate(fit, name) for fit in fits)] for name in names]
    rows.append(["rmse", *(f"{fit.rmse:.4g}" for fit in fits)])
    return Part(caption, Table([fits[0].model, *(fit.method for fit in fits)], rows))


def _estimate(fit: Fit, name: str) -> str:
    if name not in fit.parameters:
        return ""
    value, error = fit.parameters[name], fit.stderr.get(name)
    if error is None:
        return f"{value:.5g}"
    if math.isinf(error):
        return f"{value:.3g} (undetermined)"
    # As many digits as reach the error's second.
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
