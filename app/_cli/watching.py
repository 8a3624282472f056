"""`looplab run --watch`: runs the scenario again after each save, even if the last run failed."""

import os
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import typer

from looplab._cli import terminal
from looplab._jobs.file_watcher import FileWatcher
from looplab._report.summary import Progress
from looplab.blocks import InputError
from looplab.scenarios._bundled import bundled
from looplab.scenarios._plugins import forgetting_plugins
from looplab.scenarios._scenario import Scenario


class _Outdated(BaseException):
    """The file was saved during the run. Like Ctrl-C, no handler of a failed run catches it."""


def keep_running(
    file: str,
    others: Sequence[Path],
    load: Callable[[], Scenario],
    run: Callable[[Scenario, Progress], None],
) -> None:
    """Run until Ctrl-C. `others` are files that `load` reads whatever the scenario says."""
    if not os.path.isfile(file):  # noqa: PTH113  it never raises
        if file in bundled():
            raise InputError(
                f"{file!r} is bundled, so there is nothing to edit. Copy it with "
                f"`looplab new {file}`, and then: looplab run {file}.yaml --watch"
            )
        load()  # raises the error that explains the name
    watcher = FileWatcher(Path(file), others)
    with suppress(KeyboardInterrupt):
        while True:
            if _attempt(watcher, load, run):
                terminal.say(f"Watching {file}. Save it to run again, or press Ctrl-C to stop.")
            sys.stdout.flush()
            changed = ", ".join(map(str, watcher.wait()))
            terminal.say(f"\n{time.strftime('%H:%M:%S')} Running again, since {changed} changed.")
            sys.stdout.flush()
    terminal.say("\nStopped watching.")


def _attempt(
    watcher: FileWatcher, load: Callable[[], Scenario], run: Callable[[Scenario, Progress], None]
) -> bool:
    """Load and run once. Returns False if a save interrupted the run."""

    def check(activity: str, share: float | None) -> None:
        if watcher.is_outdated():
            raise _Outdated

    watcher.begin()
    try:
        with forgetting_plugins():
            scenario = load()
            watcher.loaded(scenario)
            run(scenario, check)
    except _Outdated:
        return False
    except typer.Exit:  # Ctrl-C during the run, which was reported already
        raise
    except Exception as error:
        terminal.show_error(error)
    return True
