"""Counter-based normal numbers: draw k of a stream is a function of its key and of k alone."""

import math

from looplab.diagrams._codegen.builder import Builder, Expr
from looplab.diagrams._codegen.python import PythonProgram

# The constants of SplitMix64 (Steele, Lea and Flood, 2014), with Stafford's 13th mixer.
_INCREMENT = 0x9E3779B97F4A7C15
_MIXERS = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB))


def normal(code: Builder, key: Expr, draw: Expr) -> Expr:
    """The Box-Muller transform of two uniform numbers of the stream."""
    start = _mix(code, code.compute("to_int", key))
    usable = abs(draw) < 2.0**60
    position = 2 * code.compute("to_int", code.select(usable, draw, 0))

    def uniform(offset: int) -> Expr:
        distance = code.compute("wrapping_mul", position + offset, _INCREMENT)
        bits = _mix(code, code.compute("wrapping_add", start, distance)) >> 12
        return (code.compute("to_float", bits) + 0.5) * 2.0**-52

    radius = code.compute("sqrt", -2 * code.compute("log", uniform(1)))
    return code.select(usable, radius * code.compute("cos", math.tau * uniform(2)), math.nan)


def normal_draw(key: float, draw: float) -> float:
    """One draw outside any run, from the same code."""
    code = Builder()
    result = code.cell("result")
    code.entry("draw", lambda: result.set(normal(code, code.literal(key), code.literal(draw))))
    program = PythonProgram(code.program)
    memory = program.layout.allocate()
    program.bind(memory)["draw"]()
    return float(memory["result"][0])


def _mix(code: Builder, bits: Expr) -> Expr:
    for shift, factor in _MIXERS:
        bits = code.compute("wrapping_mul", bits ^ (bits >> shift), factor)
    return bits ^ (bits >> 31)
