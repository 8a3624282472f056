"""The functions of the Control System Toolbox that scripts of parameters use."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from looplab.blocks._core.errors import InputError
from looplab.blocks._core.linear_systems import Ratio, discretised, matrices_of, pade
from looplab.scenarios._simulink.matlab import arrays, systems
from looplab.scenarios._simulink.matlab.arrays import (
    flat,
    of_values,
    row,
    scalar,
    single,
    values_of,
)
from looplab.scenarios._simulink.matlab.systems import LtiModel, SsModel, TfModel, as_ratio
from looplab.scenarios._simulink.matlab.terms import ONE, ZERO, Array, Term, known, whole_number

_S = TfModel([ONE, ZERO], [ONE])


def _with_rest(system: LtiModel, rest: tuple[Any, ...]) -> LtiModel:
    """A sample time may come first, and then properties by name."""
    if len(rest) % 2:
        rest = ("Ts", *rest)
    for name, value in zip(rest[::2], rest[1::2], strict=True):
        system = systems.with_property(system, name, value)
    return system


def _polynomial(value: Any) -> list[Term]:
    value = value[0] if isinstance(value, list) and len(value) == 1 else value
    if not isinstance(value, np.ndarray) or min(value.shape) > 1:
        raise InputError("a system from polynomials has one input and one output")
    return flat(value)


def _tf(first: Any, *rest: Any) -> LtiModel:
    if isinstance(first, str) and first in ("s", "p", "z"):
        return _with_rest(_S, (scalar(-1),) if first == "z" and not rest else rest)
    if not rest:
        return as_ratio(first)
    above, below, options = _polynomial(first), _polynomial(rest[0]), list(rest[1:])
    if "z^-1" in (each for each in options if isinstance(each, str)):
        above, below = systems.in_falling_powers(above, below)
        options = ["z" if isinstance(each, str) and each == "z^-1" else each for each in options]
    return _with_rest(TfModel(above, below), tuple(options))


def _zpk(first: Any, *rest: Any) -> LtiModel:
    if len(rest) < 2:
        return _tf(first, *rest)
    above, below = (systems.with_roots(_polynomial(each)) for each in (first, rest[0]))
    gain = single(rest[1], "the gain")
    return _with_rest(TfModel([gain * term for term in above], below), rest[2:])


def _ss(a: Any, *rest: Any) -> LtiModel:
    if not rest:
        return a if isinstance(a, SsModel) else as_ratio(a)  # MATLAB's choice of states is its own
    b, c, d = rest[:3]
    d = arrays.filled(len(c), b.shape[1], d[0, 0]) if d.size == 1 else d
    return _with_rest(SsModel(a, b, c, d), rest[3:])


def _states(system: Any) -> SsModel:
    if not isinstance(system, SsModel):
        raise InputError("the system must be given by its matrices, as ss(A, B, C, D)")
    return system


def _tfdata(system: Any, form: str = "") -> tuple[Any, ...]:
    cells = [systems.property_of(as_ratio(system), name) for name in ("num", "den")]
    return *(cell[0] if form else cell for cell in cells), scalar(system.sample_time)


def _pid(kp: Array, *rest: Array) -> TfModel:
    ki, kd, lag = [single(each, "a gain") for each in rest] + [ZERO] * (3 - len(rest))
    terms = TfModel([ki], [ONE, ZERO]), TfModel([kd, ZERO], [lag, ONE])
    result = as_ratio(kp)
    for term in (each for each in terms if not each.numerator[0].is_literal(0)):
        result = systems.combined("+", result, term)
    return result


def _pade(delay: Array, order: Array) -> tuple[Array, Array]:
    count = min(whole_number(single(order, "an order"), "an order"), systems.MAX_ORDER)
    ratio = pade(single(delay, "a dead time"), count)
    above, below = ratio.numerator, ratio.denominator
    return row(each / below[0] for each in above), row(each / below[0] for each in below)


def _dcgain(system: Any) -> Array:
    is_sampled = not system.sample_time.is_literal(0)
    if isinstance(system, SsModel):
        lag = arrays.identity(*system.a.shape) - system.a if is_sampled else -system.a
        return system.d + arrays.product(system.c, arrays.solved(lag, system.b))
    above, below = list(system.numerator), list(system.denominator)
    while (
        not is_sampled and len(above) > 1 < len(below) and above[-1].value == below[-1].value == 0
    ):
        del above[-1], below[-1]
    return scalar(Ratio(above, below).static_gain(is_sampled))


def _minreal(system: Any) -> TfModel:
    ratio = as_ratio(system)
    given = [row(each) for each in (ratio.numerator, ratio.denominator)]
    above, below = (np.trim_zeros(values_of(each, "minreal")[0], "f") for each in given)
    whole = Ratio(above.tolist(), below.tolist())
    if (reduced := whole.cancelled(1.5e-8)) is whole:
        return ratio
    numerator, denominator = (
        flat(of_values(each, *given)) for each in (reduced.numerator, reduced.denominator)
    )
    return replace(ratio, numerator=numerator, denominator=denominator)


def _c2d(system: Any, *rest: Any) -> Any:
    if isinstance(system, np.ndarray):  # the old form, c2d(A, B, T)
        nothing = arrays.filled(1, len(system))
        return matrices_of(_c2d(_ss(system, rest[0], nothing, scalar(ZERO)), rest[1]))[:2]
    time, method = single(rest[0], "a sample time"), rest[1] if len(rest) > 1 else "zoh"
    period = known(time, "a sample time")
    samples = known(system.delay, "a dead time") / period
    is_usual = method == "zoh" or (method == "tustin" and isinstance(system, TfModel))
    if not is_usual or not system.sample_time.is_literal(0) or abs(samples - round(samples)) > 1e-9:
        raise InputError(
            "c2d takes a continuous system with a dead time of whole samples, and 'zoh' or, for a "
            "ratio, 'tustin'"
        )
    own = system
    if isinstance(system, TfModel):
        own = systems.companion([system.numerator], system.denominator)
    found = discretised(systems.numeric(own, "c2d"), period, "zoh" if method == "zoh" else "tustin")
    a, b, c, d = (of_values(each, *matrices_of(own), rest[0]) for each in matrices_of(found))
    delay = of_values(round(samples), row([system.delay]))[0, 0]
    result = SsModel(a, b, c, d, time, delay)
    return as_ratio(result) if isinstance(system, TfModel) else result


def _ctrb(a: Array, b: Array) -> Array:
    columns = [b]
    for _ in range(arrays.order_of(a, "ctrb") - 1):
        columns.append(arrays.product(a, columns[-1]))
    return arrays.joined(columns, 1)


def _place(a: Array, b: Array, poles: Array) -> Array:
    """By Ackermann's formula. With several inputs the gain is not unique."""
    order = arrays.order_of(a, "placing poles")
    if b.shape != (order, 1) or poles.size != order or order > 12:
        raise InputError("poles are placed for one input and up to 12 states, with a pole for each")
    dynamics, column = values_of(a, "place"), values_of(b, "place")
    powers = [np.linalg.matrix_power(dynamics, k) for k in range(order + 1)]
    wanted = np.poly(values_of(poles, "place").ravel()).real
    reach = np.hstack([each @ column for each in powers[:-1]])
    polynomial = sum(weight * each for weight, each in zip(wanted, powers[::-1], strict=True))
    return of_values(np.linalg.solve(reach, polynomial)[-1], a, b, poles)


def _lqr(is_sampled: bool, *given: Any) -> tuple[Array, Array]:
    from scipy.linalg import solve_continuous_are, solve_discrete_are

    if isinstance(given[0], SsModel):
        is_sampled = not given[0].sample_time.is_literal(0)
        given = (given[0].a, given[0].b, *given[1:])
    arrays.order_of(given[0], "lqr")
    a, b, q, r = (values_of(each, "lqr") for each in given)
    q, r = (m * np.eye(n) if m.size == 1 else m for m, n in zip((q, r), b.shape, strict=True))
    if is_sampled:
        cost = solve_discrete_are(a, b, q, r)
        gain = np.linalg.solve(r + b.T @ cost @ b, b.T @ cost @ a)
    else:
        cost = solve_continuous_are(a, b, q, r)
        gain = np.linalg.solve(r, b.T @ cost)
    poles = np.linalg.eigvals(a - b @ gain)[:, None]
    return tuple(of_values(each, *given) for each in (gain, cost, poles))  # type: ignore[return-value]


def _ss2tf(a: Array, b: Array, c: Array, d: Array) -> tuple[Array, Array]:
    whole = _states(_ss(a, b, c, d))
    rows = (replace(whole, c=c[k : k + 1], d=whole.d[k : k + 1]) for k in range(len(c)))
    ratios = list(map(as_ratio, rows))
    return arrays.matrix(ratio.numerator for ratio in ratios), row(ratios[0].denominator)


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "tf": _tf,
    "zpk": _zpk,
    "ss": _ss,
    "pid": _pid,
    "series": lambda a, b: systems.combined("*", a, b),
    "parallel": lambda a, b: systems.combined("+", a, b),
    "feedback": lambda a, b, sign=None: systems.feedback(
        a, b, -ONE if sign is None else sign[0, 0]
    ),
    "tfdata": _tfdata,
    "ssdata": lambda system: (*matrices_of(_states(system)), scalar(system.sample_time)),
    "tf2ss": lambda above, below: matrices_of(systems.companion(list(above), flat(below))),
    "ss2tf": _ss2tf,
    "pade": _pade,
    "dcgain": _dcgain,
    "minreal": _minreal,
    "c2d": _c2d,
    "ctrb": _ctrb,
    "obsv": lambda a, c: _ctrb(a.T, c.T).T,
    "place": _place,
    "acker": _place,
    "lqr": lambda *given: _lqr(False, *given),
    "dlqr": lambda *given: _lqr(True, *given),
}
