"""One Simulink block while it is being mapped: its parameters, its inputs, and what it becomes."""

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
from looplab.scenarios._simulink.model import Block, Model
from looplab.scenarios._simulink.netlist import BlockInstance
from looplab.scenarios._simulink.rates import Rate, Sampled, rate_of
from looplab.scenarios._simulink.settings import as_elements, as_list, unless_default
from looplab.scenarios._simulink.variables import Variables

Value = TypeVar("Value")
Port = tuple[str, str]  # a block's path, and one of its inputs

_MOST_PORTS = 1000


@dataclass
class Context:
    """What the blocks of a model share. `shapes` are None until the diagram has been traced."""

    model: Model
    variables: Variables
    draft: Draft
    shapes: Mapping[Port, Shape] | None
    asked: dict[Port, Wire] = field(default_factory=dict)  # whose shapes matter
    rates: Mapping[BlockInstance, Rate] = field(default_factory=dict)
    step: Term | None = None  # for a discrete block that inherits no sample time

    @property
    def on_grid(self) -> bool:
        return self.draft.solver.get("events") == "grid"


class Site:
    """What a rule uses to read one Simulink block, and to add the blocks that it becomes.

    A key may list several names, as "InitialCondition|X0", where releases have named it
    differently.
    """

    def __init__(self, node: BlockInstance, context: Context, defaults: Mapping[str, str]) -> None:
        self.node, self.context = node, context
        self.rate: Rate = None
        self.made: list[Entry] = []
        self._defaults = defaults
        self._values: dict[tuple[str, bool], Any] = {}

    def about(self, block: Block, **defaults: str) -> Site:
        """A site that reads another block's parameters, under this block's name."""
        return Site(
            replace(self.node, block=replace(block, name=self.node.name)), self.context, defaults
        )

    def text(self, key: str) -> str:
        block, keys = self.node.block, key.split("|")
        places = (block.values, block.defaults, self._defaults)
        return next((each[k] for each in places for k in keys if k in each), "").strip()

    def is_on(self, key: str) -> bool:
        return self.text(key).lower() in ("on", "true", "1")

    def option(self, key: str, options: Mapping[str, Value]) -> Value:
        """The choice that a parameter names. The first of the options is the default."""
        text = self.text(key) or next(iter(options))
        for name, option in options.items():
            if _folded(name) == _folded(text):
                return option
        raise InputError(
            f"{_first_name(key)} {quote(text)} is not supported, only {listing(map(repr, options))}"
        )

    def choice(self, key: str, names: Iterable[str]) -> str:
        """Which of the names a drop-down parameter has. The first one is the default."""
        return self.option(key, {name: name for name in names})

    @contextmanager
    def reading(self, key: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            text = quote(self.text(key))
            raise InputError(f"{_first_name(key)} is {text}, and {error}") from None

    def anything(self, key: str, matrices: bool = False) -> Any:
        """A parameter's value, of any kind. It is evaluated once, however often a rule asks."""
        if (key, matrices) not in self._values:
            self._values[key, matrices] = self._evaluated(key, matrices)
        return self._values[key, matrices]

    def _evaluated(self, key: str, matrices: bool) -> Any:
        """A parameter's value. If it needs missing variables, it is a missing variable too."""
        evaluator = self.context.variables.evaluator(self.node.workspace, matrices)
        with self.reading(key):
            if not self.text(key):
                raise InputError("it needs a value")
            tree = parse_expression(self.text(key))
            try:
                value = evaluator.value(tree)
            except InputError:
                causes = evaluator.missing_in(tree)
                if not causes:
                    raise
                value = self._placeholder(self.node.name, _first_name(key), self.text(key), causes)
        self.needs(value.flat if isinstance(value, np.ndarray) else ())
        return value

    def placeholders(self, key: str, parts: Sequence[str], causes: list[Variable]) -> list[Array]:
        """A placeholder for each part, such as the numerator, of a parameter that is missing."""
        text = self.text(key)
        owner = text if text == causes[0].name else self.node.name
        return [self._placeholder(owner, part, f"the {part} of {text}", causes) for part in parts]

    def _placeholder(self, owner: str, name: str, meaning: str, causes: list[Variable]) -> Array:
        """A missing variable for the user to fill in. Blocks that need the same value share it."""
        key, shared = (name, meaning, frozenset(causes)), self.context.variables.placeholders
        new = Variable(f"{owner} {name}", note=f"it stands for {meaning}", causes=key[2])
        return arrays.references(shared.setdefault(key, new))

    def needs(self, terms: Any) -> list[Variable]:
        missing = [each for each in variables_of(terms) if each.is_missing]
        self.context.draft.need(missing, self.node.path)
        return missing

    def require_size(self, array: Array, message: str) -> None:
        """Raise InputError if the array is one missing variable, which could have any size."""
        if array.size == 1 and self.needs(array.flat):
            raise InputError(message)

    def array(self, key: str, matrices: bool = False) -> Array:
        value = self.anything(key, matrices)
        with self.reading(key):
            if any(isinstance(term.value, complex) for term in as_array(value).flat):
                raise InputError("complex numbers are not supported")
            return as_array(value)

    def _as(self, key: str, form: Callable[[Array], Value]) -> Value:
        array = self.array(key)
        with self.reading(key):
            return form(array)

    def each(self, key: str, usual: float = math.nan) -> Any:
        """A setting for a block that works on each element. None if it is the `usual` number."""
        if usual == 0 and not self.array(key).size:
            return None
        return unless_default(usual, self._as(key, as_elements))

    def numbers(self, key: str) -> Any:
        return self._as(key, as_list)

    def number(self, key: str) -> Term:
        return self._as(key, lambda array: arrays.single(array, "it"))

    def whole(self, key: str) -> list[int]:
        return self._as(key, lambda array: [whole_number(t, "it") for t in arrays.flat(array)])

    def count(self, key: str) -> int:
        """A number of ports. The parameter is that number, or a width or a name for each port."""
        text = self.text(key)
        is_names = re.fullmatch(r"[^\[\](){}]*,[^\[\](){}]*|'.*'", text)
        numbers = [text.count(",") + 1] if is_names else self.whole(key)
        count = numbers[0] if len(numbers) == 1 else len(numbers)
        if not 1 <= count <= _MOST_PORTS:
            raise InputError(f"{key} gives {count} ports, and it has from 1 to {_MOST_PORTS}")
        return count

    def own_rate(self, key: str = "SampleTime") -> Rate:
        return self._as(key, rate_of) if self.text(key) else None

    def is_triggered(self) -> bool:
        return any(level.trigger for level in self.node.level.outwards())

    def require_untriggered(self, subject: str) -> None:
        """Raise InputError in a triggered subsystem, for a block that needs its sample time."""
        if self.is_triggered():
            raise InputError(f"{subject} over the time between triggers is not supported")

    def sampling(self) -> dict[str, Any]:
        """The settings of a sampled block."""
        if self.is_triggered():
            return {"sample_time": ONE}  # the trigger decides
        rate = self.rate
        if not isinstance(rate, Sampled):
            assert self.context.step is not None
            rate = Sampled(self.context.step)
            if not self.context.on_grid:
                self.warn(
                    "it inherits no sample time, so in Simulink it acts at the solver's varying "
                    "steps. Here it acts at a fixed interval: check its sample_time"
                )
        return rate.settings()

    def warn(self, text: str) -> None:
        self.context.draft.warn(text, self.node.path)

    def input(self, port: int | str = 1) -> Wire:
        if str(port) not in self.node.inputs:
            self.warn("an input is not connected, and is taken as 0")
        return self.node.inputs.get(str(port)) or self.node.level.zero()

    def inputs(self, count: int) -> list[Wire]:
        return [self.input(port + 1) for port in range(count)]

    def signal(self, wire: Wire | int = 1) -> Term:
        """An input, or any wire, for use in a formula."""
        return reference(Variable("u", signal=wire if isinstance(wire, Wire) else self.input(wire)))

    def shape(self, port: int) -> Shape | None:
        """The shape of an input. It is None until the diagram has been traced."""
        key = (self.node.path, str(port))
        self.context.asked[key] = self.input(port)
        return (self.context.shapes or {}).get(key)

    def elements(self, port: int) -> Array:
        """An input as an array. A vector is a column."""
        variable, shape = self.signal(port).variable, self.shape(port) or ()
        terms = [reference(variable, index) for index in np.ndindex(shape)]
        return arrays.row(terms).reshape((*shape, 1, 1)[:2])

    def add(self, kind: str, inputs: Any = (), part: str = "", /, **settings: Any) -> Wire:
        """Add a block. One that is only a `part` of the whole has that word after its name."""
        node = self.node
        if any(isinstance(term.value, complex) for term in terms_in(settings)):
            raise InputError("complex numbers are not supported")
        wires = [inputs] if isinstance(inputs, Wire) else inputs
        name = f"{node.name} {part}" if part else node.name
        self.made.append(node.level.add(kind, name, wires, node.title, **settings))
        return Wire(self.made[-1])

    def formula(self, value: Term | Array, part: str = "") -> Wire:
        return self.add(
            "expression", (), part, value=value if isinstance(value, Term) else as_elements(value)
        )

    def term(self, key: str) -> Term:
        """A parameter for a formula, which works on each element of it."""
        setting = self._as(key, as_elements)
        if isinstance(setting, Term):
            return setting
        return reference(Variable(f"{self.node.name} {_first_name(key)}", self.array(key)))


def _first_name(key: str) -> str:
    """Of a parameter's names, the one that messages use."""
    return key.partition("|")[0]


def _folded(option: str) -> str:
    """Releases differ in case, in spaces, and in hyphens between words."""
    return re.sub(r"\s|(?<=[a-z])-(?=[a-z])", "", option.lower())
