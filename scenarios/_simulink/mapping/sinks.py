"""Sinks, and blocks that have no effect on the results."""

import re

from looplab.scenarios._format.figures import MAX_PANELS
from looplab.scenarios._simulink.block_handle import BlockHandle
from looplab.scenarios._simulink.draft import ScopeFigure, Wire
from looplab.scenarios._simulink.mapping.rule import Family
from looplab.scenarios._simulink.rates import Rate, Sampled

FAMILY = Family("Sinks")
maps = FAMILY.maps

_EVERY_ROW_NOTE = "Every row is kept, whatever its decimation, limit or sample time"
_LAYOUT = re.compile(r"LayoutDimensions\W{0,12}(\d{1,2})\D{1,12}(\d{1,2})")
_DASHBOARD = (
    "CustomWebBlock; CustomTuningWebBlock; DashboardScope; DisplayBlock; CircularGaugeBlock; "
    "LampBlock; KnobBlock; SliderBlock; EditField; ToggleSwitchBlock; PushButtonBlock"
)


def _logging_rate(block: BlockHandle) -> Rate:
    """A sink's sample time. It matters only for a fixed step of `auto`."""
    is_decimated = block.type == "Scope" and not block.is_on("SampleInput")
    is_old_scope = "Location" in block.instance.saved.values
    rate = None if is_decimated and is_old_scope else block.specified_rate()
    return rate if isinstance(rate, Sampled) else None


@maps("Scope", "a figure", _EVERY_ROW_NOTE, "sampled", _logging_rate, NumInputPorts="1")
def _scope(block: BlockHandle) -> None:
    if block.is_on("Floating") or block.text("IOType") == "viewer":
        block.warn("it has no wires, and is left out. Name its signals under 'record'")
        return
    ports = sorted(block.instance.inputs, key=lambda port: port.rjust(9))
    wires = [block.instance.inputs[port] for port in ports]
    if len(wires) < block.port_count("NumInputPorts"):
        block.warn("an input is not connected, so there is nothing to record of it")
    appearance = block.text("ScopeSpecificationString|GraphicalSettings")
    layout = _LAYOUT.search(appearance + f"LayoutDimensions {block.text('LayoutDimensionsString')}")
    displays = int(layout[1]) * int(layout[2]) if layout else 1 if appearance else len(wires)
    count = max(min(displays, len(wires), MAX_PANELS), 1)
    panels = [[wire] for wire in wires[: count - 1]] + [wires[count - 1 :]]
    block.draft.record += wires
    if wires:
        block.draft.figures.append(ScopeFigure(block.instance.path, panels))


@maps("XY Graph; Record", "a figure", _EVERY_ROW_NOTE, "virtual")
def _xy_graph(block: BlockHandle) -> None:
    wires = block.inputs(max(len(block.instance.inputs), 2 if block.type == "XY Graph" else 1))
    block.draft.record += wires
    is_xy = len(wires) == 2 and "XY" in block.type + block.instance.name + block.text("Layout")
    figure = ScopeFigure(block.instance.path, [wires[1:]], wires[0]) if is_xy else None
    block.draft.figures.append(figure or ScopeFigure(block.instance.path, [wires]))


@maps(
    "ToWorkspace; ToFile; Display",
    "output",
    f"{_EVERY_ROW_NOTE}. All goes to `signals.csv`",
    "sampled",
    _logging_rate,
)
def _recording_sink(block: BlockHandle) -> Wire:
    output = block.add("output", block.input())
    if block.type == "ToWorkspace":
        output.entry.name = block.text("VariableName") or "simulink_output"
    output.entry.is_sink = True
    block.draft.record.append(output)
    return output


@maps("Terminator; GotoTagVisibility; Model Info; DocBlock", "nothing", timing="virtual")
def _ignored(block: BlockHandle) -> None:
    return


@maps(_DASHBOARD, "nothing", "Dashboard blocks are left out, with a warning", "virtual")
def _dashboard(block: BlockHandle) -> None:
    block.warn("it belongs to a dashboard, and is left out. Values stay as they were saved")
