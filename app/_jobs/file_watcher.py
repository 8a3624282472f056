"""The files that a run depends on, and waiting until one of them is saved."""

import os
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from looplab.blocks import InputError
from looplab.scenarios._scenario import MODEL_SUFFIXES, WORKSPACE_SUFFIXES, Scenario
from looplab.scenarios._yaml.document import read_document

FileState = tuple[int, ...] | None  # None while there is no file

_INTERVAL = 0.1  # seconds between polls
_MOST_POLLS = 10  # for which a file may be missing, or keep changing, before it is read
_FILE_KEYS = ("file", "validate")
_MODEL_FILES = MODEL_SUFFIXES + WORKSPACE_SUFFIXES


class FileWatcher:
    """Polls paths, not open files, since editors often save by replacing a file.

    Each file's state is recorded before a run reads it, so no save during the run is missed.
    """

    def __init__(self, file: Path, others: Iterable[Path]) -> None:
        self._file, self._others = file, list(others)
        self._states: dict[Path, FileState] = {}
        self._read: list[Path] = []  # by the last valid scenario
        self._is_loaded = False

    def begin(self) -> None:
        """Call before loading. It searches for the files, as an invalid scenario lists none."""
        self._states, self._is_loaded = {}, False
        self._remember([self._file, *self._others, *self._read])
        if self._file.suffix.lower() in MODEL_SUFFIXES:
            self._remember(self._neighbours())
        else:
            self._remember_named(self._file, set())

    def loaded(self, scenario: Scenario) -> None:
        self._read = scenario._plan.files_read()
        self._remember(self._read)
        needed = dict.fromkeys([self._file, *self._others, *self._read])
        self._states, self._is_loaded = {file: self._states[file] for file in needed}, True

    def is_outdated(self) -> bool:
        """Whether the scenario's own file has been saved since the run began."""
        return _state_of(self._file) not in (self._states[self._file], None)

    def wait(self) -> list[Path]:
        """Wait until some files have changed and stopped changing, and return them."""
        while not (changed := self._changed()):
            time.sleep(_INTERVAL)
        for _ in range(_MOST_POLLS):
            time.sleep(_INTERVAL)
            before, changed = changed, self._changed() or changed
            if changed == before and all(state and state[0] for state in changed.values()):
                break
        return list(changed)

    def _changed(self) -> dict[Path, FileState]:
        files = list(self._states)
        if not self._is_loaded and self._file.suffix.lower() in MODEL_SUFFIXES:
            files += self._neighbours()
        states = {file: _state_of(file) for file in files}
        return {file: state for file, state in states.items() if state != self._states.get(file)}

    def _remember(self, files: Iterable[Path]) -> None:
        for file in files:
            self._states.setdefault(file, _state_of(file))

    def _remember_named(self, file: Path, seen: set[str]) -> None:
        """Remember the files that a scenario names, and those that they name in turn."""
        with suppress(InputError, ValueError):
            if (real := os.path.realpath(file)) in seen:
                return
            seen.add(real)
            data = read_document(file, file.name).data
            named = [file.parent / name for name in _file_names(data)]
            self._remember(named)
            for each in named:
                if each.suffix.lower() in (".yaml", ".yml"):
                    self._remember_named(each, seen)

    def _neighbours(self) -> list[Path]:
        """The scripts, data and libraries that a Simulink model may call for."""
        with suppress(OSError):
            return [
                each for each in self._file.parent.iterdir() if each.suffix.lower() in _MODEL_FILES
            ]
        return []


def _file_names(data: object) -> Iterator[str]:
    for key, value in data.items() if isinstance(data, dict) else ():
        if key in _FILE_KEYS:
            names = value if isinstance(value, list) else [value]
            yield from (name for name in names if isinstance(name, str))
        yield from _file_names(value)


def _state_of(file: Path) -> FileState:
    with suppress(OSError, ValueError):
        found = file.stat()
        if not file.is_dir():
            return found.st_size, found.st_mtime_ns, found.st_ctime_ns, found.st_ino
    return None
