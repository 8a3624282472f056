"""A folder of results. A run replaces what an earlier run wrote there, and nothing else."""

import json
import os
import signal
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from looplab.blocks import InputError
from looplab.blocks._core.errors import listing
from looplab.blocks._core.files import checksum, replace_file, scratch_in, writing_to

FITS = "fits.json"
MANIFEST = ".looplab.json"  # the checksums of the files that looplab wrote in the folder


class ResultFolder:
    """`inputs` are files that this run reads. They are the user's, whoever wrote them."""

    def __init__(self, path: Path, inputs: Iterable[Path] = ()) -> None:
        self.path = path
        self.notes: list[str] = []
        self._inputs = {each.resolve() for each in inputs}

    def nearest(self) -> Path:
        """The folder if it exists, and otherwise its nearest parent that does."""
        return next(each for each in (self.path, *self.path.parents) if each.exists())

    def check(self, names: Iterable[str]) -> None:
        """Raise InputError if writing these files would overwrite one of the user's."""
        with writing_to(self.path):
            if not (nearest := self.nearest()).is_dir():
                raise InputError(f"{nearest} is a file, not a folder. Choose another --out.")
            ours = self._written_files()
        foreign = [n for n in names if os.path.lexists(self.path / n) and n not in ours]
        if foreign:
            raise InputError(
                f"{self.path}: {listing(foreign)} would be overwritten, and no earlier run wrote "
                "it or this run reads it. Move it, or choose another folder with --out."
            )

    @contextmanager
    def drafting(self) -> Iterator[Path]:
        """Yield a scratch folder. Its files replace the old results only once all are written."""
        with scratch_in(self.path) as scratch:
            yield scratch
            self._publish(scratch)

    def _publish(self, scratch: Path) -> None:
        new = {file.name: [checksum(file)] for file in sorted(scratch.iterdir())}
        self.check(new)
        old = self._written_files()
        edited = {name for name in old if checksum(self.path / name) not in old[name]}
        kept = {n: sums for n, sums in self._manifest().items() if n not in old or n in edited}
        with uninterrupted():
            # While files are replaced the manifest lists both versions, so a crash does no harm.
            self._write_manifest(kept | old | {name: old.get(name, []) + new[name] for name in new})
            for name in edited & new.keys():
                self._keep_edited(name)
            for name in new:
                (scratch / name).replace(self.path / name)
            for name in old.keys() - new.keys() - edited:
                (self.path / name).unlink()
                if name.endswith(".html"):
                    self.notes.append(f"{name} showed the earlier results, and is removed.")
            self._write_manifest({n: s for n, s in kept.items() if (self.path / n).exists()} | new)

    def _keep_edited(self, name: str) -> None:
        file = self.path / name
        candidates = (file.with_stem(f"{file.stem}-edited-{number}") for number in count(1))
        spare = next(each for each in candidates if not os.path.lexists(each))
        file.rename(spare)
        self.notes.append(f"{name} was edited after the last run, and is kept as {spare.name}.")

    def _written_files(self) -> dict[str, list[str]]:
        return {
            name: checksums
            for name, checksums in self._manifest().items()
            if (self.path / name).is_file() and (self.path / name).resolve() not in self._inputs
        }

    def _manifest(self) -> dict[str, list[str]]:
        with suppress(OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
            files = json.loads((self.path / MANIFEST).read_text(encoding="utf-8"))["files"]
            return {name: list(sums) for name, sums in files.items() if name == Path(name).name}
        return {}

    def _write_manifest(self, files: dict[str, list[str]]) -> None:
        replace_file(
            self.path / MANIFEST, json.dumps({"format": 1, "files": files}, indent=1) + "\n"
        )


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Ignore Ctrl-C, for work that is brief and must not be left half done."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
