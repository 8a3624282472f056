"""The loader of MAT files, for measured data and for the variables of Simulink models.

The file's structure is checked first, because scipy trusts it, and a damaged file can crash the
process.
"""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from looplab.blocks._core.errors import InputError

_NUMBERS = (*range(1, 8), 9, 12, 13, 16, 17, 18)  # the types of element that hold numbers or text
_MATRIX, _COMPRESSED = 14, 15
_CONTAINERS = (_MATRIX, _COMPRESSED)
_TEXT, _SPARSE, _OPAQUE = 4, 5, 17  # classes of matrix
_IS_COMPLEX = 0x800
_DEEPEST = 60


class UnreadableMatError(ValueError):
    """The file is damaged or too large. The message is the reason alone."""


class TooManyValuesError(ValueError):
    """The file's variables have more values than the caller allows."""


def load_mat(
    raw: bytes,
    source: str,
    advice: str,
    most_bytes: int,
    most_values: int | None = None,
    **options: Any,
) -> dict[str, Any]:
    """What scipy's `loadmat` gives with those `options`.

    `most_bytes` counts after decompression. `advice` says how to save a file that can be read.
    """
    from scipy.io import loadmat

    if raw.startswith(b"MATLAB 7.3"):
        raise InputError(f"{source}: MAT files of version 7.3 cannot be read. {advice}")
    try:
        _check_structure(raw, most_bytes)
        with warnings.catch_warnings(action="ignore"):
            if most_values is None or _count_values(raw) <= most_values:
                return dict(loadmat(io.BytesIO(raw), **options))  # type: ignore[arg-type]
    except Exception as error:  # scipy raises errors of many kinds
        raise UnreadableMatError(str(error)[:100].rstrip(".") or type(error).__name__) from None
    raise TooManyValuesError


def _count_values(raw: bytes) -> int:
    from scipy.io import whosmat

    with suppress(TypeError):  # an object has no shape, and the other variables may still be of use
        return sum(math.prod(shape) for _, shape, _ in whosmat(io.BytesIO(raw)))  # type: ignore[arg-type, misc]
    return 0


def _check_structure(raw: bytes, most_bytes: int) -> None:
    """Raise ValueError, or an error of zlib or struct, unless scipy can read the file safely."""
    if 0 in raw[:4]:  # version 4, which scipy reads safely
        return
    order, room = "<" if raw[126:127] == b"I" else ">", most_bytes
    waiting = [(kind, body, 0) for kind, body in _elements(memoryview(raw)[128:], order)]
    while waiting:
        kind, body, depth = waiting.pop()
        if kind == _COMPRESSED:
            body = memoryview(zlib.decompressobj().decompress(body, room + 1))
            room -= len(body)
        room -= 100
        if room <= 0 or depth > _DEEPEST:
            raise ValueError(f"it unpacks to over {most_bytes // 10**6} MB, or is nested too deep")
        parts = list(_elements(body, order))
        if kind == _MATRIX and len(body):
            _check_matrix(parts, len(body), order)
        waiting += [(*part, depth + 1) for part in parts if part[0] == _MATRIX]


def _elements(rest: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    while len(rest) >= 8:
        kind, length = struct.unpack_from(f"{order}II", rest)
        start = 8
        if kind >= 2**16:  # a small element is all within these 8 bytes
            kind, length, start = kind & 0xFFFF, kind >> 16, 4
        is_whole = start + length <= (len(rest) if start == 8 else 8)
        if not is_whole or not (kind in _NUMBERS or (start == 8 and kind in _CONTAINERS)):
            raise ValueError("it is damaged or cut short")
        yield kind, rest[start : start + length]
        rest = rest[start + length + (-(start + length) % 8 if kind != _COMPRESSED else 0) :]
    if any(rest):
        raise ValueError("it is damaged or cut short")


def _check_matrix(parts: list[tuple[int, memoryview]], length: int, order: str) -> None:
    """Check the parts of a matrix. Its flags, its sizes and its name come first."""
    if len(parts) < 3:
        raise ValueError("it is damaged")
    flags, _ = struct.unpack(f"{order}II", parts[0][1])
    family = flags & 0xFF
    if _TEXT <= family < 16:
        count = (3 if family == _SPARSE else 1) + bool(flags & _IS_COMPLEX and family != _TEXT)
        if len(parts) != 3 + count or any(kind not in _NUMBERS for kind, _ in parts):
            raise ValueError("it is damaged")
    if family != _OPAQUE:
        sizes = struct.unpack(f"{order}{len(parts[1][1]) // 4}I", parts[1][1])
        if not 2 <= len(sizes) <= 32 or (family != _SPARSE and math.prod(sizes) > length):
            raise ValueError("an array has fewer elements than it states")
