"""Subsystems, their ports, and the blocks that enable or trigger them."""

from functools import partial, reduce

from looplab.blocks._core.errors import InputError, quote
from looplab.scenarios._simulink.block_handle import BlockHandle
from looplab.scenarios._simulink.draft import INPORT, OUTPORT, Wire
from looplab.scenarios._simulink.mapping.functions import scalar_formula
from looplab.scenarios._simulink.mapping.playback import external_input
from looplab.scenarios._simulink.mapping.rule import Family
from looplab.scenarios._simulink.matlab.arrays import filled
from looplab.scenarios._simulink.matlab.terms import ONE, apply
from looplab.scenarios._simulink.netlist import source_of
from looplab.scenarios._simulink.rates import Rate
from looplab.scenarios._simulink.settings import as_elements, unless_default

FAMILY = Family("Subsystems")
maps = FAMILY.maps

_RESETS = {"held": False, "reset": True, "inherit": False}
_ENABLING = ("EnablePort", "ActionPort")
_NO_OUTPUT_PORT = {"ShowOutputPort": "off"}


@maps(
    "SubSystem",
    "subsystem",
    "A mask's values become `parameters`. Of variants, the active one is taken",
    "virtual",
)
def _subsystem(block: BlockHandle) -> None:
    instance, inner = block.instance, block.instance.inner
    if inner is None:
        file = block.text("ReferencedSubsystem")
        raise InputError(
            f"its contents, {quote(file)}, are not beside the model" if file else "it is empty"
        )
    if port := instance.child(*_ENABLING):
        inner.enable = block.input("enable" if port.type == "EnablePort" else "ifaction")
    if instance.child("TriggerPort"):
        inner.trigger = block.input("trigger")


def _set_on_subsystem(block: BlockHandle, **settings: object) -> None:
    """Give settings to the subsystem that this Enable or Trigger block is in."""
    subsystem = block.instance.level.subsystem
    if subsystem is None:
        raise InputError("at the top of a model it is not supported")
    subsystem.settings |= {key: value for key, value in settings.items() if value}


@maps("EnablePort; ActionPort", "`enable` of the subsystem", "", "virtual", only=_NO_OUTPUT_PORT)
def _enable(block: BlockHandle) -> None:
    _set_on_subsystem(block, restart=block.option("StatesWhenEnabling|InitializeStates", _RESETS))


@maps(
    "TriggerPort",
    "`trigger` of the subsystem",
    "Function calls are refused",
    "virtual",
    only={
        **_NO_OUTPUT_PORT,
        "InitialTriggerSignalState": "compatibility (no trigger on first evaluation)",
    },
)
def _trigger(block: BlockHandle) -> None:
    edges = {"rising": None, "falling": "falling", "either": "either"}
    _set_on_subsystem(block, edge=block.option("TriggerType", edges))


def _refuse_bus_element(block: BlockHandle) -> None:
    if block.text("Element") or block.is_on("IsBusElementPort"):
        raise InputError("a port for an element of a bus is not supported")


def _port_rate(block: BlockHandle) -> Rate:
    """An Inport's own sample time, or else that of its atomic subsystem."""
    parent, subsystem_rate = block.instance.parent, None
    if parent is not None and parent.saved.get("TreatAsAtomicUnit") == "on":
        subsystem_rate = block.with_parameters(parent.saved).specified_rate("SystemSampleTime")
    return block.specified_rate() or subsystem_rate


@maps(
    "Inport; InportShadow",
    "an input of the subsystem; at the top, constant",
    "At the top it plays the model's external input, or else is 0, with a warning",
    rate=_port_rate,
    only={"LatchByDelayingOutsideSignal": "off"},
    Port="1",
    PortDimensions="-1",
)
def _inport(block: BlockHandle) -> Wire:
    _refuse_bus_element(block)
    if block.instance.parent is not None:
        return block.add(INPORT, block.input())
    if block.context.model.values.get("LoadExternalInput") == "on":
        return external_input(block)
    block.warn("it is an input of the whole model, and is 0. To change that, set its value")
    rows, columns = (max(size, 1) for size in [*block.integers("PortDimensions"), 1, 1][:2])
    return block.add("constant", value=as_elements(filled(rows, columns)))


@maps(
    "Outport",
    "an output of the subsystem; at the top, output",
    "At the top it is recorded",
    "virtual",
    InitialOutput="[]",
)
def _outport(block: BlockHandle) -> Wire:
    _refuse_bus_element(block)
    parent, wire = block.instance.parent, block.input()
    if parent is None:
        block.draft.record.append(output := block.add("output", wire))
        output.entry.is_sink = True
        return output
    if not parent.child(*_ENABLING, "TriggerPort"):
        return block.add(OUTPORT, wire)
    initial = block.array("InitialOutput")
    if not initial.size or block.text("SourceOfInitialOutputValue") == "Input signal":
        source = source_of(wire) if block.is_connected() else block.instance
        initial = filled(0, 0)
        if source.type in ("Constant", "InitialCondition"):
            initial = block.with_parameters(source.saved, Value="1").array("Value")
    is_reset = block.option("OutputWhenDisabled", _RESETS) and parent.child(*_ENABLING)
    start = unless_default(0, as_elements(initial)) if initial.size else None
    return block.add(OUTPORT, wire, initial=start, reset=bool(is_reset) or None)


@maps("If", "expression", NumInputs="1", IfExpression="u1 > 0", ShowElse="on")
def _if(block: BlockHandle) -> list[Wire]:
    ports = range(1, block.port_count("NumInputs") + 1)
    signals = {f"u{port}": block.signal(port).variable for port in ports}
    texts = [
        block.text("IfExpression"),
        *filter(str.strip, block.text("ElseIfExpressions").split(",")),
    ]
    outputs, remaining = [], ONE
    for number, text in enumerate(texts, 1):
        condition = scalar_formula(block, text, signals)
        if condition.op not in ("<", "<=", ">", ">=", "and", "or"):
            condition = apply("!=", condition, 0)
        outputs.append(block.add_formula(remaining * condition, str(number)))
        remaining = remaining - block.signal(outputs[-1])
    return [*outputs, block.add_formula(remaining, "else")] if block.is_on("ShowElse") else outputs


@maps(
    "Merge",
    "subsystem",
    "Its inputs must come from enabled or action subsystems",
    only={"AllowUnequalInputPortWidths": "off"},
    Inputs="2",
    InitialOutput="[]",
)
def _merge(block: BlockHandle) -> Wire:
    """The output of whichever subsystem is enabled. It is held while none is."""
    choices = []
    for port in range(1, block.port_count("Inputs") + 1):
        wire = block.instance.inputs.get(str(port))
        subsystem = wire and source_of(wire).type == "Outport" and source_of(wire).parent
        controls = subsystem.inputs if subsystem else {}
        control = controls.get("enable") or controls.get("ifaction")
        if wire is None or control is None or "trigger" in controls:
            raise InputError(f"its input {port} comes from no enabled or action subsystem")
        choices.append((apply(">", block.signal(control), 0), block.signal(wire)))
    chosen = choices[0][1]
    for is_enabled, value in choices[1:]:
        chosen = apply("if", is_enabled, value, chosen)
    inner = block.instance.level.add_subsystem(block.instance.name, block.instance)
    start = block.setting("InitialOutput", 0)
    inner.enable = block.add_formula(reduce(partial(apply, "or"), (c[0] for c in choices)), "any")
    return Wire(inner.add(OUTPORT, "out", [block.add_formula(chosen, "latest")], initial=start))
