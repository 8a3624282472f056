"""Edge detection for triggers and resets. As in Simulink, an edge is a change of sign."""

from typing import Literal

from looplab.blocks._core.functions import sign
from looplab.blocks._core.recording import (
    at_event,
    define_auxiliary_state,
    new_auxiliary_state,
    now,
    on_grid,
    time_tolerance,
)
from looplab.blocks._core.symbol import Value, both, either, equal, negate, where

Edge = Literal["rising", "falling", "either"]

# `last_sign` is the signal's sign at the previous evaluation. Just after the signal has become 0,
# it is half the sign that the signal had before. Before the first evaluation it is this:
NO_SIGN_YET = 2.0


def has_edge(edge: str, last_sign: Value, signal: Value, is_crossing: Value = 1.0) -> Value:
    """Whether the signal's sign has risen or fallen since `last_sign`, as `edge` asks.

    If `is_crossing` holds, a passage through 0 to the opposite sign is one edge and not two.
    """
    present_sign, was_zero = sign(signal), equal(abs(last_sign), 0.5)
    change = present_sign - where(was_zero, 0, last_sign)
    already_counted = both(both(was_zero, is_crossing), present_sign * last_sign < 0)
    changed = {"rising": change > 0, "falling": change < 0}.get(edge, change != 0)
    return both(changed, negate(either(equal(last_sign, NO_SIGN_YET), already_counted)))


def next_last_sign(last_sign: Value, signal: Value, time_has_passed: Value = 1.0) -> Value:
    """The value of `last_sign` for the next evaluation."""
    at_zero = where(equal(abs(last_sign), 1), last_sign / 2, where(time_has_passed, 0, last_sign))
    return where(equal(signal, 0), where(equal(last_sign, NO_SIGN_YET), 0, at_zero), sign(signal))


def edge_of(signal: Value, edge: str) -> Value:
    """1 in the instant of an edge, and otherwise 0. The start of the run is not an edge."""
    last_sign = new_auxiliary_state("sign", signal)
    last_nonzero_time = new_auxiliary_state("since", signal)
    time_has_passed = now() - last_nonzero_time > 1e3 * time_tolerance()
    # The sign is computed outside `at_event`, so that the solver locates its changes.
    present_sign = sign(signal)
    is_zero = equal(present_sign, 0)
    at_zero = at_event(next_last_sign(last_sign, signal, time_has_passed), 0.0)
    define_auxiliary_state(last_sign, where(is_zero, at_zero, present_sign), NO_SIGN_YET)
    updated_time = where(equal(abs(last_sign), 1), now(), last_nonzero_time)
    define_auxiliary_state(last_nonzero_time, at_event(updated_time, last_nonzero_time))
    is_crossing = 1.0 if on_grid() else negate(time_has_passed)
    return at_event(has_edge(edge, last_sign, signal, is_crossing), 0.0)
