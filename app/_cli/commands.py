"""The commands and their flags. Each imports what it needs, so that --help stays quick."""

import json
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from looplab._cli import terminal

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Out = Annotated[
    Path | None, Option(metavar="DIR", help="Folder for the results.  [default: results/NAME]")
]
NoPlots = Annotated[bool, Option("--no-plots", help="Leave out the figures and the report.")]
Pdf = Annotated[bool, Option("--pdf", help="Write each figure as PDF too.")]
Plugins = Annotated[
    list[Path] | None,
    Option("--plugin", metavar="FILE", help="Run this Python file for its blocks and methods."),
]
Settings = Annotated[
    list[str] | None,
    Option(
        "--set", metavar="NAME=VALUE", help="Change a parameter, or a path such as solver.step."
    ),
]


def _print_version(wanted: bool) -> None:
    if wanted:
        from looplab import __version__

        terminal.say(f"looplab {__version__}")
        raise typer.Exit


@app.callback()
def looplab(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Simulate block diagrams with exact dead times, and fit process models to data.

    To begin: looplab run step-test
    """


@app.command()
def run(
    file: Annotated[str, Argument(help="A scenario file, or the name of a bundled scenario.")],
    out: Out = None,
    settings: Settings = None,
    no_plots: NoPlots = False,
    pdf: Pdf = False,
    plugins: Plugins = None,
) -> None:
    """Simulate a scenario, fit, draw and report."""
    with terminal.working() as progress:
        from looplab.scenarios import load
        from looplab.scenarios._jobs import run_scenario

        _load_plugins(plugins)
        scenario = load(file, _assignments(settings, "--set"))
        out = out or _default_folder(scenario.name)
        summary = run_scenario(scenario, out, _formats(no_plots, pdf), progress)
    terminal.show_summary(summary, out)


@app.command()
def fit(
    data: Annotated[str, Argument(help="A text file of columns.")],
    time: Annotated[
        str | None, Option(metavar="C", help="The time's column: a name, or an index from 0.")
    ] = None,
    input: Annotated[str | None, Option(metavar="C", help="The input's column.")] = None,
    output: Annotated[str | None, Option(metavar="C", help="The output's column.")] = None,
    model: Annotated[
        str | None, Option(metavar="M", help="The kind of model.  [default: the method's own]")
    ] = None,
    method: Annotated[
        str, Option(metavar="M", help="One from `looplab list methods`, or all.")
    ] = "output-error",
    options: Annotated[
        list[str] | None, Option("--option", metavar="NAME=VALUE", help="An option of the method.")
    ] = None,
    u0: Annotated[
        float | None, Option(metavar="X", help="The input before the record began.")
    ] = None,
    offset: Annotated[
        float | None, Option(metavar="X", help="The output at rest at u0, if it is known.")
    ] = None,
    step: Annotated[
        float | None, Option(metavar="X", help="The step's size, where there is no input column.")
    ] = None,
    step_time: Annotated[
        float | None, Option(metavar="X", help="When that step came.  [default: the first row]")
    ] = None,
    sample_time: Annotated[
        float | None, Option(metavar="X", help="Time between rows, where there is no time column.")
    ] = None,
    as_json: Annotated[
        bool, Option("--json", help="Print the fit as JSON, and write files only with --out.")
    ] = False,
    out: Out = None,
    no_plots: NoPlots = False,
    pdf: Pdf = False,
    plugins: Plugins = None,
) -> None:
    """Fit a model to measured data."""
    with terminal.working() as progress:
        from looplab.identification._fit import check_model
        from looplab.identification._measurement import Measurement
        from looplab.scenarios._identify import method_calls
        from looplab.scenarios._jobs import fit_file
        from looplab.scenarios._values import Scope

        _load_plugins(plugins)
        measurement = Measurement(
            data, time, input, output, u0, step, step_time, sample_time, offset
        )
        calls = method_calls(method, _assignments(options, "--option"), Scope())
        kind = None if model is None else check_model(model)
        if out is None and not as_json:
            out = _default_folder(Path(data).stem)
        summary = fit_file(measurement, calls, kind, out, _formats(no_plots, pdf), progress)
    if not as_json:
        terminal.show_summary(summary, out)
        return
    for warning in summary.warnings:
        terminal.warn(warning)
    fits = [fit.to_dict() for fit in summary.fits.values()]
    terminal.say(json.dumps(fits if len(calls) > 1 else fits[0], indent=2))


@app.command()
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
        from looplab.scenarios._papers import load_papers
        from looplab.scenarios._reproduce import reproduce_papers

        _load_plugins(plugins)
        papers = load_papers(paper)
        summaries = reproduce_papers(papers, out, _formats(no_plots, True), plugins or [], progress)
    for each, summary in zip(papers, summaries, strict=True):
        terminal.show_summary(summary, out / each.name)


@app.command()
def check(
    files: Annotated[list[str], Argument(help="Scenario files, or names of bundled scenarios.")],
    settings: Settings = None,
    plugins: Plugins = None,
) -> None:
    """Find the faults of scenarios without running them."""
    from looplab import InputError, load

    _load_plugins(plugins)
    overrides, faulty = _assignments(settings, "--set"), False
    for file in files:
        try:
            load(file, overrides)._trial().check_data()
        except InputError as error:
            terminal.complain(str(error))
            faulty = True
        else:
            terminal.say(f"{file}: ok")
    if faulty:
        raise typer.Exit(2)


@app.command("list")
def browse(
    topic: Annotated[
        str | None, Argument(help="blocks, methods or scenarios; or one of them by name.")
    ] = None,
    markdown: Annotated[
        bool, Option("--markdown", help="Print every detail, as Markdown.")
    ] = False,
    plugins: Plugins = None,
) -> None:
    """Browse the blocks, methods and bundled scenarios."""
    from looplab.scenarios._catalogue import as_markdown, look_up, overview

    _load_plugins(plugins)
    for kind, entries in look_up(topic).items():
        if markdown:
            print(as_markdown(kind.capitalize(), entries), end="")
        elif topic in (None, kind):
            terminal.show_table(overview(kind, entries))
        else:
            terminal.show_entry(entries[0])
    if topic is None and not markdown:
        terminal.say("For the details of one: looplab list fopdt")


@app.command()
def new(
    starter: Annotated[str, Argument(help="A bundled scenario: see `looplab list scenarios`.")],
    file: Annotated[Path | None, Argument(help="The new file.  [default: STARTER.yaml]")] = None,
    out: Annotated[
        Path | None, Option("--out", "-o", metavar="FILE", help="The same as FILE.")
    ] = None,
) -> None:
    """Copy a bundled scenario, to change it."""
    from looplab.scenarios._bundled import copy_bundled

    path = copy_bundled(starter, out or file)
    terminal.say(f"Wrote {path}. Edit it, and then: looplab run {path}")


@app.command()
def schema(plugins: Plugins = None) -> None:
    """Print the JSON Schema of scenario files."""
    from looplab.scenarios._format import json_schema

    _load_plugins(plugins)
    terminal.say(json.dumps(json_schema(), indent=2))


def _load_plugins(files: list[Path] | None) -> None:
    from looplab import load_plugin

    for file in files or ():
        load_plugin(file)


def _assignments(texts: list[str] | None, flag: str) -> dict[str, object]:
    from looplab.scenarios._overrides import parse_assignment

    return dict(parse_assignment(text, flag) for text in texts or ())


def _formats(no_plots: bool, pdf: bool) -> list[str]:
    return [] if no_plots else ["png", *["pdf"] * pdf]


def _default_folder(name: str) -> Path:
    return Path("results", name.strip(".") or "unnamed")
