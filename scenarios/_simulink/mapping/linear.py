"""Linear systems in continuous time."""

from typing import Any

import numpy as np

from looplab.blocks._core.errors import InputError
from looplab.blocks._core.linear_systems import matrices_of
from looplab.scenarios._simulink.block_handle import Site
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


def state_space(site: Site, system: SsModel, initial: Array, **sampling: Any) -> Wire:
    a, b, c, d = matrices_of(system)
    u = site.input()
    if not a.size:
        return site.add("matrix_gain" if d.size > 1 else "gain", u, gain=as_rows(d))
    if b.shape[1] > 1 and "1" not in site.node.inputs:
        u = site.add("mux", [u] * b.shape[1], "input")
    is_zero = arrays.all_zero(d)
    if d.size == 1 and not is_zero and d[0, 0].value is not None:
        d = arrays.filled(len(c), b.shape[1], d[0, 0])
    return site.add(
        "discrete_state_space" if sampling else "state_space",
        u,
        a=as_rows(a),
        b=as_rows(b, takes_column=True),
        c=as_rows(c),
        d=None if is_zero else as_rows(d, takes_column=True),
        initial=None if arrays.all_zero(initial) else as_list(initial),
        **sampling,
    )


def matrices(site: Site) -> SsModel:
    a, b, c, d = (site.array(key, matrices=True) for key in "ABCD")
    return SsModel(a, b, c, d)


@maps("StateSpace", "state_space", timing="continuous", InitialCondition="0", **MATRICES)
def _state_space(site: Site) -> Wire:
    return state_space(site, matrices(site), site.array("InitialCondition|X0"))


@maps(
    "DescriptorStateSpace",
    "state_space",
    "A singular E is refused",
    "continuous",
    InitialCondition="0",
    E="1",
    **MATRICES,
)
def _descriptor(site: Site) -> Wire:
    given, mass = matrices(site), site.array("E")
    values = arrays.values_of(mass, "E")
    if not values.size or not np.isfinite(values).all() or np.linalg.cond(values) > 1e14:
        raise InputError("E must have an inverse")
    a, b = arrays.solved(mass, given.a), arrays.solved(mass, given.b)
    return state_space(site, SsModel(a, b, given.c, given.d), site.array("InitialCondition"))


@maps("TransferFcn", "transfer_function", "", "continuous", Numerator="[1]", Denominator="[1 2 1]")
def _transfer_function(site: Site) -> Wire:
    above = site.array("Numerator")
    if min(above.shape) > 1:
        system = systems.companion(list(above), flat(site.array("Denominator")))
        return state_space(site, system, arrays.scalar(0))
    ratio = {"numerator": site.numbers("Numerator"), "denominator": site.numbers("Denominator")}
    return site.add("transfer_function", site.input(), **ratio)


def _companion(site: Site) -> SsModel:
    above, below = site.array("N"), site.array("D")
    if below.size == 1:
        raise InputError("its order must be known, and above 0")
    return systems.companion([flat(above)], flat(below))


@maps("Transfer Fcn (with initial states)", "state_space", "", "continuous", X0="0")
def _with_states(site: Site) -> Wire:
    return state_space(site, _companion(site), site.array("X0"))


@maps(
    "Transfer Fcn (with initial outputs)",
    "state_space",
    "Above the first order, only from rest",
    "continuous",
    Y0="0",
    U0="0",
)
def _with_outputs(site: Site) -> Wire:
    system, output, before = _companion(site), site.number("Y0"), site.number("U0")
    if len(system.a) > 1 and not output.value == before.value == 0:
        raise InputError("above the first order, Y0 and U0 must be 0")
    start = (output - system.d[0, 0] * before) / system.c[0, 0] if len(system.a) == 1 else 0
    return state_space(site, system, arrays.scalar(start))


def roots(site: Site, key: str) -> Array:
    given = site.anything(key)
    with site.reading(key):
        if min(as_array(given).shape) > 1:
            raise InputError("several outputs are not supported")
    return as_array(given)


def _with_pairs(given: Array) -> Any:
    """A conjugate pair is written once, as [real, imaginary]."""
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
def _zero_pole(site: Site) -> Wire:
    zeros, poles = (_with_pairs(roots(site, key)) for key in ("Zeros", "Poles"))
    gain = unless_default(1, site.number("Gain"))
    return site.add("zero_pole_gain", site.input(), zeros=zeros, poles=poles, gain=gain)


def _system(site: Site) -> TfModel | SsModel:
    given = site.anything("sys")
    if isinstance(given, TfModel | SsModel):
        return given
    with site.reading("sys"):
        if missing := site.needs(as_array(given).flat):
            above, below = site.placeholders("sys", ("numerator", "denominator"), missing)
            return TfModel(flat(above), flat(below))
        none = arrays.filled(0, 0)
        return SsModel(none, none, none, site.array("sys"))


def _system_rate(site: Site) -> Rate:
    return rate_of(arrays.scalar(_system(site).sample_time))


@maps(
    "LTI System",
    "transfer_function, state_space, or their discrete kinds",
    "A ratio has one input and one output. Objects in MAT files cannot be read",
    "sampled",
    _system_rate,
    sys="tf(1, [1 1])",
    IC="[]",
)
def _lti(site: Site) -> Wire:
    system = _system(site)
    sampling = {} if system.sample_time.value == 0 else site.sampling()
    delay = unless_default(0, system.delay)
    if isinstance(system, SsModel):
        site.needs(term for matrix in matrices_of(system) for term in matrix.flat)
        if delay is not None and not arrays.all_zero(site.array("IC")):
            raise InputError("initial states together with a dead time are not supported")
        output = state_space(site, system, site.array("IC"), **sampling)
    else:
        site.needs([*system.numerator, *system.denominator])
        above, below = (
            as_list(arrays.row(systems.trimmed(p))) for p in (system.numerator, system.denominator)
        )
        kind = "discrete_transfer_function" if sampling else "transfer_function"
        output = site.add(kind, site.input(), numerator=above, denominator=below, **sampling)
    site.needs([system.delay])
    if delay is not None and not sampling:
        output.entry.inputs = [site.add("delay", output.entry.inputs, "delay", delay=delay)]
    elif delay is not None and whole_number(delay, "its dead time"):
        late = site.add("unit_delay", output.entry.inputs, "delay", samples=delay, **sampling)
        output.entry.inputs = [late]
    return output
