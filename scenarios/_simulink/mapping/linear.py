"""Linear systems in continuous time."""

from typing import Any

import numpy as np

from looplab.blocks._core.errors import InputError
from looplab.blocks._core.linear_systems import matrices_of
from looplab.scenarios._simulink.block_handle import BlockHandle
from looplab.scenarios._simulink.draft import Wire
from looplab.scenarios._simulink.mapping.rule import Family
from looplab.scenarios._simulink.matlab import arrays, systems
from looplab.scenarios._simulink.matlab.arrays import flat
from looplab.scenarios._simulink.matlab.systems import SsModel, TfModel
from looplab.scenarios._simulink.matlab.terms import Array, number, whole_number
from looplab.scenarios._simulink.matlab.workspace import as_array
from looplab.scenarios._simulink.rates import Rate, rate_of
from looplab.scenarios._simulink.settings import as_list, as_rows, unless_default

FAMILY = Family("Linear systems")
maps = FAMILY.maps

MATRICES: dict[str, Any] = dict.fromkeys("ABCD", "1")


def state_space(block: BlockHandle, system: SsModel, initial: Array, **sampling: Any) -> Wire:
    """Add a state-space block, which is discrete if `sampling` is given."""
    a, b, c, d = matrices_of(system)
    u = block.input()
    if not a.size:
        return block.add("matrix_gain" if d.size > 1 else "gain", u, gain=as_rows(d))
    if b.shape[1] > 1 and not block.is_connected():
        u = block.add("mux", [u] * b.shape[1], "input")
    is_zero = arrays.all_zero(d)
    if d.size == 1 and not is_zero and d[0, 0].value is not None:
        d = arrays.filled(len(c), b.shape[1], d[0, 0])
    return block.add(
        "discrete_state_space" if sampling else "state_space",
        u,
        a=as_rows(a),
        b=as_rows(b, takes_column=True),
        c=as_rows(c),
        d=None if is_zero else as_rows(d, takes_column=True),
        initial=None if arrays.all_zero(initial) else as_list(initial),
        **sampling,
    )


def matrices(block: BlockHandle) -> SsModel:
    a, b, c, d = (block.array(key, matrices=True) for key in "ABCD")
    return SsModel(a, b, c, d)


@maps("StateSpace", "state_space", timing="continuous", InitialCondition="0", **MATRICES)
def _state_space(block: BlockHandle) -> Wire:
    return state_space(block, matrices(block), block.array("InitialCondition|X0"))


@maps(
    "DescriptorStateSpace",
    "state_space",
    "A singular E is refused",
    "continuous",
    InitialCondition="0",
    E="1",
    **MATRICES,
)
def _descriptor(block: BlockHandle) -> Wire:
    given, mass = matrices(block), block.array("E")
    values = arrays.values_of(mass, "E")
    if not values.size or not np.isfinite(values).all() or np.linalg.cond(values) > 1e14:
        raise InputError("E must have an inverse")
    a, b = arrays.solved(mass, given.a), arrays.solved(mass, given.b)
    return state_space(block, SsModel(a, b, given.c, given.d), block.array("InitialCondition"))


@maps("TransferFcn", "transfer_function", "", "continuous", Numerator="[1]", Denominator="[1 2 1]")
def _transfer_function(block: BlockHandle) -> Wire:
    num = block.array("Numerator")
    if min(num.shape) > 1:
        system = systems.companion(list(num), flat(block.array("Denominator")))
        return state_space(block, system, arrays.scalar(0))
    ratio = {"numerator": block.vector("Numerator"), "denominator": block.vector("Denominator")}
    return block.add("transfer_function", block.input(), **ratio)


def _companion(block: BlockHandle) -> SsModel:
    num, den = block.array("N"), block.array("D")
    if den.size == 1:
        raise InputError("its order must be known, and above 0")
    return systems.companion([flat(num)], flat(den))


@maps("Transfer Fcn (with initial states)", "state_space", "", "continuous", X0="0")
def _with_initial_states(block: BlockHandle) -> Wire:
    return state_space(block, _companion(block), block.array("X0"))


@maps(
    "Transfer Fcn (with initial outputs)",
    "state_space",
    "Above the first order, only from rest",
    "continuous",
    Y0="0",
    U0="0",
)
def _with_initial_outputs(block: BlockHandle) -> Wire:
    system, output, initial_input = _companion(block), block.scalar("Y0"), block.scalar("U0")
    if len(system.a) > 1 and not output.value == initial_input.value == 0:
        raise InputError("above the first order, Y0 and U0 must be 0")
    start = (output - system.d[0, 0] * initial_input) / system.c[0, 0] if len(system.a) == 1 else 0
    return state_space(block, system, arrays.scalar(start))


def roots(block: BlockHandle, key: str) -> Array:
    """A parameter that lists zeros or poles. Unlike any other, it may be complex."""
    given = block.value(key)
    with block.naming_errors(key):
        if min(as_array(given).shape) > 1:
            raise InputError("several outputs are not supported")
    return as_array(given)


def _roots_setting(given: Array) -> Any:
    """Zeros or poles as a setting. A conjugate pair is written once, as [real, imaginary]."""
    found = [term for term in flat(given) if isinstance(term.value, complex)]
    if not found:
        return as_list(given)
    values = np.array([term.value for term in found])
    if not np.allclose(np.sort(values), np.sort(values.conj())):
        raise InputError("its complex roots are not in conjugate pairs")
    upper = (term for term in found if term.value.imag > 0)
    pairs = [[number(t.value.real, t.frozen), number(t.value.imag)] for t in upper]
    return [term for term in flat(given) if term not in found] + pairs


@maps("ZeroPole", "zero_pole_gain", timing="continuous", Zeros="[1]", Poles="[0 1]", Gain="[1]")
def _zero_pole(block: BlockHandle) -> Wire:
    zeros, poles = (_roots_setting(roots(block, key)) for key in ("Zeros", "Poles"))
    gain = unless_default(1, block.scalar("Gain"))
    return block.add("zero_pole_gain", block.input(), zeros=zeros, poles=poles, gain=gain)


def _lti_model(block: BlockHandle) -> TfModel | SsModel:
    """The model of an LTI System block. A plain matrix is a static gain."""
    given = block.value("sys")
    if isinstance(given, TfModel | SsModel):
        return given
    with block.naming_errors("sys"):
        if missing := block.report_missing(as_array(given).flat):
            num, den = block.placeholders("sys", ("numerator", "denominator"), missing)
            return TfModel(flat(num), flat(den))
        empty = arrays.filled(0, 0)
        return SsModel(empty, empty, empty, block.array("sys"))


def _lti_rate(block: BlockHandle) -> Rate:
    return rate_of(arrays.scalar(_lti_model(block).sample_time))


@maps(
    "LTI System",
    "transfer_function, state_space, or their discrete kinds",
    "A ratio has one input and one output. Objects in MAT files cannot be read",
    "sampled",
    _lti_rate,
    sys="tf(1, [1 1])",
    IC="[]",
)
def _lti(block: BlockHandle) -> Wire:
    system = _lti_model(block)
    sampling = {} if system.sample_time.value == 0 else block.sampling()
    delay = unless_default(0, system.delay)
    if isinstance(system, SsModel):
        block.report_missing(term for matrix in matrices_of(system) for term in matrix.flat)
        if delay is not None and not arrays.all_zero(block.array("IC")):
            raise InputError("initial states together with a dead time are not supported")
        output = state_space(block, system, block.array("IC"), **sampling)
    else:
        block.report_missing([*system.numerator, *system.denominator])
        num, den = (
            as_list(arrays.row(systems.trimmed(p))) for p in (system.numerator, system.denominator)
        )
        kind = "discrete_transfer_function" if sampling else "transfer_function"
        output = block.add(kind, block.input(), numerator=num, denominator=den, **sampling)
    block.report_missing([system.delay])
    if delay is not None and not sampling:
        output.entry.inputs = [block.add("delay", output.entry.inputs, "delay", delay=delay)]
    elif delay is not None and whole_number(delay, "its dead time"):
        delayed = block.add("unit_delay", output.entry.inputs, "delay", samples=delay, **sampling)
        output.entry.inputs = [delayed]
    return output
