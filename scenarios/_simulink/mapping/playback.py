"""Sources that play back given times and values."""

from typing import Any

import numpy as np

from looplab.blocks._core.errors import InputError, quote
from looplab.scenarios._simulink.block_handle import BlockHandle
from looplab.scenarios._simulink.draft import Wire
from looplab.scenarios._simulink.mapping.rule import Family
from looplab.scenarios._simulink.mapping.sources import counter, tsamp_rate
from looplab.scenarios._simulink.matlab import arrays
from looplab.scenarios._simulink.matlab.arrays import flat
from looplab.scenarios._simulink.matlab.terms import (
    TIME,
    ZERO,
    Array,
    Term,
    Variable,
    apply,
    known,
    number,
)
from looplab.scenarios._simulink.matlab.workspace import as_array
from looplab.scenarios._simulink.model import SavedBlock
from looplab.scenarios._simulink.rates import Rate
from looplab.scenarios._simulink.settings import as_list

FAMILY = Family("Sources of given points")
maps = FAMILY.maps

_AFTER_FINAL_VALUE = {
    "Extrapolation": "extrapolate",
    "Setting to zero": "zero",
    "Holding final value": "hold",
    "Cyclic repetition": "repeat",
}


def _add_table(
    block: BlockHandle, times: Array, values: Array, after_end: str, is_linear: bool, part: str
) -> Wire:
    """Add a source of one signal. `after_end` says what it gives after the last time."""
    kind = None if is_linear else "hold"
    if times.size == 1 and times[0, 0].value is None:
        outside = after_end if after_end == "extrapolate" else None
        points = {"times": as_list(times), "values": as_list(values)}
        if after_end in ("zero", "repeat"):
            raise InputError("its points must be known, to see where they end")
        return block.add("table", (), part, **points, interpolation=kind, outside=outside)
    knots, levels = flat(times), flat(values)
    if len(knots) != len(levels) or not knots:
        raise InputError(f"it has {len(knots)} times and {len(levels)} values")
    first, last = (known(knots[k], "a time") for k in (0, -1))
    if after_end == "repeat":
        phase = block.add_formula(apply("wrap", TIME, knots[-1]), f"{part} phase")
        return block.add(
            "lookup", phase, part, breakpoints=knots, values=levels, interpolation=kind
        )
    count = len(knots)
    if first > 0 and not is_linear:
        knots, levels = [knots[0], *knots], [ZERO, *levels]
    elif first > 0 and count > 1 and knots[1].value != first and after_end != "extrapolate":
        slope = (levels[1] - levels[0]) / (knots[1] - knots[0])
        knots, levels = [ZERO, *knots], [levels[0] - slope * knots[0], *levels]
    if after_end == "zero":  # the drop comes just after the last time, which keeps its value
        after = number(last + 1e-7 * (last - min(first, 0) or 1))
        knots, levels = [*knots, after, after], [*levels, levels[-1], ZERO]
    if len(knots) > count:
        times, values = arrays.row(knots), arrays.row(levels)
    outside = after_end if after_end == "extrapolate" and is_linear else None
    points = {"times": as_list(times), "values": as_list(values)}
    return block.add("table", (), part, **points, interpolation=kind, outside=outside)


def _stored_array(value: Any) -> Array:
    if isinstance(value, Variable) and value.terms is None:
        raise InputError(value.note or f"{value.name} is missing")
    return as_array(value.terms if isinstance(value, Variable) else value)


def _workspace_data(block: BlockHandle) -> tuple[Array, Array]:
    data = block.value("VariableName")
    with block.naming_errors("VariableName"):
        return _times_and_values(block, data)


def _times_and_values(block: BlockHandle, data: Any) -> tuple[Array, Array]:
    """Split a struct or a matrix into its times and a column of values for each signal."""
    if isinstance(data, dict):
        signals = data.get("signals")
        values = signals.get("values") if isinstance(signals, dict) else data.get("Data")
        times = data.get("time", data.get("Time"))
        if values is None or times is None or not _stored_array(times).size:
            raise InputError("a struct needs the fields time and signals.values")
        times, values = _stored_array(times), _stored_array(values)
        return times, values if len(values) == times.size else values.T
    table = as_array(data)
    if table.size == 1 and (missing := block.report_missing(table.flat)):
        times, values = block.placeholders("VariableName", ("times", "values"), missing)
        return times, values
    if table.shape[1] < 2:
        raise InputError("it needs a column of times and one of values")
    return table[:, :1], table[:, 1:]


@maps(
    "FromWorkspace",
    "table",
    "It takes a matrix, a struct with time, or a `timeseries` from a script",
    VariableName="simulink_input",
    SampleTime="0",
    Interpolate="on",
)
def _from_workspace(block: BlockHandle) -> Wire:
    times, columns = _workspace_data(block)
    block.report_missing([*times.flat, *columns.flat])
    after_end = block.option("OutputAfterFinalValue", _AFTER_FINAL_VALUE)
    after_end = "hold" if block.is_on("HoldFinalValue") else after_end
    return _add_tables(block, times, columns, after_end, block.is_on("Interpolate"))


@maps(
    "FromFile",
    "table",
    "The MAT file is beside the model and holds one matrix, not a `timeseries`",
    only={"ExtrapolationBeforeFirstDataPoint": "Linear extrapolation"},
    FileName="untitled.mat",
)
def _from_file(block: BlockHandle) -> Wire:
    stored = block.context.variables.read_mat_file(block.text("FileName"))
    if len(stored) != 1:
        raise InputError("its file must hold one matrix, with the times in its first row")
    times, columns = _times_and_values(block, _stored_array(*stored.values()).T)
    extrapolations = {
        "Linear extrapolation": "extrapolate",
        "Hold last value": "hold",
        "Ground value": "zero",
    }
    interpolations = {"Linear interpolation": True, "Zero order hold": False}
    after_end = block.option("ExtrapolationAfterLastDataPoint", extrapolations)
    return _add_tables(
        block,
        times,
        columns,
        after_end,
        block.option("InterpolationWithinTimeRange", interpolations),
    )


def external_input(block: BlockHandle) -> Wire:
    """The signal of an Inport at the root, from the model's parameter ExternalInput."""
    text, port = block.context.model.values.get("ExternalInput", "[t, u]"), block.port_count("Port")
    source = block.with_parameters(SavedBlock("", "", {"VariableName": text}))
    times, columns = _workspace_data(source)
    blocks = block.context.model.system.blocks
    inports = sum(each.type == "Inport" for each in blocks)
    if inports > 1 and columns.shape[1] != inports:
        raise InputError(f"the external input {quote(text)} needs one column for each Inport")
    columns = columns[:, port - 1 : port] if inports > 1 else columns
    block.report_missing([*times.flat, *columns.flat])
    return _add_tables(block, times, columns, "extrapolate", block.text("Interpolate") != "off")


def _add_tables(
    block: BlockHandle, times: Array, columns: Array, after_end: str, is_linear: bool
) -> Wire:
    """Add a source for each column, and a mux if there are several."""
    if columns.shape[1] == 1:
        return _add_table(block, times, columns, after_end, is_linear, "")
    outputs = [
        _add_table(block, times, column[None], after_end, is_linear, str(place))
        for place, column in enumerate(columns.T, 1)
    ]
    return block.add("mux", outputs)


def _inner_from_workspace(block: BlockHandle) -> SavedBlock:
    """The From Workspace block inside a Signal Builder, which has its settings."""
    system = block.instance.saved.system
    for inner in system.blocks if system else ():
        if inner.type == "FromWorkspace":
            return inner
    raise InputError("it holds no signals")


def _builder_rate(block: BlockHandle) -> Rate:
    return block.with_parameters(_inner_from_workspace(block), SampleTime="0").specified_rate()


@maps("Signal Builder", "table", "The active group is played", rate=_builder_rate)
def _signal_builder(block: BlockHandle) -> list[Wire]:
    source = block.with_parameters(_inner_from_workspace(block))
    stored = block.context.model.data(source.text("SigBuilderData"))
    channels = stored.get("channels") if isinstance(stored, dict) else None
    channels = channels if isinstance(channels, list) else [channels]
    if not all(isinstance(each, dict) and {"xData", "yData"} <= each.keys() for each in channels):
        raise InputError(
            f"its signals, {quote(source.text('SigBuilderData'))}, are not in the file"
        )
    after_end = source.option("OutputAfterFinalValue", _AFTER_FINAL_VALUE)
    outputs = []
    for place, channel in enumerate(channels, 1):
        label = channel.get("label")
        part = "" if len(channels) == 1 else label if isinstance(label, str) else str(place)
        times, values = (_stored_array(channel[key]) for key in ("xData", "yData"))
        outputs.append(_add_table(block, times, values, after_end, True, part))
    return outputs


@maps(
    "Repeating Sequence",
    "expression, lookup",
    timing="continuous",
    rep_seq_t="[0 2]",
    rep_seq_y="[0 2]",
)
def _repeating_sequence(block: BlockHandle) -> Wire:
    times = block.array("rep_seq_t")
    if times.size < 2:
        raise InputError("it needs two times or more, whose number is known")
    if flat(times)[0].value != 0:
        times = arrays.each(Term.__sub__, times, times[:1, :1])
    phase = block.add_formula(apply("wrap", TIME, flat(times)[-1]), "phase")
    return block.add("lookup", phase, breakpoints=as_list(times), values=block.vector("rep_seq_y"))


@maps(
    "Repeating Sequence Stair",
    "unit_delay, expression, lookup",
    "",
    "sampled",
    tsamp_rate,
    OutValues="[3 1 4 2 1]",
)
def _repeating_stair(block: BlockHandle) -> Wire:
    values = block.array("OutValues")
    block.require_size(values, "the number of its values must be known")
    places = flat(arrays.of_values(np.arange(values.size)))
    count = counter(block, values.size, "count")
    return block.add(
        "lookup", count, breakpoints=places, values=as_list(values), interpolation="hold"
    )
