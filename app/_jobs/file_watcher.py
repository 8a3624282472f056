"""The files that a run depends on, and waiting until one of them is saved."""

import os
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from looplab.blocks import InputError
from looplab.scenarios._scenario import MODEL_SUFFIXES, Scenario
from looplab.scenarios._yaml.document import read_document

Stamp = tuple[int, ...] | None  # None while there is no file

_INTERVAL = 0.1  # seconds between looks
_PATIENCE = 10  # looks for which a file may stay away, or go on changing, before it is read
_FILE_KEYS = ("file", "validate")
_OF_MODELS = (*MODEL_SUFFIXES, ".m", ".mat")


class Watch:
    """It looks at paths, since editors often save by putting another file in a file's place.

    Each file is noted before a run reads it, so that a save during the run is not missed.
    """

    def __init__(self, file: Path, others: Iterable[Path]) -> None:
        self._file, self._others = file, list(others)
        self._stamps: dict[Path, Stamp] = {}
        self._read: list[Path] = []  # by the last scenario that was sound
        self._is_loaded = False

    def begin(self) -> None:
        """Before loading. A faulty scenario cannot tell its files, so they are looked for."""
        self._stamps, self._is_loaded = {}, False
        self._note([self._file, *self._others, *self._read])
        if self._file.suffix.lower() in MODEL_SUFFIXES:
            self._note(self._neighbours())
        else:
            self._note_named(self._file, set())

    def loaded(self, scenario: Scenario) -> None:
        self._read = scenario._plan.files_read()
        self._note(self._read)
        needed = dict.fromkeys([self._file, *self._others, *self._read])
        self._stamps, self._is_loaded = {file: self._stamps[file] for file in needed}, True

    def is_outdated(self) -> bool:
        """Whether the scenario's own file has been saved since the run began."""
        return _stamp(self._file) not in (self._stamps[self._file], None)

    def wait(self) -> list[Path]:
        """Until some files have changed and are at rest. Returns them."""
        while not (changed := self._changed()):
            time.sleep(_INTERVAL)
        for _ in range(_PATIENCE):
            time.sleep(_INTERVAL)
            before, changed = changed, self._changed() or changed
            if changed == before and all(stamp and stamp[0] for stamp in changed.values()):
                break
        return list(changed)

    def _changed(self) -> dict[Path, Stamp]:
        files = list(self._stamps)
        if not self._is_loaded and self._file.suffix.lower() in MODEL_SUFFIXES:
            files += self._neighbours()
        stamps = {file: _stamp(file) for file in files}
        return {file: stamp for file, stamp in stamps.items() if stamp != self._stamps.get(file)}

    def _note(self, files: Iterable[Path]) -> None:
        for file in files:
            self._stamps.setdefault(file, _stamp(file))

    def _note_named(self, file: Path, seen: set[str]) -> None:
        """What it names, and so on through the files that it includes."""
        with suppress(InputError, ValueError):
            if (real := os.path.realpath(file)) in seen:
                return
            seen.add(real)
            data = read_document(file, file.name).data
            named = [file.parent / name for name in _file_names(data)]
            self._note(named)
            for each in named:
                if each.suffix.lower() in (".yaml", ".yml"):
                    self._note_named(each, seen)

    def _neighbours(self) -> list[Path]:
        """The scripts, data and libraries that a Simulink model may call for."""
        with suppress(OSError):
            return [
                each for each in self._file.parent.iterdir() if each.suffix.lower() in _OF_MODELS
            ]
        return []


def _file_names(data: object) -> Iterator[str]:
    for key, value in data.items() if isinstance(data, dict) else ():
        if key in _FILE_KEYS:
            names = value if isinstance(value, list) else [value]
            yield from (name for name in names if isinstance(name, str))
        yield from _file_names(value)


def _stamp(file: Path) -> Stamp:
    with suppress(OSError, ValueError):
        found = file.stat()
        if not file.is_dir():
            return found.st_size, found.st_mtime_ns, found.st_ctime_ns, found.st_ino
    return None
