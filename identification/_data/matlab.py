"""MAT files: their vectors of one length, or their lone matrix, are a table."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from looplab.blocks._core.errors import InputError, listing, quote
from looplab.identification._data.arrays import columns_of, table_of
from looplab.identification._data.mat_loader import TooManyValuesError, UnreadableMatError, load_mat
from looplab.identification._data.record import FEWEST_ROWS
from looplab.identification._data.table import MAX_CELLS, TOO_LARGE, Spelling, Table
from looplab.identification._data.workbook import chosen_part

_DEEPEST = 6
_ADVICE = "In MATLAB, save plain vectors: save('log.mat', 't', 'u', 'y', '-v7')"


def read_matlab(source: str, raw: bytes, wanted: str | None, spell: Spelling) -> Table:
    variables = _variables(source, raw)
    if wanted is not None:
        name = chosen_part(source, wanted, list(variables), "variable")
        variables = {name: variables[name]}
    arrays = {name: each for top in variables for name, each in _arrays(top, variables[top], 0)}
    if not arrays:
        raise InputError(
            f"{source}: it holds no vectors of numbers. Tables, time series and other objects "
            f"cannot be read. {_ADVICE}"
        )
    matrices = [name for name, each in arrays.items() if each.ndim == 2]
    lengths = Counter(max(each.shape) for each in arrays.values())
    length, *tied = (n for n, count in lengths.items() if count == max(lengths.values()))
    if tied and wanted is None:
        raise InputError(
            f"{source}: its arrays differ in length: {listing(map(quote, arrays))}. Name the "
            f"variable that holds the data with {spell('sheet')} NAME, or save vectors of one "
            "length."
        )
    named = []
    for name, each in arrays.items():
        if max(each.shape) == length and name not in matrices:
            named.append((name, each))
        elif max(each.shape) == length:
            columns = enumerate(columns_of(each, source))
            named += [(f"{name}.{i}" if len(arrays) > 1 else "", column) for i, column in columns]
    table = table_of(source, named)
    if unused := [name for name, each in arrays.items() if max(each.shape) != length]:
        table.notes.append(f"Passed over {listing(map(quote, unused))}, of another length.")
    return table


def _variables(source: str, raw: bytes) -> dict[str, Any]:
    try:
        found = load_mat(raw, source, _ADVICE, 10 * MAX_CELLS, MAX_CELLS, simplify_cells=True)
    except UnreadableMatError as error:
        raise InputError(f"{source}: this MAT file cannot be read: {error}. {_ADVICE}") from None
    except TooManyValuesError:
        raise InputError(f"{source}: it has over {MAX_CELLS:,} values. {TOO_LARGE}") from None
    return {name: value for name, value in found.items() if not name.startswith("__")}


def _arrays(name: str, value: Any, depth: int) -> Iterator[tuple[str, Any]]:
    """The arrays of numbers in a value, also in structs. A Simulink scope's labels name them."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        if value.ndim in (1, 2) and max(value.shape) >= FEWEST_ROWS and value.size:
            yield name, value
    elif isinstance(value, dict | list) and depth < _DEEPEST:
        label = value.get("label") if isinstance(value, dict) and "values" in value else None
        for key, each in value.items() if isinstance(value, dict) else enumerate(value):
            is_labelled = key == "values" and isinstance(label, str) and label
            yield from _arrays(str(label) if is_labelled else f"{name}.{key}", each, depth + 1)
