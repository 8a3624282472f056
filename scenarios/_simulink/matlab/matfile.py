"""MAT files, and the single MAT elements that Simulink keeps in a model."""

from typing import Any

import numpy as np

from looplab.blocks._core.errors import InputError
from looplab.identification._data.mat_loader import UnreadableMatError, load_mat
from looplab.scenarios._simulink.matlab import arrays
from looplab.scenarios._simulink.matlab.terms import Variable

OBJECTS = "None"  # scipy has this name for any of them
MAX_BYTES = 50_000_000  # also once it is decompressed
_DEEPEST = 8
_MOST_NUMBERS = 2_000_000
_HEADER = b"MATLAB 5.0 MAT-file".ljust(124) + b"\x00\x01IM"
_ADVICE = "In MATLAB, save the variables with save('values.mat', '-v7')."


def variables_in(raw: bytes, source: str) -> dict[str, Any]:
    """A MAT file's variables. One that cannot be read is a missing Variable, with the reason."""
    converter, loaded = _Converter(source), _loaded(raw, source)
    return {
        name: converter.value(name, value, 0)
        for name, value in loaded.items()
        if not name.startswith("__")
    }


def element_in(raw: bytes, source: str) -> Any:
    """The value of one element without a name, after 8 bytes. The data of objects may follow."""
    length = int.from_bytes(raw[12:16], "little")
    loaded = _loaded(_HEADER + raw[8 : 16 + length], source)
    return _Converter(source).value("", loaded.get("__function_workspace__"), 0)


def _loaded(raw: bytes, source: str) -> dict[str, Any]:
    try:
        return load_mat(
            raw, source, _ADVICE, MAX_BYTES, struct_as_record=False, chars_as_strings=False
        )
    except UnreadableMatError as error:
        raise InputError(f"{source}: its MAT data cannot be read: {error}. {_ADVICE}") from None


class _Converter:
    def __init__(self, source: str) -> None:
        self._source = source
        self._room = _MOST_NUMBERS

    def value(self, name: str, value: Any, depth: int) -> Any:
        """A loaded value as the interpreter holds it. An array of structs becomes a list."""
        reason = "it is an object, which only MATLAB can read"
        size = value.size if type(value) is np.ndarray else 1
        if depth > _DEEPEST or size > min(self._room, arrays.MAX_ELEMENTS):
            return Variable(name, note=f"{self._source}: it is too large")
        self._room -= size
        if fields := getattr(value, "_fieldnames", None):
            return {f: self.value(f"{name}.{f}", getattr(value, f), depth + 1) for f in fields}
        if type(value) is np.ndarray and value.dtype.kind == "U":
            return "".join(value.flat)
        if type(value) is np.ndarray and value.dtype.kind == "O":
            items = [self.value(name, each, depth + 1) for each in value.T.flat]
            return items[0] if size == 1 and hasattr(value.item(), "_fieldnames") else items
        if type(value) is np.ndarray and value.dtype.kind in "biufc":
            if value.ndim == 2:
                return arrays.of_values(value) if size else arrays.filled(0, 0)
            reason = "it has more than two dimensions"
        return Variable(name, note=f"{self._source}: {reason}")
