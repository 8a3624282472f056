"""Routing: vectors, buses and tags."""

import re

from looplab.blocks._core.errors import InputError, quote
from looplab.scenarios._simulink.block_handle import Site
from looplab.scenarios._simulink.draft import Wire
from looplab.scenarios._simulink.files.systems import spaced
from looplab.scenarios._simulink.mapping.rule import Family
from looplab.scenarios._simulink.matlab import arrays
from looplab.scenarios._simulink.matlab.terms import number
from looplab.scenarios._simulink.netlist import THROUGH, BlockInstance, source_of

FAMILY = Family("Routing")
maps = FAMILY.maps

_OLD_SELECTOR = {"InputType": "Vector", "ElementSrc": "Internal", "IndexIsStartValue": "off"}
_PASSING = ("Inport", "InportShadow", "Outport", "From", "Goto", "SignalConversion", THROUGH)


@maps("Mux; BusCreator", "mux", timing="virtual", Inputs="4")
def _mux(site: Site) -> Wire:
    return site.add("mux", site.inputs(site.count("Inputs")))


@maps("Demux", "demux", timing="virtual", only={"BusSelectionMode": "off"}, Outputs="4")
def _demux(site: Site) -> list[Wire]:
    count, sizes, wire = site.count("Outputs"), site.whole("Outputs"), site.input()
    if count == 1 or "1" not in site.node.inputs:
        return [wire] * count
    if len(sizes) == 1 or set(sizes) == {-1}:
        whole = site.add("demux", wire, parts=number(count))
    else:
        if open_ones := sizes.count(-1):
            each, spare = divmod(site.elements(1).size - sum(sizes) - open_ones, open_ones)
            shares = iter(max(each + (k < spare), 1) for k in range(open_ones))
            sizes = [next(shares) if size == -1 else size for size in sizes]
        whole = site.add("demux", wire, sizes=list(map(number, sizes)))
    return [whole._replace(port=str(part)) for part in range(count)]


def upstream(wire: Wire) -> list[Wire]:
    """The signal, and the same signal further back, up to the block that makes it."""
    chain = [wire]
    while len(chain) < 1000:
        node = source_of(chain[-1])
        if node.type == "BusSelector" and chain[-1].port.isdecimal():
            chain.append(_selected(node, int(chain[-1].port[:9]) - 1))
        elif node.type in _PASSING and chain[-1].port in node.inputs:
            chain.append(node.inputs[chain[-1].port])
        else:
            break
    return chain


def _members(creator: BlockInstance) -> dict[str, Wire]:
    given = creator.block.get("Inputs")
    listed = [] if given.isdecimal() else [name.strip(" '") for name in given.split(",")]
    members: dict[str, Wire] = {}
    for port, wire in creator.inputs.items():
        names = [source_of(each).signal_names.get(each.port, "") for each in upstream(wire)]
        names += [name for number, name in enumerate(listed, 1) if str(number) == port]
        members |= dict.fromkeys([f"signal{port}", *[name for name in names if name][:1]], wire)
    return members


def _selected(selector: BlockInstance, index: int) -> Wire:
    paths = selector.block.get("OutputSignals", "signal1,signal2,signal3").split(",")
    wire = selector.inputs.get("1")
    for name in paths[min(index, len(paths) - 1)].split("."):
        creator = wire and source_of(upstream(wire)[-1])
        if not creator or creator.type not in ("BusCreator", "Mux"):
            raise InputError("its input must come straight from a Bus Creator")
        wire = _members(creator).get(spaced(name))
        if wire is None:
            raise InputError(f"its bus has no signal {quote(name)}")
    assert wire is not None
    return wire


@maps("BusSelector", "the signals themselves", "A bus may pass only ports and tags", "virtual")
def _bus_selector(site: Site) -> list[Wire]:
    count = site.node.block.get("OutputSignals", ",,").count(",") + 1
    try:
        wires = [_selected(site.node, index) for index in range(count)]
    except RecursionError:
        raise InputError("its bus contains itself") from None
    return [site.add("mux", wires)] if site.is_on("OutputAsBus|MuxedOutput") else wires


@maps("Goto; From; SignalConversion; SignalSpecification", "the signal itself", timing="virtual")
def _same(site: Site) -> Wire:
    return site.input()


@maps(THROUGH, "the signals themselves", "A block that is commented out is left out", "virtual")
def _through(site: Site) -> dict[str, Wire]:
    zero = site.node.level.zero
    return {port: site.node.inputs.get(port) or zero() for port in ("1", *site.node.inputs)}


@maps("Concatenate", "mux, expression", timing="virtual", NumInputs="2", ConcatenateDimension="1")
def _concatenate(site: Site) -> Wire:
    count = site.count("NumInputs")
    if site.option("Mode", {"Vector": True, "Multidimensional array": False}):
        return site.add("mux", site.inputs(count))
    axis = site.option("ConcatenateDimension", {"1": 0, "2": 1})
    whole = arrays.joined([site.elements(port + 1) for port in range(count)], axis)
    return site.add("expression", value=whole.tolist())


@maps("Reshape", "expression", timing="virtual", OutputDimensions="[1, 1]")
def _reshape(site: Site) -> Wire:
    forms = {"1-D array": [-1, 1], "Column vector (2-D)": [-1, 1], "Row vector (2-D)": [1, -1]}
    shape = site.option("OutputDimensionality", {**forms, "Customize": []})
    shape, given = shape or [*site.whole("OutputDimensions"), 1][:2], site.elements(1)
    if -1 not in shape and (shape[0] * shape[1] != given.size or min(shape) < 1):
        raise InputError(f"its input has {given.size} elements, which do not fit {shape}")
    return site.add("expression", value=given.T.reshape(shape[::-1]).T.tolist())


@maps("Selector", "select", "The indices must be in the dialog", "virtual", Indices="1")
def _selector(site: Site) -> Wire:
    for key, usual in _OLD_SELECTOR.items():
        site.choice(key, [usual])
    first = site.option("IndexMode", {"One-based": 1, "Zero-based": 0})
    count = site.option("NumberOfDimensions", {"1": 1, "2": 2})
    kinds = (site.text("IndexOptions") or "Index vector (dialog)").split(",") * 2
    chosen = []
    for axis, text in enumerate((_split(site.text("Indices|Elements")) * 2)[:count]):
        own = site.about(
            site.node.block, Axis=text, Size=(_split(site.text("OutputSizes")) * 2)[axis]
        )
        if kinds[axis] == "Select all" or text == "-1":
            chosen.append(list(range(site.elements(1).shape[axis])))
        elif kinds[axis] == "Index vector (dialog)":
            chosen.append([index - first for index in own.whole("Axis")])
        elif kinds[axis] == "Starting index (dialog)":
            (length,), start = arrays.sized(sum(own.whole("Size"))), sum(own.whole("Axis")) - first
            chosen.append(list(range(start, start + length)))
        else:
            raise InputError(f"the index option {quote(kinds[axis])} is not supported")
    keys = zip(("indices", "columns"), chosen, strict=False)
    return site.add("select", site.input(), **{k: list(map(number, v)) for k, v in keys})


def _split(text: str) -> list[str]:
    """Split a text at the commas outside brackets."""
    return re.split(r",(?![^\[(]{0,2000}[\])])", text)
