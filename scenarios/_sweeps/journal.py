"""What a sweep has done so far, on disk, so that it can go on after it was stopped.

After a header with the sweep's fingerprint come records: length, CRC-32, a line of JSON, and raw
arrays. A record that is cut short or damaged ends the journal, and its runs are done again.
"""

import hashlib
import json
import os
import struct
import time
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from looplab.blocks import InputError, LooplabError, SimulationError
from looplab.blocks._core.errors import Location, Problem
from looplab.blocks._core.files import checksum, writing_to
from looplab.scenarios._plugins import LOADED
from looplab.scenarios._sweeps.results import RunResults
from looplab.scenarios._sweeps.runner import Runner

JOURNAL = ".looplab-sweep"

_HEADER = b"looplab sweep journal 1\n"
_FRAME = struct.Struct("<QI")
_DTYPES = ("<i8", "<f8", "<c16", "|b1")
_SECONDS_NOT_WORTH_KEEPING = 5
_PRESENTATION_KEYS = ("title", "description", "figures", "tables")


def fingerprint(runner: Runner, plugins: Iterable[Path] = LOADED) -> str:
    """A hash of everything that decides the sweep's numbers."""
    document, plan = runner.base.document, runner.base.plan
    data = {key: each for key, each in document.data.items() if key not in _PRESENTATION_KEYS}
    files = [*plan.files_read(), *plugins]
    sums = [checksum(file) if file.is_file() else "" for file in files]
    whole = [version("looplab"), data, runner.names, sorted(plan.wanted), sums]
    text = json.dumps(whole, skipkeys=True, default=lambda x: np.asarray(x).astype(str).tolist())
    return hashlib.sha256(text.encode()).hexdigest()


class Journal:
    """Records a sweep's finished parts, and with `resumes`, replays those of an earlier attempt.

    Otherwise it writes to a draft, which replaces an earlier journal of the same sweep only once
    it is the longer of the two.
    """

    def __init__(self, file: Path, resumes: bool = True) -> None:
        self.file, self._resumes = file, resumes
        self.replayed = 0  # runs
        self._header = b""
        self._length = 0  # in bytes, of the file's valid records
        self._earlier_length = 0  # the length of the earlier journal, while it is the longer
        self._draft = file.parent / f"{JOURNAL}-afresh"
        self._new_folders: list[Path] = []

    def replay(self, runner: Runner) -> Iterator[RunResults]:
        self._header = _HEADER + fingerprint(runner).encode() + b"\n"
        with writing_to(self.file):
            if not os.path.lexists(self.file):
                return
            if not self.file.is_file():
                raise self._not_a_journal()
            with self.file.open("rb") as stream:
                header = stream.read(len(self._header))
                if not _HEADER.startswith(header[: len(_HEADER)]):
                    raise self._not_a_journal()
                if not self._resumes or len(header) < len(self._header):
                    if header == self._header:
                        self._earlier_length = self.file.stat().st_size
                    return
                if header != self._header:
                    raise InputError(
                        f"{self.file}: the sweep that was stopped had another scenario, other "
                        "values or files, or another looplab. Restore those, or start it afresh."
                    )
                yield from self._parts(stream, runner.runs.count)

    def append(self, parts: list[RunResults]) -> None:
        records = b"".join(map(_record, parts))
        if not records:
            return
        with writing_to(self.file):
            if not self._length:
                self._new_folders = [each for each in self.file.parents if not each.exists()]
                self.file.parent.mkdir(parents=True, exist_ok=True)
                records = self._header + records
            with (self._draft if self._earlier_length else self.file).open("ab") as stream:
                stream.truncate(self._length)
                stream.write(records)
            self._length += len(records)
            if 0 < self._earlier_length <= self._length:
                self._draft.replace(self.file)
                self._earlier_length = 0

    @contextmanager
    def until_done(self, how_to_resume: str) -> Iterator[None]:
        """Remove the journal at the end. If work would be lost, keep it and say so in the error."""
        began = time.monotonic()
        try:
            yield
        except (LooplabError, KeyboardInterrupt) as error:
            is_brief = not self.replayed and time.monotonic() - began < _SECONDS_NOT_WORTH_KEEPING
            if (
                self._length
                and is_brief
                and isinstance(error, InputError)
                and not self._earlier_length
            ):
                self._remove()
            elif self._length or self._earlier_length:
                error.add_note(f"The sweep's finished runs are kept. {how_to_resume}")
            raise
        finally:
            with suppress(OSError):
                self._draft.unlink()
        self._remove()

    def _remove(self) -> None:
        """Remove the file, and the folders that were made only for it."""
        with suppress(OSError):
            self.file.unlink(missing_ok=True)
            for folder in self._new_folders:
                folder.rmdir()

    def _parts(self, stream: BinaryIO, count: int) -> Iterator[RunResults]:
        size, is_done = self.file.stat().st_size, np.zeros(count, bool)
        self._length = stream.tell()
        while len(frame := stream.read(_FRAME.size)) == _FRAME.size:
            length, crc = _FRAME.unpack(frame)
            if length > size or zlib.crc32(record := stream.read(length)) != crc:
                return
            try:
                part = _part(record)
                if is_done[part.numbers].any():  # two processes wrote here
                    return
            except (ValueError, LookupError, TypeError, RecursionError):
                return
            is_done[part.numbers] = True
            self._length = stream.tell()
            self.replayed += len(part.numbers)
            yield part

    def _not_a_journal(self) -> InputError:
        return InputError(f"{self.file} would be overwritten, and is no sweep's journal. Move it.")


def _record(part: RunResults) -> bytes:
    """A part as bytes. Empty if it keeps objects, such as a model, as loading those runs code."""
    kept = {name: value for name, value in part.kept.items() if value is not None}
    if not all(
        isinstance(each, int | float | complex | np.ndarray | np.generic | tuple)
        for each in kept.values()
    ):
        return b""
    arrays = [np.asarray(each) for each in (part.numbers, *part.measures.values(), *kept.values())]
    if any(array.dtype.str not in _DTYPES for array in arrays):
        return b""
    error = part.error
    head = {
        "arrays": [(array.dtype.str, array.shape) for array in arrays],
        "measures": list(part.measures),
        "kept": list(kept),
        "error": None if error is None else [isinstance(error, InputError), str(error)],
        "warned": [part.warned, part.first_warning],
    }
    record = b"".join([json.dumps(head).encode(), b"\n", *(array.tobytes() for array in arrays)])
    return _FRAME.pack(len(record), zlib.crc32(record)) + record


def _part(record: bytes) -> RunResults:
    start = record.index(b"\n") + 1
    head = json.loads(record[:start])
    arrays: list[Any] = []
    for kind, shape in head["arrays"]:
        array = np.frombuffer(record, _DTYPES[_DTYPES.index(kind)], int(np.prod(shape)), start)
        arrays.append(array.reshape(shape))
        start += array.nbytes
    numbers, count = arrays.pop(0), len(head["measures"])
    part = RunResults(numbers, dict(zip(head["measures"], arrays[:count], strict=True)))
    part.kept = dict(zip(head["kept"], arrays[count:], strict=True))
    if head["error"] is not None:
        is_input, message = head["error"]
        problem = Problem(message, location=Location(""))  # the stored text has its place
        part.error = InputError(problem) if is_input else SimulationError(message)
    part.warned, first = head["warned"]
    part.first_warning = first and (first[0], first[1])
    return part
