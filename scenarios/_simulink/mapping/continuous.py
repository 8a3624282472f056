"""Integrators, delays and derivatives."""

import math
from typing import Any

from looplab.scenarios._simulink.block_handle import BlockHandle
from looplab.scenarios._simulink.draft import Wire
from looplab.scenarios._simulink.mapping.rule import Family
from looplab.scenarios._simulink.matlab.terms import ZERO, Term, apply, number
from looplab.scenarios._simulink.settings import unless_default

FAMILY = Family("Continuous")
maps = FAMILY.maps

DEFAULT_LIMITS: dict[str, Any] = {"UpperSaturationLimit": "inf", "LowerSaturationLimit": "-inf"}
_IS_EXTERNAL = {"internal": False, "external": True}

_RESETS = {"none": None, **{name: name for name in ("rising", "falling", "either", "level")}}
_FILTER_FRACTION = 1e-5  # a derivative's filter time, as a fraction of the stop time


def limits(block: BlockHandle, switch: str, lower: str, upper: str) -> dict[str, Any]:
    """The settings `lower` and `upper`, if the check box `switch` is ticked."""
    if not block.is_on(switch):
        return {}
    return {"lower": block.setting(lower, -math.inf), "upper": block.setting(upper, math.inf)}


def integrator(block: BlockHandle, kind: str, **settings: Any) -> dict[str, Wire]:
    """Add a continuous or a discrete integrator, with its limits, initial value and reset."""
    bounds = limits(block, "LimitOutput", "LowerSaturationLimit", "UpperSaturationLimit")
    reset, ports = block.option("ExternalReset", _RESETS), ["in"]
    if reset:
        ports.append("reset")
    if block.option("InitialConditionSource", _IS_EXTERNAL):
        ports.append("value")
    initial = "value" if "value" in ports else block.setting("InitialCondition", 0) or ZERO
    for name, op in (("lower", "max"), ("upper", "min")):
        if isinstance(initial, Term) and isinstance(bound := bounds.get(name), Term):
            limited = apply(op, initial, bound)
            initial = initial if limited.value == initial.value else limited
    wires = dict(zip(ports, block.inputs(len(ports)), strict=True))
    if reset and kind == "integrator":
        settings["rules"] = "simulink"
    output = block.add(
        kind,
        wires if len(wires) > 1 else wires["in"],
        initial=unless_default(0, initial),
        **bounds,
        reset=reset,
        state_port=block.is_on("ShowStatePort") or None,
        **settings,
    )
    outputs = {"1": output, "state": output._replace(port="state")}
    if block.is_on("ShowSaturationPort"):
        value = block.signal(output)
        above = apply(">=", value, block.term("UpperSaturationLimit"))
        below = apply("<=", value, block.term("LowerSaturationLimit"))
        outputs["2"] = block.add_formula(above - below, "saturated")
    return outputs


@maps(
    "Integrator",
    "integrator",
    "The reset `level hold` is refused",
    "continuous",
    InitialCondition="0",
    WrappedStateUpperValue="pi",
    WrappedStateLowerValue="-pi",
    **DEFAULT_LIMITS,
)
def _integrator(block: BlockHandle) -> dict[str, Wire]:
    outputs = integrator(block, "integrator")
    if block.is_on("WrapState"):
        outputs["1"].entry.name += " unwrapped"
        low, high = block.term("WrappedStateLowerValue"), block.term("WrappedStateUpperValue")
        wrapped = low + apply("mod", block.signal(outputs["1"]) - low, high - low)
        outputs["1"] = block.add_formula(wrapped)
    return outputs


@maps(
    "SecondOrderIntegrator",
    "second_order_integrator",
    timing="continuous",
    only={"ExternalReset": "none", "WrapX": "off"},
    ICX="0",
    ICDXDT="0",
    UpperLimitX="inf",
    LowerLimitX="-inf",
    UpperLimitDXDT="inf",
    LowerLimitDXDT="-inf",
)
def _second_order(block: BlockHandle) -> list[Wire]:
    ports, settings = ["in"], {}
    for key, port, suffix in (("X", "value", ""), ("DXDT", "rate", "_rate")):
        if block.option(f"ICSource{key}", _IS_EXTERNAL):
            ports.append(port)
        else:
            settings[f"initial{suffix}"] = block.setting(f"IC{key}", 0)
        bounds = limits(block, f"Limit{key}", f"LowerLimit{key}", f"UpperLimit{key}")
        settings |= {name + suffix: bound for name, bound in bounds.items()}
    wires = dict(zip(ports, block.inputs(len(ports)), strict=True))
    rebound = block.is_on("ReinitDXDTwhenXreachesSaturation") or None
    output = block.add("second_order_integrator", wires, **settings, rebound=rebound)
    shown = {"both": ("position", "rate"), "x": ("position",), "dxdt": ("rate",)}
    return [output._replace(port=port) for port in block.option("ShowOutput", shown)]


@maps(
    "TransportDelay",
    "delay",
    "With a variable step it is exact, where Simulink interpolates",
    "continuous",
    DelayTime="1",
    InitialOutput="0",
)
def _delay(block: BlockHandle) -> Wire:
    initial = block.setting("InitialOutput|InitialInput", 0)
    return block.add("delay", block.input(), delay=block.setting("DelayTime"), initial=initial)


@maps(
    "VariableTransportDelay",
    "variable_delay",
    timing="continuous",
    only={"VariableDelayType": "Variable time delay"},
    MaximumDelay="1",
    InitialOutput="0",
)
def _variable_delay(block: BlockHandle) -> Wire:
    longest, initial = block.setting("MaximumDelay"), block.setting("InitialOutput|InitialInput", 0)
    return block.add("variable_delay", block.inputs(2), longest=longest, initial=initial)


@maps(
    "Derivative; Switched derivative for linearization",
    "difference_quotient; with a variable step, derivative",
    "With a variable step it has a lag of about 1e-5 of the run, with a warning",
    "continuous",
    only={"switchVal": "0"},
)
def derivative(block: BlockHandle, part: str = "") -> Wire:
    if block.is_fixed_step:
        return block.add("difference_quotient", block.input(), part)
    block.warn(
        "Simulink takes a difference over its solver's varying step. Here it is a derivative "
        "with a very short lag, so the results differ where the input jumps"
    )
    stop = block.draft.solver["stop"]
    lag = stop * _FILTER_FRACTION
    if stop.value is not None:
        lag = number(float(f"1e{round(math.log10(lag.value))}"))
    return block.add("derivative", block.input(), part, filter_time=lag, initial_input="first")
