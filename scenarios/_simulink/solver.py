"""The solver's settings."""

import math
from collections.abc import Iterable
from contextlib import suppress

from looplab.blocks._core.errors import InputError, quote
from looplab.scenarios._simulink.block_handle import Site
from looplab.scenarios._simulink.mapping.sources import is_time_based
from looplab.scenarios._simulink.matlab.arrays import flat
from looplab.scenarios._simulink.matlab.terms import PI, Term, apply, number
from looplab.scenarios._simulink.rates import Sampled, common_period

DEFAULTS = {"StartTime": "0", "StopTime": "10", "FixedStep": "auto", "MaxStep": "auto"}

_FIXED = {
    **{f"ode{order}": f"ode{order}" for order in range(1, 6)},
    "FixedStepAuto": "ode3",
    "FixedStepDiscrete": "ode1",
}
_NEAREST = {"ode8": "ode5", "ode14x": "implicit", "ode1be": "implicit"}
_VARIABLE = "VariableStepAuto VariableStepDiscrete ode45 ode23 ode113 ode15s ode23s ode23t ode23tb"
_USUAL_STOP, _AN_INSTANT = 10, 1e-9
# At least, so that straight lines between them follow the signals closely:
_ROWS, _ROWS_A_PERIOD = 5000, 20


def read_solver(site: Site) -> None:
    """Read the solver's settings, all but the step, which may depend on the blocks."""
    solver = site.context.draft.solver
    solver["stop"] = number(_USUAL_STOP)
    name = site.text("SolverName|Solver") or "VariableStepAuto"
    if name == "odeN":
        name = site.text("ODENIntegrationMethod") or "ode3"
        site.warn("odeN takes steps of MaxStep. Here its method runs with an automatic step")
    elif name in _FIXED or name in _NEAREST:
        solver["events"] = "grid"
    if method := _FIXED.get(name) or _NEAREST.get(name):
        solver["method"] = method
    if name in _NEAREST:
        site.warn(f"looplab lacks {name}, and runs the nearest method, {_NEAREST[name]}")
    elif name not in (*_FIXED, *_VARIABLE.split()):
        site.warn(f"looplab lacks the solver {quote(name)}, and chooses a method and a step")
    if site.text("ConfigSetRef"):
        site.warn(
            "they are not in the file, so the defaults are used. Set solver.stop and the rest"
        )
    if site.is_on("EnableFixedStepZeroCrossing") and site.context.on_grid:
        site.warn("zero crossings within a fixed step are not located. Set solver.events=locate")
    if site.number("StartTime").value != 0:
        raise InputError("StartTime must be 0")
    if site.is_on("LoadInitialState"):
        raise InputError("LoadInitialState is not supported. Give the blocks initial values")
    stop = site.number("StopTime")
    if stop.value == math.inf:
        site.warn(f"StopTime is inf, and the run goes to {_USUAL_STOP}. Set solver.stop")
    elif stop.value == 0:
        solver["stop"] = number(_AN_INSTANT)
        site.warn(f"StopTime is 0, so the run ends at {_AN_INSTANT:g}. Set solver.stop")
    elif stop.value is None or stop.value > 0:
        solver["stop"] = stop
    else:
        raise InputError("StopTime must be above 0")


def choose_step(site: Site, rates: Iterable[Sampled], blocks: Iterable[Site]) -> None:
    context, solver = site.context, site.context.draft.solver
    times, stop = [time for rate in rates for time in rate], solver["stop"]
    periods = [period for block in blocks for period in _periods(block)]
    is_endless = site.text("StopTime").lower() == "inf"
    step = common_period(times) if times else number(0.2) if is_endless else stop / 50
    key = "FixedStep" if context.on_grid else "MaxStep"
    given = None if site.text(key).lower() == "auto" else site.number(key)
    if context.on_grid:
        for period in () if times else periods:
            shorter = apply("min", step, period / 3)
            step = step if shorter.value is not None and shorter.value == step.value else shorter
        context.step = solver["step"] = given or step
        return
    context.step = step if times else given or step
    wanted = [stop / _ROWS, context.step, given, *(each / _ROWS_A_PERIOD for each in periods)]
    sure = [each for each in wanted if each is not None and (each.value or 0) > 0]
    solver["max_step"] = min(sure, key=lambda each: each.value, default=wanted[0])


def _periods(site: Site) -> list[Term]:
    """The periods of a periodic source. A fault in them is reported when the block is mapped."""
    kind = site.node.type
    with suppress(InputError):
        if kind == "DiscretePulseGenerator" and is_time_based(site):
            return flat(site.array("Period"))
        if kind in ("Sin", "SignalGenerator") and not site.node.inputs:
            turn = 1 if kind != "Sin" and site.text("Units") != "rad/sec" else 2 * PI
            frequencies = (each for each in flat(site.array("Frequency")) if each.value != 0)
            return [turn / (-each if (each.value or 0) < 0 else each) for each in frequencies]
    return []
