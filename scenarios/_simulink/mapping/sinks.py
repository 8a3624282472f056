"""Sinks, and blocks that change no number."""

import re

from looplab.scenarios._format.figures import MAX_PANELS
from looplab.scenarios._simulink.block_handle import Site
from looplab.scenarios._simulink.draft import ScopeFigure, Wire
from looplab.scenarios._simulink.mapping.rule import Family
from looplab.scenarios._simulink.rates import Rate, Sampled

FAMILY = Family("Sinks")
maps = FAMILY.maps

_EVERY_ROW = "Every row is kept, whatever its decimation, limit or sample time"
_LAYOUT = re.compile(r"LayoutDimensions\W{0,12}(\d{1,2})\D{1,12}(\d{1,2})")
_DASHBOARD = (
    "CustomWebBlock; CustomTuningWebBlock; DashboardScope; DisplayBlock; CircularGaugeBlock; "
    "LampBlock; KnobBlock; SliderBlock; EditField; ToggleSwitchBlock; PushButtonBlock"
)


def _logging_rate(site: Site) -> Rate:
    """A sink's sample time, which counts towards the step `auto`."""
    is_decimated = site.node.type == "Scope" and not site.is_on("SampleInput")
    rate = None if is_decimated and "Location" in site.node.block.values else site.own_rate()
    return rate if isinstance(rate, Sampled) else None


@maps("Scope", "a figure", _EVERY_ROW, "sampled", _logging_rate, NumInputPorts="1")
def _scope(site: Site) -> None:
    if site.is_on("Floating") or site.text("IOType") == "viewer":
        site.warn("it has no wires, and is left out. Name its signals under 'record'")
        return
    ports = sorted(site.node.inputs, key=lambda port: port.rjust(9))
    wires = [site.node.inputs[port] for port in ports]
    if len(wires) < site.count("NumInputPorts"):
        site.warn("an input is not connected, so there is nothing to record of it")
    looks = site.text("ScopeSpecificationString|GraphicalSettings")
    layout = _LAYOUT.search(looks + f"LayoutDimensions {site.text('LayoutDimensionsString')}")
    displays = int(layout[1]) * int(layout[2]) if layout else 1 if looks else len(wires)
    count = max(min(displays, len(wires), MAX_PANELS), 1)
    panels = [[wire] for wire in wires[: count - 1]] + [wires[count - 1 :]]
    site.context.draft.record += wires
    if wires:
        site.context.draft.figures.append(ScopeFigure(site.node.path, panels))


@maps("XY Graph; Record", "a figure", _EVERY_ROW, "virtual")
def _graph(site: Site) -> None:
    wires = site.inputs(max(len(site.node.inputs), 2 if site.node.type == "XY Graph" else 1))
    site.context.draft.record += wires
    is_plane = len(wires) == 2 and "XY" in site.node.type + site.node.name + site.text("Layout")
    figure = ScopeFigure(site.node.path, [wires[1:]], wires[0]) if is_plane else None
    site.context.draft.figures.append(figure or ScopeFigure(site.node.path, [wires]))


@maps(
    "ToWorkspace; ToFile; Display",
    "output",
    f"{_EVERY_ROW}. All goes to `signals.csv`",
    "sampled",
    _logging_rate,
)
def _recorder(site: Site) -> Wire:
    output = site.add("output", site.input())
    if site.node.type == "ToWorkspace":
        output.entry.name = site.text("VariableName") or "simulink_output"
    output.entry.is_sink = True
    site.context.draft.record.append(output)
    return output


@maps("Terminator; GotoTagVisibility; Model Info; DocBlock", "nothing", timing="virtual")
def _nothing(site: Site) -> None:
    return


@maps(_DASHBOARD, "nothing", "Dashboard blocks are left out, with a warning", "virtual")
def _dashboard(site: Site) -> None:
    site.warn("it belongs to a dashboard, and is left out. Values stay as they were saved")
