"""Reading a user's text file, in the encodings that editors and spreadsheets save."""

import codecs
import re
from pathlib import Path

from looplab.blocks._core.errors import InputError, suggest
from looplab.identification._data.errors import SourceError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, most_bytes: int, remedy: str) -> str:
    """The file's text, with plain line ends. `remedy` says what to do about one too large."""
    return as_text(read_bytes(path, most_bytes, remedy), str(path), "plain text, in UTF-8")


def read_bytes(path: Path, most_bytes: int, remedy: str) -> bytes:
    try:
        if not path.exists():
            nearby = [each.name for each in path.parent.glob("*") if each.suffix == path.suffix]
            hint = suggest(path.name, sorted(nearby), "That folder has") if nearby else ""
            raise SourceError(str(path), f"there is no such file. {hint or 'Check the path.'}")
        if not path.is_file():
            raise SourceError(str(path), "this is a folder or a device. Name a file.")
        if path.stat().st_size > most_bytes:
            raise SourceError(str(path), f"the file is over {most_bytes // 10**6} MB. {remedy}")
        return path.read_bytes()
    except InputError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise SourceError(str(path), f"cannot read it: {reason}. Check the path.") from None


def as_text(raw: bytes, source: str, forms: str) -> str:
    """`forms` are those to save the file in, if it is not text."""
    text = _decode(raw)
    if text is None or "\0" in text:
        raise SourceError(source, f"this is not a text file. Save it as {forms}.")
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    return re.sub(r"\r\r?\n", "\n", text).replace("\r", "\n") if "\r" in text else text


def _decode(raw: bytes) -> str | None:
    encodings = [name for mark, name in _MARKS if raw.startswith(mark)][:1]
    if not encodings and raw[:200].count(0) > len(raw[:200]) / 4:
        encodings = ["utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be"]
    # A wrong guess of a code page can garble a name, but never a number.
    for encoding in encodings or ("utf-8", "cp1252", "latin-1"):
        try:
            return raw.decode(encoding)
        except UnicodeDecodeError:
            continue
    return None
