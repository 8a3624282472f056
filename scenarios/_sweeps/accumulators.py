"""Measures as nodes of a diagram's graph, so that a kernel computes them while it runs.

An accumulator is a running value, such as a sum or a maximum, that the kernel updates at each row.
Only what numpy and the kernel compute to the same bits is taken. A formula with anything else
raises `NoAccumulatorError`, and is evaluated on the run's rows.
"""

import ast
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from looplab.blocks._core.errors import InputError
from looplab.blocks._core.formula import CONSTANTS, Evaluator
from looplab.blocks._core.function_table import FUNCTIONS, OPERATORS
from looplab.blocks._core.symbol import Symbol, Value, apply, node_of, where
from looplab.diagrams._compiler.system import Accumulator
from looplab.diagrams._runtime.simulation import Simulation
from looplab.scenarios._format.result_formulas import ResultFormula
from looplab.scenarios._format.scenario import Plan

_MAX_DEPTH = 20  # of measures and derived values that use one another


class NoAccumulatorError(Exception):
    """The kernel cannot compute a measure."""


class _Term(NamedTuple):
    value: Value
    is_signal: bool = False  # it has a value in each row
    condition: int | None = None  # the node that selects the rows; all of them if None


class Accumulators:
    """The accumulators that a plan's measures need.

    `finals` has a node for each measure, and then the nodes that must be finite for the measures
    to be right. `link` makes a node of a parameter that differs from run to run.
    """

    def __init__(self, plan: Plan, link: Callable[[Symbol], Symbol]) -> None:
        assert plan.simulation is not None
        self._plan, self._link = plan, link
        self._simulation: Simulation = plan.simulation
        self.graph = self._simulation.system.graph
        self._records = self._simulation.recorded_nodes()
        self.accumulators: list[Accumulator] = []
        self.must_be_finite: list[Value] = []
        self._named: dict[str, _Term] = {}
        self._rows: dict[int | None, _Rows] = {}  # by the condition that selects them
        self._depth = 0
        measures = {name: self._evaluate(each.formula) for name, each in plan.study.measure.items()}
        if not measures:
            signals = (column.name for column in self._simulation.columns)
            measures = {
                f"last({name})": self.reduce("last", self._signal(name)) for name in signals
            }
        if any(term.is_signal for term in measures.values()) or not self.accumulators:
            raise NoAccumulatorError
        self.names = list(measures)
        values = [*(term.value for term in measures.values()), *self.must_be_finite]
        self.finals = [node_of(self.graph, value) for value in values]

    def look_up(self, name: str) -> _Term:
        """The value of a name. Names hide one another as they do in a single run."""
        plan = self._plan
        assert plan.diagram is not None
        if name in ("time", "t"):
            return _Term(Symbol(self.graph, self.graph.leaf("time")), True)
        if name.partition(".")[0] in plan.diagram.blocks:
            return self._signal(name)
        formulas = plan.study.derive | plan.study.measure
        if name not in plan.parameters and name in formulas:
            if name not in self._named:
                self._named[name] = self._evaluate(formulas[name].formula)
            return self._named[name]
        numbers: Mapping[str, Any] = CONSTANTS | plan.parameters
        value = numbers.get(name)
        if not isinstance(value, float | Symbol):
            raise NoAccumulatorError
        return _Term(self._link(value) if isinstance(value, Symbol) else value)

    def reduce(self, name: str, *terms: _Term) -> _Term:
        """Apply a function that makes one number of signals."""
        running = FUNCTIONS[name].running
        _, is_signal, condition = _combine(lambda *values: 0.0, *terms)
        if running is None or not is_signal:
            raise NoAccumulatorError
        rows = self._rows.setdefault(condition, _Rows(self, condition))
        value = running(rows, *(term.value for term in terms))
        self.must_be_finite.append(value)  # such as a maximum of no rows
        return _Term(value)

    def _evaluate(self, formula: ResultFormula) -> _Term:
        self._depth += 1
        if self._depth > _MAX_DEPTH or formula.called_models:
            raise NoAccumulatorError
        term = _KernelEvaluator(formula, self).value(formula.tree)
        self._depth -= 1
        return term

    def _signal(self, name: str) -> _Term:
        try:
            columns, shape = self._simulation.names.find(name)
        except InputError:
            raise NoAccumulatorError from None
        if shape or columns[0].source not in self._records:
            raise NoAccumulatorError
        return _Term(Symbol(self.graph, self._records[columns[0].source]), True)


class _Rows:
    """The rows at which a condition holds, as the running form of a function sees them."""

    def __init__(self, owner: Accumulators, condition: int | None) -> None:
        self._owner, self._condition = owner, condition
        self._count: Symbol | None = None

    def accumulate(self, start: float, update: Callable[[Symbol], Value]) -> Symbol:
        graph, accumulators = self._owner.graph, self._owner.accumulators
        old = Symbol(graph, graph.leaf("accumulator", len(accumulators)))
        new = update(old)
        if self._condition is not None:
            new = where(Symbol(graph, self._condition, True), new, old)
        accumulators.append(Accumulator(float(start), node_of(graph, new)))
        return old

    def count(self) -> Symbol:
        if self._count is None:
            self._count = self.accumulate(0, lambda old: old + 1)
            self._owner.must_be_finite.append(apply("div", 1.0, self._count))
        return self._count


class _KernelEvaluator(Evaluator[_Term]):
    """Evaluates on the nodes of the kernel's graph."""

    def __init__(self, formula: ResultFormula, accumulators: Accumulators) -> None:
        super().__init__(formula)
        self._accumulators = accumulators

    def number(self, number: float) -> _Term:
        return _Term(number)

    def variable(self, name: str) -> _Term:
        return self._accumulators.look_up(name)

    def operate(self, operator: type, *operands: _Term) -> _Term:
        last = operands[-1]
        if operator is ast.Pow and not isinstance(last.value, Symbol) and last.value == 2:
            return _combine(lambda base, exponent: _square(base), *operands)
        if not OPERATORS[operator].is_exact:
            raise NoAccumulatorError
        return _combine(OPERATORS[operator].of_values, *operands)

    def choose(self, condition: _Term, if_true: ast.expr, if_false: ast.expr) -> _Term:
        first, second = self.value(if_true), self.value(if_false)
        if not condition.is_signal and first.is_signal != second.is_signal:
            raise NoAccumulatorError  # a signal in some runs, and a number in others
        return _combine(where, condition, first, second)

    def call(self, name: str, arguments: list[ast.expr]) -> _Term:
        if name in ("iae", "ise") and len(arguments) == 1:
            size = _combine(abs if name == "iae" else _square, self.value(arguments[0]))
            return self._accumulators.reduce("integral", self.variable("time"), size)
        function = FUNCTIONS[name]
        if function.running is not None and len(arguments) == function.least:
            return self._accumulators.reduce(name, *map(self.value, arguments))
        if not function.is_exact:
            raise NoAccumulatorError
        return _combine(function.of_values, *map(self.value, arguments))

    def select(self, whole: ast.expr, indices: list[ast.expr]) -> _Term:
        match indices:
            case [ast.Compare() | ast.BoolOp() | ast.UnaryOp(ast.Not()) as test]:
                signal, condition = self.value(whole), self.value(test)
                if all(term.is_signal and term.condition is None for term in (signal, condition)):
                    return signal._replace(
                        condition=node_of(self._accumulators.graph, condition.value)
                    )
        raise NoAccumulatorError

    def stack(self, items: list[_Term]) -> _Term:
        raise NoAccumulatorError


def _square(x: Value) -> Value:
    return x * x


def _combine(operation: Callable[..., Value], *terms: _Term) -> _Term:
    """Apply an operation in each row. An accumulator is final only after the last row."""
    conditions = {term.condition for term in terms if term.is_signal}
    if len(conditions) > 1 or (conditions and any(map(_uses_a_tally, terms))):
        raise NoAccumulatorError
    return _Term(operation(*(term.value for term in terms)), bool(conditions), *conditions)


def _uses_a_tally(term: _Term) -> bool:
    value = term.value
    return not term.is_signal and isinstance(value, Symbol) and value.index not in value.graph.known
