"""Measures as nodes of a diagram's graph, so that a kernel reduces them as it goes.

Only what numpy and the kernel compute to the same bits is taken. A formula with anything else
raises `NoTallyError`, and is evaluated on the run's rows.
"""

import ast
import math
from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import Any, NamedTuple

from looplab.blocks._core.errors import InputError
from looplab.blocks._core.formula import CONSTANTS, OPERATORS
from looplab.blocks._core.symbol import Symbol, Value, apply, both, node_of, where
from looplab.diagrams._compiler.system import Tally
from looplab.diagrams._runtime.simulation import Simulation
from looplab.scenarios._format.data_formula import DataFormula
from looplab.scenarios._format.plan import Plan

_INEXACT = (ast.Mod, ast.MatMult, ast.Pow)
_DEEPEST = 20  # values that wait for one another


class NoTallyError(Exception):
    pass


class _Term(NamedTuple):
    value: Value
    is_signal: bool = False  # it has a value in each row
    rows: int | None = None  # the node of the condition that picks among them


class Tallies:
    """`finals` has a node for each measure, and then those that must be finite for them to hold.

    `link` makes a node of a parameter that differs from run to run.
    """

    def __init__(self, plan: Plan, link: Callable[[Symbol], Symbol]) -> None:
        assert plan.simulation is not None
        self._plan, self._link = plan, link
        self._simulation: Simulation = plan.simulation
        self._graph = self._simulation.system.graph
        self._records = self._simulation.recorded_nodes()
        self.tallies: list[Tally] = []
        self._checks: list[Value] = []
        self._named: dict[str, _Term] = {}
        self._counts: dict[int | None, Symbol] = {}  # by the condition that picks the rows
        self._depth = 0
        measures = {name: self._of(each.formula) for name, each in plan.study.measure.items()}
        if not measures:
            signals = (column.name for column in self._simulation.columns)
            measures = {
                f"last({name})": self._reduced("last", self._signal(name)) for name in signals
            }
        if any(term.is_signal for term in measures.values()) or not self.tallies:
            raise NoTallyError
        self.names = list(measures)
        values = [*(term.value for term in measures.values()), *self._checks]
        self.finals = [node_of(self._graph, value) for value in values]

    def _of(self, formula: DataFormula) -> _Term:
        self._depth += 1
        if self._depth > _DEEPEST:
            raise NoTallyError
        term = self._term(formula, formula.tree)
        self._depth -= 1
        return term

    def _term(self, formula: DataFormula, node: ast.expr) -> _Term:
        term = partial(self._term, formula)
        match node:
            case ast.BinOp(left, ast.Pow(), ast.Name() as power) if formula.atom(power) == 2:
                return _joined(lambda x: x * x, term(left))
            case ast.BinOp(left, op, right) if not isinstance(op, _INEXACT):
                return _joined(OPERATORS[type(op)], term(left), term(right))
            case ast.UnaryOp(op, operand):
                return _joined(OPERATORS[type(op)], term(operand))
            case ast.BoolOp(op, values):
                return reduce(partial(_joined, OPERATORS[type(op)]), map(term, values))
            case ast.Compare(left, ops, others):
                sides = [term(side) for side in (left, *others)]
                truths = map(_joined, (OPERATORS[type(op)] for op in ops), sides, sides[1:])
                return reduce(partial(_joined, both), truths)
            case ast.IfExp(test, body, orelse):
                parts = [term(each) for each in (test, body, orelse)]
                if parts[0].is_signal or parts[1].is_signal == parts[2].is_signal:
                    return _joined(where, *parts)
            case ast.Call(ast.Name() as function, arguments):
                return self._call(str(formula.atom(function)), arguments, term)
            case ast.Subscript(
                whole, ast.Compare() | ast.BoolOp() | ast.UnaryOp(ast.Not()) as test
            ):
                signal, condition = term(whole), term(test)
                if signal[1:] == condition[1:] == (True, None):
                    return signal._replace(rows=node_of(self._graph, condition.value))
            case ast.Name():
                atom = formula.atom(node)
                return _Term(atom) if isinstance(atom, float) else self._name(atom)
        raise NoTallyError

    def _call(self, name: str, nodes: list[ast.expr], term: Callable[[ast.expr], _Term]) -> _Term:
        if name in ("iae", "ise") and len(nodes) == 1:
            size = _joined(abs if name == "iae" else lambda x: x * x, term(nodes[0]))
            return self._integral(self._name("time"), size)
        if name == "integral":
            return self._integral(*map(term, nodes))
        if name in ("abs", "sqrt") or (name in ("min", "max") and len(nodes) > 1):
            first, *rest = map(term, nodes)
            join = partial(_joined, partial(apply, name))
            return reduce(join, rest, first) if rest else join(first)
        if name in ("min", "max", "first", "last", "sum", "mean", "rms"):
            return self._reduced(name, term(nodes[0]))
        raise NoTallyError

    def _name(self, name: str) -> _Term:
        """In the order in which a trial looks."""
        plan = self._plan
        assert plan.diagram is not None
        if name in ("time", "t"):
            return _Term(Symbol(self._graph, self._graph.leaf("time")), True)
        if name.partition(".")[0] in plan.diagram.blocks:
            return self._signal(name)
        formulas = plan.study.derive | plan.study.measure
        if name not in plan.parameters and name in formulas:
            if name not in self._named:
                self._named[name] = self._of(formulas[name].formula)
            return self._named[name]
        numbers: Mapping[str, Any] = CONSTANTS | plan.parameters
        value = numbers.get(name)
        if not isinstance(value, float | Symbol):
            raise NoTallyError
        return _Term(self._link(value) if isinstance(value, Symbol) else value)

    def _signal(self, name: str) -> _Term:
        try:
            columns, shape = self._simulation.names.find(name)
        except InputError:
            raise NoTallyError from None
        if shape or columns[0].source not in self._records:
            raise NoTallyError
        return _Term(Symbol(self._graph, self._records[columns[0].source]), True)

    def _reduced(self, name: str, term: _Term) -> _Term:
        x, rows = term.value, term.rows
        if not term.is_signal:
            raise NoTallyError
        if name in ("min", "max"):  # where no row is picked they stay infinite
            start = math.inf if name == "min" else -math.inf
            return self._checked(self._tally(start, rows, lambda old: apply(name, old, x)))
        if name == "last":
            return self._checked(self._tally(math.inf, rows, lambda old: x))
        count = self._count(rows)
        if name == "first":
            return self._checked(self._tally(0, rows, lambda old: where(count > 0, old, x)))
        total = self._tally(0, rows, lambda old: old + (x * x if name == "rms" else x))
        mean = apply("div", total, count)
        return self._checked({"sum": total, "mean": mean, "rms": apply("sqrt", mean)}[name])

    def _integral(self, across: _Term, height: _Term) -> _Term:
        joined = _joined(lambda x, y: x, across, height)
        if not joined.is_signal:
            raise NoTallyError
        x, y, rows = across.value, height.value, joined.rows
        x0, y0 = self._tally(0, rows, lambda old: x), self._tally(0, rows, lambda old: y)
        is_begun = self._count(rows) > 0
        strip = (x - x0) * (y + y0) * 0.5
        return self._checked(self._tally(0, rows, lambda old: where(is_begun, old + strip, old)))

    def _count(self, rows: int | None) -> Symbol:
        if rows not in self._counts:
            self._counts[rows] = self._tally(0, rows, lambda old: old + 1)
            self._checks.append(apply("div", 1.0, self._counts[rows]))
        return self._counts[rows]

    def _tally(self, start: float, rows: int | None, update: Callable[[Symbol], Value]) -> Symbol:
        graph = self._graph
        old = Symbol(graph, graph.leaf("tally", len(self.tallies)))
        new = update(old) if rows is None else where(Symbol(graph, rows, True), update(old), old)
        self.tallies.append(Tally(float(start), node_of(graph, new)))
        return old

    def _checked(self, value: Value) -> _Term:
        self._checks.append(value)
        return _Term(value)


def _joined(operation: Callable[..., Value], *terms: _Term) -> _Term:
    """A reduced value is known only at the end, so no row can use it."""
    picks = {term.rows for term in terms if term.is_signal}
    if len(picks) > 1 or (picks and any(map(_is_reduced, terms))):
        raise NoTallyError
    return _Term(operation(*(term.value for term in terms)), bool(picks), *picks)


def _is_reduced(term: _Term) -> bool:
    value = term.value
    return not term.is_signal and isinstance(value, Symbol) and value.index not in value.graph.known
