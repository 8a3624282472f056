"""What a sweep has done so far, on disk, so that it can go on after it was stopped.

After a heading with the sweep's fingerprint come records: length, CRC-32, a line of JSON, and raw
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
from looplab.blocks._core.files import checksum, writing_to
from looplab.scenarios._plugins import LOADED
from looplab.scenarios._study.trial import PlacedError
from looplab.scenarios._sweeps.part import Part
from looplab.scenarios._sweeps.runner import Runner

JOURNAL = ".looplab-sweep"

_HEADING = b"looplab sweep journal 1\n"
_FRAME = struct.Struct("<QI")
_KINDS = ("<i8", "<f8", "<c16", "|b1")
_SECONDS_NOT_WORTH_KEEPING = 5
_NO_PART_OF_A_RUN = ("title", "description", "figures", "tables")


def fingerprint(runner: Runner, plugins: Iterable[Path] = LOADED) -> str:
    """Of all that decides the sweep's numbers."""
    document, plan = runner.base.document, runner.base.plan
    data = {key: each for key, each in document.data.items() if key not in _NO_PART_OF_A_RUN}
    files = [*plan.files_read(), *plugins]
    sums = [checksum(file) if file.is_file() else "" for file in files]
    whole = [version("looplab"), data, runner.names, sorted(plan.wanted), sums]
    text = json.dumps(whole, skipkeys=True, default=lambda x: np.asarray(x).astype(str).tolist())
    return hashlib.sha256(text.encode()).hexdigest()


class Journal:
    """Unless it `resumes`, it starts empty. It then replaces the same sweep's once it has more."""

    def __init__(self, file: Path, resumes: bool = True) -> None:
        self.file, self._resumes = file, resumes
        self.recalled = 0  # runs
        self._heading = b""
        self._length = 0  # of what is sound in the file
        self._to_pass = 0  # the length of that older one
        self._draft = file.parent / f"{JOURNAL}-afresh"
        self._made: list[Path] = []  # folders

    def recall(self, runner: Runner) -> Iterator[Part]:
        self._heading = _HEADING + fingerprint(runner).encode() + b"\n"
        with writing_to(self.file):
            if not os.path.lexists(self.file):
                return
            if not self.file.is_file():
                raise self._foreign()
            with self.file.open("rb") as stream:
                heading = stream.read(len(self._heading))
                if not _HEADING.startswith(heading[: len(_HEADING)]):
                    raise self._foreign()
                if not self._resumes or len(heading) < len(self._heading):
                    self._to_pass = self.file.stat().st_size * (heading == self._heading)
                    return
                if heading != self._heading:
                    raise InputError(
                        f"{self.file}: the sweep that was stopped had another scenario, other "
                        "values or files, or another looplab. Restore those, or start it afresh."
                    )
                yield from self._parts(stream, runner.runs.count)

    def note(self, parts: list[Part]) -> None:
        records = b"".join(map(_record, parts))
        if not records:
            return
        with writing_to(self.file):
            if not self._length:
                self._made = [each for each in self.file.parents if not each.exists()]
                self.file.parent.mkdir(parents=True, exist_ok=True)
                records = self._heading + records
            with (self._draft if self._to_pass else self.file).open("ab") as stream:
                stream.truncate(self._length)
                stream.write(records)
            self._length += len(records)
            if 0 < self._to_pass <= self._length:
                self._draft.replace(self.file)
                self._to_pass = 0

    @contextmanager
    def until_done(self, way_back: str) -> Iterator[None]:
        """Remove it at the end. If work would be lost, keep it, and say so in the error."""
        began = time.monotonic()
        try:
            yield
        except (LooplabError, KeyboardInterrupt) as error:
            is_brief = not self.recalled and time.monotonic() - began < _SECONDS_NOT_WORTH_KEEPING
            if self._length and is_brief and isinstance(error, InputError) and not self._to_pass:
                self._remove()
            elif self._length or self._to_pass:
                error.add_note(f"The sweep's finished runs are kept. {way_back}")
            raise
        finally:
            with suppress(OSError):
                self._draft.unlink()
        self._remove()

    def _remove(self) -> None:
        """With the folders that were made for it alone."""
        with suppress(OSError):
            self.file.unlink(missing_ok=True)
            for folder in self._made:
                folder.rmdir()

    def _parts(self, stream: BinaryIO, count: int) -> Iterator[Part]:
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
            self.recalled += len(part.numbers)
            yield part

    def _foreign(self) -> InputError:
        return InputError(f"{self.file} would be overwritten, and is no sweep's journal. Move it.")


def _record(part: Part) -> bytes:
    """Empty for a part that keeps more than numbers, such as a model: reading it would run code."""
    kept = {name: value for name, value in part.kept.items() if value is not None}
    if not all(
        isinstance(each, int | float | complex | np.ndarray | np.generic | tuple)
        for each in kept.values()
    ):
        return b""
    arrays = [np.asarray(each) for each in (part.numbers, *part.measures.values(), *kept.values())]
    if any(array.dtype.str not in _KINDS for array in arrays):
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


def _part(record: bytes) -> Part:
    start = record.index(b"\n") + 1
    head = json.loads(record[:start])
    arrays: list[Any] = []
    for kind, shape in head["arrays"]:
        array = np.frombuffer(record, _KINDS[_KINDS.index(kind)], int(np.prod(shape)), start)
        arrays.append(array.reshape(shape))
        start += array.nbytes
    numbers, count = arrays.pop(0), len(head["measures"])
    part = Part(numbers, dict(zip(head["measures"], arrays[:count], strict=True)))
    part.kept = dict(zip(head["kept"], arrays[count:], strict=True))
    if head["error"] is not None:
        is_input, message = head["error"]
        part.error = PlacedError(message) if is_input else SimulationError(message)
    part.warned, first = head["warned"]
    part.first_warning = first and (first[0], first[1])
    return part
