"""Edges of a signal by its sign, which is how Simulink triggers and resets."""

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

# What is remembered of a signal is its sign, or half the sign that it had before it became 0.
UNSEEN = 2.0


def has_edge(edge: str, remembered: Value, signal: Value, is_passing: Value = 1.0) -> Value:
    """Whether the sign has grown or shrunk. One that `is_passing` through 0 counts once."""
    present, is_half = sign(signal), equal(abs(remembered), 0.5)
    change = present - where(is_half, 0, remembered)
    is_counted = both(both(is_half, is_passing), present * remembered < 0)
    moved = {"rising": change > 0, "falling": change < 0}.get(edge, change != 0)
    return both(moved, negate(either(equal(remembered, UNSEEN), is_counted)))


def remember(remembered: Value, signal: Value, is_later: Value = 1.0) -> Value:
    at_zero = where(equal(abs(remembered), 1), remembered / 2, where(is_later, 0, remembered))
    return where(equal(signal, 0), where(equal(remembered, UNSEEN), 0, at_zero), sign(signal))


def edge_of(signal: Value, edge: str) -> Value:
    """1 in the instant of an edge, and else 0. The start of the run is none."""
    remembered, since = new_auxiliary_state("sign", signal), new_auxiliary_state("since", signal)
    is_later = now() - since > 1e3 * time_tolerance()
    # Outside at_event, the sign is watched, so that its change is an event.
    present = sign(signal)
    define_auxiliary_state(
        remembered,
        where(equal(present, 0), at_event(remember(remembered, signal, is_later), 0.0), present),
        UNSEEN,
    )
    define_auxiliary_state(since, at_event(where(equal(abs(remembered), 1), now(), since), since))
    is_passing = 1.0 if on_grid() else negate(is_later)
    return at_event(has_edge(edge, remembered, signal, is_passing), 0.0)
