"""The scenario's `solver`, from the model's Configuration Parameters."""

import math
from collections.abc import Iterable
from contextlib import suppress

from looplab.blocks._core.errors import InputError, quote
from looplab.scenarios._simulink.block_handle import BlockHandle
from looplab.scenarios._simulink.mapping.sources import is_time_based
from looplab.scenarios._simulink.matlab.arrays import flat
from looplab.scenarios._simulink.matlab.terms import PI, Term, apply, number
from looplab.scenarios._simulink.rates import Rate, Sampled, common_period

DEFAULTS = {"StartTime": "0", "StopTime": "10", "FixedStep": "auto", "MaxStep": "auto"}

_FIXED_STEP = {
    **{f"ode{order}": f"ode{order}" for order in range(1, 6)},
    "FixedStepAuto": "ode3",
    "FixedStepDiscrete": "ode1",
}
_SUBSTITUTES = {"ode8": "ode5", "ode14x": "implicit", "ode1be": "implicit"}
_VARIABLE_STEP = """VariableStepAuto VariableStepDiscrete ode45 ode23 ode113 ode15s ode23s ode23t
    ode23tb"""
_DEFAULT_STOP, _SHORTEST_RUN = 10, 1e-9
# With so many rows, straight lines between them follow the signals closely.
_MIN_ROWS, _ROWS_PER_PERIOD = 5000, 20


def read_solver(config: BlockHandle) -> None:
    """Read the solver's settings, all but the step, which may depend on the blocks."""
    solver = config.draft.solver
    solver["stop"] = number(_DEFAULT_STOP)
    name = config.text("SolverName|Solver") or "VariableStepAuto"
    if name == "odeN":
        name = config.text("ODENIntegrationMethod") or "ode3"
        config.warn("odeN takes steps of MaxStep. Here its method runs with an automatic step")
    elif name in _FIXED_STEP or name in _SUBSTITUTES:
        solver["events"] = "grid"
    if method := _FIXED_STEP.get(name) or _SUBSTITUTES.get(name):
        solver["method"] = method
    if name in _SUBSTITUTES:
        config.warn(f"looplab lacks {name}, and runs the nearest method, {_SUBSTITUTES[name]}")
    elif name not in (*_FIXED_STEP, *_VARIABLE_STEP.split()):
        config.warn(f"looplab lacks the solver {quote(name)}, and chooses a method and a step")
    if config.text("ConfigSetRef"):
        config.warn(
            "they are not in the file, so the defaults are used. Set solver.stop and the rest"
        )
    if config.is_on("EnableFixedStepZeroCrossing") and config.context.is_fixed_step:
        config.warn("zero crossings within a fixed step are not located. Set solver.events=locate")
    if config.scalar("StartTime").value != 0:
        raise InputError("StartTime must be 0")
    if config.is_on("LoadInitialState"):
        raise InputError("LoadInitialState is not supported. Give the blocks initial values")
    stop = config.scalar("StopTime")
    if stop.value == math.inf:
        config.warn(f"StopTime is inf, and the run goes to {_DEFAULT_STOP}. Set solver.stop")
    elif stop.value == 0:
        solver["stop"] = number(_SHORTEST_RUN)
        config.warn(f"StopTime is 0, so the run ends at {_SHORTEST_RUN:g}. Set solver.stop")
    elif stop.value is None or stop.value > 0:
        solver["stop"] = stop
    else:
        raise InputError("StopTime must be above 0")


def choose_step(config: BlockHandle, rates: Iterable[Rate], blocks: Iterable[BlockHandle]) -> None:
    """Set the fixed step, or for a variable step the greatest one.

    This also sets the period of discrete blocks that inherit no sample time.
    """
    context, solver = config.context, config.draft.solver
    times = [time for rate in rates if isinstance(rate, Sampled) for time in rate]
    stop = solver["stop"]
    periods = [period for block in blocks for period in _source_periods(block)]
    is_endless = config.text("StopTime").lower() == "inf"
    step = common_period(times) if times else number(0.2) if is_endless else stop / 50
    key = "FixedStep" if context.is_fixed_step else "MaxStep"
    given = None if config.text(key).lower() == "auto" else config.scalar(key)
    if context.is_fixed_step:
        for period in () if times else periods:
            shorter = apply("min", step, period / 3)
            step = step if shorter.value is not None and shorter.value == step.value else shorter
        context.fallback_period = solver["step"] = given or step
        return
    context.fallback_period = step if times else given or step
    for_sources = [period / _ROWS_PER_PERIOD for period in periods]
    limits = [stop / _MIN_ROWS, context.fallback_period, given, *for_sources]
    known = [each for each in limits if each is not None and (each.value or 0) > 0]
    solver["max_step"] = min(known, key=lambda each: each.value, default=limits[0])


def _source_periods(block: BlockHandle) -> list[Term]:
    """The periods of a periodic source. Errors in them are reported when the block is mapped."""
    kind = block.type
    with suppress(InputError):
        if kind == "DiscretePulseGenerator" and is_time_based(block):
            return flat(block.array("Period"))
        if kind in ("Sin", "SignalGenerator") and not block.instance.inputs:
            cycle = 1 if kind != "Sin" and block.text("Units") != "rad/sec" else 2 * PI
            frequencies = (each for each in flat(block.array("Frequency")) if each.value != 0)
            return [cycle / (-each if (each.value or 0) < 0 else each) for each in frequencies]
    return []
