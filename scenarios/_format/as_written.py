"""A scenario's blocks with their formulas, for a drawing.

Nothing here needs a parameter's value, so a model can be drawn before its variables are known.
"""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from looplab.blocks import Block, Subsystem, Wiring
from looplab.blocks._core.errors import InputError
from looplab.blocks._core.formula import CONSTANTS
from looplab.blocks._core.parameters import Parameter, parameters_of
from looplab.blocks._core.registry import BLOCK_TYPES
from looplab.diagrams._drawing.view import Names, Opened, View
from looplab.scenarios._format.definitions import Context, Inventory, definition_of
from looplab.scenarios._format.keys import names
from looplab.scenarios._format.top import instance_section
from looplab.scenarios._format.values import Scope, is_decimal, names_in, read_parameters
from looplab.scenarios._yaml.document import Document

_NUMERIC = ("number", "integer", "numbers", "matrix", "roots")
_POLYNOMIALS = ("numerator", "denominator", "zeros", "poles")
_LONGEST = 24  # characters of a formula. A longer one gives way to its value
_STOCK_NAME = re.compile(
    "(_|unnamed|Abs|Add|Band_Limited_White_Noise|Bias|Bus_(Creator|Selector)|Clock|Constant|Demux|"
    "Compare_To_(Constant|Zero)|Dead_Zone|Delay|Derivative|Discrete_(Transfer_Fcn|State_Space|"
    "Time_Integrator|Filter|PID_Controller)|Divide|Fcn|Gain|Integrator|Logical_Operator|"
    "LTI_System|Manual_Switch|Math_Function|Memory|MinMax|Mux|PID_Controller|Product|"
    "Pulse_Generator|Quantizer|Ramp|Random_Number|Rate_Limiter|Relational_Operator|Relay|"
    "Saturation|Selector|Sign|Sine_Wave|Sqrt|State_Space|Step|Subtract|Sum|Switch|Transfer_Fcn|"
    "Transport_Delay|Trigonometric_Function|Unit_Delay|Zero_Order_Hold|Zero_Pole|In|Out)_?[0-9]*"
    "|.*_unsampled"
)


def _is_stock_name(name: str) -> bool:
    """Whether it is one that Simulink gives a new block, which says no more than its picture."""
    return bool(_STOCK_NAME.fullmatch(name))


class AsWritten:
    """The document has no fault but, perhaps, parameters without a value."""

    def __init__(self, document: Document, folder: Path) -> None:
        raw = document.data
        if "blocks" not in raw:
            raise InputError(f"{document.source} has data, and no blocks to draw.")
        given = {name: x for name, x in (raw.get("parameters") or {}).items() if x is not None}
        context = Context(read_parameters(given, [], Scope()), folder, Inventory())
        record = raw.get("record") or []
        listed = record.get("signals") or [] if isinstance(record, dict) else record
        self.recorded = {each.partition(".")[0] for each in names(context.scope, listed)}
        self.unknown: set[str] = set()  # blocks that lack a number
        self.formulas: dict[str, dict[str, Any]] = {}
        self.wiring = self._wiring(
            raw["blocks"], context.with_definitions(raw.get("subsystems") or {})
        )

    def _wiring(self, entries: Mapping[str, Any], context: Context) -> Wiring:
        wiring = Wiring()
        for name, entry in entries.items():
            is_subsystem = entry["type"] in (*context.definitions, "subsystem")
            block = (self._subsystem if is_subsystem else self._plain)(name, entry, context)
            inputs = instance_section(()).keys["in"].read(context.scope, entry.get("in", []))
            if isinstance(inputs, Mapping):
                wiring.add(name, block, **inputs)
            else:
                wiring.add(name, block, *inputs)
        return wiring

    def _plain(self, name: str, entry: Mapping[str, Any], context: Context) -> Block:
        kind, scope = BLOCK_TYPES.get(entry["type"]), context.scope
        path, values = "/".join([*context.around, name]), {}
        formulas = self.formulas[path] = {}
        entry = {key: x for key, x in entry.items() if (key, x) != ("initial", "steady")}
        for key, spec in parameters_of(kind).items():
            try:
                value = scope.interpret(spec, entry[key]) if key in entry else spec.default
                formulas[key] = _shown(spec, scope, entry.get(key), value)
            except InputError:
                value = _with_numbers(entry[key])
                self.unknown.add(path)
            values[key] = value
        if path not in self.unknown:
            return kind(**{key: values[key] for key in values.keys() & entry.keys()})
        block = object.__new__(kind)  # its checks would refuse a formula
        vars(block).update(values)
        try:
            block.output_names()
        except (TypeError, ValueError):
            raise _lacking(name) from None
        return block

    def _subsystem(self, name: str, entry: Mapping[str, Any], context: Context) -> Block:
        own = {key: x for key, x in entry.items() if key not in ("type", "in", "label", "unit")}
        is_named = entry["type"] in context.definitions
        written = (
            context.definitions[entry["type"]] if is_named else definition_of(own, context, name)
        )
        definition = written.opened([])
        if definition is None:
            raise _lacking(name)
        given = context.scope.evaluate(own) if is_named else {}
        inner = self._wiring(definition.blocks, definition.context_for(given, context, name, []))
        label = str(entry.get("label") or "")
        return Subsystem(inner, inputs=definition.inputs, outputs=definition.outputs, label=label)

    def view(self, only: Names = None, open: Opened = False, values: bool = False) -> View:
        """With `values`, numbers stand wherever they are known."""
        view = View((), (), self.recorded, {} if values else self.formulas, _is_stock_name)
        view = view.choosing(self.wiring, only, open)
        for name in sorted(self.unknown.intersection(view.opened)):
            raise InputError(f"block {name!r} cannot be opened until its parameters have values.")
        return view


def _lacking(name: str) -> InputError:
    return InputError(f"block {name!r} cannot be drawn until its parameters have values.")


def _with_numbers(raw: Any) -> Any:
    if isinstance(raw, list):
        return list(map(_with_numbers, raw))
    return float(raw) if isinstance(raw, str) and is_decimal(raw) else raw


def _shown(spec: Parameter, scope: Scope, raw: Any, value: Any) -> Any:
    """The formula if it is short and names a parameter, or else the value."""
    if spec.kind not in _NUMERIC or value is None or isinstance(value, str):
        return value
    if isinstance(raw, list) and isinstance(value, tuple) and len(raw) == len(value):
        return [_shown(spec, scope, *pair) for pair in zip(raw, value, strict=True)]
    if not isinstance(raw, str) or len(raw) > _LONGEST or "[" in raw:
        return value
    if spec.name in _POLYNOMIALS and isinstance(value, tuple):
        return value if isinstance(scope.evaluate(raw), tuple) else [raw]
    return raw if "/" in raw or set(names_in(raw)) - {*CONSTANTS} else value
