"""The parts of an .slx archive or of a text package. They are read in memory, within limits."""

import base64
import io
import re
import zipfile
from collections.abc import Callable
from functools import partial
from itertools import pairwise

from looplab.blocks._core.errors import InputError, quote
from looplab.scenarios._simulink.files.sections import Section, parse_json, parse_xml

MAX_BYTES = 60_000_000  # of a file, and of all that is unpacked from it

_PART = re.compile(rb"^__MWOPC_(?:PART_BEGIN__ +(\S+)( +BASE64)?|PACKAGE_END__)[ \r]*$", re.M)


class Package:
    """Parts are named in lower case, from the top and without the first slash."""

    def __init__(self, parts: dict[str, Callable[[int], bytes]]) -> None:
        self._parts = {name.lstrip("/").lower(): read for name, read in parts.items()}
        self._bytes_left = MAX_BYTES

    def names(self) -> list[str]:
        return list(self._parts)

    def read(self, name: str) -> bytes | None:
        read = self._parts.get(name.lstrip("/").lower())
        if read is None:
            return None
        try:
            raw = read(self._bytes_left + 1)
        except Exception as error:  # each method of compression has errors of its own
            reason = str(error)[:100] or type(error).__name__
            raise InputError(f"its part {quote(name)} cannot be unpacked: {reason}") from None
        self._bytes_left -= len(raw) + 1000
        if self._bytes_left < 0:
            raise InputError(f"it unpacks to over {MAX_BYTES // 10**6} MB")
        return raw

    def tree(self, name: str) -> Section | None:
        raw = self.read(name)
        try:
            return (
                None if raw is None else (parse_json if name.endswith("json") else parse_xml)(raw)
            )
        except InputError as error:
            raise InputError(f"in its part {quote(name)}, {error}") from None


def archive(raw: bytes) -> Package:
    try:
        opened = zipfile.ZipFile(io.BytesIO(raw))
    except Exception:
        raise InputError("its archive is broken or cut short") from None

    def read(entry: zipfile.ZipInfo, most: int) -> bytes:
        # The other methods unpack a whole block at once, whatever its size.
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("Simulink does not compress in this way")
        with opened.open(entry) as stream:
            return stream.read(most)

    return Package({entry.filename: partial(read, entry) for entry in opened.infolist()})


def text_package(raw: bytes) -> Package:
    def read(body: bytes, is_binary: bool, most: int) -> bytes:
        return base64.b64decode(body) if is_binary else body

    marks = list(_PART.finditer(raw))
    if not marks or marks[-1][1]:
        raise InputError("its text package has no end, so it was cut short")
    return Package(
        {
            mark[1].decode(errors="replace"): partial(
                read, raw[mark.end() : following.start()], bool(mark[2])
            )
            for mark, following in pairwise(marks)
            if mark[1]
        }
    )
