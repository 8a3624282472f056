"""Integrators, delays and derivatives."""

import math
from typing import Any

from looplab.scenarios._simulink.block_handle import Site
from looplab.scenarios._simulink.draft import Wire
from looplab.scenarios._simulink.mapping.rule import Family
from looplab.scenarios._simulink.matlab.terms import ZERO, Term, apply, number
from looplab.scenarios._simulink.settings import unless_default

FAMILY = Family("Continuous")
maps = FAMILY.maps

LIMITS: dict[str, Any] = {"UpperSaturationLimit": "inf", "LowerSaturationLimit": "-inf"}
SOURCES = {"internal": False, "external": True}

_RESETS = {"none": None, **{name: name for name in ("rising", "falling", "either", "level")}}
_FILTER_SHARE = 1e-5  # of the run, for the lag of a derivative


def limits(site: Site, switch: str, lower: str, upper: str) -> dict[str, Any]:
    if not site.is_on(switch):
        return {}
    return {"lower": site.each(lower, -math.inf), "upper": site.each(upper, math.inf)}


def integrator(site: Site, kind: str, **settings: Any) -> dict[str, Wire]:
    """What the continuous and the discrete one share: ports, limits, the start and resets."""
    bounds = limits(site, "LimitOutput", "LowerSaturationLimit", "UpperSaturationLimit")
    reset, ports = site.option("ExternalReset", _RESETS), ["in"]
    if reset:
        ports.append("reset")
    if site.option("InitialConditionSource", SOURCES):
        ports.append("value")
    initial = "value" if "value" in ports else site.each("InitialCondition", 0) or ZERO
    for name, op in (("lower", "max"), ("upper", "min")):
        if isinstance(initial, Term) and isinstance(bound := bounds.get(name), Term):
            within = apply(op, initial, bound)
            initial = initial if within.value == initial.value else within
    wires = dict(zip(ports, site.inputs(len(ports)), strict=True))
    if reset and kind == "integrator":
        settings["rules"] = "simulink"
    output = site.add(
        kind,
        wires if len(wires) > 1 else wires["in"],
        initial=unless_default(0, initial),
        **bounds,
        reset=reset,
        state_port=site.is_on("ShowStatePort") or None,
        **settings,
    )
    outputs = {"1": output, "state": output._replace(port="state")}
    if site.is_on("ShowSaturationPort"):
        level = site.signal(output)
        above = apply(">=", level, site.term("UpperSaturationLimit"))
        below = apply("<=", level, site.term("LowerSaturationLimit"))
        outputs["2"] = site.formula(above - below, "saturated")
    return outputs


@maps(
    "Integrator",
    "integrator",
    "The reset `level hold` is refused",
    "continuous",
    InitialCondition="0",
    WrappedStateUpperValue="pi",
    WrappedStateLowerValue="-pi",
    **LIMITS,
)
def _integrator(site: Site) -> dict[str, Wire]:
    outputs = integrator(site, "integrator")
    if site.is_on("WrapState"):
        outputs["1"].entry.name += " unwrapped"
        low, high = site.term("WrappedStateLowerValue"), site.term("WrappedStateUpperValue")
        outputs["1"] = site.formula(low + apply("mod", site.signal(outputs["1"]) - low, high - low))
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
def _second_order(site: Site) -> list[Wire]:
    ports, settings = ["in"], {}
    for key, port, suffix in (("X", "value", ""), ("DXDT", "rate", "_rate")):
        if site.option(f"ICSource{key}", SOURCES):
            ports.append(port)
        else:
            settings[f"initial{suffix}"] = site.each(f"IC{key}", 0)
        bounds = limits(site, f"Limit{key}", f"LowerLimit{key}", f"UpperLimit{key}")
        settings |= {name + suffix: bound for name, bound in bounds.items()}
    wires = dict(zip(ports, site.inputs(len(ports)), strict=True))
    rebound = site.is_on("ReinitDXDTwhenXreachesSaturation") or None
    both = site.add("second_order_integrator", wires, **settings, rebound=rebound)
    shown = {"both": ("position", "rate"), "x": ("position",), "dxdt": ("rate",)}
    return [both._replace(port=port) for port in site.option("ShowOutput", shown)]


@maps(
    "TransportDelay",
    "delay",
    "With a variable step it is exact, where Simulink interpolates",
    "continuous",
    DelayTime="1",
    InitialOutput="0",
)
def _delay(site: Site) -> Wire:
    initial = site.each("InitialOutput|InitialInput", 0)
    return site.add("delay", site.input(), delay=site.each("DelayTime"), initial=initial)


@maps(
    "VariableTransportDelay",
    "variable_delay",
    timing="continuous",
    only={"VariableDelayType": "Variable time delay"},
    MaximumDelay="1",
    InitialOutput="0",
)
def _variable_delay(site: Site) -> Wire:
    longest, initial = site.each("MaximumDelay"), site.each("InitialOutput|InitialInput", 0)
    return site.add("variable_delay", site.inputs(2), longest=longest, initial=initial)


@maps(
    "Derivative; Switched derivative for linearization",
    "difference_quotient; with a variable step, derivative",
    "With a variable step it has a lag of about 1e-5 of the run, with a warning",
    "continuous",
    only={"switchVal": "0"},
)
def derivative(site: Site, part: str = "") -> Wire:
    if site.context.on_grid:
        return site.add("difference_quotient", site.input(), part)
    site.warn(
        "Simulink takes a difference over its solver's varying step. Here it is a derivative "
        "with a very short lag, so the results differ where the input jumps"
    )
    stop = site.context.draft.solver["stop"]
    lag = stop * _FILTER_SHARE
    if stop.value is not None:
        lag = number(float(f"1e{round(math.log10(lag.value))}"))
    return site.add("derivative", site.input(), part, filter_time=lag, initial_input="first")
