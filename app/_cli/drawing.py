"""The command that draws a diagram."""

from pathlib import Path
from typing import Annotated

from typer import Option

from looplab._cli import terminal
from looplab._cli.flags import (
    Plugins,
    ScenarioFile,
    Settings,
    Workspaces,
    assignments,
    load_plugins,
)


def draw(
    file: ScenarioFile,
    out: Annotated[
        Path | None,
        Option("--out", "-o", metavar="FILE", help="A .svg, .png or .pdf.  [default: NAME.svg]"),
    ] = None,
    opened: Annotated[
        list[str] | None, Option("--open", metavar="BLOCK", help="Show this block from inside.")
    ] = None,
    open_all: Annotated[bool, Option("--open-all", help="Open every subsystem.")] = False,
    only: Annotated[
        list[str] | None, Option(metavar="BLOCK", help="Draw only the blocks that are so named.")
    ] = None,
    values: Annotated[bool, Option("--values", help="Show numbers in place of formulas.")] = False,
    settings: Settings = None,
    workspace: Workspaces = None,
    plugins: Plugins = None,
) -> None:
    """Draw the block diagram of a scenario or a Simulink model."""
    with terminal.working():
        from looplab._jobs.draw import DrawOptions, draw_file

        load_plugins(plugins)
        out = out or Path(f"{Path(file).stem}.svg")
        options = DrawOptions(opened or [], open_all, only or [], values)
        warnings = draw_file(file, assignments(settings, "--set"), workspace or [], options, out)
    for warning in warnings:
        terminal.warn(warning)
    terminal.say(f"Wrote {out}")
