"""jaxonomy, which compiles a diagram with JAX in its first run."""

import logging
from itertools import pairwise
from typing import Any

import jax
import jax.numpy as jnp
import jaxonomy
import numpy as np
from jaxonomy import library

from drivers import Answer, Run
from workloads import Chain, Grid, Loop, Relay, Sweep

logging.getLogger("jaxonomy").setLevel(logging.WARNING)


def _diagram(path: list[Any], *feedback: tuple[Any, Any]) -> Any:
    """Blocks in series, with further wires between ports."""
    builder = jaxonomy.DiagramBuilder()
    for block in path:
        builder.add(block)
    series = [(a.output_ports[0], b.input_ports[0]) for a, b in pairwise(path)]
    for source, target in (*series, *feedback):
        builder.connect(source, target)
    return builder.build()


def _options(grid: Grid, recorded: Any) -> Any:
    step = grid.step * (1 + 1e-9)  # or rounding leaves a sliver of a step before the delay's tick
    return jaxonomy.SimulatorOptions(
        ode_solver_method="rk4",
        min_minor_step_size=step,
        max_minor_step_size=step,
        max_major_steps=2 * grid.steps,
        buffer_length=grid.steps + 100,  # room for events, and no more: spare rows cost time
        recorded_signals={"y": recorded.output_ports[0]},
        return_context=False,
        validate=False,
    )


def _runner(grid: Grid, diagram: Any, recorded: Any) -> Run:
    context, options = diagram.create_context(), _options(grid, recorded)

    def run() -> Answer:
        result = jaxonomy.simulate(diagram, context, (0.0, float(grid.stop)), options)
        return np.asarray(result.time), np.asarray(result.outputs["y"])

    return run


def _system(a: float, b: float, c: float, d: float, initial: float = 0.0) -> Any:
    matrices = (np.array([[value]]) for value in (a, b, c, d))
    return library.LTISystem(*matrices, initialize_states=np.array([initial]))


def _closed_loop(work: Loop) -> tuple[Any, Any, Any]:
    error = library.Adder(2, operators="+-")
    controller = _system(0.0, 1.0, work.ki, work.kp)
    delay = library.TransportDelay(work.step, work.delay)
    plant = _system(-1 / work.lag, work.gain / work.lag, 1.0, 0.0)
    path = [library.Step(step_time=work.start), error, controller, delay, plant]
    return _diagram(path, (plant.output_ports[0], error.input_ports[1])), controller, plant


def loop(work: Loop) -> Run:
    diagram, _, plant = _closed_loop(work)
    return _runner(work, diagram, plant)


def chain(work: Chain) -> Run:
    lags = [_system(-1.0, 1.0, 1.0, 0.0) for _ in range(work.lags)]
    return _runner(work, _diagram([library.Constant(1.0), *lags]), lags[-1])


def relay(work: Relay) -> Run:
    error, plant = library.Gain(-1.0), _system(-1.0, 1.0, 1.0, 0.0, work.initial)
    # Without a band, the relay would switch straight back at the zero that it has just located.
    switch = library.Relay(1e-12, -1e-12, on_value=1.0, off_value=-1.0, initial_state=-1.0)
    path = [error, switch, library.TransportDelay(work.step, work.delay), plant]
    return _runner(work, _diagram(path, (plant.output_ports[0], error.input_ports[0])), plant)


def sweep(work: Sweep) -> Run:
    """Its `simulate_batch` compiles again at each call, so this keeps the compiled batch."""
    diagram, controller, plant = _closed_loop(work.loop)
    context, options = diagram.create_context(), _options(work.loop, plant)
    options.save_time_series = True
    simulator = jaxonomy.Simulator(diagram, options=options)

    def peak(kp: jax.Array) -> jax.Array:
        own = context[controller.system_id].with_parameter("D", kp.reshape(1, 1))
        start = context.with_subcontext(controller.system_id, own)
        rows = simulator.advance_to(float(work.loop.stop), start).results_data
        return jnp.where(jnp.isfinite(rows.time), rows.outputs["y"], -jnp.inf).max()

    peaks, gains = jax.jit(jax.vmap(peak)), jnp.array(work.gains)
    return lambda: np.asarray(peaks(gains))
