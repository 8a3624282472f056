"""Subsystems, their ports, and what makes them conditional."""

from functools import partial, reduce

from looplab.blocks._core.errors import InputError, quote
from looplab.scenarios._simulink.block_handle import Site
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
_NO_OUTPUT = {"ShowOutputPort": "off"}


@maps(
    "SubSystem",
    "subsystem",
    "A mask's values become `parameters`. Of variants, the active one is taken",
    "virtual",
)
def _subsystem(site: Site) -> None:
    node, inner = site.node, site.node.inner
    if inner is None:
        file = site.text("ReferencedSubsystem")
        raise InputError(
            f"its contents, {quote(file)}, are not beside the model" if file else "it is empty"
        )
    if port := node.child(*_ENABLING):
        inner.enable = site.input("enable" if port.type == "EnablePort" else "ifaction")
    if node.child("TriggerPort"):
        inner.trigger = site.input("trigger")


def _set_outside(site: Site, **settings: object) -> None:
    subsystem = site.node.level.subsystem
    if subsystem is None:
        raise InputError("at the top of a model it is not supported")
    subsystem.settings |= {key: value for key, value in settings.items() if value}


@maps("EnablePort; ActionPort", "`enable` of the subsystem", "", "virtual", only=_NO_OUTPUT)
def _enable(site: Site) -> None:
    _set_outside(site, restart=site.option("StatesWhenEnabling|InitializeStates", _RESETS))


@maps(
    "TriggerPort",
    "`trigger` of the subsystem",
    "Function calls are refused",
    "virtual",
    only={
        **_NO_OUTPUT,
        "InitialTriggerSignalState": "compatibility (no trigger on first evaluation)",
    },
)
def _trigger(site: Site) -> None:
    edges = {"rising": None, "falling": "falling", "either": "either"}
    _set_outside(site, edge=site.option("TriggerType", edges))


def _check_whole(site: Site) -> None:
    if site.text("Element") or site.is_on("IsBusElementPort"):
        raise InputError("a port for an element of a bus is not supported")


def _port_rate(site: Site) -> Rate:
    parent, outside = site.node.parent, None
    if parent is not None and parent.block.get("TreatAsAtomicUnit") == "on":
        outside = site.about(parent.block).own_rate("SystemSampleTime")
    return site.own_rate() or outside


@maps(
    "Inport; InportShadow",
    "an input of the subsystem; at the top, constant",
    "At the top it plays the model's external input, or else is 0, with a warning",
    rate=_port_rate,
    only={"LatchByDelayingOutsideSignal": "off"},
    Port="1",
    PortDimensions="-1",
)
def _inport(site: Site) -> Wire:
    _check_whole(site)
    if site.node.parent is not None:
        return site.add(INPORT, site.input())
    if site.context.model.values.get("LoadExternalInput") == "on":
        return external_input(site)
    site.warn("it is an input of the whole model, and is 0. To change that, set its value")
    rows, columns = (max(size, 1) for size in [*site.whole("PortDimensions"), 1, 1][:2])
    return site.add("constant", value=as_elements(filled(rows, columns)))


@maps(
    "Outport",
    "an output of the subsystem; at the top, output",
    "At the top it is recorded",
    "virtual",
    InitialOutput="[]",
)
def _outport(site: Site) -> Wire:
    _check_whole(site)
    parent, wire = site.node.parent, site.input()
    if parent is None:
        site.context.draft.record.append(output := site.add("output", wire))
        output.entry.is_sink = True
        return output
    if not parent.child(*_ENABLING, "TriggerPort"):
        return site.add(OUTPORT, wire)
    initial = site.array("InitialOutput")
    if not initial.size or site.text("SourceOfInitialOutputValue") == "Input signal":
        source = source_of(wire) if "1" in site.node.inputs else site.node
        is_given = source.type in ("Constant", "InitialCondition")
        initial = site.about(source.block, Value="1").array("Value") if is_given else initial[:0]
    is_reset = site.option("OutputWhenDisabled", _RESETS) and parent.child(*_ENABLING)
    start = unless_default(0, as_elements(initial)) if initial.size else None
    return site.add(OUTPORT, wire, initial=start, reset=bool(is_reset) or None)


@maps("If", "expression", NumInputs="1", IfExpression="u1 > 0", ShowElse="on")
def _if(site: Site) -> list[Wire]:
    signals = {f"u{k + 1}": site.signal(k + 1).variable for k in range(site.count("NumInputs"))}
    texts = [
        site.text("IfExpression"),
        *filter(str.strip, site.text("ElseIfExpressions").split(",")),
    ]
    outputs, remaining = [], ONE
    for number, text in enumerate(texts, 1):
        holds = scalar_formula(site, text, signals)
        holds = holds if holds.op in ("<", "<=", ">", ">=", "and", "or") else apply("!=", holds, 0)
        outputs.append(site.formula(remaining * holds, str(number)))
        remaining = remaining - site.signal(outputs[-1])
    return [*outputs, site.formula(remaining, "else")] if site.is_on("ShowElse") else outputs


@maps(
    "Merge",
    "subsystem",
    "Its inputs must come from enabled or action subsystems",
    only={"AllowUnequalInputPortWidths": "off"},
    Inputs="2",
    InitialOutput="[]",
)
def _merge(site: Site) -> Wire:
    """The output of whichever subsystem runs, held while none does."""
    choices = []
    for port in range(1, site.count("Inputs") + 1):
        wire = site.node.inputs.get(str(port))
        subsystem = wire and source_of(wire).type == "Outport" and source_of(wire).parent
        controls = subsystem.inputs if subsystem else {}
        control = controls.get("enable") or controls.get("ifaction")
        if wire is None or control is None or "trigger" in controls:
            raise InputError(f"its input {port} comes from no enabled or action subsystem")
        choices.append((apply(">", site.signal(control), 0), site.signal(wire)))
    chosen = choices[0][1]
    for runs, value in choices[1:]:
        chosen = apply("if", runs, value, chosen)
    inner = site.node.level.inside(site.node.name, site.node.title)
    start = site.each("InitialOutput", 0)
    inner.enable = site.formula(reduce(partial(apply, "or"), (c[0] for c in choices)), "any")
    return Wire(inner.add(OUTPORT, "out", [site.formula(chosen, "latest")], initial=start))
