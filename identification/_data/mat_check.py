"""A check of a MAT file's structure. scipy trusts it, and a damaged file can crash the process."""

import math
import struct
import zlib
from collections.abc import Iterator

_NUMBERS = (*range(1, 8), 9, 12, 13, 16, 17, 18)  # the types of element that hold numbers or text
_MATRIX, _COMPRESSED = 14, 15
_WHOLES = (_MATRIX, _COMPRESSED)
_TEXT, _SPARSE, _OPAQUE = 4, 5, 17  # classes of matrix
_IS_COMPLEX = 0x800
_DEEPEST = 60


def check_structure(raw: bytes, most_bytes: int) -> None:
    """Raises ValueError, or an error of zlib or struct."""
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
        if not is_whole or not (kind in _NUMBERS or (start == 8 and kind in _WHOLES)):
            raise ValueError("it is damaged or cut short")
        yield kind, rest[start : start + length]
        rest = rest[start + length + (-(start + length) % 8 if kind != _COMPRESSED else 0) :]
    if any(rest):
        raise ValueError("it is damaged or cut short")


def _check_matrix(parts: list[tuple[int, memoryview]], length: int, order: str) -> None:
    """Its flags, its sizes and its name come first."""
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
