"""Discrete: holds, delays, sums and filters."""

import math
from typing import Any

from looplab.blocks._core.errors import InputError
from looplab.scenarios._simulink.block_handle import Site
from looplab.scenarios._simulink.draft import Wire
from looplab.scenarios._simulink.mapping.continuous import LIMITS, integrator
from looplab.scenarios._simulink.mapping.linear import MATRICES, matrices, roots, state_space
from looplab.scenarios._simulink.mapping.rule import Family
from looplab.scenarios._simulink.matlab import arrays, systems
from looplab.scenarios._simulink.matlab.arrays import flat
from looplab.scenarios._simulink.matlab.systems import SsModel
from looplab.scenarios._simulink.matlab.terms import ONE, ZERO, Array, Term, known
from looplab.scenarios._simulink.netlist import source_of
from looplab.scenarios._simulink.rates import Sampled
from looplab.scenarios._simulink.settings import as_list, unless_default

FAMILY = Family("Discrete")
maps = FAMILY.maps

METHODS = {"Forward Euler": "forward", "Backward Euler": "backward", "Trapezoidal": "trapezoid"}

_AT_REST = arrays.scalar(ZERO)
_BY_SAMPLE = {"InputProcessing": "Elements as channels (sample based); Inherited"}
_PLAIN = {"ExternalReset": "None", "ShowEnablePort": "off", **_BY_SAMPLE}
_RATIO = dict.fromkeys(("NumeratorSource", "DenominatorSource", "InitialStatesSource"), "Dialog")


@maps("ZeroOrderHold", "zero_order_hold", timing="sampled", SampleTime="1")
def _hold(site: Site) -> Wire:
    if not isinstance(site.rate, Sampled) and not site.context.on_grid:
        return site.add("output", site.input())
    return site.add("zero_order_hold", site.input(), **site.sampling())


@maps(
    "RateTransition",
    "zero_order_hold; from slow to fast, unit_delay",
    "",
    "sampled",
    lambda site: site.own_rate("OutPortSampleTime"),
    {"OutPortSampleTimeOpt": "Specify; Inherit"},
    InitialCondition="0",
    Integrity="on",
    Deterministic="on",
)
def _transition(site: Site) -> Wire:
    wire, after = site.input(), site.rate
    before = site.context.rates[source_of(wire)] if "1" in site.node.inputs else None
    if not isinstance(after, Sampled):
        site.warn("its output has no sample time, so its input is passed on with no delay")
        return site.add("output", wire)
    is_delayed = site.is_on("Integrity") and site.is_on("Deterministic")
    period = known(after.period, "its period") if is_delayed else math.inf
    if isinstance(before, Sampled) and known(before.period, "its input's period") > period:
        initial = site.each("InitialCondition|X0", 0)
        return site.add("unit_delay", wire, initial=initial, **before.settings())
    return site.add("zero_order_hold", wire, **site.sampling())


@maps(
    "UnitDelay", "unit_delay", "", "sampled", only=_BY_SAMPLE, InitialCondition="0", SampleTime="1"
)
def _unit_delay(site: Site) -> Wire:
    initial = site.each("InitialCondition|X0", 0)
    return site.add("unit_delay", site.input(), initial=initial, **site.sampling())


@maps(
    "Delay; Integer Delay",
    "unit_delay",
    "A delay of several samples has one initial value",
    "sampled",
    lambda site: site.own_rate("SampleTime|samptime"),
    {"DelayLengthSource": "Dialog", "InitialConditionSource": "Dialog", **_PLAIN},
    DelayLength="2",
    InitialCondition="0",
)
def _delay(site: Site) -> Wire:
    samples, initial = site.number("DelayLength|NumDelays"), site.each("InitialCondition|vinit", 0)
    if samples.value == 0:
        return site.add("zero_order_hold", site.input(), **site.sampling())
    if samples.value != 1 and site.array("InitialCondition|vinit").size > 1:
        raise InputError("several initial values for a delay of several samples are not supported")
    length = unless_default(1, samples)
    return site.add("unit_delay", site.input(), samples=length, initial=initial, **site.sampling())


@maps(
    "Memory",
    "memory; with a variable step, last_value",
    "With a variable step its results depend on the step, with a warning",
    "sampled",
    lambda site: None if site.is_on("InheritSampleTime") else "continuous",
    InitialCondition="0",
)
def _memory(site: Site) -> Wire:
    initial = site.each("InitialCondition|X0", 0)
    if isinstance(site.rate, Sampled) or site.is_triggered():
        return site.add("unit_delay", site.input(), initial=initial, **site.sampling())
    if not site.context.on_grid:
        site.warn("it holds its input for one step of the solver, and our steps are not Simulink's")
    return site.add(
        "memory" if site.context.on_grid else "last_value", site.input(), initial=initial
    )


@maps(
    "DiscreteIntegrator",
    "discrete_integrator",
    "The reset `sampled level` is refused, and in a triggered subsystem so is integration",
    "sampled",
    gainval="1",
    InitialCondition="0",
    InitialConditionSetting="Output",
    SampleTime="1",
    **LIMITS,
)
def _integrator(site: Site) -> dict[str, Wire]:
    kinds = ("Integration: ", "Accumulation: ", "")
    options = {kind + name: (kind, rule) for kind in kinds for name, rule in METHODS.items()}
    kind, rule = site.option("IntegratorMethod", options)
    sampling, gain = site.sampling(), site.term("gainval")
    if kind == "Accumulation: ":
        gain = gain / sampling["sample_time"]
    else:
        site.require_untriggered("integration")
    start = site.text("InitialConditionSetting|InitialConditionMode")
    settings: dict[str, Any] = {"gain": unless_default(1, gain), **sampling}
    if rule != "forward":
        is_output = start in ("Output", "Compatibility", "State and output")
        settings |= {"method": rule, "starts": "output" if is_output else None}
    return integrator(site, "discrete_integrator", **settings)


def _ratio(site: Site, above: Array, below: Array, states: Array) -> Wire:
    """`states` are those of direct form II, at the start."""
    if min(above.shape) <= 1 and arrays.all_zero(states):
        ratio = {"numerator": as_list(above), "denominator": as_list(below)}
        return site.add("discrete_transfer_function", site.input(), **ratio, **site.sampling())
    if below.size == 1 and below[0, 0].value is None:
        raise InputError("with initial states, its order must be known")
    rows = list(above) if min(above.shape) > 1 else [flat(above)]
    system, leading = systems.companion(rows, flat(below)), systems.trimmed(flat(below))[0]
    start = arrays.each(lambda x: x * leading, states)
    return state_space(site, system, start, **site.sampling())


@maps(
    "DiscreteTransferFcn",
    "discrete_transfer_function",
    timing="sampled",
    only={**_RATIO, **_PLAIN},
    Numerator="[1]",
    Denominator="[1 0.5]",
    InitialStates="0",
)
def _transfer_function(site: Site) -> Wire:
    return _ratio(site, *map(site.array, ("Numerator", "Denominator", "InitialStates")))


def _in_falling_powers(site: Site, above: Array, below: Array) -> tuple[Array, Array]:
    for each in (above, below):
        site.require_size(each, "the numbers of its coefficients must be known")
    if min(above.shape) > 1:
        raise InputError("several outputs are not supported")
    above, below = map(arrays.row, systems.in_falling_powers(flat(above), flat(below)))
    return above, below


@maps(
    "DiscreteFilter",
    "discrete_transfer_function",
    timing="sampled",
    only={"FilterStructure": "Direct form II", **_RATIO, **_PLAIN},
    Numerator="[1]",
    Denominator="[1 0.5]",
    InitialStates="0",
)
def _filter(site: Site) -> Wire:
    ratio = _in_falling_powers(site, site.array("Numerator"), site.array("Denominator"))
    return _ratio(site, *ratio, site.array("InitialStates"))


@maps(
    "DiscreteFir",
    "discrete_transfer_function",
    timing="sampled",
    only={"FilterStructure": "Direct form", "CoefSource": "Dialog parameters", **_PLAIN},
    Coefficients="[0.5 0.5]",
    InitialStates="0",
)
def _fir(site: Site) -> Wire:
    ratio = _in_falling_powers(site, site.array("Coefficients|NumCoeffs"), arrays.scalar(ONE))
    return _ratio(site, *ratio, site.array("InitialStates|IC"))


@maps(
    "DiscreteZeroPole",
    "discrete_transfer_function",
    timing="sampled",
    Zeros="[1]",
    Poles="[0 0.5]",
    Gain="1",
    SampleTime="1",
)
def _zero_pole(site: Site) -> Wire:
    zeros, poles = roots(site, "Zeros"), roots(site, "Poles")
    above, below = (systems.with_roots(flat(each)) for each in (zeros, poles))
    if any(isinstance(term.value, complex) for term in (*above, *below)):
        raise InputError("its complex roots are not in conjugate pairs")
    gain = site.number("Gain")
    return _ratio(site, arrays.row(gain * term for term in above), arrays.row(below), _AT_REST)


@maps(
    "DiscreteStateSpace",
    "discrete_state_space",
    timing="sampled",
    InitialCondition="0",
    SampleTime="1",
    **MATRICES,
)
def _state_space(site: Site) -> Wire:
    return state_space(site, matrices(site), site.array("InitialCondition|X0"), **site.sampling())


def _first_order(site: Site, now: Term, before: Term, pole: Term, start: Term) -> Wire:
    """y = now u + before u[k - 1] + pole y[k - 1], whose last two terms are `start` at first."""
    if start.is_literal(0):
        return _ratio(site, arrays.row([now, before]), arrays.row([ONE, -pole]), _AT_REST)
    system = SsModel(*map(arrays.scalar, (pole, before + pole * now, ONE, now)))  # type: ignore[arg-type]
    return state_space(site, system, arrays.scalar(start), **site.sampling())


_BEFORE: dict[str, Any] = {"ICPrevInput": "0", "ICPrevOutput": "0"}


@maps(
    "Transfer Fcn First Order", "discrete_transfer_function", "", "sampled", PoleZ="0.95", **_BEFORE
)
def _lag(site: Site) -> Wire:
    pole = site.number("PoleZ")
    return _first_order(site, 1 - pole, ZERO, pole, pole * site.number("ICPrevOutput"))


@maps(
    "Transfer Fcn Lead or Lag",
    "discrete_transfer_function",
    timing="sampled",
    PoleZ="0.95",
    ZeroZ="0.75",
    **_BEFORE,
)
def _lead_or_lag(site: Site) -> Wire:
    pole, zero = site.number("PoleZ"), site.number("ZeroZ")
    start = pole * site.number("ICPrevOutput") - zero * site.number("ICPrevInput")
    return _first_order(site, ONE, -zero, pole, start)


@maps("Difference", "discrete_transfer_function", timing="sampled", **_BEFORE)
def _difference(site: Site) -> Wire:
    return _first_order(site, ONE, -ONE, ZERO, -site.number("ICPrevInput"))


@maps(
    "Discrete Derivative",
    "discrete_transfer_function",
    timing="sampled",
    gainval="1",
    ICPrevScaledInput="0",
)
def _derivative(site: Site) -> Wire:
    site.require_untriggered("a derivative")
    gain = site.number("gainval") / site.sampling()["sample_time"]
    return _first_order(site, gain, -gain, ZERO, -site.number("ICPrevScaledInput"))
