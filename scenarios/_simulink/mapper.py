"""From a model to a draft: find each block's sample time, and then apply its rule."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from looplab.blocks._core.errors import InputError
from looplab.scenarios._simulink import solver
from looplab.scenarios._simulink.block_handle import BlockHandle, ModelContext
from looplab.scenarios._simulink.draft import OUTPORT, Wire
from looplab.scenarios._simulink.mapping import RULES
from looplab.scenarios._simulink.mapping.rule import Outputs, Rule
from looplab.scenarios._simulink.model import SavedBlock
from looplab.scenarios._simulink.netlist import BlockInstance, Netlist
from looplab.scenarios._simulink.rates import Rate, Sampled, inherit_rates

_BOOLEANS = ("0", "1", "true", "false")
_EXACT_TYPES = re.compile("|Inherit.*|auto|double|boolean|Boolean|Bus: .*|Same as .*|Logical.*")


def map_model(context: ModelContext) -> None:
    """Fill the context's draft. Whatever cannot be mapped is added to the draft's errors."""
    draft, variables = context.draft, context.variables
    # The solver's settings are read in the same way as a block's parameters.
    saved = SavedBlock("Configuration Parameters", "", context.model.values)
    at_root = BlockInstance(saved, None, draft.root, variables.workspace)
    config = BlockHandle(at_root, context, solver.DEFAULTS)
    with _collecting_errors(config, saved.name):
        solver.read_solver(config)
    instances: list[BlockInstance] = []
    with _collecting_errors(config, "the model"):
        instances = Netlist(context.model.system, variables, draft).instances
    specified: dict[BlockInstance, Rate] = dict.fromkeys(instances)
    blocks = []
    for instance in instances:
        rule = RULES.get(instance.type)
        block = BlockHandle(instance, context, rule.defaults if rule else {})
        with _collecting_errors(block, instance.title):
            if rule is None:
                is_link = instance.saved.link is not None
                unless = ", unless its library is beside the model" if is_link else ""
                raise InputError(f"this type of block is not supported{unless}")
            specified[instance] = rule.rate(block)
            blocks.append(block)
    context.rates = inherit_rates(specified)
    context.fallback_period = draft.solver["stop"]
    with _collecting_errors(config, saved.name):
        solver.choose_step(config, specified.values(), blocks)
    # Subsystems come first, since the blocks inside them ask whether they are triggered.
    for block in sorted(blocks, key=lambda block: block.type != "SubSystem"):
        block.rate = context.rates[block.instance]
        with _collecting_errors(block, block.instance.title):
            _apply_rule(block, RULES[block.type], specified[block.instance])
    order: dict[object, int] = {instance: place for place, instance in enumerate(instances)}
    for level in (draft.root, *filter(None, (instance.inner for instance in instances))):
        level.entries.sort(key=lambda entry: order.get(entry.source, -1))
    for instance in instances:
        _apply_line_names(instance)
        logged = sorted(instance.saved.logged & instance.outputs.keys())
        draft.record += [Wire(instance, port) for port in logged]


@contextmanager
def _collecting_errors(block: BlockHandle, subject: str) -> Iterator[None]:
    """Note an InputError and go on, with zeros as the block's outputs."""
    try:
        yield
    except InputError as error:
        block.draft.errors.append(f"{subject}: {error}")
        block.instance.fallback = block.instance.level.zero()


def _apply_rule(block: BlockHandle, rule: Rule, specified: Rate) -> None:
    """Translate one block. `specified` is its own sample time, before inheritance."""
    instance, unsupported = block.instance, []
    for key, values in rule.only.items():
        try:
            block.choice(key, values)
        except InputError as error:
            unsupported.append(str(error))
    if unsupported:
        raise InputError("; ".join(unsupported))
    kind = block.text("OutDataTypeStr")
    is_cast = kind == "boolean" and instance.type in ("Constant", "Gain", "Sum", "Product")
    if (is_cast and block.text("Value") not in _BOOLEANS) or not _EXACT_TYPES.fullmatch(kind):
        block.warn(f"the data type {kind[:40]!r} is run as double")
    # A block that inherits its rate needs no hold, as its inputs are held, unless it is a source.
    is_source = not instance.inputs and instance.type != "Inport"
    is_sampled = isinstance(block.rate, Sampled) and (isinstance(specified, Sampled) or is_source)
    needs_hold = rule.timing == "held" and is_sampled and not block.is_triggered()
    if needs_hold and instance.type in ("Relay", "Backlash"):
        # These have a memory, so they must not see what their input does between samples.
        instance.inputs, needs_hold = {"1": _add_hold(block, block.input(), "input")}, False
    outputs = _by_port(rule.translate(block))
    for port, wire in outputs.items() if needs_hold else ():
        if wire.origin in block.added:
            wire.entry.name += " unsampled"
        outputs[port] = _add_hold(block, wire, port if len(outputs) > 1 else "")
    instance.outputs |= outputs


def _add_hold(block: BlockHandle, wire: Wire, part: str) -> Wire:
    return block.add("zero_order_hold", wire, part, **block.sampling())


def _by_port(outputs: Outputs) -> dict[str, Wire]:
    if isinstance(outputs, Mapping):
        return dict(outputs)
    wires = [outputs] if isinstance(outputs, Wire) else outputs or ()
    return {str(port): wire for port, wire in enumerate(wires, 1)}


def _apply_line_names(instance: BlockInstance) -> None:
    """Give each named line's name to the block that drives it.

    In a scenario, a signal has the name of its block.
    """
    for port, name in instance.signal_names.items():
        wire = instance.outputs.get(port)
        if wire is None or wire.port or isinstance(wire.origin, BlockInstance):
            continue
        entry = wire.entry
        is_named_outport = entry.type == OUTPORT and not entry.name.startswith("Out")
        if entry.source is instance and not is_named_outport:
            entry.name, entry.comment = name, instance.name
