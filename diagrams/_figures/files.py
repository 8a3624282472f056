"""Writing files whole, or not at all."""

import os
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from looplab.blocks import InputError


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Turn the system's refusals into messages."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path}: cannot write there: {error.strerror or error}. "
            "Close any program that has the files open, or choose another place."
        ) from None


@contextmanager
def scratch_in(folder: Path) -> Iterator[Path]:
    """A place for drafts. If `folder` had to be made for it, and nothing stays there, it goes."""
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
