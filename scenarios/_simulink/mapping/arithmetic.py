"""Arithmetic, on scalars and on matrices."""

import re
from collections.abc import Callable
from itertools import pairwise

from looplab.scenarios._simulink.block_handle import BlockHandle
from looplab.scenarios._simulink.draft import Wire
from looplab.scenarios._simulink.mapping.rule import Family
from looplab.scenarios._simulink.matlab import arrays
from looplab.scenarios._simulink.matlab.functions import SCALAR, polyval, signed_root
from looplab.scenarios._simulink.matlab.terms import ONE, PI, Array, Term, apply, number
from looplab.scenarios._simulink.settings import as_rows

FAMILY = Family("Arithmetic")
maps = FAMILY.maps

_ALL_DIMENSIONS = {"CollapseMode": "All dimensions"}
_MULTIPLICATION_SIDES = {
    "Element-wise(K.*u)": "",
    **dict.fromkeys(("Matrix(K*u)", "Matrix(K*u) (u vector)"), "left"),
    "Matrix(u*K)": "right",
}


def _matrix_gain(block: BlockHandle, gain: Array) -> Wire:
    # A column times a scalar input is element-wise, and `gain` can take the variable by its name.
    is_column = gain.shape[1] == 1 and (gain.size > 1 or gain[0, 0].value is not None)
    if is_column and (gain.size == 1 or arrays.whole_variable(gain)):
        return block.add("gain", block.input(), gain=as_rows(gain, takes_column=True))
    return block.add("matrix_gain", block.input(), gain=as_rows(gain))


@maps("Gain", "gain, matrix_gain", Gain="1")
def _gain(block: BlockHandle) -> Wire:
    side = block.option("Multiplication", _MULTIPLICATION_SIDES)
    if not side:
        return block.add("gain", block.input(), gain=block.setting("Gain"))
    gain = block.array("Gain", matrices=True)
    if side == "left":
        return _matrix_gain(block, gain)
    block.require_size(gain, "for u*K, the size of the gain must be known")
    if len(block.input_shape(1) or ()) == 2:
        return block.add_formula(arrays.product(block.input_array(1), gain))
    return _matrix_gain(block, gain.T)


@maps("Matrix Gain", "matrix_gain", K="eye(3)")
def _old_matrix_gain(block: BlockHandle) -> Wire:
    return _matrix_gain(block, block.array("K", matrices=True))


@maps("Slider Gain", "gain", gain="1")
def _slider(block: BlockHandle) -> Wire:
    return block.add("gain", block.input(), gain=block.setting("gain"))


@maps("UnaryMinus; Unary Minus", "gain")
def _unary_minus(block: BlockHandle) -> Wire:
    return block.add("gain", block.input(), gain=-ONE)


@maps("Radians to Degrees; Degrees to Radians", "gain")
def _angle_conversion(block: BlockHandle) -> Wire:
    gain = 180 / PI if block.type.startswith("Radians") else PI / 180
    return block.add("gain", block.input(), gain=gain)


def _signs(block: BlockHandle, signs: str) -> str:
    """The sign of each input. The parameter `Inputs` has the signs, or the number of inputs."""
    text = re.sub(r"[|\s']", "", block.text("Inputs"))
    return text if text and set(text) <= set(signs) else signs[0] * block.port_count("Inputs")


@maps("Sum", "sum", only=_ALL_DIMENSIONS, Inputs="++")
def _sum(block: BlockHandle) -> Wire:
    signs = _signs(block, "+-")
    if len(signs) == 1:
        total = apply("sum", block.signal())
        return block.add_formula(total if signs == "+" else -total)
    pairs = zip(signs, block.inputs(len(signs)), strict=True)
    return block.add("sum", [wire if sign == "+" else -wire for sign, wire in pairs])


@maps("Product", "product, matrix_product, expression", only=_ALL_DIMENSIONS, Inputs="2")
def _product(block: BlockHandle) -> Wire:
    signs = _signs(block, "*/")
    if block.option("Multiplication", {"Element-wise(.*)": False, "Matrix(*)": True}):
        return _matrix_product(block, signs)
    if len(signs) > 1 and "/" not in signs:
        return block.add("product", block.inputs(len(signs)))
    factors = [block.signal(port + 1) for port in range(len(signs))]
    result = ONE
    for sign, factor in zip(signs, factors, strict=True):
        result = apply(sign, result, factor if len(signs) > 1 else apply("prod", factor))
    return block.add_formula(result)


def _matrix_product(block: BlockHandle, signs: str) -> Wire:
    factors = [block.input_array(port + 1) for port in range(len(signs))]
    fits = all(a.shape[1] == len(b) for a, b in pairwise(factors))
    if fits and "/" not in signs:
        return block.add("matrix_product", block.inputs(len(signs)))
    result = arrays.scalar(ONE)
    for sign, factor in zip(signs, factors, strict=True):
        if sign == "/":
            factor = arrays.solved(factor, arrays.identity(len(factor), len(factor)))
        # A vector has no orientation, so it is taken as a row if a column would not fit.
        is_row = result.shape[1] == 1 < len(factor) == len(result)
        result = arrays.product(result.T if is_row else result, factor)
    return block.add_formula(result)


@maps("DotProduct; Dot Product", "expression")
def _dot(block: BlockHandle) -> Wire:
    return block.add_formula(apply("sum", block.signal(1) * block.signal(2)))


@maps("Bias", "expression", Bias="0")
def _bias(block: BlockHandle) -> Wire:
    return block.add_formula(block.signal() + block.term("Bias"))


@maps("Abs", "expression")
@maps("Signum", "expression")
def _abs_or_sign(block: BlockHandle) -> Wire:
    return block.add_formula(apply("abs" if block.type == "Abs" else "sign", block.signal()))


def signed_power(base: Term, exponent: Term) -> Term:
    """Simulink's power: a fractional power of a negative base is -(|base| ^ exponent)."""
    if exponent.value is not None and not exponent.uses and exponent.value % 1 == 0:
        return base**exponent
    signed = apply("sign", base) * apply("abs", base) ** exponent
    if exponent.value is not None and not exponent.uses:
        return signed
    return apply("if", apply(">", exponent, apply("floor", exponent)), signed, base**exponent)


_ROOTS: dict[str, Callable[..., Term]] = {
    "sqrt": SCALAR["sqrt"],
    "signedSqrt": signed_root,
    "rSqrt": lambda u: 1 / apply("sqrt", u),
}
_ONE_INPUT: dict[str, Callable[..., Term]] = {
    **{name: SCALAR[name] for name in ("exp", "log", "log10", "conj")},
    "10^u": lambda u: number(10) ** u,
    **dict.fromkeys(("square", "magnitude^2"), lambda u: u**2),
    "sqrt": signed_root,
    "reciprocal": lambda u: 1 / u,
    "1/sqrt": _ROOTS["rSqrt"],
}
_TWO_INPUTS = {"pow": SCALAR["power"], **{name: SCALAR[name] for name in ("hypot", "rem", "mod")}}
_TRIGONOMETRIC = "sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh sincos"


@maps("Sqrt", "expression", "The root of a negative number ends the run, where Simulink gives NaN")
def _sqrt(block: BlockHandle) -> Wire:
    return block.add_formula(block.option("Operator", _ROOTS)(block.signal()))


@maps("Math", "expression, transpose")
def _math(block: BlockHandle) -> Wire:
    name = block.choice("Operator", (*_ONE_INPUT, *_TWO_INPUTS, "transpose", "hermitian"))
    if name in _ONE_INPUT:
        return block.add_formula(_ONE_INPUT[name](block.signal()))
    if name not in _TWO_INPUTS:
        return block.add("transpose", block.input())
    # Releases before this option kept the sign. Only their files have defaults that lack it.
    has_defaults = bool(block.instance.saved.defaults)
    is_signed = block.is_on("SignedPower") if block.text("SignedPower") else has_defaults
    function = signed_power if name == "pow" and is_signed else _TWO_INPUTS[name]
    return block.add_formula(function(block.signal(1), block.signal(2)))


@maps("Trigonometry", "expression", only={"ApproximationMethod": "None"})
def _trigonometry(block: BlockHandle) -> list[Wire]:
    name = block.choice("Operator", _TRIGONOMETRIC.split())
    if name in ("asin", "acos") and not block.is_on("RemoveProtectionAgainstOutOfRangeInput"):
        return [block.add_formula(apply(name, apply("clip", block.signal(), -1, 1)))]
    if name == "sincos":
        return [block.add_formula(apply(each, block.signal()), each) for each in ("sin", "cos")]
    ports = (1, 2) if name == "atan2" else (1,)
    return [block.add_formula(SCALAR[name](*map(block.signal, ports)))]


@maps("Rounding", "expression")
def _rounding(block: BlockHandle) -> Wire:
    name = block.choice("Operator", ("floor", "ceil", "round", "fix"))
    return block.add_formula(SCALAR[name](block.signal()))


@maps("Polyval", "expression", Coefs="[1, 2]")
def _polynomial(block: BlockHandle) -> Wire:
    given, u = block.array("Coefs|coefs"), block.signal()
    block.require_size(given, "the number of its coefficients must be known")
    return block.add_formula(polyval(arrays.flat(given), u))


@maps("MinMax", "min, max", Inputs="1")
def _min_max(block: BlockHandle) -> Wire:
    kind = block.choice("Function", ("min", "max"))
    return block.add(kind, block.inputs(block.port_count("Inputs")))


_ROUNDING = {
    "Zero": SCALAR["fix"],
    "Floor": SCALAR["floor"],
    "Simplest": SCALAR["floor"],
    "Ceiling": SCALAR["ceil"],
    "Round": SCALAR["round"],
    "Nearest": lambda u: apply("floor", u + 0.5),
}


@maps(
    "DataTypeConversion",
    "output, expression",
    "It rounds to an integer type, but nothing overflows",
    only={"ConvertRealWorld": "Real World Value (RWV)"},
)
def _conversion(block: BlockHandle) -> Wire:
    kind = block.text("OutDataTypeStr|OutDataTypeMode|DataType")
    if kind == "boolean":
        return block.add_formula(apply("!=", block.signal(), 0))
    if re.fullmatch(r"u?int\d+", kind):
        return block.add_formula(block.option("RndMeth", _ROUNDING)(block.signal()))
    return block.add("output", block.input())
