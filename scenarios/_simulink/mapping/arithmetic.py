"""Arithmetic, on scalars and on matrices."""

import re
from collections.abc import Callable
from itertools import pairwise

from looplab.scenarios._simulink.block_handle import Site
from looplab.scenarios._simulink.draft import Wire
from looplab.scenarios._simulink.mapping.rule import Family
from looplab.scenarios._simulink.matlab import arrays
from looplab.scenarios._simulink.matlab.functions import SCALAR, polyval, signed_root
from looplab.scenarios._simulink.matlab.terms import ONE, PI, Array, Term, apply, number
from looplab.scenarios._simulink.settings import as_rows

FAMILY = Family("Arithmetic")
maps = FAMILY.maps

_ALL = {"CollapseMode": "All dimensions"}
_SIDES = {
    "Element-wise(K.*u)": "",
    **dict.fromkeys(("Matrix(K*u)", "Matrix(K*u) (u vector)"), "left"),
    "Matrix(u*K)": "right",
}


def _matrix_gain(site: Site, gain: Array) -> Wire:
    # A column multiplies a scalar, and so keeps its name as a plain list.
    is_plain = gain.shape[1] == 1 and (gain.size > 1 or gain[0, 0].value is not None)
    if is_plain and (gain.size == 1 or arrays.whole_variable(gain)):
        return site.add("gain", site.input(), gain=as_rows(gain, takes_column=True))
    return site.add("matrix_gain", site.input(), gain=as_rows(gain))


@maps("Gain", "gain, matrix_gain", Gain="1")
def _gain(site: Site) -> Wire:
    side = site.option("Multiplication", _SIDES)
    if not side:
        return site.add("gain", site.input(), gain=site.each("Gain"))
    gain = site.array("Gain", matrices=True)
    if side == "left":
        return _matrix_gain(site, gain)
    site.require_size(gain, "for u*K, the size of the gain must be known")
    if len(site.shape(1) or ()) == 2:
        return site.formula(arrays.product(site.elements(1), gain))
    return _matrix_gain(site, gain.T)


@maps("Matrix Gain", "matrix_gain", K="eye(3)")
def _old_matrix_gain(site: Site) -> Wire:
    return _matrix_gain(site, site.array("K", matrices=True))


@maps("Slider Gain", "gain", gain="1")
def _slider(site: Site) -> Wire:
    return site.add("gain", site.input(), gain=site.each("gain"))


@maps("UnaryMinus; Unary Minus", "gain")
def _minus(site: Site) -> Wire:
    return site.add("gain", site.input(), gain=-ONE)


@maps("Radians to Degrees; Degrees to Radians", "gain")
def _angle(site: Site) -> Wire:
    gain = 180 / PI if site.node.type.startswith("Radians") else PI / 180
    return site.add("gain", site.input(), gain=gain)


def _signs(site: Site, signs: str) -> str:
    """A sign for each input. `Inputs` may be their number instead."""
    text = re.sub(r"[|\s']", "", site.text("Inputs"))
    return text if text and set(text) <= set(signs) else signs[0] * site.count("Inputs")


@maps("Sum", "sum", only=_ALL, Inputs="++")
def _sum(site: Site) -> Wire:
    signs = _signs(site, "+-")
    if len(signs) == 1:
        total = apply("sum", site.signal())
        return site.formula(total if signs == "+" else -total)
    pairs = zip(signs, site.inputs(len(signs)), strict=True)
    return site.add("sum", [wire if sign == "+" else -wire for sign, wire in pairs])


@maps("Product", "product, matrix_product, expression", only=_ALL, Inputs="2")
def _product(site: Site) -> Wire:
    signs = _signs(site, "*/")
    if site.option("Multiplication", {"Element-wise(.*)": False, "Matrix(*)": True}):
        return _matrix_product(site, signs)
    if len(signs) > 1 and "/" not in signs:
        return site.add("product", site.inputs(len(signs)))
    factors = [site.signal(port + 1) for port in range(len(signs))]
    result = ONE
    for sign, factor in zip(signs, factors, strict=True):
        result = apply(sign, result, factor if len(signs) > 1 else apply("prod", factor))
    return site.formula(result)


def _matrix_product(site: Site, signs: str) -> Wire:
    factors = [site.elements(port + 1) for port in range(len(signs))]
    fits = all(a.shape[1] == len(b) for a, b in pairwise(factors))
    if fits and "/" not in signs:
        return site.add("matrix_product", site.inputs(len(signs)))
    result = arrays.scalar(ONE)
    for sign, factor in zip(signs, factors, strict=True):
        if sign == "/":
            factor = arrays.solved(factor, arrays.identity(len(factor), len(factor)))
        # A vector is a row where a column would not fit.
        is_row = result.shape[1] == 1 < len(factor) == len(result)
        result = arrays.product(result.T if is_row else result, factor)
    return site.formula(result)


@maps("DotProduct; Dot Product", "expression")
def _dot(site: Site) -> Wire:
    return site.formula(apply("sum", site.signal(1) * site.signal(2)))


@maps("Bias", "expression", Bias="0")
def _bias(site: Site) -> Wire:
    return site.formula(site.signal() + site.term("Bias"))


@maps("Abs", "expression")
@maps("Signum", "expression")
def _plain(site: Site) -> Wire:
    return site.formula(apply("abs" if site.node.type == "Abs" else "sign", site.signal()))


def signed_power(base: Term, exponent: Term) -> Term:
    """Simulink keeps a fractional power of a negative number real, by its sign."""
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
_ANGLES = "sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh sincos"


@maps("Sqrt", "expression", "The root of a negative number ends the run, where Simulink gives NaN")
def _root(site: Site) -> Wire:
    return site.formula(site.option("Operator", _ROOTS)(site.signal()))


@maps("Math", "expression, transpose")
def _math(site: Site) -> Wire:
    name = site.choice("Operator", (*_ONE_INPUT, *_TWO_INPUTS, "transpose", "hermitian"))
    if name in _ONE_INPUT:
        return site.formula(_ONE_INPUT[name](site.signal()))
    if name not in _TWO_INPUTS:
        return site.add("transpose", site.input())
    # Releases without the option kept the sign. Their files list the defaults, without it.
    is_signed = site.is_on("SignedPower") if site.text("SignedPower") else site.node.block.defaults
    function = signed_power if name == "pow" and is_signed else _TWO_INPUTS[name]
    return site.formula(function(site.signal(1), site.signal(2)))


@maps("Trigonometry", "expression", only={"ApproximationMethod": "None"})
def _trigonometry(site: Site) -> list[Wire]:
    name = site.choice("Operator", _ANGLES.split())
    if name in ("asin", "acos") and not site.is_on("RemoveProtectionAgainstOutOfRangeInput"):
        return [site.formula(apply(name, apply("clip", site.signal(), -1, 1)))]
    if name == "sincos":
        return [site.formula(apply(each, site.signal()), each) for each in ("sin", "cos")]
    ports = (1, 2) if name == "atan2" else (1,)
    return [site.formula(SCALAR[name](*map(site.signal, ports)))]


@maps("Rounding", "expression")
def _rounding(site: Site) -> Wire:
    name = site.choice("Operator", ("floor", "ceil", "round", "fix"))
    return site.formula(SCALAR[name](site.signal()))


@maps("Polyval", "expression", Coefs="[1, 2]")
def _polynomial(site: Site) -> Wire:
    given, u = site.array("Coefs|coefs"), site.signal()
    site.require_size(given, "the number of its coefficients must be known")
    return site.formula(polyval(arrays.flat(given), u))


@maps("MinMax", "min, max", Inputs="1")
def _extreme(site: Site) -> Wire:
    kind = site.choice("Function", ("min", "max"))
    return site.add(kind, site.inputs(site.count("Inputs")))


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
def _conversion(site: Site) -> Wire:
    kind = site.text("OutDataTypeStr|OutDataTypeMode|DataType")
    if kind == "boolean":
        return site.formula(apply("!=", site.signal(), 0))
    if re.fullmatch(r"u?int\d+", kind):
        return site.formula(site.option("RndMeth", _ROUNDING)(site.signal()))
    return site.add("output", site.input())
