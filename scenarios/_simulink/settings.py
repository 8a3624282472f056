"""MATLAB arrays as the settings of blocks. An array that is a whole variable keeps its name."""

from typing import Any

from looplab.blocks._core.errors import InputError
from looplab.scenarios._simulink.matlab.arrays import flat, size_of, whole_variable
from looplab.scenarios._simulink.matlab.terms import Array, Term, reference


def _variable_name(array: Array) -> Term | None:
    variable = whole_variable(array) if array.size > 1 else None
    return None if variable is None else reference(variable)


def as_elements(array: Array) -> Any:
    """A number, a vector or a matrix, for a block that works on each element."""
    if array.size == 1:
        return array[0, 0]
    if not array.size:
        raise InputError("it is empty")
    return _variable_name(array) or (flat(array) if 1 in array.shape else array.tolist())


def as_list(array: Array) -> Any:
    """The array as a list. It must be a row or a column."""
    if min(array.shape) > 1:
        raise InputError(f"it must be a vector, not {size_of(array)}")
    # A missing variable is not put in brackets, since the user may fill in a list.
    is_missing = array.size == 1 and array[0, 0].value is None
    return array[0, 0] if is_missing else _variable_name(array) or flat(array)


def as_rows(array: Array, takes_column: bool = False) -> Any:
    """A matrix as a list of rows. A block that `takes_column` gets a column as a plain list."""
    if array.size <= 1 or (array.shape[1] == 1 and takes_column):
        return as_elements(array)
    return (None if array.shape[1] == 1 else _variable_name(array)) or array.tolist()


def unless_default(default: float, setting: Any) -> Any:
    """None for a setting that has its default value, so that it is left out."""
    return None if isinstance(setting, Term) and setting.is_literal(default) else setting
