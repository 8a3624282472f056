"""The commands that set and mark coursework."""

import typer

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Set and mark coursework.")
