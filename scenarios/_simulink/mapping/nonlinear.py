"""Limits, switches and logic."""

import math

from looplab.blocks._core.errors import InputError
from looplab.scenarios._simulink.block_handle import Site
from looplab.scenarios._simulink.draft import Wire
from looplab.scenarios._simulink.mapping.routing import upstream
from looplab.scenarios._simulink.mapping.rule import Family
from looplab.scenarios._simulink.matlab.terms import TIME, ZERO, apply, number
from looplab.scenarios._simulink.netlist import source_of
from looplab.scenarios._simulink.rates import Sampled

FAMILY = Family("Limits and logic")
maps = FAMILY.maps

_TESTS = {
    ">=": "at_least",
    ">": "above",
    "==": "equal",
    "~=": "unequal",
    "<=": "at_most",
    "<": "below",
}
_LOGICAL = (
    "Logic",
    "RelationalOperator",
    "Compare To Constant",
    "Compare To Zero",
    "Interval Test",
)
_KEEP_THE_TYPE = ("UnitDelay", "Delay", "Memory", "ZeroOrderHold", "RateTransition")
_ANY_RATE = 1e100  # stands for no limit on a rate


@maps(
    "Saturate",
    "saturation",
    only=dict.fromkeys(("UpperLimitSource", "LowerLimitSource"), "Dialog"),
    UpperLimit="0.5",
    LowerLimit="-0.5",
)
def _saturation(site: Site) -> Wire:
    lower, upper = site.each("LowerLimit", -math.inf), site.each("UpperLimit", math.inf)
    return site.add("saturation", site.input(), lower=lower, upper=upper)


@maps("Saturation Dynamic; Dead Zone Dynamic", "expression")
def _dynamic(site: Site) -> Wire:
    upper, u, lower = map(site.signal, (1, 2, 3))
    within = apply("if", apply(">", u, upper), upper, apply("max", u, lower))
    return site.formula(within if site.node.type.startswith("Saturation") else u - within)


@maps("DeadZone", "dead_zone", LowerValue="-0.5", UpperValue="0.5")
def _dead_zone(site: Site) -> Wire:
    lower, upper = site.each("LowerValue"), site.each("UpperValue")
    return site.add("dead_zone", site.input(), lower=lower, upper=upper)


@maps(
    "Relay",
    "relay",
    OnSwitchValue="eps",
    OffSwitchValue="eps",
    OnOutputValue="1",
    OffOutputValue="0",
)
def _relay(site: Site) -> Wire:
    levels = {"high": site.each("OnOutputValue"), "low": site.each("OffOutputValue")}
    points = {"on_at": site.each("OnSwitchValue"), "off_at": site.each("OffSwitchValue")}
    return site.add("relay", site.input(), **levels, **points, start=levels["low"])


@maps("Quantizer", "quantiser", QuantizationInterval="0.5")
def _quantiser(site: Site) -> Wire:
    return site.add("quantiser", site.input(), interval=site.each("QuantizationInterval"))


@maps("Backlash", "backlash", BacklashWidth="1", InitialOutput="0")
def _backlash(site: Site) -> Wire:
    initial = site.each("InitialOutput", 0)
    return site.add("backlash", site.input(), width=site.each("BacklashWidth"), initial=initial)


@maps("Coulomb & Viscous Friction", "coulomb_friction", offset="[1 3 2 0]", gain="1")
def _friction(site: Site) -> Wire:
    viscous = site.each("gain", 0)
    return site.add("coulomb_friction", site.input(), coulomb=site.each("offset"), viscous=viscous)


@maps(
    "RateLimiter",
    "rate_limiter; if it is sampled, unit_delay and expression",
    "",
    "sampled",
    lambda site: None if site.text("SampleTimeMode") == "inherited" else "continuous",
    RisingSlewLimit="1",
    FallingSlewLimit="-1",
    InitialCondition="0",
)
def _rate_limiter(site: Site) -> Wire:
    rising, falling = site.term("RisingSlewLimit"), site.term("FallingSlewLimit")
    site.require_untriggered("a rate")
    is_all_discrete = site.context.model.values.get("SolverName") == "FixedStepDiscrete"
    is_stepped = is_all_discrete and site.text("SampleTimeMode") == "inherited"
    if not isinstance(site.rate, Sampled) and not is_stepped:
        if (falling.value or 0) > 0:
            raise InputError("a falling rate above 0 is not supported")
        rising, falling = (
            number(_ANY_RATE) if math.isinf(rate.value or 0) else rate for rate in (rising, falling)
        )
        return site.add("rate_limiter", site.input(), rising=rising, falling=falling)
    initial, period = site.each("InitialCondition", 0), site.sampling()["sample_time"]
    delay = site.add("unit_delay", (), "last", initial=initial, **site.sampling())
    last = site.signal(delay)
    output = site.formula(
        apply("clip", site.signal(), last + falling * period, last + rising * period)
    )
    delay.entry.inputs = [output]
    return output


@maps("InitialCondition", "expression", Value="1")
def _initial(site: Site) -> Wire:
    first = site.rate.period / 2 if isinstance(site.rate, Sampled) else ZERO
    return site.formula(apply("if", apply(">", TIME, first), site.signal(), site.term("Value")))


def _is_boolean(wire: Wire | None, steps_left: int = 20) -> bool:
    """A Switch takes such a signal as it is, whatever its threshold."""
    if wire is None or not steps_left:
        return False
    node = source_of(upstream(wire)[-1])
    if node.type in _KEEP_THE_TYPE:
        return _is_boolean(node.inputs.get("1"), steps_left - 1)
    keys = ("OutDataTypeStr", "LogicOutDataTypeMode")
    kind = next(filter(None, map(node.block.get, keys)), "Logical")
    is_constant = node.type == "Constant" and node.block.get("Value") in ("true", "false")
    return is_constant or kind.lower() == "boolean" or ("Logical" in kind and node.type in _LOGICAL)


@maps("Switch", "switch", Threshold="0")
def _switch(site: Site) -> Wire:
    criteria = {"u2 >= Threshold": "at_least", "u2 > Threshold": None, "u2 ~= 0": "unequal"}
    test = (
        "unequal" if _is_boolean(site.node.inputs.get("2")) else site.option("Criteria", criteria)
    )
    threshold = None if test == "unequal" else site.each("Threshold", 0)
    wires = dict(zip(("on", "control", "off"), site.inputs(3), strict=True))
    return site.add("switch", wires, test=test, threshold=threshold)


@maps("ManualSwitch; Manual Switch", "output", "It stays as it was saved", CurrentSetting="1")
def _manual(site: Site) -> Wire:
    return site.add("output", site.input(site.option("CurrentSetting|sw", {"1": 1, "0": 2})))


@maps(
    "MultiPortSwitch",
    "expression",
    "A control value out of range takes the last input, where Simulink may stop",
    Inputs="3",
)
def _multiport(site: Site) -> Wire:
    orders = {"One-based contiguous": 1, "Zero-based contiguous": 0}
    first = 0 if site.is_on("zeroidx") else site.option("DataPortOrder", orders)
    spare = site.option("DataPortForDefault", {"Last data port": 0, "Additional data port": 1})
    count, control = site.count("Inputs") + spare, site.signal(1)
    options = [site.signal(port + 2) for port in range(count)]
    if count == 1:  # it picks an element
        options = list(site.elements(2).flat)
    result = options.pop()
    for place, option in reversed(list(enumerate(options, first))):
        # The control value is cut towards zero.
        least = apply(">=", control, place) if place else apply(">", control, -1)
        result = apply("if", apply("and", least, apply("<", control, place + 1)), option, result)
    return site.formula(result)


@maps("RelationalOperator", "compare")
def _relation(site: Site) -> Wire:
    return site.add("compare", site.inputs(2), test=site.option("Operator", _TESTS))


@maps("Compare To Constant; Compare To Zero", "compare", relop="<=", const="3")
def _comparison(site: Site) -> Wire:
    threshold = ZERO if site.node.type.endswith("Zero") else site.each("const")
    return site.add("compare", site.input(), test=site.option("relop", _TESTS), threshold=threshold)


@maps(
    "Interval Test",
    "expression",
    uplimit="0.5",
    lowlimit="-0.5",
    IntervalClosedLeft="on",
    IntervalClosedRight="on",
)
def _interval(site: Site) -> Wire:
    left, right = (
        "<=" if site.is_on(f"IntervalClosed{side}") else "<" for side in ("Left", "Right")
    )
    u, low, high = site.signal(), site.term("lowlimit"), site.term("uplimit")
    return site.formula(apply("and", apply(left, low, u), apply(right, u, high)))


@maps("Logic", "logic", Inputs="2")
def _logic(site: Site) -> Wire:
    name = site.choice("Operator", ("and", "or", "nand", "nor", "xor", "not"))
    count = 1 if name == "not" else site.count("Inputs")
    if count > 1 or name == "not":
        return site.add("logic", site.inputs(count), operator=name)
    truths = apply("!=", site.signal(), 0)
    result = apply("prod", truths) if "and" in name else apply("sum", truths)
    result = apply("mod", result, 2) if name == "xor" else apply(">", result, 0)
    return site.formula(apply("not", result) if name.startswith("n") else result)
