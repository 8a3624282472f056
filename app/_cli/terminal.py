"""What the commands print. Users' text is never taken as markup or as control codes."""

from __future__ import annotations

import os
import re
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import typer

if TYPE_CHECKING:
    from rich.console import Console

    from looplab._report.catalogue import Entry
    from looplab._report.summary import Progress, Summary, Table

_PROGRESS_DELAY = 1.0  # seconds before a job shows its progress
_WIDEST_WORD = 32
_LOG_INTERVAL = 5.0  # seconds between progress lines, where there is no terminal for a bar


def say(text: str) -> None:
    print(_printable(text))


def print_error(text: str) -> None:
    sys.stdout.flush()
    print(_printable(text), file=sys.stderr)


def warn(text: str) -> None:
    print_error(f"warning: {text}")


def show_error(error: Exception) -> int:
    """Print the error's message, and return the exit status."""
    from looplab.blocks import InputError, LooplabError

    if os.environ.get("LOOPLAB_DEBUG"):
        raise error
    if isinstance(error, LooplabError):
        print_error("\n".join([str(error), *getattr(error, "__notes__", ())]))
    elif isinstance(error, MemoryError):
        print_error(
            "out of memory. Record fewer signals, or take a longer step or an earlier stop."
        )
    else:
        print_error(
            f"looplab or a plug-in failed unexpectedly: {type(error).__name__}: {error}\n"
            "To see where, run it again with the environment variable LOOPLAB_DEBUG=1."
        )
    return 2 if isinstance(error, InputError) else 1


def show_summary(summary: Summary, out: Path | None) -> None:
    console = _console()
    console.print(_printable(summary.title), style="bold")
    fitted = (*summary.identification, *summary.tuning)
    for part in (*summary.simulation, *summary.analyses, *fitted, *summary.study):
        console.print(_printable(part.caption), soft_wrap=not console.is_terminal)
        show_table(part.table, part.is_numbers)
    for warning in summary.warnings:
        warn(warning)
    if summary.files:
        say(f"Wrote {', '.join(summary.files)} in {out}")
        if summary.closing:
            say(summary.closing)


def show_table(table: Table, numbers: bool = False) -> None:
    from rich import box
    from rich.table import Table as RichTable

    header, *rows = ([*map(_printable, row)] for row in (table.header, *table.rows))
    columns = list(zip(header, *rows, strict=True))
    # No word or number is broken, even if the table then outgrows the screen.
    words = (" ".join(cells).split() for cells in columns)
    least = [min(max(map(len, each), default=1), _WIDEST_WORD) for each in words]
    console = _console()
    console.width = max(console.width, sum(least) + 2 * len(least))
    widths = [min(max(map(len, cells)), console.width) for cells in columns]
    while sum(widths) + 2 * len(widths) > console.width:
        widths[max(range(len(widths)), key=lambda column: widths[column] - least[column])] -= 1
    drawn = RichTable(box=box.SIMPLE_HEAD, padding=(0, 0, 0, 1), pad_edge=False)
    for column, (heading, width) in enumerate(zip(header, widths, strict=True)):
        is_number = numbers and column > 0
        drawn.add_column(
            heading, justify="right" if is_number else "left", overflow="fold", width=width
        )
    for row in rows:
        drawn.add_row(*row)
    console.print(drawn)


def show_entry(entry: Entry) -> None:
    console = _console()
    console.print(entry.name, style="bold")
    console.print(_printable("\n\n".join(entry.paragraphs)))
    if entry.table is not None:
        show_table(entry.table)


@contextmanager
def working(check: Progress | None = None) -> Iterator[Progress]:
    """Show progress once a job turns out to be long, and stop cleanly on Ctrl-C.

    `check` is called at each progress report too, and may end the job by raising.
    """

    def update(activity: str, share: float | None) -> None:
        if check is not None:
            check(activity, share)
        show(activity, share)

    with ExitStack() as stack:
        try:
            show = _progress_bar(stack) if sys.stderr.isatty() else _progress_log()
            yield update
        except KeyboardInterrupt as interruption:
            stack.close()
            notes = getattr(interruption, "__notes__", ["Nothing was written."])
            print_error(" ".join(["Interrupted.", *notes]))
            raise typer.Exit(130) from None


def _progress_bar(stack: ExitStack) -> Progress:
    from rich.console import Console
    from rich.progress import Progress as Bar

    bar, began = Bar(console=Console(stderr=True), transient=True), time.monotonic()

    def update(activity: str, share: float | None) -> None:
        if time.monotonic() - began < _PROGRESS_DELAY:
            return
        if not bar.tasks:
            stack.enter_context(bar)
        elif bar.tasks[0].description != activity:
            bar.remove_task(bar.tasks[0].id)
        if not bar.tasks:
            bar.add_task(activity, total=None if share is None else 1)
        bar.update(bar.tasks[0].id, completed=share or 0)

    return update


def _progress_log() -> Progress:
    due = time.monotonic() + 2 * _PROGRESS_DELAY

    def update(activity: str, share: float | None) -> None:
        nonlocal due
        if share and time.monotonic() >= due:
            print_error(f"{activity}: {share:.0%}")
            due = time.monotonic() + _LOG_INTERVAL

    return update


def _console() -> Console:
    from rich.console import Console

    return Console(markup=False, emoji=False, highlight=False)


def _printable(text: str) -> str:
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)
