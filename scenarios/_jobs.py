"""The two whole jobs, from input to a folder of results: run a scenario, and fit a file."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from looplab.diagrams import LinearSystem, Result
from looplab.diagrams._result import columns_of, selection
from looplab.identification._fit import fit_record
from looplab.identification._measurement import Measurement
from looplab.scenarios._analyses import Analyst, as_json, as_parts, placing_at
from looplab.scenarios._figures import (
    Image,
    chart_image,
    default_figures,
    fit_files,
    fit_image,
    signal_image,
)
from looplab.scenarios._folder import ResultFolder
from looplab.scenarios._plan import FigurePlan, MethodCall
from looplab.scenarios._report import render_report
from looplab.scenarios._scenario import Scenario
from looplab.scenarios._summary import Summary, summarise

Progress = Callable[[str, float | None], None]  # what is being done, and its share if known

SIGNALS, FITS, ANALYSIS, REPORT = "signals.csv", "fits.json", "analysis.json", "report.html"


def run_scenario(scenario: Scenario, out: Path, plots: bool, progress: Progress) -> Summary:
    plan, document = scenario._plan, scenario._document
    figures = default_figures(plan.record, plan.title) if plan.figures is None else plan.figures
    methods = [call.name for call in plan.identification.methods] if plan.identification else []
    pictures = [*(f"{figure.name}.png" for figure in figures), *fit_files(methods), REPORT]
    files = [SIGNALS, FITS, *[ANALYSIS] * bool(plan.analyses), *(pictures if plots else [])]
    data = [Path(plan.measurement.file)] if plan.measurement else []
    folder = ResultFolder(out, [scenario._path, *data, *plan.files])
    folder.check(files)

    result, columns, found, systems = None, [], {}, {}
    if plan.simulation is not None:
        with scenario._placing():
            analyst = Analyst(scenario.diagram, plan.analyses)
            found = analyst.without_a_run()
            systems = {f.name: analyst.system(f.chart.system) for f in figures if f.chart}
        result = scenario._simulate(lambda share: progress("Simulating", share))
        columns = columns_of(result, plan.record)
        with scenario._placing():
            found |= analyst.of_run(result)
    progress("Fitting", None)
    fits = scenario._fits(result)
    names = [column.name for column in columns]
    summary = summarise(scenario.title, result, names, fits)
    summary.analyses += as_parts(plan.analyses, found)
    summary.warnings += [warning for each in found.get("step", ()) for warning in each.warnings]
    with folder.drafting() as draft:
        if result is None:
            record = fits[0].record
            rows = np.column_stack([record.time, record.input, record.output])
            _write_signals(draft / SIGNALS, ["input", "output"], rows, progress)
        else:
            _write_signals(draft / SIGNALS, names, selection(result, columns), progress)
        _write_json(draft / FITS, [fit.to_dict() for fit in fits])
        if plan.analyses:
            _write_json(draft / ANALYSIS, as_json(plan.analyses, found))
        if plots:
            progress("Drawing", None)
            with scenario._placing():
                images = [_image(figure, result, systems) for figure in figures] if result else []
            changes = list(document.overridden.values())
            _write_pictures(draft, summary, images, plan.description, document.text, changes)
    return _finished(summary, folder, files)


def fit_file(
    measurement: Measurement,
    methods: Sequence[MethodCall],
    model: str,
    out: Path | None,
    plots: bool,
    progress: Progress,
) -> Summary:
    """Without `out`, nothing is written."""
    pictures = [*fit_files([call.name for call in methods]), REPORT]
    files = [FITS, *(pictures if plots else [])]
    folder = None if out is None else ResultFolder(out, [Path(measurement.file)])
    if folder is not None:
        folder.check(files)
    progress("Fitting", None)
    record = measurement.read()
    fits = [fit_record(record, name, model, options) for name, options in methods]
    summary = summarise(f"Fit of {Path(measurement.file).name}", None, [], fits)
    if folder is None:
        return summary
    with folder.drafting() as draft:
        _write_json(draft / FITS, [fit.to_dict() for fit in fits])
        if plots:
            progress("Drawing", None)
            _write_pictures(draft, summary, [])
    return _finished(summary, folder, files)


def _image(figure: FigurePlan, result: Result, systems: dict[str, LinearSystem]) -> Image:
    if figure.chart is None:
        return signal_image(figure, result)
    with placing_at(figure.chart.system.path):
        return chart_image(figure, figure.chart, systems[figure.name])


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
    file.write_text(json.dumps(data, indent=2, allow_nan=False) + "\n", encoding="utf-8")


def _write_pictures(
    draft: Path,
    summary: Summary,
    signal_images: Sequence[Image],
    description: str = "",
    text: str = "",
    changes: Sequence[str] = (),
) -> None:
    files = fit_files([fit.method for fit in summary.fits])
    fit_images = [fit_image(file, fit) for file, fit in zip(files, summary.fits, strict=True)]
    for image in (*signal_images, *fit_images):
        (draft / image.file).write_bytes(image.png)
    report = render_report(summary, signal_images, fit_images, description, text, changes)
    (draft / REPORT).write_text(report, encoding="utf-8", errors="replace")
