"""PID controllers."""

from typing import Any

from looplab.blocks._core.errors import InputError
from looplab.scenarios._simulink.block_handle import Site
from looplab.scenarios._simulink.draft import Wire
from looplab.scenarios._simulink.mapping.continuous import LIMITS, derivative, limits
from looplab.scenarios._simulink.mapping.discrete import METHODS
from looplab.scenarios._simulink.mapping.rule import Family
from looplab.scenarios._simulink.matlab.terms import ONE, ZERO, Term
from looplab.scenarios._simulink.rates import Rate
from looplab.scenarios._simulink.settings import unless_default

FAMILY = Family("Controllers")

_INTERNAL = ("ControllerParametersSource", "InitialConditionSource", "SatLimitsSource")
_OFF = ("TrackingMode", "LimitIntegrator", "UseExternalTs", "UseExternalDerivativeSource")
_WINDUP = {"none": "none", "back-calculation": "back_calculation", "clamping": None}


def _is_discrete(site: Site) -> bool:
    is_named = site.node.type.startswith("Discrete") and not site.text("TimeDomain")
    return is_named or site.option("TimeDomain", {"Continuous-time": False, "Discrete-time": True})


def _rate(site: Site) -> Rate:
    return site.own_rate() if _is_discrete(site) else "continuous"


@FAMILY.maps(
    "PID Controller; Discrete PID Controller; PID Controller (2DOF); "
    "Discrete PID Controller (2DOF)",
    "pid, discrete_pid",
    "The derivative's filter starts from 0",
    "sampled",
    _rate,
    {"ExternalReset": "none", **dict.fromkeys(_INTERNAL, "internal"), **dict.fromkeys(_OFF, "off")},
    **dict.fromkeys(("P", "I", "Kb", "b", "c"), "1"),
    **dict.fromkeys(("D", "InitialConditionForIntegrator", "InitialConditionForFilter"), "0"),
    N="100",
    UseFilter="on",
    DifferentiatorICPrevScaledInput="0",
    **LIMITS,
)
def _pid(site: Site) -> Wire:
    if site.text("SourceBlock").startswith(("simulink_extras/", "simulink_need_slupdate/")):
        return _old_pid(site)
    terms = site.choice("Controller", ("PID", "PI", "PD", "P", "I"))
    kp, ki, kd = (site.term(letter) if letter in terms else ZERO for letter in "PID")
    is_ideal = site.option("Form", {"Parallel": False, "Ideal": True}) and "P" in terms
    factor = kp if is_ideal else ONE
    timing = site.sampling() if _is_discrete(site) else {}
    if timing and terms != "P":
        site.require_untriggered("integration")
    unit = timing["sample_time"] if timing and site.is_on("UseKiTs") else ONE
    settings: dict[str, Any] = {"kp": kp, "ki": unless_default(0, factor * ki / unit)}
    if not kd.is_literal(0):
        settings |= _derivative(site, factor * kd, bool(timing))
    bounds = limits(site, "LimitOutput", "LowerSaturationLimit", "UpperSaturationLimit")
    settings |= bounds
    if "I" in terms:
        settings |= _windup(site, factor / unit) if bounds else {}
        settings["initial"] = unless_default(0, factor * site.term("InitialConditionForIntegrator"))
        method = site.option("IntegratorMethod", METHODS) if timing else "forward"
        if method != "forward":
            settings |= {"method": method, "rules": "simulink" if bounds else None}
    wires: Any = site.input()
    if site.node.type.endswith("(2DOF)"):
        wires = {"setpoint": wires, "measurement": site.input(2)}
        settings["setpoint_weight"] = site.each("b", 1)
        settings["derivative_weight"] = site.each("c", 1) if "kd" in settings else None
    return site.add("discrete_pid" if timing else "pid", wires, **settings, **timing)


@FAMILY.maps("PID Controller (with Approximate Derivative)", "pid", timing="continuous", N="100")
def _old_pid(site: Site) -> Wire:
    """The PID blocks of Simulink Extras. The plain one has a true Derivative in it."""
    kp, ki, kd = map(site.term, "PID")
    if kd.is_literal(0) or site.node.type != "PID Controller":
        term = {} if kd.is_literal(0) else {"kd": kd, "filter_time": 1 / site.term("N")}
        return site.add("pid", site.input(), kp=kp, ki=unless_default(0, ki), **term)
    rest = site.add("pid", site.input(), "PI", kp=kp, ki=unless_default(0, ki))
    return site.formula(site.signal(rest) + kd * site.signal(derivative(site, "slope")))


def _derivative(site: Site, gain: Term, is_discrete: bool) -> dict[str, Any]:
    is_filtered = not is_discrete or site.is_on("UseFilter")
    start = "InitialConditionForFilter" if is_filtered else "DifferentiatorICPrevScaledInput"
    if not site.term(start).is_literal(0):
        raise InputError(f"{start} must be 0")
    if not is_filtered:
        return {"kd": gain, "filter_time": ZERO}
    speed = site.term("N")
    if speed.is_literal(0):  # the filter then passes nothing
        return {}
    method = site.option("FilterMethod", METHODS) if is_discrete else None
    return {"kd": gain, "filter_time": 1 / speed, "filter_method": method}


def _windup(site: Site, factor: Term) -> dict[str, Any]:
    kind = site.option("AntiWindupMode", _WINDUP)
    if kind != "back_calculation":
        return {"anti_windup": kind}
    speed = factor * site.term("Kb")
    if speed.is_literal(0):
        return {"anti_windup": "none"}
    return {"anti_windup": kind, "tracking_time": 1 / speed}
