"""The whole job of running a scenario, from its text to a folder of results."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from looplab._jobs.csv import as_csv, write_columns, write_rows
from looplab._jobs.folder import FITS, ResultFolder
from looplab._report.analyses import analysis_parts
from looplab._report.figures import (
    Formats,
    default_figures,
    diagram_image,
    figure_image,
    fit_figure_names,
    fit_images,
    image_of,
    sweep_figure_names,
)
from looplab._report.fit_summary import add_fits, with_intervals
from looplab._report.origin import Provenance
from looplab._report.page import Chapter, report_files, write_report
from looplab._report.scenario import scenario_chapters
from looplab._report.summary import Progress, Summary, measures_part, sweep_part
from looplab._report.tables import table_part
from looplab.blocks import InputError
from looplab.blocks._core.files import write_json, write_text, writing_to
from looplab.diagrams._result import Selection, selection
from looplab.scenarios._format.scenario import Plan
from looplab.scenarios._scenario import Scenario
from looplab.scenarios._study.analyses import as_json
from looplab.scenarios._study.trial import Trial
from looplab.scenarios._sweeps.findings import StudyResults
from looplab.scenarios._sweeps.journal import JOURNAL, Journal
from looplab.scenarios._sweeps.scheduling import SweepOptions

SIGNALS, ANALYSIS, RUNS = "signals.csv", "analysis.json", "runs.csv"


def run_scenario(
    scenario: Scenario,
    out: Path,
    formats: Formats,
    progress: Progress,
    options: SweepOptions,
    resume: bool,
) -> Summary:
    """Without `formats` there are no figures and no report."""
    if not scenario._plan.study.cases:
        summary = _run(scenario, out, formats, progress, options)
        if resume or options != SweepOptions():
            summary.warnings.append("the scenario has no sweep, so the flags for one did nothing.")
        return summary
    journal = Journal(out / JOURNAL, resume)
    with journal.until_done("To go on from there, add --resume to the same command."):
        summary = _run(scenario, out, formats, progress, options._replace(journal=journal))
    if resume and journal.replayed:
        summary.closing = f"{journal.replayed:,} run(s) were taken from the sweep that was stopped."
    elif resume:
        summary.warnings.append(f"no stopped sweep had left runs in {out}, so all were done.")
    return summary


def _run(
    scenario: Scenario, out: Path, formats: Formats, progress: Progress, options: SweepOptions
) -> Summary:
    trial = scenario._trial()
    plan, study = trial.plan, trial.plan.study
    figures = default_figures(plan.record, plan.title) if plan.figures is None else plan.figures
    calls = plan.identification.methods if plan.identification else []
    measured = plan.measurement
    fit_figures = fit_figure_names(
        calls, measured is not None, bool(measured and measured.validate)
    )
    drawn = [*(figure.name for figure in figures), *fit_figures]
    sweep_figures = sweep_figure_names(plan, drawn)
    files = [*_data_files(plan), *(file for figure in figures for file in figure.files(formats))]
    files += report_files([*fit_figures, *sweep_figures], formats)
    inputs = scenario._files()
    folder = ResultFolder(out, inputs)
    folder.check(files)

    summary = Summary(scenario.title)
    summary.warnings += scenario._notes
    unmeasured: dict[str, InputError] = {}
    with writing_to(out):
        trial.spool = folder.nearest()
        signals, analysis = _run_once(trial, summary, progress, unmeasured)
    findings = StudyResults(trial, lambda share: progress("Sweeping", share), options)
    if findings.sweep is not None:
        for name, error in unmeasured.items():
            if np.isnan(findings.sweep.get(name, np.nan)).all():
                raise error
            summary.warnings.append(f"the scenario as it is written has no {name!r}: {error}")
        summary.study.append(sweep_part(findings.sweep, findings.sweep._measures))
        summary.warnings += findings.sweep.warnings
    tables = {f"{table.name}.csv": table_part(table, findings) for table in study.tables}
    summary.study += tables.values()
    progress("Drawing", None)
    images = [figure_image(figure, findings, formats) for figure in figures] if formats else []
    sweep_images = [
        image_of(name, "The measures across the sweep", findings.sweep._figure(plan.title), formats)
        for name in sweep_figures
        if formats and findings.sweep is not None
    ]
    diagram = diagram_image(trial) if formats else None
    of_metrics = [each for each in trial.metric_warnings() if each not in summary.warnings]
    summary.warnings += [*of_metrics, *trial.rerun_warnings()]
    with folder.drafting() as draft:
        write_rows(draft / SIGNALS, *signals, partial(progress, f"Writing {SIGNALS}"))
        write_json(draft / FITS, [fit.to_dict() for fit in summary.fits.values()])
        if ANALYSIS in files:
            write_json(draft / ANALYSIS, analysis)
        if (sweep := findings.sweep) is not None:
            columns = list(sweep.values())
            write_columns(draft / RUNS, list(sweep), columns, partial(progress, f"Writing {RUNS}"))
        for file, part in tables.items():
            write_text(draft / file, as_csv(*part.table))
        if formats:
            of_fits = fit_images(calls, summary.fits, formats, measured is not None)
            parameters, source = scenario_chapters(scenario, diagram)
            heading = "Simulation" if summary.simulation else "Figures"
            chapters = [
                Chapter(summary.title, [plan.description], warnings=summary.warnings),
                parameters,
                Chapter(heading, (), summary.simulation, images),
                Chapter("Analysis", (), summary.analyses),
                Chapter("Identification", (), with_intervals(summary), of_fits),
                Chapter("Runs and tables", (), summary.study, sweep_images),
                source,
            ]
            origin = Provenance("run", inputs, plan.seed if plan.simulation else None)
            write_report(draft, chapters, origin)
    summary.files = files
    summary.warnings += folder.notes
    return summary


def _run_once(
    trial: Trial, summary: Summary, progress: Progress, unmeasured: dict[str, InputError]
) -> tuple[Selection, dict[str, Any]]:
    """Run the scenario as it is written, and return its signals and its analysis.

    If there is a sweep, a measure that fails goes to `unmeasured`, since other runs may give it.
    """
    plan, found = trial.plan, {}
    if plan.simulation is None:
        record = trial.measured
        rows = np.column_stack([record.time, record.input, record.output])
        signals = Selection(["time", "input", "output"], rows, [0, 1, 2])
    else:
        trial.progress = lambda share: progress("Simulating", share)
        with trial.locating_errors():
            found = trial.analyst.without_a_run()
            found |= trial.analyst.of_run(trial.result)
        signals = selection(trial.result, plan.record)
        summary.add_run(trial.result, signals.names[1:])
    if plan.identification is not None:
        progress("Fitting", None)
        add_fits(summary, trial.fits(), trial.fitting.left_out)
    summary.analyses += analysis_parts(plan.analyses, found)
    summary.warnings += [warning for each in found.get("step", ()) for warning in each.warnings]
    measures = {}
    for name in plan.study.measure:
        try:
            measures[name] = trial.measure(name)
        except InputError as error:
            if not plan.study.cases:
                raise
            unmeasured[name] = error
    if measures:
        found["measure"] = measures
        summary.analyses.append(measures_part(measures))
    return signals, as_json(plan.analyses, found)


def _data_files(plan: Plan) -> list[str]:
    study = plan.study
    files = [SIGNALS, FITS]
    if plan.analyses or study.measure:
        files.append(ANALYSIS)
    if study.cases:
        files.append(RUNS)
    return [*files, *(f"{table.name}.csv" for table in study.tables)]
