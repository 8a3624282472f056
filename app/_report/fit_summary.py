"""Fits and controller settings, as the tables and lines of a summary."""

import math
from collections.abc import Iterator, Mapping, Sequence

from looplab._report.summary import CaptionedTable, Summary, Table, digits_for, rounded, with_error
from looplab.identification import Fit, Record
from looplab.identification._models import PER_RECORD


def add_fits(summary: Summary, fits: Mapping[str, Fit], left_out: Mapping[str, str]) -> None:
    summary.fits, first = fits, next(iter(fits.values()))
    caption = "\n".join(f"Fitted {describe_record(each.record)}" for each in (first, *first.others))
    if any(fit.stderr for fit in fits.values()):
        caption += " ± is one standard error."
    summary.identification.append(
        CaptionedTable(caption, _table_of_one(first) if len(fits) == 1 else _table_of_all(fits))
    )
    summary.identification += _further_parts(fits)
    summary.identification += _refusals(["method", "reason"], list(map(list, left_out.items())))
    _add_warnings(summary, {label: fit.warnings for label, fit in fits.items()})


def with_intervals(summary: Summary) -> list[CaptionedTable]:
    """The summary's tables of fits for a page, which has room for every fit's intervals."""
    rows = [
        [label, name, _estimate(fit, name), interval]
        for label, fit in summary.fits.items()
        for name in fit.parameters
        if (interval := _interval(fit, name))
    ]
    header = ["method", "parameter", "estimate", "95 % interval"]
    intervals = [CaptionedTable("", Table(header, rows))] if rows and len(summary.fits) > 1 else []
    return [*summary.identification[:1], *intervals, *summary.identification[1:]]


def add_tunings(summary: Summary, refusals: Sequence[str]) -> None:
    tunings = summary.tunings
    process, labels = tunings[0].process, [f"{t.rule} {t.controller.upper()}" for t in tunings]
    values = ", ".join(f"{name} {value:.5g}" for name, value in process.parameters.items())
    found = [each.to_dict() for each in tunings]

    def table(columns: Mapping[str, str], digits: int) -> Table:
        rows = [
            [label, *(_number(each[key], key, each["stable"], digits) for key in columns)]
            for label, each in zip(labels, found, strict=True)
        ]
        return Table(["", *columns.values()], rows)

    forms = (
        f"Settings for {process.name} with {values}. The parallel form is kp + ki / s + kd s, and "
        "the standard form kp (1 + 1 / (ti s) + td s). The derivative's filter is td / 10. "
        f"Times are in {summary.time_unit or 'the same unit as the model has'}."
    )
    performance = {"ms": "Ms", "gain_margin": "gain margin", "phase_margin": "phase margin"}
    performance |= {"delay_margin": "delay margin", "overshoot": "overshoot %"}
    performance |= {"iae_setpoint": "IAE, set point", "iae_load": "IAE, load"}
    summary.tuning += [
        CaptionedTable(forms, table({name: name for name in ("kp", "ki", "kd", "ti", "td")}, 4)),
        CaptionedTable(
            "With the exact delay, and for steps of 1. Ms is the maximum sensitivity.",
            table(performance, 3),
        ),
    ]
    summary.tuning += _refusals([""], [[text] for text in refusals])
    _add_warnings(summary, {label: t.warnings for label, t in zip(labels, tunings, strict=True)})


def describe_record(record: Record) -> str:
    """A sentence on the record's columns, unit of time and rows."""
    unit = f"in {record.time_unit}" if record.time_unit else "in its own unit"
    return " ".join(
        [
            f"{record.output_name!r} against {record.input_name!r}, over {record.time_name!r} "
            f"{unit}: {len(record.time):,} rows of {record.source}.",
            *record.notes,
            _excitation(record),
        ]
    ).strip()


def _excitation(record: Record) -> str:
    (times, levels), before = record.changes, record.input_before
    if len(times) == 1:
        return f"The input steps from {before:g} to {before + levels[0]:g} at {times[0]:.10g}."
    return f"The input is held between rows and was {before:g} before them." if len(times) else ""


def _refusals(header: list[str], rows: list[list[str]]) -> Iterator[CaptionedTable]:
    if rows:
        yield CaptionedTable("These do not apply.", Table(header, rows), is_numbers=False)


def _add_warnings(summary: Summary, by_label: Mapping[str, Sequence[str]]) -> None:
    for warning in dict.fromkeys(w for warnings in by_label.values() for w in warnings):
        labels = [label for label, warnings in by_label.items() if warning in warnings]
        is_general = len(labels) == len(by_label)
        summary.warnings.append(warning if is_general else f"{', '.join(labels)}: {warning}")


def _table_of_one(fit: Fit) -> Table:
    rows = [[name, _estimate(fit, name), _interval(fit, name)] for name in fit.parameters]
    rows += [["rmse", f"{fit.rmse:.4g}", ""], ["fit", _percent(fit), ""]]
    width = 3 if fit.stderr else 2
    return Table([fit.model, fit.method, "95 % interval"][:width], [row[:width] for row in rows])


def _table_of_all(fits: Mapping[str, Fit]) -> Table:
    kinds = [fit.model for fit in fits.values()]
    names = dict.fromkeys(name for fit in fits.values() for name in fit.parameters)
    rows = [["model", *kinds]] if len(set(kinds)) > 1 else []
    rows += [[name, *(_estimate(fit, name) for fit in fits.values())] for name in names]
    rows.append(["rmse", *(f"{fit.rmse:.4g}" for fit in fits.values())])
    rows.append(["fit", *map(_percent, fits.values())])
    header = [kinds[0] if len(set(kinds)) == 1 else "", *fits]
    if len(fits) > 3:  # a row for each fits a terminal better
        header, *rows = map(list, zip(header, *rows, strict=True))
    return Table(header, rows)


def _further_parts(fits: Mapping[str, Fit]) -> Iterator[CaptionedTable]:
    for fit in fits.values():
        if fit.ranking:
            rows = [[each.model, f"{each.rmse:.4g}", each.reason] for each in fit.ranking]
            yield CaptionedTable(
                "The kinds of model, best first.", Table(["model", "rmse", "why"], rows), False
            )
        if fit.others:
            rows = [
                [f"{e.record.source}, {e.record.output_name}", *_record_cells(e)]
                for e in (fit, *fit.others)
            ]
            yield CaptionedTable(
                "Each record by itself.", Table(["record", *_record_columns(fit)], rows)
            )
    tests = {label: fit.validation for label, fit in fits.items() if fit.validation}
    for test in list(tests.values())[:1]:
        rows = [[label, f"{each.rmse:.4g}", _percent(each)] for label, each in tests.items()]
        yield CaptionedTable(
            f"Validated on {describe_record(test.record)}", Table(["", "rmse", "fit"], rows)
        )


def _record_columns(fit: Fit) -> list[str]:
    return [*(name for name in fit.parameters if name in PER_RECORD), "rmse"]


def _record_cells(fit: Fit) -> list[str]:
    values = fit.parameters | {"rmse": math.sqrt((fit.residuals**2).mean())}
    return [f"{values[name]:.5g}" for name in _record_columns(fit)]


def _percent(fit: Fit) -> str:
    return f"{fit.fit_percent:.1f} %" if fit.fit_percent > -1000 else "none"


def _estimate(fit: Fit, name: str) -> str:
    if name not in fit.parameters:
        return ""
    value, error = fit.parameters[name], fit.stderr.get(name)
    if error is None:
        return f"{value:.5g}"
    if error == 0 and fit.sse > 0:
        return f"{value:.8g} (fixed)"
    return f"{value:.3g} (undetermined)" if math.isinf(error) else with_error(value, error)


def _interval(fit: Fit, name: str) -> str:
    if not 0 < (error := fit.stderr.get(name, 0)) < math.inf:
        return ""
    return " to ".join(rounded(x, digits_for(x, error)) if x else "0" for x in fit.intervals[name])


def _number(value: float | None, key: str, is_stable: bool, digits: int) -> str:
    if key == "ms" and not is_stable:
        return "unstable"
    if value is None:
        return "any" if is_stable else ""
    if key == "overshoot":
        return f"{value:.1f}"
    return rounded(value, digits) if value else "0"
