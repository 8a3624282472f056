"""Two whole jobs, from input to a folder of results: run a scenario, and fit a file."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from looplab.diagrams._result import columns_of, selection
from looplab.identification._measurement import Measurement
from looplab.scenarios._analyses import as_json, as_parts
from looplab.scenarios._figures import (
    Formats,
    Image,
    default_figures,
    figure_image,
    fit_figures,
    fit_images,
)
from looplab.scenarios._findings import Findings
from looplab.scenarios._folder import ResultFolder
from looplab.scenarios._identify import Fitting, fit_labels
from looplab.scenarios._plan import MethodCall, Plan
from looplab.scenarios._report import REPORT, Chapter, write_report
from looplab.scenarios._scenario import Scenario
from looplab.scenarios._summary import Summary, measures_part, sweep_part
from looplab.scenarios._tables import as_csv, table_part
from looplab.scenarios._trial import Trial

Progress = Callable[[str, float | None], None]  # what is being done, and its share if known

SIGNALS, FITS, ANALYSIS, RUNS = "signals.csv", "fits.json", "analysis.json", "runs.csv"


def run_scenario(scenario: Scenario, out: Path, formats: Formats, progress: Progress) -> Summary:
    """Without `formats` there are no figures and no report."""
    trial = scenario._trial()
    plan, study = trial.plan, trial.plan.study
    figures = default_figures(plan.record, plan.title) if plan.figures is None else plan.figures
    calls = plan.identification.methods if plan.identification else []
    files = [
        *_data_files(plan),
        *_pictures([*(f.name for f in figures), *fit_figures(calls)], formats),
    ]
    data = [Path(plan.measurement.file)] if plan.measurement else []
    folder = ResultFolder(out, [scenario._path, *data, *plan.files])
    folder.check(files)

    summary = Summary(scenario.title)
    names, rows, analysis = _run_once(trial, summary, progress)
    findings = Findings(trial, lambda share: progress("Sweeping", share))
    if findings.sweep is not None:
        summary.study.append(sweep_part(findings.sweep, findings.sweep._measures))
        summary.warnings += findings.sweep.warnings
    tables = {f"{table.name}.csv": table_part(table, findings) for table in study.tables}
    summary.study += tables.values()
    progress("Drawing", None)
    images = [figure_image(figure, findings, formats) for figure in figures] if formats else []
    summary.warnings += trial.rerun_warnings()
    with folder.drafting() as draft:
        _write_signals(draft / SIGNALS, names, rows, progress)
        _write_json(draft / FITS, [fit.to_dict() for fit in summary.fits.values()])
        if ANALYSIS in files:
            _write_json(draft / ANALYSIS, analysis)
        if (sweep := findings.sweep) is not None:
            columns = (column.tolist() for column in sweep.values())
            write_text(draft / RUNS, as_csv(list(sweep), zip(*columns, strict=True)))
        for file, part in tables.items():
            write_text(draft / file, as_csv(*part.table))
        if formats:
            chapters = _chapters(summary, plan.description, images, calls, formats)
            changes = ", ".join(trial.document.overridden.values())
            source = Chapter(
                "Scenario", [f"Run with {changes}."] * bool(changes), source=trial.document.text
            )
            write_report(draft, [*chapters, source])
    return _finished(summary, folder, files)


def fit_file(
    measurement: Measurement,
    calls: Sequence[MethodCall],
    model: str | None,
    out: Path | None,
    formats: Formats,
    progress: Progress,
) -> Summary:
    """Without `out`, nothing is written."""
    files = [FITS, *_pictures(fit_figures(calls), formats)]
    folder = None if out is None else ResultFolder(out, [Path(measurement.file)])
    if folder is not None:
        folder.check(files)
    progress("Fitting", None)
    fitting = Fitting(measurement.read(), calls, model)
    summary = Summary(f"Fit of {Path(measurement.file).name}")
    summary.add_fits(fitting.all(), fitting.left_out)
    if folder is None:
        return summary
    with folder.drafting() as draft:
        _write_json(draft / FITS, [fit.to_dict() for fit in summary.fits.values()])
        if formats:
            progress("Drawing", None)
            write_report(draft, _chapters(summary, "", [], calls, formats))
    return _finished(summary, folder, files)


def _run_once(
    trial: Trial, summary: Summary, progress: Progress
) -> tuple[list[str], NDArray[np.float64], dict[str, Any]]:
    """The scenario as it is written. Returns its signals' names and rows, and its analysis."""
    plan, found = trial.plan, {}
    if plan.simulation is None:
        record, names = trial.measured, ["input", "output"]
        rows = np.column_stack([record.time, record.input, record.output])
    else:
        trial.progress = lambda share: progress("Simulating", share)
        with trial.placing():
            found = trial.analyst.without_a_run()
            found |= trial.analyst.of_run(trial.result)
        columns = columns_of(trial.result, plan.record)
        names, rows = [column.name for column in columns], selection(trial.result, columns)
        summary.add_run(trial.result, names)
    if plan.identification is not None:
        progress("Fitting", None)
        summary.add_fits(trial.fits(), trial.fitting.left_out)
    summary.analyses += as_parts(plan.analyses, found)
    summary.warnings += [warning for each in found.get("step", ()) for warning in each.warnings]
    if measures := trial.measures():
        found["measure"] = measures
        summary.analyses.append(measures_part(measures))
    return names, rows, as_json(plan.analyses, found)


def _data_files(plan: Plan) -> list[str]:
    study = plan.study
    optional = [ANALYSIS] * bool(plan.analyses or study.measure) + [RUNS] * bool(study.cases)
    return [SIGNALS, FITS, *optional, *(f"{table.name}.csv" for table in study.tables)]


def _pictures(names: Sequence[str], formats: Formats) -> list[str]:
    return [f"{name}.{suffix}" for name in names for suffix in formats] + [REPORT] * bool(formats)


def _chapters(
    summary: Summary,
    description: str,
    images: Sequence[Image],
    calls: Sequence[MethodCall],
    formats: Formats,
) -> list[Chapter]:
    of_fits = fit_images(calls, fit_labels(calls), summary.fits, formats)
    return [
        Chapter(summary.title, [description], warnings=summary.warnings),
        Chapter("Simulation" if summary.simulation else "Figures", (), summary.simulation, images),
        Chapter("Analysis", (), summary.analyses),
        Chapter("Identification", (), summary.identification, of_fits),
        Chapter("Runs and tables", (), summary.study),
    ]


def _finished(summary: Summary, folder: ResultFolder, files: list[str]) -> Summary:
    summary.files = files
    summary.warnings += folder.notes
    return summary


def _write_signals(
    file: Path, names: Sequence[str], rows: NDArray[np.float64], progress: Progress
) -> None:
    """Names need no quoting: a block's has no comma, and cannot begin a spreadsheet's formula."""
    chunk = max(1, 100_000 // rows.shape[1])
    line = ",".join(["%r"] * rows.shape[1]) + "\n"
    with file.open("w", encoding="utf-8", newline="\n") as stream:
        stream.write(",".join(["time", *names]) + "\n")
        for start in range(0, len(rows), chunk):
            progress(f"Writing {file.name}", start / len(rows))
            part = rows[start : start + chunk]
            stream.write(line * len(part) % tuple(part.ravel().tolist()))


def _write_json(file: Path, data: object) -> None:
    write_text(file, json.dumps(data, indent=2, allow_nan=False) + "\n")


def write_text(file: Path, text: str) -> None:
    file.write_text(text, encoding="utf-8", errors="replace", newline="\n")
