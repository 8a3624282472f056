"""PID controllers."""

from typing import Any

from looplab.blocks._core.errors import InputError
from looplab.scenarios._simulink.block_handle import BlockHandle
from looplab.scenarios._simulink.draft import Wire
from looplab.scenarios._simulink.mapping.continuous import DEFAULT_LIMITS, derivative, limits
from looplab.scenarios._simulink.mapping.discrete import METHODS
from looplab.scenarios._simulink.mapping.rule import Family
from looplab.scenarios._simulink.matlab.terms import ONE, ZERO, Term
from looplab.scenarios._simulink.rates import Rate
from looplab.scenarios._simulink.settings import unless_default

FAMILY = Family("Controllers")

_SOURCES = ("ControllerParametersSource", "InitialConditionSource", "SatLimitsSource")
_SWITCHES = ("TrackingMode", "LimitIntegrator", "UseExternalTs", "UseExternalDerivativeSource")
_WINDUP = {"none": "none", "back-calculation": "back_calculation", "clamping": None}


def _is_discrete(block: BlockHandle) -> bool:
    is_named = block.type.startswith("Discrete") and not block.text("TimeDomain")
    return is_named or block.option("TimeDomain", {"Continuous-time": False, "Discrete-time": True})


def _rate(block: BlockHandle) -> Rate:
    return block.specified_rate() if _is_discrete(block) else "continuous"


@FAMILY.maps(
    "PID Controller; Discrete PID Controller; PID Controller (2DOF); "
    "Discrete PID Controller (2DOF)",
    "pid, discrete_pid",
    "The derivative's filter starts from 0",
    "sampled",
    _rate,
    {
        "ExternalReset": "none",
        **dict.fromkeys(_SOURCES, "internal"),
        **dict.fromkeys(_SWITCHES, "off"),
    },
    **dict.fromkeys(("P", "I", "Kb", "b", "c"), "1"),
    **dict.fromkeys(("D", "InitialConditionForIntegrator", "InitialConditionForFilter"), "0"),
    N="100",
    UseFilter="on",
    DifferentiatorICPrevScaledInput="0",
    **DEFAULT_LIMITS,
)
def _pid(block: BlockHandle) -> Wire:
    if block.text("SourceBlock").startswith(("simulink_extras/", "simulink_need_slupdate/")):
        return _extras_pid(block)
    terms = block.choice("Controller", ("PID", "PI", "PD", "P", "I"))
    kp, ki, kd = (block.term(letter) if letter in terms else ZERO for letter in "PID")
    is_ideal = block.option("Form", {"Parallel": False, "Ideal": True}) and "P" in terms
    factor = kp if is_ideal else ONE
    timing = block.sampling() if _is_discrete(block) else {}
    if timing and terms != "P":
        block.require_untriggered("integration")
    ki_scale = timing["sample_time"] if timing and block.is_on("UseKiTs") else ONE
    settings: dict[str, Any] = {"kp": kp, "ki": unless_default(0, factor * ki / ki_scale)}
    if not kd.is_literal(0):
        settings |= _derivative_settings(block, factor * kd, bool(timing))
    bounds = limits(block, "LimitOutput", "LowerSaturationLimit", "UpperSaturationLimit")
    settings |= bounds
    if "I" in terms:
        settings |= _anti_windup_settings(block, factor / ki_scale) if bounds else {}
        initial = factor * block.term("InitialConditionForIntegrator")
        settings["initial"] = unless_default(0, initial)
        method = block.option("IntegratorMethod", METHODS) if timing else "forward"
        if method != "forward":
            settings |= {"method": method, "rules": "simulink" if bounds else None}
    wires: Any = block.input()
    if block.type.endswith("(2DOF)"):
        wires = {"setpoint": wires, "measurement": block.input(2)}
        settings["setpoint_weight"] = block.setting("b", 1)
        settings["derivative_weight"] = block.setting("c", 1) if "kd" in settings else None
    return block.add("discrete_pid" if timing else "pid", wires, **settings, **timing)


@FAMILY.maps("PID Controller (with Approximate Derivative)", "pid", timing="continuous", N="100")
def _extras_pid(block: BlockHandle) -> Wire:
    """The older PID blocks of Simulink Extras. Their plain PID has an unfiltered Derivative."""
    kp, ki, kd = map(block.term, "PID")
    if kd.is_literal(0) or block.type != "PID Controller":
        term = {} if kd.is_literal(0) else {"kd": kd, "filter_time": 1 / block.term("N")}
        return block.add("pid", block.input(), kp=kp, ki=unless_default(0, ki), **term)
    pi_part = block.add("pid", block.input(), "PI", kp=kp, ki=unless_default(0, ki))
    return block.add_formula(block.signal(pi_part) + kd * block.signal(derivative(block, "slope")))


def _derivative_settings(block: BlockHandle, gain: Term, is_discrete: bool) -> dict[str, Any]:
    is_filtered = not is_discrete or block.is_on("UseFilter")
    start = "InitialConditionForFilter" if is_filtered else "DifferentiatorICPrevScaledInput"
    if not block.term(start).is_literal(0):
        raise InputError(f"{start} must be 0")
    if not is_filtered:
        return {"kd": gain, "filter_time": ZERO}
    bandwidth = block.term("N")
    if bandwidth.is_literal(0):  # the filter then passes nothing
        return {}
    method = block.option("FilterMethod", METHODS) if is_discrete else None
    return {"kd": gain, "filter_time": 1 / bandwidth, "filter_method": method}


def _anti_windup_settings(block: BlockHandle, factor: Term) -> dict[str, Any]:
    kind = block.option("AntiWindupMode", _WINDUP)
    if kind != "back_calculation":
        return {"anti_windup": kind}
    bandwidth = factor * block.term("Kb")
    if bandwidth.is_literal(0):
        return {"anti_windup": "none"}
    return {"anti_windup": kind, "tracking_time": 1 / bandwidth}
