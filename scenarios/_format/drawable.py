"""A scenario's blocks with their formulas, for a drawing.

A parameter may lack its value, so that a model can be drawn before its variables are known.
"""

import re
from itertools import chain
from pathlib import Path
from typing import Any

from looplab.blocks import Block, Subsystem, Wiring
from looplab.blocks._core.errors import InputError, Problem
from looplab.blocks._core.formula import CONSTANTS
from looplab.blocks._core.parameters import Parameter, parameters_of
from looplab.blocks._core.wiring import OutputNames, Part
from looplab.diagrams import Diagram
from looplab.diagrams._drawing.view import Names, Opened, View
from looplab.scenarios._format.blocks import BlockBuilder, BlockEntry, read_blocks
from looplab.scenarios._format.keys import read_names
from looplab.scenarios._format.subsystems import BlockContext, Inventory
from looplab.scenarios._format.values import Scope, is_decimal, names_in, read_parameters
from looplab.scenarios._yaml.document import Document

_NUMERIC = ("number", "integer", "numbers", "matrix", "roots")
_POLYNOMIALS = ("numerator", "denominator", "zeros", "poles")
_LONGEST = 24  # characters of a formula. Of a longer one, the value is shown
_DEFAULT_NAME = re.compile(
    "(_|unnamed|Abs|Add|Band_Limited_White_Noise|Bias|Bus_(Creator|Selector)|Clock|Constant|Demux|"
    "Compare_To_(Constant|Zero)|Dead_Zone|Delay|Derivative|Discrete_(Transfer_Fcn|State_Space|"
    "Time_Integrator|Filter|PID_Controller)|Divide|Fcn|Gain|Integrator|Logical_Operator|"
    "LTI_System|Manual_Switch|Math_Function|Memory|MinMax|Mux|PID_Controller|Product|"
    "Pulse_Generator|Quantizer|Ramp|Random_Number|Rate_Limiter|Relational_Operator|Relay|"
    "Saturation|Selector|Sign|Sine_Wave|Sqrt|State_Space|Step|Subtract|Sum|Switch|Transfer_Fcn|"
    "Transport_Delay|Trigonometric_Function|Unit_Delay|Zero_Order_Hold|Zero_Pole|In|Out)_?[0-9]*"
    "|.*_unsampled"
)


def _is_default_name(name: str) -> bool:
    """Whether Simulink gives a new block this name, which says no more than its picture."""
    return bool(_DEFAULT_NAME.fullmatch(name))


class DrawableDiagram:
    """The blocks of a document that has no fault but, perhaps, parameters without a value."""

    def __init__(self, document: Document, folder: Path) -> None:
        raw = document.data
        if "blocks" not in raw:
            raise InputError(f"{document.source} has data, and no blocks to draw.")
        scope = read_parameters(raw.get("parameters") or {}, [], Scope())
        context = BlockContext(scope, folder, Inventory()).with_definitions(
            raw.get("subsystems") or {}
        )
        record = raw.get("record") or []
        listed = record.get("signals") or [] if isinstance(record, dict) else record
        self._recorded = {each.partition(".")[0] for each in read_names(scope, listed)}
        self._builder = _DrawingBuilder()
        problems: list[Problem] = []
        blocks = raw["blocks"] or {}
        diagram, outputs = read_blocks(blocks, context, problems, builder=self._builder)
        if problems:
            raise document.error(problems)
        if diagram is None:
            unbuilt = (name for name in blocks if outputs[name] is None)
            name = next(chain(self._builder.without_ports, unbuilt))
            raise InputError(f"block {name!r} cannot be drawn until its parameters have values.")
        self.wiring: Wiring = diagram

    def view(self, only: Names = None, open: Opened = False, values: bool = False) -> View:
        """What to draw. With `values`, numbers stand in place of formulas where they are known."""
        formulas = {} if values else self._builder.formulas
        view = View((), (), self._recorded, formulas, _is_default_name)
        view = view.select(self.wiring, only, open)
        for name in sorted(self._builder.incomplete.intersection(view.opened)):
            raise InputError(f"block {name!r} cannot be opened until its parameters have values.")
        return view


class _DrawingBuilder(BlockBuilder):
    """Keeps each block's formulas, and makes a block with a formula where a number is lacking."""

    def __init__(self) -> None:
        self.formulas: dict[str, dict[str, Any]] = {}  # by the block's path, then by parameter
        self.incomplete: set[str] = set()  # paths of the blocks that lack a number
        self.without_ports: list[str] = []  # names of those whose outputs depend on that number

    def block(
        self, block_type: type[Block], entry: BlockEntry, values: dict[str, Any], is_valid: bool
    ) -> Block | None:
        specs, scope = parameters_of(block_type), entry.context.scope
        lacking = (specs.keys() & entry.raw.keys()) - values.keys()
        known = {key: values.get(key, specs[key].default) for key in specs if key not in lacking}
        self.formulas[entry.path] = {
            key: _shown(specs[key], scope, entry.raw.get(key), value)
            for key, value in known.items()
        }
        if is_valid:
            return block_type(**values)
        self.incomplete.add(entry.path)
        block = object.__new__(block_type)  # its checks would refuse a formula
        vars(block).update(known, **{key: _with_numbers(entry.raw[key]) for key in lacking})
        try:
            block.output_names()
        except (TypeError, ValueError):
            self.without_ports.append(entry.name)
            return None
        return block

    def subsystem(self, diagram: Diagram, values: dict[str, Any]) -> Block:
        """A drawing does not show when a subsystem runs, and those values may be lacking."""
        label = values.get("label") or ""
        return Subsystem(diagram, inputs=values["inputs"], outputs=values["outputs"], label=label)

    def check_inputs(self, name: str, part: Part, outputs: OutputNames) -> None:
        """A block that lacks a number cannot check its ports."""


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
