"""The commands that run, check and convert scenarios."""

from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from looplab._cli import terminal
from looplab._cli.flags import (
    NoPlots,
    Out,
    Pdf,
    Plugins,
    ScenarioFile,
    Settings,
    Workspaces,
    assignments,
    default_folder,
    formats,
    load_plugins,
)

if TYPE_CHECKING:
    from looplab._report.summary import Progress
    from looplab.scenarios import Scenario


def run(
    context: typer.Context,
    file: ScenarioFile,
    out: Out = None,
    settings: Settings = None,
    workspace: Workspaces = None,
    no_plots: NoPlots = False,
    pdf: Pdf = False,
    plugins: Plugins = None,
    workers: Annotated[
        int | None, Option(metavar="N", min=1, help="Threads for the sweep. Default: every core.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run the sweep on this dask cluster.")
    ] = None,
    resume: Annotated[
        bool, Option("--resume", help="Go on with a sweep that was stopped.")
    ] = False,
    watch: Annotated[
        bool, Option("--watch", help="Run again whenever it, or a file that it reads, is saved.")
    ] = False,
) -> None:
    """Simulate a scenario, fit, draw and report."""
    for extra in context.args:
        remedy = f"Write --set {extra}" if "=" in extra else "It runs one file at a time."
        context.fail(f"Got the unexpected argument {extra!r}. {remedy}")

    def load() -> "Scenario":
        with terminal.working():
            from looplab.scenarios._scenario import load_quietly

            load_plugins(plugins)
            return load_quietly(file, assignments(settings, "--set"), workspace or [])

    def run_once(scenario: "Scenario", check: "Progress | None" = None) -> None:
        with terminal.working(check) as progress, _client_of(scheduler) as client:
            from looplab._jobs.run import run_scenario
            from looplab.scenarios._sweeps.scheduling import SweepOptions

            folder, options = out or default_folder(scenario.name), SweepOptions(workers, client)
            wanted = formats(no_plots, pdf)
            summary = run_scenario(scenario, folder, wanted, progress, options, resume)
        terminal.show_summary(summary, folder)

    if not watch:
        run_once(load())
        return
    from looplab._cli.watching import keep_running

    keep_running(file, [*(workspace or ()), *(plugins or ())], load, run_once)


def _client_of(scheduler: str | None) -> AbstractContextManager[Any]:
    if scheduler is None:
        return nullcontext()
    from looplab.scenarios._sweeps.cluster import connected

    return connected(scheduler)


def convert(
    model: Annotated[Path, Argument(help="A .slx or .mdl file.")],
    out: Annotated[
        Path | None,
        Option("--out", "-o", metavar="FILE", help="The scenario to write.  [default: MODEL.yaml]"),
    ] = None,
    workspace: Workspaces = None,
    settings: Annotated[
        list[str] | None, Option("--set", metavar="NAME=VALUE", help="Give a variable its value.")
    ] = None,
) -> None:
    """Write a Simulink model as a scenario."""
    with terminal.working():
        from looplab._jobs.import_model import import_model

        out = out or Path(f"{model.stem}.yaml")
        imported = import_model(model, out, workspace or [], assignments(settings, "--set"))
    for warning in imported.warnings:
        terminal.warn(warning)
    if imported.missing:
        terminal.warn("\n  ".join(["these variables have no value yet:", *imported.missing]))
    then = "Fill in its parameters that are null, and then" if imported.missing else "Next"
    terminal.say(f"Wrote {out}. {then}: looplab run {out}")


def reproduce(
    paper: Annotated[
        str, Argument(help="burn-cox, odwyer-ringwood, soltesz, gerov-jovanovic, all, or a file.")
    ],
    out: Annotated[
        Path, Option(metavar="DIR", help="Each paper gets a folder in this one.")
    ] = Path("results"),
    no_plots: NoPlots = False,
    plugins: Plugins = None,
) -> None:
    """Regenerate a paper's figures and tables, and compare its numbers with ours."""
    with terminal.working() as progress:
        from looplab._papers.workers import started

        load_plugins(plugins)
        with started(plugins or []) as workers:
            from looplab._papers.paper_files import load_papers
            from looplab._papers.reproduce import reproduce_papers

            papers = load_papers(paper)
            summaries = reproduce_papers(papers, out, formats(no_plots, True), workers, progress)
    for each, summary in zip(papers, summaries, strict=True):
        terminal.show_summary(summary, out / each.name)


def check(
    files: Annotated[list[str], Argument(help="Scenario files, bundled names, or models.")],
    settings: Settings = None,
    workspace: Workspaces = None,
    plugins: Plugins = None,
) -> None:
    """Find the faults of scenarios without running them."""
    from looplab import InputError, load

    load_plugins(plugins)
    overrides, faulty = assignments(settings, "--set"), False
    for file in files:
        try:
            load(file, overrides, workspace=workspace or [])._trial().check_data()
        except InputError as error:
            terminal.print_error(str(error))
            faulty = True
        else:
            terminal.say(f"{file}: ok")
    if faulty:
        raise typer.Exit(2)
