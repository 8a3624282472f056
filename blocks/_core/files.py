"""Writing files so that none is left half written, and their checksums."""

import hashlib
import json
import os
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from looplab.blocks._core.errors import InputError


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Turn an OSError into an InputError that names `path`."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path}: cannot write there: {error.strerror or error}. "
            "Close any program that has the files open, or choose another place."
        ) from None


@contextmanager
def scratch_in(folder: Path) -> Iterator[Path]:
    """A temporary folder in `folder`. If `folder` is new and stays empty, it is removed too."""
    with writing_to(folder):
        is_new = not folder.exists()
        folder.mkdir(parents=True, exist_ok=True)
        try:
            with tempfile.TemporaryDirectory(prefix=".looplab-", dir=folder) as scratch:
                yield Path(scratch)
        finally:
            if is_new:
                with suppress(OSError):
                    folder.rmdir()


def replace_file(path: Path, content: str | bytes) -> None:
    draft = path.with_name(f".looplab-{secrets.token_hex(6)}")
    with writing_to(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(content.encode() if isinstance(content, str) else content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def create_file(path: Path, content: str | bytes, remedy: str) -> None:
    if os.path.lexists(path):
        raise InputError(f"{path} exists already, and was left as it is. {remedy}")
    replace_file(path, content)


def write_json(file: Path, data: object) -> None:
    write_text(file, json.dumps(data, indent=2, allow_nan=False) + "\n")


def write_text(file: Path, text: str) -> None:
    file.write_text(text, encoding="utf-8", errors="replace", newline="\n")


def checksum(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
