"""Terms as the text of looplab's formulas."""

import math
from collections.abc import Callable

from looplab.scenarios._simulink.matlab.terms import Term, Variable

Naming = Callable[[Variable], str]

_CHOICE, _NOT, _COMPARISON, _SIGN, _POWER, _ATOM = 0, 3, 4, 7, 8, 9
_BINDING = {
    "or": 1,
    "and": 2,
    "+": 5,
    "-": 5,
    "*": 6,
    "/": 6,
    "@": 6,
    **dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), _COMPARISON),
}


def formula_of(term: Term, name_of: Naming) -> str:
    return _written(term, name_of)[0]


def decimal(value: float) -> str:
    if math.isnan(value):
        return "0 / 0"
    return repr(value + 0.0).removesuffix(".0").replace("e-0", "e-").replace("e+", "e")


def _written(term: Term, name_of: Naming) -> tuple[str, int]:
    """The text, and how tightly it binds. Brackets keep the order of the operations."""

    def part(index: int, least: int) -> str:
        text, binding = _written(term.parts[index], name_of)
        return text if binding >= least else f"({text})"

    match term.op:
        case "number":
            return decimal(term.value), _ATOM if term.value >= 0 else _SIGN
        case "pi" | "t":
            return term.op, _ATOM
        case "name":
            index = f"[{', '.join(map(str, term.index))}]" if term.index else ""
            return name_of(term.variable) + index, _ATOM
        case "neg":
            return f"-{part(0, _POWER)}", _SIGN
        case "not":
            return f"not {part(0, _ATOM)}", _NOT
        case "^":
            return f"{part(0, _ATOM)}^{part(1, _ATOM)}", _POWER
        case "if":
            return f"{part(1, 1)} if {part(0, 1)} else {part(2, _CHOICE)}", _CHOICE
        case op if op in _BINDING:
            own = _BINDING[op]
            left = own + 1 if own == _COMPARISON else own  # comparisons do not chain
            return f"{part(0, left)} {op} {part(1, own + 1)}", own
    return f"{term.op}({', '.join(part(k, _CHOICE) for k in range(len(term.parts)))})", _ATOM
