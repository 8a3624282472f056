"""The job that regenerates papers: each experiment is run as any scenario is."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from looplab._jobs.csv import as_csv
from looplab._jobs.folder import ResultFolder
from looplab._papers.comparison import HEADER
from looplab._papers.paper_files import Experiment, Paper
from looplab._papers.workers import Workers
from looplab._report.figures import Formats, figure_image
from looplab._report.origin import Provenance
from looplab._report.page import REPORT, Chapter, write_report
from looplab._report.summary import CaptionedTable, Progress, Summary, Table
from looplab._report.tables import table_part
from looplab.blocks._core.errors import InputError, Problem, listing
from looplab.blocks._core.files import write_text
from looplab.scenarios._bundled import bundled
from looplab.scenarios._format.scenario import Plan
from looplab.scenarios._format.sweep import count_runs
from looplab.scenarios._scenario import Scenario
from looplab.scenarios._study.members import needs_diagnosis
from looplab.scenarios._study.trial import one_number
from looplab.scenarios._sweeps.findings import StudyResults
from looplab.scenarios._sweeps.scheduling import SweepOptions
from looplab.scenarios._yaml.document import Document, read_document

COMPARISON = "comparison.csv"
_SET_UP_ROWS = 2000  # a run takes about as long to set up as to compute so many rows


class _Outline(NamedTuple):
    """What is known of an experiment before it runs."""

    outputs: list[str]
    inputs: list[Path]
    cost: float


class _Outcome(NamedTuple):
    chapter: Chapter
    tables: dict[str, CaptionedTable]  # by file
    rows: list[list[str]]
    misses: list[str]  # items that are not as expected
    inputs: list[Path]


def reproduce_papers(
    papers: Sequence[Paper],
    out: Path,
    formats: Formats,
    workers: Workers,
    progress: Progress,
) -> list[Summary]:
    tasks = [(each, paper.document, formats) for paper in papers for each in paper.experiments]
    # The workers read the scenarios, since they must import what that takes in any case.
    outlines = workers.map(_outline, [(experiment, formats) for experiment, _, _ in tasks])
    in_turn = iter(outlines)
    folders = [
        _folder(paper, [next(in_turn) for _ in paper.experiments], out, formats) for paper in papers
    ]
    costs = [outline.cost for outline in outlines]
    outcomes = iter(workers.map_by_cost(_run, tasks, costs, partial(progress, "Reproducing")))
    return [
        _write(paper, [next(outcomes) for _ in paper.experiments], folder, formats)
        for paper, folder in zip(papers, folders, strict=True)
    ]


def _load(experiment: Experiment) -> Scenario:
    """A file in the working folder does not stand in for a bundled scenario."""
    path = bundled().get(experiment.scenario, Path(experiment.scenario))
    return Scenario(read_document(path, experiment.scenario), path)


def _outline(experiment: Experiment, formats: Formats) -> _Outline:
    scenario = _load(experiment)
    plan = scenario._plan
    figures = [file for figure in plan.figures or () for file in figure.files(formats)]
    tables = [f"{table.name}.csv" for table in plan.study.tables]
    return _Outline(figures + tables, list(scenario._files()), _cost(plan))


def _cost(plan: Plan) -> float:
    """A rough measure of an experiment's time: its runs, each by its rows and its set-up."""
    rows = plan.simulation.first_grid.rows if plan.simulation else 0
    return (1 + sum(map(count_runs, plan.study.cases))) * (rows + _SET_UP_ROWS)


def _own_files(formats: Formats) -> list[str]:
    """The files that every paper gets."""
    return [COMPARISON, REPORT] if formats else [COMPARISON]


def _folder(paper: Paper, outlines: list[_Outline], out: Path, formats: Formats) -> ResultFolder:
    """Every fault that needs no run is found before the first."""
    files, inputs = _own_files(formats), [Path(paper.document.source)]
    for outline in outlines:
        files += outline.outputs
        inputs += outline.inputs
    if repeated := [name for name, count in Counter(map(str.lower, files)).items() if count > 1]:
        message = f"several experiments write {listing(repeated)}. Give each its own 'name'."
        raise paper.document.error([Problem(message, ("experiments",), True)])
    folder = ResultFolder(out / paper.name, inputs)
    folder.check(files)
    return folder


def _run(experiment: Experiment, paper: Document, formats: Formats) -> _Outcome:
    scenario = _load(experiment)
    trial, plan = scenario._trial(), scenario._plan
    names = [name for check in experiment.checks for name in check.quantity.formula.names]
    findings = StudyResults(trial, lambda share: None, SweepOptions(workers=1), names)
    # Only the report shows the fits' warnings, which take as long as the fits.
    trial.diagnoses = bool(formats) or any(map(needs_diagnosis, findings.names_outside_cases))
    tables = {f"{table.name}.csv": table_part(table, findings) for table in plan.study.tables}
    images = [figure_image(each, findings, formats) for each in plan.figures or () if formats]
    rows, misses = [], []
    for check in experiment.checks:
        try:
            value = one_number(check.quantity.formula.evaluate(findings.look_up), check.quantity)
        except InputError as error:
            problems = (problem.within(*check.quantity.path) for problem in error.problems)
            raise paper.error(problems) from None
        rows.append(check.row(value))
        misses += [] if check.meets_expectation(value) else [check.item]
    is_bundled = experiment.scenario in bundled()
    command = f"new {scenario.name}" if is_bundled else f"run {scenario._path.name}"
    seed = f"The seed is {plan.seed}. " if plan.simulation else ""
    paragraphs = [plan.description, f"{seed}To work with this experiment: looplab {command}"]
    warnings = []
    if formats:  # without a report, a sweep that only figures use is never run
        warnings = [*trial.warnings(), *(findings.sweep.warnings if findings.sweep else ())]
    chapter = Chapter(scenario.title, paragraphs, list(tables.values()), images, warnings)
    return _Outcome(chapter, tables, rows, misses, scenario._files())


def _write(
    paper: Paper, outcomes: list[_Outcome], folder: ResultFolder, formats: Formats
) -> Summary:
    rows = [row for outcome in outcomes for row in outcome.rows]
    tables = {file: part for outcome in outcomes for file, part in outcome.tables.items()}
    differing = [row for row in rows if row[3] == "false"]
    verdict = f"{len(rows) - len(differing)} of {len(rows)} numbers agree."
    if differing:
        verdict += " These differ:"
    summary = Summary(
        paper.title, study=[CaptionedTable(verdict, Table(HEADER[:3], [r[:3] for r in differing]))]
    )
    if misses := [item for outcome in outcomes for item in outcome.misses]:
        summary.warnings.append(f"these miss their reference or bound: {listing(misses)}.")
    with folder.drafting() as draft:
        write_text(draft / COMPARISON, as_csv(HEADER, rows))
        for file, part in tables.items():
            write_text(draft / file, as_csv(*part.table))
        if formats:
            comparison = [
                CaptionedTable(verdict, Table(HEADER, differing), is_numbers=False),
                CaptionedTable("Every number:", Table(HEADER, rows), is_numbers=False),
            ]
            head = Chapter(paper.title, paper.paragraphs, warnings=summary.warnings)
            chapters = [outcome.chapter for outcome in outcomes]
            inputs = [file for outcome in outcomes for file in outcome.inputs]
            origin = Provenance("reproduce", [Path(paper.document.source), *inputs])
            write_report(draft, [head, *chapters, Chapter("Comparison", (), comparison)], origin)
    figures = sum(len(outcome.chapter.images) for outcome in outcomes)
    summary.files = [f"{figures} figure(s)"] if formats else []
    summary.files += [f"{len(tables)} table(s)", *_own_files(formats)]
    summary.warnings += folder.notes
    return summary
