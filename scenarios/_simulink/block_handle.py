"""The interface through which a rule reads one Simulink block and adds looplab's blocks."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from looplab.blocks._core.errors import InputError, listing, quote
from looplab.blocks._core.signals import Shape
from looplab.scenarios._simulink.draft import Draft, Entry, Wire, terms_in
from looplab.scenarios._simulink.matlab import arrays
from looplab.scenarios._simulink.matlab.syntax import parse_expression
from looplab.scenarios._simulink.matlab.terms import (
    ONE,
    Array,
    Term,
    Variable,
    reference,
    variables_of,
    whole_number,
)
from looplab.scenarios._simulink.matlab.workspace import as_array
from looplab.scenarios._simulink.model import Model, SavedBlock
from looplab.scenarios._simulink.netlist import BlockInstance
from looplab.scenarios._simulink.rates import Rate, Sampled, rate_of
from looplab.scenarios._simulink.settings import as_elements, as_list, unless_default
from looplab.scenarios._simulink.variables import Variables

Value = TypeVar("Value")
InputPort = tuple[str, str]  # a block's path, and one of its inputs

_MAX_PORTS = 1000


@dataclass
class ModelContext:
    """What all the blocks of a model share in one pass of the translation.

    Some rules need the size of an input. The first pass has no `shapes` and only collects
    `shape_requests`. The diagram is then traced, and the next pass has the answers.
    """

    model: Model
    variables: Variables
    draft: Draft
    shapes: Mapping[InputPort, Shape] | None
    shape_requests: dict[InputPort, Wire] = field(default_factory=dict)
    rates: Mapping[BlockInstance, Rate] = field(default_factory=dict)
    fallback_period: Term | None = None  # for a discrete block that inherits no sample time

    @property
    def is_fixed_step(self) -> bool:
        return self.draft.solver.get("events") == "grid"


class BlockHandle:
    """One Simulink block, as its rule sees it.

    The methods that take a `key` read the block's parameter of that name. Where Simulink's releases
    name a parameter differently, the key lists the names, as in "InitialCondition|X0".

    The methods whose names begin with `add` add blocks to the scenario.
    """

    def __init__(
        self, instance: BlockInstance, context: ModelContext, defaults: Mapping[str, str]
    ) -> None:
        self.instance, self.context = instance, context
        self.type, self.draft = instance.type, context.draft
        self.is_fixed_step = context.is_fixed_step
        self.rate: Rate = None  # after inheritance
        self.added: list[Entry] = []
        self._defaults = defaults
        self._values: dict[tuple[str, bool], Any] = {}

    def with_parameters(self, saved: SavedBlock, **defaults: str) -> BlockHandle:
        """A handle that reads the parameters of `saved`, but keeps this block's name and place."""
        instance = replace(self.instance, saved=replace(saved, name=self.instance.name))
        return BlockHandle(instance, self.context, defaults)

    def text(self, key: str) -> str:
        """A parameter's text: the block's own, or else the file's default, or else the rule's."""
        saved, keys = self.instance.saved, key.split("|")
        places = (saved.values, saved.defaults, self._defaults)
        return next((each[k] for each in places for k in keys if k in each), "").strip()

    def is_on(self, key: str) -> bool:
        """Whether a check box is ticked."""
        return self.text(key).lower() in ("on", "true", "1")

    def option(self, key: str, options: Mapping[str, Value]) -> Value:
        """Look a drop-down parameter up in `options`. The first option is the default."""
        text = self.text(key) or next(iter(options))
        for name, option in options.items():
            if _normalised(name) == _normalised(text):
                return option
        raise InputError(
            f"{_first_name(key)} {quote(text)} is not supported, only {listing(map(repr, options))}"
        )

    def choice(self, key: str, names: Iterable[str]) -> str:
        """Which of the names a drop-down parameter has. The first one is the default."""
        return self.option(key, {name: name for name in names})

    @contextmanager
    def naming_errors(self, key: str) -> Iterator[None]:
        """Put the parameter's name and text in front of any InputError."""
        try:
            yield
        except InputError as error:
            text = quote(self.text(key))
            raise InputError(f"{_first_name(key)} is {text}, and {error}") from None

    def value(self, key: str, matrices: bool = False) -> Any:
        """A parameter's value, of any kind. It is evaluated once, however often a rule asks."""
        if (key, matrices) not in self._values:
            self._values[key, matrices] = self._evaluated(key, matrices)
        return self._values[key, matrices]

    def _evaluated(self, key: str, matrices: bool) -> Any:
        """Evaluate a parameter. If missing variables prevent that, return a placeholder."""
        evaluator = self.context.variables.evaluator(self.instance.workspace, matrices)
        with self.naming_errors(key):
            if not self.text(key):
                raise InputError("it needs a value")
            tree = parse_expression(self.text(key))
            try:
                value = evaluator.value(tree)
            except InputError:
                causes = evaluator.missing_in(tree)
                if not causes:
                    raise
                name = _first_name(key)
                value = self._placeholder(self.instance.name, name, self.text(key), causes)
        self.report_missing(value.flat if isinstance(value, np.ndarray) else ())
        return value

    def placeholders(self, key: str, parts: Sequence[str], causes: list[Variable]) -> list[Array]:
        """A placeholder for each part, such as the numerator, of a parameter that is missing."""
        text = self.text(key)
        owner = text if text == causes[0].name else self.instance.name
        return [self._placeholder(owner, part, f"the {part} of {text}", causes) for part in parts]

    def _placeholder(self, owner: str, name: str, meaning: str, causes: list[Variable]) -> Array:
        """A missing variable for the user to fill in. Blocks that need the same value share it."""
        key, shared = (name, meaning, frozenset(causes)), self.context.variables.placeholders
        new = Variable(f"{owner} {name}", note=f"it stands for {meaning}", causes=key[2])
        return arrays.references(shared.setdefault(key, new))

    def report_missing(self, terms: Any) -> list[Variable]:
        """Return the missing variables in the terms, and note that this block needs them."""
        missing = [each for each in variables_of(terms) if each.is_missing]
        self.draft.add_missing(missing, self.instance.path)
        return missing

    def require_size(self, array: Array, message: str) -> None:
        """Raise InputError if the array is one missing variable, which could have any size."""
        if array.size == 1 and self.report_missing(array.flat):
            raise InputError(message)

    def array(self, key: str, matrices: bool = False) -> Array:
        """A parameter as a matrix of real terms.

        With `matrices`, a missing variable is taken to be a matrix, and not a scalar.
        """
        value = self.value(key, matrices)
        with self.naming_errors(key):
            if any(isinstance(term.value, complex) for term in as_array(value).flat):
                raise InputError("complex numbers are not supported")
            return as_array(value)

    def _array_as(self, key: str, convert: Callable[[Array], Value]) -> Value:
        array = self.array(key)
        with self.naming_errors(key):
            return convert(array)

    def setting(self, key: str, default: float = math.nan) -> Any:
        """A parameter as a scalar, a vector or a matrix, for an element-wise block.

        The result is None if it equals `default`, so that the scenario leaves the setting out.
        """
        if default == 0 and not self.array(key).size:
            return None
        return unless_default(default, self._array_as(key, as_elements))

    def vector(self, key: str) -> Any:
        return self._array_as(key, as_list)

    def scalar(self, key: str) -> Term:
        return self._array_as(key, lambda array: arrays.single(array, "it"))

    def integers(self, key: str) -> list[int]:
        return self._array_as(key, lambda row: [whole_number(t, "it") for t in arrays.flat(row)])

    def port_count(self, key: str) -> int:
        """A number of ports.

        The parameter gives that number, or lists the ports' widths or names.
        """
        text = self.text(key)
        is_names = re.fullmatch(r"[^\[\](){}]*,[^\[\](){}]*|'.*'", text)
        numbers = [text.count(",") + 1] if is_names else self.integers(key)
        count = numbers[0] if len(numbers) == 1 else len(numbers)
        if not 1 <= count <= _MAX_PORTS:
            raise InputError(f"{key} gives {count} ports, and it has from 1 to {_MAX_PORTS}")
        return count

    def specified_rate(self, key: str = "SampleTime") -> Rate:
        """The sample time that the block's own parameter gives. None means inherited."""
        return self._array_as(key, rate_of) if self.text(key) else None

    def is_triggered(self) -> bool:
        """Whether the block is inside a triggered subsystem, at any depth."""
        return any(level.trigger for level in self.instance.level.path_to_root())

    def require_untriggered(self, subject: str) -> None:
        """Raise InputError in a triggered subsystem, for a block that needs its sample time."""
        if self.is_triggered():
            raise InputError(f"{subject} over the time between triggers is not supported")

    def sampling(self) -> dict[str, Any]:
        """The settings `sample_time` and `sample_offset` for a discrete block."""
        if self.is_triggered():
            return {"sample_time": ONE}  # unused, since the trigger sets the instants
        rate = self.rate
        if not isinstance(rate, Sampled):
            assert self.context.fallback_period is not None
            rate = Sampled(self.context.fallback_period)
            if not self.is_fixed_step:
                self.warn(
                    "it inherits no sample time, so in Simulink it acts at the solver's varying "
                    "steps. Here it acts at a fixed interval: check its sample_time"
                )
        return rate.settings()

    def warn(self, text: str) -> None:
        self.draft.warn(text, self.instance.path)

    def is_connected(self, port: int | str = 1) -> bool:
        return str(port) in self.instance.inputs

    def input(self, port: int | str = 1) -> Wire:
        """The signal at an input, counted from 1. An unconnected input is 0, with a warning."""
        if not self.is_connected(port):
            self.warn("an input is not connected, and is taken as 0")
        return self.instance.inputs.get(str(port)) or self.instance.level.zero()

    def inputs(self, count: int) -> list[Wire]:
        return [self.input(port + 1) for port in range(count)]

    def signal(self, wire: Wire | int = 1) -> Term:
        """An input, or any other wire, as a term for use in a formula."""
        return reference(Variable("u", signal=wire if isinstance(wire, Wire) else self.input(wire)))

    def input_shape(self, port: int) -> Shape | None:
        """The shape of an input. It is None until the diagram has been traced."""
        key = (self.instance.path, str(port))
        self.context.shape_requests[key] = self.input(port)
        return (self.context.shapes or {}).get(key)

    def input_array(self, port: int) -> Array:
        """An input as a matrix with a term for each element. A vector is a column."""
        variable, shape = self.signal(port).variable, self.input_shape(port) or ()
        terms = [reference(variable, index) for index in np.ndindex(shape)]
        return arrays.row(terms).reshape((*shape, 1, 1)[:2])

    def add(self, block_type: str, inputs: Any = (), part: str = "", /, **settings: Any) -> Wire:
        """Add a block, and return its output.

        If the Simulink block becomes several blocks, `part` is added to the names of the extra
        ones.
        """
        instance = self.instance
        if any(isinstance(term.value, complex) for term in terms_in(settings)):
            raise InputError("complex numbers are not supported")
        wires = [inputs] if isinstance(inputs, Wire) else inputs
        name = f"{instance.name} {part}" if part else instance.name
        self.added.append(instance.level.add(block_type, name, wires, instance, **settings))
        return Wire(self.added[-1])

    def add_formula(self, value: Term | Array, part: str = "") -> Wire:
        """Add an `expression` block. Its inputs are the signals that the formula uses."""
        setting = value if isinstance(value, Term) else as_elements(value)
        return self.add("expression", (), part, value=setting)

    def term(self, key: str) -> Term:
        """A parameter as one term for use in a formula. A vector or a matrix becomes a variable."""
        setting = self._array_as(key, as_elements)
        if isinstance(setting, Term):
            return setting
        return reference(Variable(f"{self.instance.name} {_first_name(key)}", self.array(key)))


def _first_name(key: str) -> str:
    """Of a parameter's names, the one that messages use."""
    return key.partition("|")[0]


def _normalised(option: str) -> str:
    """An option's name without what varies between releases: case, spaces and hyphens."""
    return re.sub(r"\s|(?<=[a-z])-(?=[a-z])", "", option.lower())
