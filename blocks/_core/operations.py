"""The scalar operations of a graph, on floats, with the results that native code gives.

Truth is 1 or 0. A comparison with NaN is NaN, and so is a choice made by it, so that no branch
can turn an undefined value into a plausible one.
"""

import math
import operator
from collections.abc import Callable

import numpy as np

Operation = Callable[..., float]


def _total(strict: Operation, lenient: np.ufunc) -> Operation:
    """Give inf or NaN where Python would raise."""

    def operation(*arguments: float) -> float:
        try:
            return strict(*arguments)
        except (ArithmeticError, ValueError):
            with np.errstate(all="ignore"):
                return float(lenient(*arguments))

    return operation


# Python and the native kernel call the same C function for each, so that they agree to the bit.
C_LIBRARY: dict[str, Operation] = {
    "acos": _total(math.acos, np.arccos),
    "asin": _total(math.asin, np.arcsin),
    "atan": math.atan,
    "atan2": math.atan2,
    "cos": _total(math.cos, np.cos),
    "cosh": _total(math.cosh, np.cosh),
    "exp": _total(math.exp, np.exp),
    "log": _total(math.log, np.log),
    "log10": _total(math.log10, np.log10),
    "log2": _total(math.log2, np.log2),
    "pow": _total(math.pow, np.power),
    "sin": _total(math.sin, np.sin),
    "sinh": _total(math.sinh, np.sinh),
    "tan": _total(math.tan, np.tan),
    "tanh": math.tanh,
}

OPERATIONS: dict[str, Operation] = {
    **C_LIBRARY,
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": _total(operator.truediv, np.divide),
    "neg": operator.neg,
    "abs": math.fabs,
    "sqrt": _total(math.sqrt, np.sqrt),
    "floor": lambda x: float(math.floor(x)) if math.isfinite(x) else x,
    "min": lambda a, b: a if a <= b else b if a > b else math.nan,
    "max": lambda a, b: b if a <= b else a if a > b else math.nan,
    "le": lambda a, b: 1.0 if a <= b else 0.0 if a > b else math.nan,
    "where": lambda truth, a, b: a if truth > 0 else b if truth == 0 else math.nan,
}
