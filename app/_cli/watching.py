"""`looplab run --watch`: the same run again after each save, whatever became of the last."""

import os
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import typer

from looplab._cli import terminal
from looplab._jobs.file_watcher import Watch
from looplab._report.summary import Progress
from looplab.blocks import InputError
from looplab.scenarios._bundled import bundled
from looplab.scenarios._plugins import forgetting_plugins
from looplab.scenarios._scenario import Scenario


class _Outdated(BaseException):
    """Like Ctrl-C, it passes the handlers that let a sweep outlive a failed run."""


def keep_running(
    file: str,
    others: Sequence[Path],
    load: Callable[[], Scenario],
    run: Callable[[Scenario, Progress], None],
) -> None:
    """Until Ctrl-C. `others` are files that `load` reads whatever the scenario says."""
    if not os.path.isfile(file):  # noqa: PTH113  it never raises
        if file in bundled():
            raise InputError(
                f"{file!r} is bundled, so there is nothing to edit. Copy it with "
                f"`looplab new {file}`, and then: looplab run {file}.yaml --watch"
            )
        load()  # it says what is wrong with the name
    watch = Watch(Path(file), others)
    with suppress(KeyboardInterrupt):
        while True:
            if _attempt(watch, load, run):
                terminal.say(f"Watching {file}. Save it to run again, or press Ctrl-C to stop.")
            sys.stdout.flush()
            changed = ", ".join(map(str, watch.wait()))
            terminal.say(f"\n{time.strftime('%H:%M:%S')} Running again, since {changed} changed.")
            sys.stdout.flush()
    terminal.say("\nStopped watching.")


def _attempt(
    watch: Watch, load: Callable[[], Scenario], run: Callable[[Scenario, Progress], None]
) -> bool:
    """False if a save cut the run short. A stop that was typed too long need not be waited for."""

    def check(activity: str, share: float | None) -> None:
        if watch.is_outdated():
            raise _Outdated

    watch.begin()
    try:
        with forgetting_plugins():
            scenario = load()
            watch.loaded(scenario)
            run(scenario, check)
    except _Outdated:
        return False
    except typer.Exit:  # Ctrl-C during the run, which has had its message
        raise
    except Exception as error:
        terminal.show_error(error)
    return True
