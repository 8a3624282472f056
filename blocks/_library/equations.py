"""Blocks whose formulas the user writes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Self

from looplab.blocks._core.block import Block, Ports
from looplab.blocks._core.errors import InputError, KeyPath, error_at, quote, suggest
from looplab.blocks._core.formula import KEYWORDS, NAME, parse_formula
from looplab.blocks._core.parameters import parameter, parameter_of_kind
from looplab.blocks._core.recording import now, report_wrong_shape
from looplab.blocks._core.signals import as_signal, describe, elements, shape_of, shaped
from looplab.blocks._core.symbol import Value
from looplab.blocks._core.wiring import RESERVED_NAMES

_PARAMETERS = "further parameters for its formulas, by name"


@dataclass(frozen=True)
class _FormulaBlock(Block):
    """A block that evaluates formulas. Each subclass has a field `parameters`."""

    inputs = None
    elementwise = False

    def check(self) -> None:
        for path, text in self._formulas():
            try:
                parse_formula(text)
            except InputError as error:
                raise error_at(str(error), *path) from None

    def check_ports(self, names: Sequence[str]) -> None:
        known = (*names, *self._parameters(), *self._states())
        for name in RESERVED_NAMES:
            if name in known:
                raise error_at(
                    f"{name!r} is reserved for the time. Choose another name.", "in", name
                )
        for name in self._states().keys() & names:
            raise error_at(f"{name!r} is both a port and a state. Rename one.", "in", name)
        for path, text in self._formulas():
            try:
                parse_formula(text).check_names(dict.fromkeys((*known, *RESERVED_NAMES)))
            except InputError as error:
                raise error_at(f"{error} A signal must be listed under 'in'.", *path) from None

    def in_scope(self, parameters: Mapping[str, Any]) -> Self:
        names = (name for _, text in self._formulas() for name in parse_formula(text).names)
        used = {name: parameters[name] for name in names if name in parameters}
        changes: dict[str, Any] = {"parameters": used | dict(self._parameters())}
        return replace(self, **changes) if used else self

    def _formulas(self) -> Iterator[tuple[KeyPath, str]]:
        raise NotImplementedError

    def _states(self) -> Mapping[str, Any]:
        return {}

    def _parameters(self) -> Mapping[str, Any]:
        return vars(self)["parameters"] or {}

    def _evaluate(self, text: str, u: Ports, states: Mapping[str, Any]) -> Any:
        scope = {**self._parameters(), **dict(zip(u.names, u, strict=True)), **states}
        return as_signal(parse_formula(text).evaluate(scope | dict.fromkeys(RESERVED_NAMES, now())))


@dataclass(frozen=True)
class Expression(_FormulaBlock):
    """A formula over its ports, the time `t` and the scenario's parameters.

    `in: {a: level, b: flow}` gives it the ports `a` and `b`. With a name or a list in `in`, each
    port is named after its signal.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> u = diagram.add("u", blocks.Constant(9))
    >>> y = diagram.add("y", blocks.Expression("k * sqrt(level) + t", {"k": 2}), level=u)
    >>> diagram.simulate(stop=2, step=1)[y].tolist()
    [6.0, 7.0, 8.0]
    """

    value: str = parameter("the formula")
    parameters: Mapping[str, float] | None = parameter(_PARAMETERS, default=None)

    def output(self, x: None, u: Ports) -> Any:
        return self._evaluate(self.value, u, {})

    def _formulas(self) -> Iterator[tuple[KeyPath, str]]:
        yield ("value",), self.value


@dataclass(frozen=True)
class ODE(_FormulaBlock):
    """Differential equations, written as formulas over its states, its ports, `t` and parameters.

    `states: {x: 1, v: 0}` and `equations: {x: v, v: force - x}` describe a mass on a spring that is
    released at x = 1. The ports are named as those of `expression`. The outputs are the states, as
    `block.x` and `block.v`, unless `outputs` gives others.

    Examples
    --------
    Without a force, x = cos(t).

    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> mass = diagram.add("mass", blocks.ODE({"x": 1, "v": 0}, {"x": "v", "v": "-x"}))
    >>> diagram.simulate(stop=2, step=0.01, every=100)["mass.x"].round(3).tolist()
    [1.0, 0.54, -0.416]
    """

    states: Mapping[str, float] = parameter("each state's value at time 0; a list is a vector")
    equations: Mapping[str, str] = parameter_of_kind("named texts", "each state's rate of change")
    _: KW_ONLY
    outputs: Mapping[str, str] | None = parameter_of_kind(  # type: ignore[assignment,misc]
        "named texts", "a formula for each output, by name", default=None
    )
    parameters: Mapping[str, float] | None = parameter(_PARAMETERS, default=None)

    def check(self) -> None:
        if not self.states:
            raise error_at("it needs a state, as in states: {x: 0}.", "states")
        for key, names in (("states", self.states), ("outputs", self.outputs or ())):
            for name in names:
                if not NAME.fullmatch(name) or name in (*RESERVED_NAMES, *KEYWORDS):
                    message = f"{quote(name)} cannot be one of its {key}. Choose a name such as x1."
                    raise error_at(message, key, name)
        for name in self.equations.keys() - self.states.keys():
            remedy = suggest(name, self.states, "Its states are")
            raise error_at(f"it has no state {quote(name)}. {remedy}", "equations", name)
        for name in self.states.keys() - self.equations.keys():
            raise error_at(f"the state {name!r} has no equation. Add '{name}: ...'.", "equations")
        super().check()

    def output_names(self) -> tuple[str, ...]:
        return tuple(self.outputs or self.states)

    def initial_state(self) -> list[Value]:
        return [each for initial in self.states.values() for each in elements(as_signal(initial))]

    def derivative(self, x: Sequence[Value], u: Ports) -> list[Value]:
        states, rates = self._states_by_name(x), []
        for name, state in states.items():
            rate = self._evaluate(self.equations[name], u, states)
            if shape_of(rate) not in ((), shape_of(state)):
                sizes = describe(shape_of(state)), describe(shape_of(rate))
                report_wrong_shape(
                    f"the state {name!r} is {sizes[0]}, and its rate {sizes[1]}. Make them agree."
                )
            # A scalar rate holds for every element of the state.
            rates += (elements(rate) * len(elements(state)))[: len(elements(state))]
        return rates

    def output(self, x: Sequence[Value], u: Ports) -> Any:
        texts = (self.outputs or {name: name for name in self.states}).values()
        values = [self._evaluate(text, u, self._states_by_name(x)) for text in texts]
        return values if len(values) > 1 else values[0]

    def _states_by_name(self, x: Sequence[Value]) -> dict[str, Any]:
        remaining = iter(x)
        initial_values = {name: as_signal(initial) for name, initial in self.states.items()}
        return {
            name: shaped([next(remaining) for _ in elements(initial)], shape_of(initial))
            for name, initial in initial_values.items()
        }

    def _states(self) -> Mapping[str, Any]:
        return self.states

    def _formulas(self) -> Iterator[tuple[KeyPath, str]]:
        for key, texts in (("equations", self.equations), ("outputs", self.outputs or {})):
            yield from (((key, name), text) for name, text in texts.items())
