"""A drawing's file. It carries its own checksum, by which an unedited one is known again."""

import hashlib
import re
import zlib
from contextlib import suppress
from pathlib import Path

from looplab.blocks._core.errors import InputError
from looplab.blocks._core.files import create_file, replace_file

_BEFORE = {"svg": b"</svg>", "png": b"\0\0\0\0IEND", "pdf": b"startxref"}  # the stamp goes there
_LARGEST = 100_000_000


def format_of(path: Path) -> str:
    if (kind := path.suffix.lower()[1:]) not in _BEFORE:
        raise InputError(f"{path}: a drawing is written as .svg, .png or .pdf. Name it so.")
    return kind


def save(path: Path, image: bytes) -> None:
    kind = format_of(path)
    if _is_unedited(path, kind):
        replace_file(path, _stamped(image, kind))
    else:
        remedy = "It is no drawing as looplab wrote it. Remove it, or choose another name."
        create_file(path, _stamped(image, kind), remedy)


def _stamp(digest: bytes, kind: str) -> bytes:
    """A comment, as each format has it."""
    text = b"looplab:" + digest
    if kind == "png":
        chunk = b"tEXtComment\0" + text
        return (len(chunk) - 4).to_bytes(4) + chunk + zlib.crc32(chunk).to_bytes(4)
    return b"<!-- %b -->\n" % text if kind == "svg" else b"%% %b\n" % text


def _stamped(image: bytes, kind: str) -> bytes:
    head, mark, tail = image.rpartition(_BEFORE[kind])
    return head + _stamp(hashlib.sha256(image).hexdigest()[:32].encode(), kind) + mark + tail


def _is_unedited(path: Path, kind: str) -> bool:
    with suppress(OSError):
        if path.is_file() and not path.is_symlink() and path.stat().st_size < _LARGEST:
            data = path.read_bytes()
            data = data.replace(b"\r\n", b"\n") if kind == "svg" else data  # as git may store it
            for digest in re.findall(b"looplab:([0-9a-f]{32})", data[-200:]):
                return data == _stamped(data.replace(_stamp(digest, kind), b""), kind)
    return False
