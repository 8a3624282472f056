"""From a model to a draft: each block is given its sample time, and then mapped by its rule."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from looplab.blocks._core.errors import InputError
from looplab.scenarios._simulink import solver
from looplab.scenarios._simulink.block_handle import Context, Site
from looplab.scenarios._simulink.draft import OUTPORT, Wire
from looplab.scenarios._simulink.mapping import RULES
from looplab.scenarios._simulink.mapping.rule import Outputs, Rule
from looplab.scenarios._simulink.model import Block
from looplab.scenarios._simulink.netlist import BlockInstance, Netlist
from looplab.scenarios._simulink.rates import Rate, Sampled, inherit_rates

_TRUTHS = ("0", "1", "true", "false")
_EXACT_TYPE = re.compile("|Inherit.*|auto|double|boolean|Boolean|Bus: .*|Same as .*|Logical.*")


def map_model(context: Context) -> None:
    """Whatever cannot be mapped goes to the draft's refusals."""
    draft, variables = context.draft, context.variables
    settings = Block("Configuration Parameters", "", context.model.values)
    top = Site(
        BlockInstance(settings, None, draft.top, variables.workspace), context, solver.DEFAULTS
    )
    with _refusing(top, settings.name):
        solver.read_solver(top)
    nodes: list[BlockInstance] = []
    with _refusing(top, "the model"):
        nodes = Netlist(context.model.system, variables, draft).nodes
    own: dict[BlockInstance, Rate] = dict.fromkeys(nodes)
    sites = []
    for node in nodes:
        rule = RULES.get(node.type)
        site = Site(node, context, rule.defaults if rule else {})
        with _refusing(site, node.title):
            if rule is None:
                also = "" if node.block.link is None else ", unless its library is beside the model"
                raise InputError(f"this type of block is not supported{also}")
            own[node] = rule.rate(site)
            sites.append(site)
    context.rates = inherit_rates(own)
    context.step = draft.solver["stop"]
    with _refusing(top, settings.name):
        solver.choose_step(top, (r for r in own.values() if isinstance(r, Sampled)), sites)
    for site in sorted(sites, key=lambda site: site.node.type != "SubSystem"):
        site.rate = context.rates[site.node]
        with _refusing(site, site.node.title):
            _map(site, RULES[site.node.type], own[site.node])
    order = {node.title: place for place, node in enumerate(nodes)}
    for level in (draft.top, *filter(None, (node.inner for node in nodes))):
        level.entries.sort(key=lambda entry: order.get(entry.source, -1))
    for node in nodes:
        _give_names(node)
        draft.record += [
            Wire(node, port) for port in sorted(node.block.logged & node.outputs.keys())
        ]


@contextmanager
def _refusing(site: Site, subject: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        site.context.draft.refusals.append(f"{subject}: {error}")
        site.node.placeholder = site.node.level.zero()


def _map(site: Site, rule: Rule, own: Rate) -> None:
    node, faults = site.node, []
    for key, values in rule.only.items():
        try:
            site.choice(key, values)
        except InputError as error:
            faults.append(str(error))
    if faults:
        raise InputError("; ".join(faults))
    kind = site.text("OutDataTypeStr")
    is_cast = kind == "boolean" and node.type in ("Constant", "Gain", "Sum", "Product")
    if (is_cast and site.text("Value") not in _TRUTHS) or not _EXACT_TYPE.fullmatch(kind):
        site.warn(f"the data type {kind[:40]!r} is run as double")
    # A block that inherits its rate has inputs that are held already. A source has none.
    is_source = not node.inputs and node.type != "Inport"
    is_held = rule.timing == "plain" and isinstance(site.rate, Sampled) and not site.is_triggered()
    is_held = is_held and (isinstance(own, Sampled) or is_source)
    if is_held and node.type in ("Relay", "Backlash"):  # they remember what came between samples
        node.inputs, is_held = {"1": _held(site, site.input(), "input")}, False
    outputs = _by_port(rule.make(site))
    for port, wire in outputs.items() if is_held else ():
        if wire.origin in site.made:
            wire.entry.name += " unsampled"
        outputs[port] = _held(site, wire, port if len(outputs) > 1 else "")
    node.outputs |= outputs


def _held(site: Site, wire: Wire, part: str) -> Wire:
    return site.add("zero_order_hold", wire, part, **site.sampling())


def _by_port(outputs: Outputs) -> dict[str, Wire]:
    if isinstance(outputs, Mapping):
        return dict(outputs)
    wires = [outputs] if isinstance(outputs, Wire) else outputs or ()
    return {str(port): wire for port, wire in enumerate(wires, 1)}


def _give_names(node: BlockInstance) -> None:
    """A block's name is its signal's, so a line's name goes to the block that drives it."""
    for port, name in node.signal_names.items():
        wire = node.outputs.get(port)
        if wire is None or wire.port or isinstance(wire.origin, BlockInstance):
            continue
        entry = wire.entry
        if entry.source == node.title and (entry.type != OUTPORT or entry.name.startswith("Out")):
            entry.name, entry.remark = name, node.name
