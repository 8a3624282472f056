"""Data that is in memory already: arrays, mappings of them, and data frames."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from looplab.blocks._core.errors import InputError, quote
from looplab.identification._data.table import Column, Table, check_size
from looplab.identification._data.workbook import cell_text


def read_in_memory(source: str, data: Any) -> Table:
    named: list[tuple[str, Any]]
    if hasattr(data, "to_frame") and hasattr(data, "iloc"):  # a series, with its index
        data = data.to_frame()
    if isinstance(data, list | tuple) and data and all(map(is_row, data)):
        named = [(str(name), [row.get(name) for row in data]) for name in data[0]]
    elif isinstance(data, Mapping):
        named = [(str(name), values) for name, values in data.items()]
    elif hasattr(data, "iloc") and hasattr(data, "columns"):  # pandas, whose names may repeat
        named = [(str(name), data.iloc[:, i]) for i, name in enumerate(data.columns)]
        if not np.array_equal(data.index, np.arange(len(data))):
            levels = map(data.index.get_level_values, range(data.index.nlevels))
            named += [(str(level.name or "index"), level) for level in levels]
    elif hasattr(data, "columns") or getattr(getattr(data, "dtype", None), "names", None):
        names = data.dtype.names if isinstance(data, np.ndarray) else data.columns
        named = [(str(name), data[name]) for name in names or ()]
    else:
        named = [("", column) for column in columns_of(_array(source, "data", data), source)]
    return table_of(source, named)


def is_row(item: Any) -> bool:
    """Whether it maps names to single values."""
    return isinstance(item, Mapping) and all(
        isinstance(value, str) or not hasattr(value, "__len__") for value in item.values()
    )


def columns_of(matrix: "np.ndarray[Any, Any]", source: str) -> "np.ndarray[Any, Any]":
    """A matrix's signals, one in each row of the result. The time runs along the longer side."""
    if matrix.ndim not in (1, 2):
        raise InputError(
            f"{source}: an array of shape {matrix.shape} is no table. Give a file, a data frame, "
            "a mapping of columns, or a matrix."
        )
    matrix = np.atleast_2d(matrix)
    return matrix.T if len(matrix) > matrix.shape[1] else matrix


def table_of(source: str, named: Iterable[tuple[str, Any]]) -> Table:
    arrays = [(name, np.atleast_1d(_array(source, name, each).squeeze())) for name, each in named]
    for name, values in arrays:
        if values.ndim != 1:
            raise InputError(f"{source}: {quote(name)} has shape {values.shape}. Give one column.")
    lengths = [len(values) for _, values in arrays] or [0]
    if len(set(lengths)) > 1:
        sizes = ", ".join(f"{quote(name)} {len(values)}" for name, values in arrays[:10])
        raise InputError(f"{source}: the columns must be equally long, not {sizes}.")
    check_size(source, lengths[0], len(arrays))
    columns = [_column(name.strip(), values) for name, values in arrays]
    return Table(source, columns, np.arange(lengths[0]), "index")


def _array(source: str, name: str, values: Any) -> "np.ndarray[Any, Any]":
    try:
        if isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(float), np.nan)
        array = np.asarray(values)
        if array.dtype.kind not in "biufmMOUT" or not array.ndim:
            raise TypeError
    except (TypeError, ValueError):
        raise InputError(f"{source}: {quote(name)} must be a list of real numbers.") from None
    return array


def _column(name: str, values: "np.ndarray[Any, Any]") -> Column:
    if values.dtype.kind in "mM":
        first = values[~np.isnat(values)][:1]
        seconds = (values - (first[0] if len(first) else values)) / np.timedelta64(1, "s")
        return Column(name, seconds, "s", is_dated=True)
    if values.dtype.kind in "biuf":
        return Column(name, values.astype(float))
    return Column(name, "\n".join(map(cell_text, values.tolist())))
