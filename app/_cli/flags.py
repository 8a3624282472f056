"""The flags that several commands share, and what they turn into."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import looplab

ScenarioFile = Annotated[
    str, Argument(help="A scenario file, a bundled scenario's name, or a .slx or .mdl model.")
]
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
Workspaces = Annotated[
    list[Path] | None,
    Option("--workspace", metavar="FILE", help="A .m or .mat file with a model's variables."),
]


def load_plugins(files: list[Path] | None) -> None:
    for file in files or ():
        looplab.load_plugin(file)


def assignments(texts: list[str] | None, flag: str) -> dict[str, object]:
    from looplab.scenarios._yaml.overrides import parse_assignment

    return dict(parse_assignment(text, flag) for text in texts or ())


def formats(no_plots: bool, pdf: bool) -> list[str]:
    if no_plots:
        return []
    return ["png", "pdf"] if pdf else ["png"]


def default_folder(name: str) -> Path:
    return Path("results", name.strip(".") or "unnamed")
