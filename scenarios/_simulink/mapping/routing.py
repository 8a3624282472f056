"""Routing: vectors, buses and tags."""

import re

from looplab.blocks._core.errors import InputError, quote
from looplab.scenarios._simulink.block_handle import BlockHandle
from looplab.scenarios._simulink.draft import Wire
from looplab.scenarios._simulink.files.systems import spaced
from looplab.scenarios._simulink.mapping.rule import Family
from looplab.scenarios._simulink.matlab import arrays
from looplab.scenarios._simulink.matlab.terms import number
from looplab.scenarios._simulink.netlist import THROUGH, BlockInstance, source_of

FAMILY = Family("Routing")
maps = FAMILY.maps

_OLD_SELECTOR = {"InputType": "Vector", "ElementSrc": "Internal", "IndexIsStartValue": "off"}
_PASS_THROUGH = ("Inport", "InportShadow", "Outport", "From", "Goto", "SignalConversion", THROUGH)


@maps("Mux; BusCreator", "mux", timing="virtual", Inputs="4")
def _mux(block: BlockHandle) -> Wire:
    return block.add("mux", block.inputs(block.port_count("Inputs")))


@maps("Demux", "demux", timing="virtual", only={"BusSelectionMode": "off"}, Outputs="4")
def _demux(block: BlockHandle) -> list[Wire]:
    count, sizes, wire = block.port_count("Outputs"), block.integers("Outputs"), block.input()
    if count == 1 or not block.is_connected():
        return [wire] * count
    if len(sizes) == 1 or set(sizes) == {-1}:
        demux = block.add("demux", wire, parts=number(count))
    else:
        if unsized := sizes.count(-1):
            width, remainder = divmod(block.input_array(1).size - sum(sizes) - unsized, unsized)
            widths = iter(max(width + 1 if k < remainder else width, 1) for k in range(unsized))
            sizes = [next(widths) if size == -1 else size for size in sizes]
        demux = block.add("demux", wire, sizes=list(map(number, sizes)))
    return [demux._replace(port=str(part)) for part in range(count)]


def upstream(wire: Wire) -> list[Wire]:
    """Follow a signal back through ports, tags and buses, to the block that computes it."""
    chain = [wire]
    while len(chain) < 1000:
        instance = source_of(chain[-1])
        if instance.type == "BusSelector" and chain[-1].port.isdecimal():
            chain.append(_selected_signal(instance, int(chain[-1].port[:9]) - 1))
        elif instance.type in _PASS_THROUGH and chain[-1].port in instance.inputs:
            chain.append(instance.inputs[chain[-1].port])
        else:
            break
    return chain


def _bus_signals(creator: BlockInstance) -> dict[str, Wire]:
    """The inputs of a Bus Creator, by each name that a Bus Selector may use."""
    given = creator.saved.get("Inputs")
    listed = [] if given.isdecimal() else [name.strip(" '") for name in given.split(",")]
    members: dict[str, Wire] = {}
    for port, wire in creator.inputs.items():
        names = [source_of(each).signal_names.get(each.port, "") for each in upstream(wire)]
        names += [name for number, name in enumerate(listed, 1) if str(number) == port]
        members |= dict.fromkeys([f"signal{port}", *[name for name in names if name][:1]], wire)
    return members


def _selected_signal(selector: BlockInstance, index: int) -> Wire:
    """The signal that a Bus Selector gives at an output, counted from 0."""
    paths = selector.saved.get("OutputSignals", "signal1,signal2,signal3").split(",")
    wire = selector.inputs.get("1")
    for name in paths[min(index, len(paths) - 1)].split("."):
        creator = wire and source_of(upstream(wire)[-1])
        if not creator or creator.type not in ("BusCreator", "Mux"):
            raise InputError("its input must come straight from a Bus Creator")
        wire = _bus_signals(creator).get(spaced(name))
        if wire is None:
            raise InputError(f"its bus has no signal {quote(name)}")
    assert wire is not None
    return wire


@maps("BusSelector", "the signals themselves", "A bus may pass only ports and tags", "virtual")
def _bus_selector(block: BlockHandle) -> list[Wire]:
    count = block.instance.saved.get("OutputSignals", ",,").count(",") + 1
    try:
        wires = [_selected_signal(block.instance, index) for index in range(count)]
    except RecursionError:
        raise InputError("its bus contains itself") from None
    return [block.add("mux", wires)] if block.is_on("OutputAsBus|MuxedOutput") else wires


@maps("Goto; From; SignalConversion; SignalSpecification", "the signal itself", timing="virtual")
def _pass_through(block: BlockHandle) -> Wire:
    return block.input()


@maps(THROUGH, "the signals themselves", "A block that is commented out is left out", "virtual")
def _commented_through(block: BlockHandle) -> dict[str, Wire]:
    inputs, level = block.instance.inputs, block.instance.level
    return {port: inputs.get(port) or level.zero() for port in ("1", *inputs)}


@maps("Concatenate", "mux, expression", timing="virtual", NumInputs="2", ConcatenateDimension="1")
def _concatenate(block: BlockHandle) -> Wire:
    count = block.port_count("NumInputs")
    if block.option("Mode", {"Vector": True, "Multidimensional array": False}):
        return block.add("mux", block.inputs(count))
    axis = block.option("ConcatenateDimension", {"1": 0, "2": 1})
    combined = arrays.joined([block.input_array(port + 1) for port in range(count)], axis)
    return block.add("expression", value=combined.tolist())


@maps("Reshape", "expression", timing="virtual", OutputDimensions="[1, 1]")
def _reshape(block: BlockHandle) -> Wire:
    forms = {"1-D array": [-1, 1], "Column vector (2-D)": [-1, 1], "Row vector (2-D)": [1, -1]}
    shape = block.option("OutputDimensionality", {**forms, "Customize": []})
    shape, given = shape or [*block.integers("OutputDimensions"), 1][:2], block.input_array(1)
    if -1 not in shape and (shape[0] * shape[1] != given.size or min(shape) < 1):
        raise InputError(f"its input has {given.size} elements, which do not fit {shape}")
    return block.add("expression", value=given.T.reshape(shape[::-1]).T.tolist())


@maps("Selector", "select", "The indices must be in the dialog", "virtual", Indices="1")
def _selector(block: BlockHandle) -> Wire:
    for key, supported in _OLD_SELECTOR.items():
        block.choice(key, [supported])
    first = block.option("IndexMode", {"One-based": 1, "Zero-based": 0})
    count = block.option("NumberOfDimensions", {"1": 1, "2": 2})
    kinds = (block.text("IndexOptions") or "Index vector (dialog)").split(",") * 2
    chosen = []
    for axis, text in enumerate((_split_arguments(block.text("Indices|Elements")) * 2)[:count]):
        dimension = block.with_parameters(
            block.instance.saved,
            Axis=text,
            Size=(_split_arguments(block.text("OutputSizes")) * 2)[axis],
        )
        if kinds[axis] == "Select all" or text == "-1":
            chosen.append(list(range(block.input_array(1).shape[axis])))
        elif kinds[axis] == "Index vector (dialog)":
            chosen.append([index - first for index in dimension.integers("Axis")])
        elif kinds[axis] == "Starting index (dialog)":
            (length,) = arrays.sized(sum(dimension.integers("Size")))
            start = sum(dimension.integers("Axis")) - first
            chosen.append(list(range(start, start + length)))
        else:
            raise InputError(f"the index option {quote(kinds[axis])} is not supported")
    keys = zip(("indices", "columns"), chosen, strict=False)
    return block.add("select", block.input(), **{k: list(map(number, v)) for k, v in keys})


def _split_arguments(text: str) -> list[str]:
    """Split a text at the commas outside brackets."""
    return re.split(r",(?![^\[(]{0,2000}[\])])", text)
