"""Sources that play points back."""

from typing import Any

import numpy as np

from looplab.blocks._core.errors import InputError, quote
from looplab.scenarios._simulink.block_handle import Site
from looplab.scenarios._simulink.draft import Wire
from looplab.scenarios._simulink.mapping.rule import Family
from looplab.scenarios._simulink.mapping.sources import counter, tsamp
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
from looplab.scenarios._simulink.model import Block
from looplab.scenarios._simulink.rates import Rate
from looplab.scenarios._simulink.settings import as_list

FAMILY = Family("Sources of given points")
maps = FAMILY.maps

_ENDINGS = {
    "Extrapolation": "extrapolate",
    "Setting to zero": "zero",
    "Holding final value": "hold",
    "Cyclic repetition": "repeat",
}


def _played(
    site: Site, times: Array, values: Array, ending: str, is_linear: bool, part: str
) -> Wire:
    kind = None if is_linear else "hold"
    if times.size == 1 and times[0, 0].value is None:
        outside = ending if ending == "extrapolate" else None
        points = {"times": as_list(times), "values": as_list(values)}
        if ending in ("zero", "repeat"):
            raise InputError("its points must be known, to see where they end")
        return site.add("table", (), part, **points, interpolation=kind, outside=outside)
    moments, levels = flat(times), flat(values)
    if len(moments) != len(levels) or not moments:
        raise InputError(f"it has {len(moments)} times and {len(levels)} values")
    first, last = (known(moments[k], "a time") for k in (0, -1))
    if ending == "repeat":
        phase = site.formula(apply("wrap", TIME, moments[-1]), f"{part} phase")
        return site.add(
            "lookup", phase, part, breakpoints=moments, values=levels, interpolation=kind
        )
    count = len(moments)
    if first > 0 and not is_linear:
        moments, levels = [moments[0], *moments], [ZERO, *levels]
    elif first > 0 and count > 1 and moments[1].value != first and ending != "extrapolate":
        slope = (levels[1] - levels[0]) / (moments[1] - moments[0])
        moments, levels = [ZERO, *moments], [levels[0] - slope * moments[0], *levels]
    if ending == "zero":  # at the last time itself, it still has its value
        after = number(last + 1e-7 * (last - min(first, 0) or 1))
        moments, levels = [*moments, after, after], [*levels, levels[-1], ZERO]
    if len(moments) > count:
        times, values = arrays.row(moments), arrays.row(levels)
    outside = ending if ending == "extrapolate" and is_linear else None
    points = {"times": as_list(times), "values": as_list(values)}
    return site.add("table", (), part, **points, interpolation=kind, outside=outside)


def _numbers(value: Any) -> Array:
    if isinstance(value, Variable) and value.terms is None:
        raise InputError(value.note or f"{value.name} is missing")
    return as_array(value.terms if isinstance(value, Variable) else value)


def _named_points(site: Site) -> tuple[Array, Array]:
    data = site.anything("VariableName")
    with site.reading("VariableName"):
        return _columns(site, data)


def _columns(site: Site, data: Any) -> tuple[Array, Array]:
    """The times, and a column of values for each signal."""
    if isinstance(data, dict):
        signals = data.get("signals")
        values = signals.get("values") if isinstance(signals, dict) else data.get("Data")
        times = data.get("time", data.get("Time"))
        if values is None or times is None or not _numbers(times).size:
            raise InputError("a struct needs the fields time and signals.values")
        times, values = _numbers(times), _numbers(values)
        return times, values if len(values) == times.size else values.T
    table = as_array(data)
    if table.size == 1 and (missing := site.needs(table.flat)):
        times, values = site.placeholders("VariableName", ("times", "values"), missing)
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
def _from_workspace(site: Site) -> Wire:
    times, columns = _named_points(site)
    site.needs([*times.flat, *columns.flat])
    ending = site.option("OutputAfterFinalValue", _ENDINGS)
    ending = "hold" if site.is_on("HoldFinalValue") else ending
    return _all_played(site, times, columns, ending, site.is_on("Interpolate"))


@maps(
    "FromFile",
    "table",
    "The MAT file is beside the model and holds one matrix, not a `timeseries`",
    only={"ExtrapolationBeforeFirstDataPoint": "Linear extrapolation"},
    FileName="untitled.mat",
)
def _from_file(site: Site) -> Wire:
    stored = site.context.variables.stored_beside(site.text("FileName"))
    if len(stored) != 1:
        raise InputError("its file must hold one matrix, with the times in its first row")
    times, columns = _columns(site, _numbers(*stored.values()).T)
    endings = {
        "Linear extrapolation": "extrapolate",
        "Hold last value": "hold",
        "Ground value": "zero",
    }
    lines = {"Linear interpolation": True, "Zero order hold": False}
    ending = site.option("ExtrapolationAfterLastDataPoint", endings)
    return _all_played(
        site, times, columns, ending, site.option("InterpolationWithinTimeRange", lines)
    )


def external_input(site: Site) -> Wire:
    """What the model's settings feed to an Inport at the top: a matrix's column, or a whole."""
    text, port = site.context.model.values.get("ExternalInput", "[t, u]"), site.count("Port")
    times, columns = _named_points(site.about(Block("", "", {"VariableName": text})))
    blocks = site.context.model.system.blocks
    inports = sum(block.type == "Inport" for block in blocks)
    if inports > 1 and columns.shape[1] != inports:
        raise InputError(f"the external input {quote(text)} needs one column for each Inport")
    columns = columns[:, port - 1 : port] if inports > 1 else columns
    site.needs([*times.flat, *columns.flat])
    return _all_played(site, times, columns, "extrapolate", site.text("Interpolate") != "off")


def _all_played(site: Site, times: Array, columns: Array, ending: str, is_linear: bool) -> Wire:
    form = ending, is_linear
    if columns.shape[1] == 1:
        return _played(site, times, columns, *form, "")
    parts = enumerate(columns.T, 1)
    return site.add("mux", [_played(site, times, c[None], *form, str(k)) for k, c in parts])


def _player(site: Site) -> Block:
    system = site.node.block.system
    for block in system.blocks if system else ():
        if block.type == "FromWorkspace":
            return block
    raise InputError("it holds no signals")


def _builder_rate(site: Site) -> Rate:
    return site.about(_player(site), SampleTime="0").own_rate()


@maps("Signal Builder", "table", "The active group is played", rate=_builder_rate)
def _signal_builder(site: Site) -> list[Wire]:
    player = site.about(_player(site))
    stored = site.context.model.data(player.text("SigBuilderData"))
    channels = stored.get("channels") if isinstance(stored, dict) else None
    channels = channels if isinstance(channels, list) else [channels]
    if not all(isinstance(each, dict) and {"xData", "yData"} <= each.keys() for each in channels):
        raise InputError(
            f"its signals, {quote(player.text('SigBuilderData'))}, are not in the file"
        )
    ending = player.option("OutputAfterFinalValue", _ENDINGS)
    outputs = []
    for place, channel in enumerate(channels, 1):
        label = channel.get("label")
        part = "" if len(channels) == 1 else label if isinstance(label, str) else str(place)
        times, values = (_numbers(channel[key]) for key in ("xData", "yData"))
        outputs.append(_played(site, times, values, ending, True, part))
    return outputs


@maps(
    "Repeating Sequence",
    "expression, lookup",
    timing="continuous",
    rep_seq_t="[0 2]",
    rep_seq_y="[0 2]",
)
def _repeating(site: Site) -> Wire:
    times = site.array("rep_seq_t")
    if times.size < 2:
        raise InputError("it needs two times or more, whose number is known")
    if flat(times)[0].value != 0:
        times = arrays.each(Term.__sub__, times, times[:1, :1])
    phase = site.formula(apply("wrap", TIME, flat(times)[-1]), "phase")
    return site.add("lookup", phase, breakpoints=as_list(times), values=site.numbers("rep_seq_y"))


@maps(
    "Repeating Sequence Stair",
    "unit_delay, expression, lookup",
    "",
    "sampled",
    tsamp,
    OutValues="[3 1 4 2 1]",
)
def _stair(site: Site) -> Wire:
    values = site.array("OutValues")
    site.require_size(values, "the number of its values must be known")
    places = flat(arrays.of_values(np.arange(values.size)))
    count = counter(site, values.size, "count")
    return site.add(
        "lookup", count, breakpoints=places, values=as_list(values), interpolation="hold"
    )
