"""Discrete blocks: holds, delays, integrators and filters."""

import math
from typing import Any

from looplab.blocks._core.errors import InputError
from looplab.scenarios._simulink.block_handle import BlockHandle
from looplab.scenarios._simulink.draft import Wire
from looplab.scenarios._simulink.mapping.continuous import DEFAULT_LIMITS, integrator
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

_ZERO_STATES = arrays.scalar(ZERO)
_SAMPLE_BASED = {"InputProcessing": "Elements as channels (sample based); Inherited"}
_NO_RESET = {"ExternalReset": "None", "ShowEnablePort": "off", **_SAMPLE_BASED}
_DIALOG = dict.fromkeys(("NumeratorSource", "DenominatorSource", "InitialStatesSource"), "Dialog")


@maps("ZeroOrderHold", "zero_order_hold", timing="sampled", SampleTime="1")
def _zero_order_hold(block: BlockHandle) -> Wire:
    if not isinstance(block.rate, Sampled) and not block.is_fixed_step:
        return block.add("output", block.input())
    return block.add("zero_order_hold", block.input(), **block.sampling())


@maps(
    "RateTransition",
    "zero_order_hold; from slow to fast, unit_delay",
    "",
    "sampled",
    lambda block: block.specified_rate("OutPortSampleTime"),
    {"OutPortSampleTimeOpt": "Specify; Inherit"},
    InitialCondition="0",
    Integrity="on",
    Deterministic="on",
)
def _rate_transition(block: BlockHandle) -> Wire:
    wire, output_rate = block.input(), block.rate
    input_rate = block.context.rates[source_of(wire)] if block.is_connected() else None
    if not isinstance(output_rate, Sampled):
        block.warn("its output has no sample time, so its input is passed on with no delay")
        return block.add("output", wire)
    is_delayed = block.is_on("Integrity") and block.is_on("Deterministic")
    period = known(output_rate.period, "its period") if is_delayed else math.inf
    if isinstance(input_rate, Sampled) and known(input_rate.period, "its input's period") > period:
        initial = block.setting("InitialCondition|X0", 0)
        return block.add("unit_delay", wire, initial=initial, **input_rate.settings())
    return block.add("zero_order_hold", wire, **block.sampling())


@maps(
    "UnitDelay",
    "unit_delay",
    "",
    "sampled",
    only=_SAMPLE_BASED,
    InitialCondition="0",
    SampleTime="1",
)
def _unit_delay(block: BlockHandle) -> Wire:
    initial = block.setting("InitialCondition|X0", 0)
    return block.add("unit_delay", block.input(), initial=initial, **block.sampling())


@maps(
    "Delay; Integer Delay",
    "unit_delay",
    "A delay of several samples has one initial value",
    "sampled",
    lambda block: block.specified_rate("SampleTime|samptime"),
    {"DelayLengthSource": "Dialog", "InitialConditionSource": "Dialog", **_NO_RESET},
    DelayLength="2",
    InitialCondition="0",
)
def _delay(block: BlockHandle) -> Wire:
    samples = block.scalar("DelayLength|NumDelays")
    initial = block.setting("InitialCondition|vinit", 0)
    if samples.value == 0:
        return block.add("zero_order_hold", block.input(), **block.sampling())
    if samples.value != 1 and block.array("InitialCondition|vinit").size > 1:
        raise InputError("several initial values for a delay of several samples are not supported")
    settings = {"samples": unless_default(1, samples), "initial": initial}
    return block.add("unit_delay", block.input(), **settings, **block.sampling())


@maps(
    "Memory",
    "memory; with a variable step, last_value",
    "With a variable step its results depend on the step, with a warning",
    "sampled",
    lambda block: None if block.is_on("InheritSampleTime") else "continuous",
    InitialCondition="0",
)
def _memory(block: BlockHandle) -> Wire:
    initial = block.setting("InitialCondition|X0", 0)
    if isinstance(block.rate, Sampled) or block.is_triggered():
        return block.add("unit_delay", block.input(), initial=initial, **block.sampling())
    if block.is_fixed_step:
        return block.add("memory", block.input(), initial=initial)
    block.warn("it holds its input for one step of the solver, and our steps are not Simulink's")
    return block.add("last_value", block.input(), initial=initial)


@maps(
    "DiscreteIntegrator",
    "discrete_integrator",
    "The reset `sampled level` is refused, and in a triggered subsystem so is integration",
    "sampled",
    gainval="1",
    InitialCondition="0",
    InitialConditionSetting="Output",
    SampleTime="1",
    **DEFAULT_LIMITS,
)
def _integrator(block: BlockHandle) -> dict[str, Wire]:
    kinds = ("Integration: ", "Accumulation: ", "")
    options = {kind + name: (kind, rule) for kind in kinds for name, rule in METHODS.items()}
    kind, rule = block.option("IntegratorMethod", options)
    sampling, gain = block.sampling(), block.term("gainval")
    if kind == "Accumulation: ":
        gain = gain / sampling["sample_time"]
    else:
        block.require_untriggered("integration")
    start = block.text("InitialConditionSetting|InitialConditionMode")
    settings: dict[str, Any] = {"gain": unless_default(1, gain), **sampling}
    if rule != "forward":
        is_output = start in ("Output", "Compatibility", "State and output")
        settings |= {"method": rule, "starts": "output" if is_output else None}
    return integrator(block, "discrete_integrator", **settings)


def _add_filter(block: BlockHandle, num: Array, den: Array, states: Array = _ZERO_STATES) -> Wire:
    """Add a transfer function in falling powers of z, with initial `states` of direct form II."""
    if min(num.shape) <= 1 and arrays.all_zero(states):
        ratio = {"numerator": as_list(num), "denominator": as_list(den)}
        return block.add("discrete_transfer_function", block.input(), **ratio, **block.sampling())
    if den.size == 1 and den[0, 0].value is None:
        raise InputError("with initial states, its order must be known")
    rows = list(num) if min(num.shape) > 1 else [flat(num)]
    system, leading = systems.companion(rows, flat(den)), systems.trimmed(flat(den))[0]
    start = arrays.each(lambda x: x * leading, states)
    return state_space(block, system, start, **block.sampling())


@maps(
    "DiscreteTransferFcn",
    "discrete_transfer_function",
    timing="sampled",
    only={**_DIALOG, **_NO_RESET},
    Numerator="[1]",
    Denominator="[1 0.5]",
    InitialStates="0",
)
def _transfer_function(block: BlockHandle) -> Wire:
    return _add_filter(block, *map(block.array, ("Numerator", "Denominator", "InitialStates")))


def _in_falling_powers(block: BlockHandle, num: Array, den: Array) -> tuple[Array, Array]:
    """Convert a filter's coefficients from rising powers of 1/z to falling powers of z."""
    for each in (num, den):
        block.require_size(each, "the numbers of its coefficients must be known")
    if min(num.shape) > 1:
        raise InputError("several outputs are not supported")
    num, den = map(arrays.row, systems.in_falling_powers(flat(num), flat(den)))
    return num, den


@maps(
    "DiscreteFilter",
    "discrete_transfer_function",
    timing="sampled",
    only={"FilterStructure": "Direct form II", **_DIALOG, **_NO_RESET},
    Numerator="[1]",
    Denominator="[1 0.5]",
    InitialStates="0",
)
def _filter(block: BlockHandle) -> Wire:
    ratio = _in_falling_powers(block, block.array("Numerator"), block.array("Denominator"))
    return _add_filter(block, *ratio, block.array("InitialStates"))


@maps(
    "DiscreteFir",
    "discrete_transfer_function",
    timing="sampled",
    only={"FilterStructure": "Direct form", "CoefSource": "Dialog parameters", **_NO_RESET},
    Coefficients="[0.5 0.5]",
    InitialStates="0",
)
def _fir(block: BlockHandle) -> Wire:
    ratio = _in_falling_powers(block, block.array("Coefficients|NumCoeffs"), arrays.scalar(ONE))
    return _add_filter(block, *ratio, block.array("InitialStates|IC"))


@maps(
    "DiscreteZeroPole",
    "discrete_transfer_function",
    timing="sampled",
    Zeros="[1]",
    Poles="[0 0.5]",
    Gain="1",
    SampleTime="1",
)
def _zero_pole(block: BlockHandle) -> Wire:
    zeros, poles = roots(block, "Zeros"), roots(block, "Poles")
    num, den = (systems.with_roots(flat(each)) for each in (zeros, poles))
    if any(isinstance(term.value, complex) for term in (*num, *den)):
        raise InputError("its complex roots are not in conjugate pairs")
    gain = block.scalar("Gain")
    return _add_filter(block, arrays.row(gain * term for term in num), arrays.row(den))


@maps(
    "DiscreteStateSpace",
    "discrete_state_space",
    timing="sampled",
    InitialCondition="0",
    SampleTime="1",
    **MATRICES,
)
def _state_space(block: BlockHandle) -> Wire:
    system, initial = matrices(block), block.array("InitialCondition|X0")
    return state_space(block, system, initial, **block.sampling())


def _first_order(block: BlockHandle, b0: Term, b1: Term, pole: Term, start: Term) -> Wire:
    """Add y[k] = b0 u[k] + b1 u[k - 1] + pole y[k - 1].

    At k = 0, `start` is the sum of the last two terms.
    """
    if start.is_literal(0):
        return _add_filter(block, arrays.row([b0, b1]), arrays.row([ONE, -pole]))
    system = SsModel(*map(arrays.scalar, (pole, b1 + pole * b0, ONE, b0)))  # type: ignore[arg-type]
    return state_space(block, system, arrays.scalar(start), **block.sampling())


_PREVIOUS: dict[str, Any] = {"ICPrevInput": "0", "ICPrevOutput": "0"}


@maps(
    "Transfer Fcn First Order",
    "discrete_transfer_function",
    "",
    "sampled",
    PoleZ="0.95",
    **_PREVIOUS,
)
def _lag(block: BlockHandle) -> Wire:
    pole = block.scalar("PoleZ")
    return _first_order(block, 1 - pole, ZERO, pole, pole * block.scalar("ICPrevOutput"))


@maps(
    "Transfer Fcn Lead or Lag",
    "discrete_transfer_function",
    timing="sampled",
    PoleZ="0.95",
    ZeroZ="0.75",
    **_PREVIOUS,
)
def _lead_or_lag(block: BlockHandle) -> Wire:
    pole, zero = block.scalar("PoleZ"), block.scalar("ZeroZ")
    start = pole * block.scalar("ICPrevOutput") - zero * block.scalar("ICPrevInput")
    return _first_order(block, ONE, -zero, pole, start)


@maps("Difference", "discrete_transfer_function", timing="sampled", **_PREVIOUS)
def _difference(block: BlockHandle) -> Wire:
    return _first_order(block, ONE, -ONE, ZERO, -block.scalar("ICPrevInput"))


@maps(
    "Discrete Derivative",
    "discrete_transfer_function",
    timing="sampled",
    gainval="1",
    ICPrevScaledInput="0",
)
def _derivative(block: BlockHandle) -> Wire:
    block.require_untriggered("a derivative")
    gain = block.scalar("gainval") / block.sampling()["sample_time"]
    return _first_order(block, gain, -gain, ZERO, -block.scalar("ICPrevScaledInput"))
