"""The record that a simulation hands to the identification methods."""

from dataclasses import replace

import numpy as np

from looplab.blocks import Step
from looplab.diagrams import Diagram, Result
from looplab.identification import Record
from looplab.identification._fit import DEFAULT_METHOD, fit_record
from looplab.scenarios._plan import Identification


def simulated_record(result: Result, diagram: Diagram, wanted: Identification) -> Record:
    source = diagram.blocks.get(wanted.input)
    record = Record(
        result.time,
        result[wanted.input],
        result[wanted.output],
        u0=wanted.u0,
        source="the simulation",
        input_name=wanted.input,
        output_name=wanted.output,
    )
    if wanted.u0 is None and record.input[0] != 0:
        record = _with_likely_u0(record, wanted.model)
    # The rows cannot show where between two of them a step came, but its block can.
    if isinstance(source, Step) and source.time > 0 and record.input_before == source.before:
        return replace(record, step_time=source.time)
    return record


def _with_likely_u0(record: Record, model: str) -> Record:
    """The diagram either rests at its first input, or starts from zero with a jump at time 0."""
    from_zero = replace(record, u0=0.0)
    if np.ptp(record.input) > 0:
        return min(record, from_zero, key=lambda r: fit_record(r, DEFAULT_METHOD, model, {}).sse)
    if abs(record.output[0]) <= 0.25 * np.ptp(record.output):
        return from_zero
    doubt = (
        "the input never changes, and was taken as 0 before time 0. "
        "The gain depends on that: set identify.u0."
    )
    return replace(from_zero, warnings=(doubt,))
