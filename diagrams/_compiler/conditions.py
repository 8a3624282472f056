"""Tracing a subsystem that runs only while it is enabled, or when it is triggered."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from looplab.blocks import InputError, Subsystem, Value
from looplab.blocks._core.recording import (
    Gate,
    at_event,
    define_auxiliary_state,
    new_auxiliary_state,
    report_wrong_shape,
)
from looplab.blocks._core.signals import as_signal, describe, elements, elementwise, shape_of
from looplab.blocks._core.symbol import both, either, negate, where
from looplab.blocks._library.edges import edge_of
from looplab.diagrams._compiler.trace import Trace


def conditionally(
    trace: Trace, block: Subsystem, ports: Mapping[str, Any], parts: Callable[[], list[Any]]
) -> list[Any]:
    """Trace the `parts` behind the block's gate, and return the outputs as it holds them."""
    if block.enable is None and block.trigger is None:
        return parts()
    outer, lines = trace.gate, len(trace.lines)
    enabled: Value = 1.0
    if block.enable is not None:
        is_on, was_on = (
            _any(each > 0 for each in elements(ports[block.enable])),
            new_auxiliary_state("on"),
        )
        define_auxiliary_state(was_on, is_on)
        enabled = at_event(is_on, was_on)
    runs = both(outer.runs, enabled)
    if block.trigger is not None:
        runs = both(runs, _any(edge_of(u, block.edge) for u in elements(ports[block.trigger])))
    restarts = either(outer.restarts, negate(enabled)) if block.restart else outer.restarts
    gate = trace.gate = Gate(runs, restarts, outer.is_triggered or block.trigger is not None)
    trace.conditional.append(trace.graph.owner)
    try:
        signals = parts()
    finally:
        trace.gate = outer
    if len(trace.lines) > lines:
        raise InputError("a transport delay cannot pause with it. Move the delay outside.")
    held = []
    for port, signal in zip(block.outputs, signals, strict=True):
        initial = as_signal((block.initial_outputs or {}).get(port, 0.0))
        if shape_of(initial) not in ((), shape_of(signal)):
            sizes = describe(shape_of(signal)), describe(shape_of(initial))
            report_wrong_shape(
                f"its output {port!r} is {sizes[0]}, and its initial value {sizes[1]}."
            )
            signal = initial
        stays = enabled if port in block.reset_outputs else 1.0
        held.append(elementwise(partial(_hold, gate, stays), signal, initial))
    return held


def _hold(gate: Gate, stays: Value, signal: Value, initial: Value) -> Value:
    last = new_auxiliary_state("held")
    output = where(gate.runs, signal, where(stays, last, initial))
    if gate.is_triggered:
        output = at_event(output, last)
    define_auxiliary_state(last, output, initial, updates_before_events=True)
    return output


def _any(conditions: Any) -> Value:
    result: Value = 0.0
    for each in conditions:
        result = either(result, each)
    return result
