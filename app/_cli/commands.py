"""The table of commands. Each imports what it needs when it runs, so that --help stays quick."""

from typing import Annotated

import typer
from typer import Option

from looplab._cli import browsing, drawing, exercises, fitting, running, terminal

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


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


app.command(context_settings={"allow_extra_args": True})(running.run)  # for a better message
app.command()(drawing.draw)
app.command("import")(running.convert)
app.command()(fitting.fit)
app.command()(fitting.tune)
app.add_typer(exercises.app, name="exercise")
app.command()(running.reproduce)
app.command()(running.check)
app.command("list")(browsing.browse)
app.command()(browsing.new)
app.command()(browsing.schema)
