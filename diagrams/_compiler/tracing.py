"""Tracing: from a diagram to one graph.

Round a loop a signal is read before it is made, so its shape is guessed, at first as a scalar, and
the diagram is flattened again until every guess holds.
"""

from collections import Counter
from contextlib import suppress

from looplab.blocks import InputError, Wiring
from looplab.blocks._core.errors import error_at
from looplab.blocks._core.signals import (
    Shape,
)
from looplab.blocks._core.wiring import (
    Source,
    parts_of,
)
from looplab.diagrams._compiler.flattening import MAX_NODES, BlockPath, Flattening, WireKey
from looplab.diagrams._compiler.trace import State, Trace

MAX_BLOCKS = 20_000
_MAX_PASSES = 30


def check_block_count(count: int) -> None:
    if not count:
        raise error_at("there are no blocks. Add one, such as a step.", "blocks")
    if count > MAX_BLOCKS:
        message = f"there are {count:,} blocks, and the limit is {MAX_BLOCKS:,}. Split the diagram."
        raise error_at(message, "blocks")


def trace(wiring: Wiring, on_grid: bool = False, unrolls: bool = False) -> Trace:
    return _trace(wiring, on_grid, unrolls, {})


def signal_shapes(wiring: Wiring, on_grid: bool) -> dict[Source, Shape]:
    """As far as they can be found, also in a diagram with faults."""
    shapes: dict[WireKey, Shape] = {}
    with suppress(InputError):
        _trace(wiring, on_grid, False, shapes)
    seen = (key for key in shapes if key[0].visible == len(key[0].path))
    return {Source(place.owner(), output): shapes[place, output] for place, output in seen}


def _trace(wiring: Wiring, on_grid: bool, unrolls: bool, shapes: dict[WireKey, Shape]) -> Trace:
    check_block_count(len(parts_of(wiring)))
    for _ in range(_MAX_PASSES):
        attempt = Flattening(Trace(on_grid, unrolls), shapes)
        try:
            with attempt.result.active():
                attempt.wiring(wiring, {}, BlockPath(), is_visible=True)
        except InputError:
            if not attempt.wrong_guesses or len(attempt.result.graph.nodes) > MAX_NODES:
                raise
        if not attempt.wrong_guesses:
            return _finished(attempt.result)
    name = attempt.wrong_guesses[0]
    raise error_at(
        f"the signal {name!r} changes its size each time round its loop. Check the loop's muxes.",
        "blocks",
        name.partition("/")[0],
    )


def _finished(result: Trace) -> Trace:
    for leaf, auxiliary in result.auxiliary_states.items():
        state = State(leaf, auxiliary.initial, None, auxiliary.jump, auxiliary.owner)
        if auxiliary.warning or auxiliary.updates_before_events:
            state = state._replace(kind="warning" if auxiliary.warning else "before")
        result.states.append(state)
    # A block keeps its draws when it moves into a subsystem, unless it has a namesake elsewhere.
    namesakes = Counter(own for _, own in {stream[1:] for stream in result.streams})
    for key, path, own_path in result.streams:
        result.stream_names[key] = own_path if namesakes[own_path] == 1 else path
    return result
