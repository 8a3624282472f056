"""Limits, switches and logic."""

import math

from looplab.blocks._core.errors import InputError
from looplab.scenarios._simulink.block_handle import BlockHandle
from looplab.scenarios._simulink.draft import Wire
from looplab.scenarios._simulink.mapping.routing import upstream
from looplab.scenarios._simulink.mapping.rule import Family
from looplab.scenarios._simulink.matlab.terms import TIME, ZERO, apply, number
from looplab.scenarios._simulink.netlist import source_of
from looplab.scenarios._simulink.rates import Sampled

FAMILY = Family("Limits and logic")
maps = FAMILY.maps

_COMPARISONS = {
    ">=": "at_least",
    ">": "above",
    "==": "equal",
    "~=": "unequal",
    "<=": "at_most",
    "<": "below",
}
_LOGIC_BLOCKS = (
    "Logic",
    "RelationalOperator",
    "Compare To Constant",
    "Compare To Zero",
    "Interval Test",
)
_KEEPS_DATA_TYPE = ("UnitDelay", "Delay", "Memory", "ZeroOrderHold", "RateTransition")
_UNLIMITED_RATE = 1e100  # stands for no limit on a rate


@maps(
    "Saturate",
    "saturation",
    only=dict.fromkeys(("UpperLimitSource", "LowerLimitSource"), "Dialog"),
    UpperLimit="0.5",
    LowerLimit="-0.5",
)
def _saturation(block: BlockHandle) -> Wire:
    lower, upper = block.setting("LowerLimit", -math.inf), block.setting("UpperLimit", math.inf)
    return block.add("saturation", block.input(), lower=lower, upper=upper)


@maps("Saturation Dynamic; Dead Zone Dynamic", "expression")
def _dynamic_limits(block: BlockHandle) -> Wire:
    upper, u, lower = map(block.signal, (1, 2, 3))
    limited = apply("if", apply(">", u, upper), upper, apply("max", u, lower))
    return block.add_formula(limited if block.type.startswith("Saturation") else u - limited)


@maps("DeadZone", "dead_zone", LowerValue="-0.5", UpperValue="0.5")
def _dead_zone(block: BlockHandle) -> Wire:
    lower, upper = block.setting("LowerValue"), block.setting("UpperValue")
    return block.add("dead_zone", block.input(), lower=lower, upper=upper)


@maps(
    "Relay",
    "relay",
    OnSwitchValue="eps",
    OffSwitchValue="eps",
    OnOutputValue="1",
    OffOutputValue="0",
)
def _relay(block: BlockHandle) -> Wire:
    levels = {"high": block.setting("OnOutputValue"), "low": block.setting("OffOutputValue")}
    points = {"on_at": block.setting("OnSwitchValue"), "off_at": block.setting("OffSwitchValue")}
    return block.add("relay", block.input(), **levels, **points, start=levels["low"])


@maps("Quantizer", "quantiser", QuantizationInterval="0.5")
def _quantiser(block: BlockHandle) -> Wire:
    return block.add("quantiser", block.input(), interval=block.setting("QuantizationInterval"))


@maps("Backlash", "backlash", BacklashWidth="1", InitialOutput="0")
def _backlash(block: BlockHandle) -> Wire:
    initial = block.setting("InitialOutput", 0)
    return block.add(
        "backlash", block.input(), width=block.setting("BacklashWidth"), initial=initial
    )


@maps("Coulomb & Viscous Friction", "coulomb_friction", offset="[1 3 2 0]", gain="1")
def _friction(block: BlockHandle) -> Wire:
    viscous = block.setting("gain", 0)
    return block.add(
        "coulomb_friction", block.input(), coulomb=block.setting("offset"), viscous=viscous
    )


@maps(
    "RateLimiter",
    "rate_limiter; if it is sampled, unit_delay and expression",
    "",
    "sampled",
    lambda block: None if block.text("SampleTimeMode") == "inherited" else "continuous",
    RisingSlewLimit="1",
    FallingSlewLimit="-1",
    InitialCondition="0",
)
def _rate_limiter(block: BlockHandle) -> Wire:
    rising, falling = block.term("RisingSlewLimit"), block.term("FallingSlewLimit")
    block.require_untriggered("a rate")
    is_all_discrete = block.context.model.values.get("SolverName") == "FixedStepDiscrete"
    is_sampled_by_solver = is_all_discrete and block.text("SampleTimeMode") == "inherited"
    if not isinstance(block.rate, Sampled) and not is_sampled_by_solver:
        if (falling.value or 0) > 0:
            raise InputError("a falling rate above 0 is not supported")
        rising, falling = (
            number(_UNLIMITED_RATE) if math.isinf(rate.value or 0) else rate
            for rate in (rising, falling)
        )
        return block.add("rate_limiter", block.input(), rising=rising, falling=falling)
    initial, period = block.setting("InitialCondition", 0), block.sampling()["sample_time"]
    delay = block.add("unit_delay", (), "last", initial=initial, **block.sampling())
    last = block.signal(delay)
    output = block.add_formula(
        apply("clip", block.signal(), last + falling * period, last + rising * period)
    )
    delay.entry.inputs = [output]
    return output


@maps("InitialCondition", "expression", Value="1")
def _initial_condition(block: BlockHandle) -> Wire:
    first = block.rate.period / 2 if isinstance(block.rate, Sampled) else ZERO
    has_started = apply(">", TIME, first)
    return block.add_formula(apply("if", has_started, block.signal(), block.term("Value")))


def _is_boolean(wire: Wire | None, steps_left: int = 20) -> bool:
    """Whether a signal has the data type boolean. A Switch then ignores its threshold."""
    if wire is None or not steps_left:
        return False
    instance = source_of(upstream(wire)[-1])
    if instance.type in _KEEPS_DATA_TYPE:
        return _is_boolean(instance.inputs.get("1"), steps_left - 1)
    keys = ("OutDataTypeStr", "LogicOutDataTypeMode")
    kind = next(filter(None, map(instance.saved.get, keys)), "Logical")
    is_constant = instance.type == "Constant" and instance.saved.get("Value") in ("true", "false")
    is_logic = "Logical" in kind and instance.type in _LOGIC_BLOCKS
    return is_constant or is_logic or kind.lower() == "boolean"


@maps("Switch", "switch", Threshold="0")
def _switch(block: BlockHandle) -> Wire:
    criteria = {"u2 >= Threshold": "at_least", "u2 > Threshold": None, "u2 ~= 0": "unequal"}
    is_boolean = _is_boolean(block.instance.inputs.get("2"))
    test = "unequal" if is_boolean else block.option("Criteria", criteria)
    threshold = None if test == "unequal" else block.setting("Threshold", 0)
    wires = dict(zip(("on", "control", "off"), block.inputs(3), strict=True))
    return block.add("switch", wires, test=test, threshold=threshold)


@maps("ManualSwitch; Manual Switch", "output", "It stays as it was saved", CurrentSetting="1")
def _manual_switch(block: BlockHandle) -> Wire:
    return block.add("output", block.input(block.option("CurrentSetting|sw", {"1": 1, "0": 2})))


@maps(
    "MultiPortSwitch",
    "expression",
    "A control value out of range takes the last input, where Simulink may stop",
    Inputs="3",
)
def _multiport_switch(block: BlockHandle) -> Wire:
    orders = {"One-based contiguous": 1, "Zero-based contiguous": 0}
    first = 0 if block.is_on("zeroidx") else block.option("DataPortOrder", orders)
    extra = block.option("DataPortForDefault", {"Last data port": 0, "Additional data port": 1})
    count, control = block.port_count("Inputs") + extra, block.signal(1)
    options = [block.signal(port + 2) for port in range(count)]
    if count == 1:  # an Index Vector, which picks an element of its one data input
        options = list(block.input_array(2).flat)
    result = options.pop()
    for place, option in reversed(list(enumerate(options, first))):
        # The control value is rounded towards zero.
        least = apply(">=", control, place) if place else apply(">", control, -1)
        result = apply("if", apply("and", least, apply("<", control, place + 1)), option, result)
    return block.add_formula(result)


@maps("RelationalOperator", "compare")
def _relation(block: BlockHandle) -> Wire:
    return block.add("compare", block.inputs(2), test=block.option("Operator", _COMPARISONS))


@maps("Compare To Constant; Compare To Zero", "compare", relop="<=", const="3")
def _comparison(block: BlockHandle) -> Wire:
    threshold = ZERO if block.type.endswith("Zero") else block.setting("const")
    return block.add(
        "compare", block.input(), test=block.option("relop", _COMPARISONS), threshold=threshold
    )


@maps(
    "Interval Test",
    "expression",
    uplimit="0.5",
    lowlimit="-0.5",
    IntervalClosedLeft="on",
    IntervalClosedRight="on",
)
def _interval(block: BlockHandle) -> Wire:
    left, right = (
        "<=" if block.is_on(f"IntervalClosed{side}") else "<" for side in ("Left", "Right")
    )
    u, low, high = block.signal(), block.term("lowlimit"), block.term("uplimit")
    return block.add_formula(apply("and", apply(left, low, u), apply(right, u, high)))


@maps("Logic", "logic", Inputs="2")
def _logic(block: BlockHandle) -> Wire:
    name = block.choice("Operator", ("and", "or", "nand", "nor", "xor", "not"))
    count = 1 if name == "not" else block.port_count("Inputs")
    if count > 1 or name == "not":
        return block.add("logic", block.inputs(count), operator=name)
    truths = apply("!=", block.signal(), 0)
    result = apply("prod", truths) if "and" in name else apply("sum", truths)
    result = apply("mod", result, 2) if name == "xor" else apply(">", result, 0)
    return block.add_formula(apply("not", result) if name.startswith("n") else result)
