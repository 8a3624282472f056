"""Statements: assignments, branches and loops, in a script or in a function."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial, reduce
from typing import Any

from looplab.blocks._core.errors import InputError, listing
from looplab.scenarios._simulink.matlab import arrays, systems
from looplab.scenarios._simulink.matlab.evaluation import Evaluator
from looplab.scenarios._simulink.matlab.statements import (
    Branch,
    Function,
    Statement,
    root_of,
    without_returns,
)
from looplab.scenarios._simulink.matlab.syntax import Expression
from looplab.scenarios._simulink.matlab.systems import SsModel, TfModel
from looplab.scenarios._simulink.matlab.terms import (
    ONE,
    ZERO,
    Term,
    Variable,
    apply,
    known,
    number,
    with_origins,
)
from looplab.scenarios._simulink.matlab.workspace import Session, Workspace, as_array, is_array

_STATEMENT = 60  # the effort of one, in operations on numbers


class ControlFlow(Exception):  # noqa: N818  it is no error
    """`break`, `continue` or `return`, on its way out."""

    def __init__(self, keyword: str) -> None:
        super().__init__(keyword)
        self.keyword = keyword


class _FunctionError(InputError):
    """An error that names its line in a function. The functions that called it add nothing."""


class Interpreter:
    """Where a condition is a signal, both branches are taken, and their results are merged."""

    def __init__(
        self,
        session: Session,
        workspace: Workspace,
        functions: Mapping[str, Function],
        **more: Callable[..., Any],
    ) -> None:
        self.session, self.workspace = session, workspace
        self._functions = functions
        own = {name: partial(self.call, function) for name, function in functions.items()}
        self.evaluator = Evaluator(session, workspace, more | own)
        self._decided: frozenset[Variable] = frozenset()  # what chose the present branch

    def run(self, statements: Sequence[Statement]) -> None:
        for statement in statements:
            self.session.budget.spend(_STATEMENT)
            self.execute(statement)

    def execute(self, statement: Statement) -> None:
        match statement.kind:
            case "assign":
                self._assignment(statement)
            case "call":
                self.command(statement)
            case "if":
                self._choose(statement.branches)
            case "last if":
                self._choose([Branch(t, without_returns(body)) for t, body in statement.branches])
            case "switch":
                self._choose(_as_branches(statement))
            case "for" | "while":
                self._loop(statement)
            case "try":
                self.run(statement.branches[0].body)
            case "unreadable":
                raise InputError(statement.problem)
            case jump:
                raise ControlFlow(jump)

    def command(self, statement: Statement) -> None:
        """A statement that assigns nothing."""
        assert statement.value is not None
        name = root_of(statement.value)
        if name not in ("coder", "disp", "fprintf") and self.workspace.find(name) is None:
            raise InputError(f"{name!r} is not supported")

    def call(self, function: Function, *arguments: Any) -> tuple[Any, ...]:
        inner = Workspace(owner=self.workspace.owner or "function")
        inner.values |= zip(function.inputs, arguments, strict=True)
        callee = Interpreter(self.session.without_outside(), inner, self._functions)
        with suppress(ControlFlow):
            for statement in without_returns(function.body):
                try:
                    callee.run([statement])
                except _FunctionError:
                    raise
                except InputError as error:
                    message = f"in line {statement.line} of its function, {error}"
                    raise _FunctionError(message) from None
        lacking = [name for name in function.outputs if name not in inner.values]
        if lacking := lacking + list(callee.session.missing):
            raise InputError(
                f"in its function, {listing(lacking)} gets no value, or not on every path"
            )
        return tuple(map(_own_value, map(inner.values.get, function.outputs))) or ("",)

    def _assignment(self, statement: Statement) -> None:
        assert statement.value is not None
        values, count = self.evaluator.results(statement.value), len(statement.targets)
        name = root_of(statement.value)
        if count > 1 and name == "size" and is_array(values[0]):
            values = tuple(map(arrays.scalar, values[0].flat))
        if count > len(values):
            raise InputError(f"{name} with {count} results is not supported")
        for target, value in zip(statement.targets, values, strict=False):
            self._store(target, value)

    def _store(self, target: Expression, value: Any) -> None:
        if target.kind not in ("name", "field", "call", "content"):
            raise InputError("what it assigns to is not a variable")
        if self._decided and is_array(value):
            value = arrays.each(partial(with_origins, self._decided), value)
        if target.kind == "name":
            self.workspace.bind(target.value, value)
            return
        whole = self._stored(target.parts[0])
        if target.kind == "field" and isinstance(whole, TfModel | SsModel):
            whole = systems.with_property(whole, target.value, value)
        elif target.kind == "field" and (whole is None or isinstance(whole, dict)):
            whole = (whole or {}) | {target.value: value}
        elif target.kind == "call" and (whole is None or is_array(whole)):
            array = arrays.filled(0, 0) if whole is None else whole
            places = self.evaluator.indices(array.shape, target.parts[1:])
            whole = arrays.chosen_by(places, arrays.placed(array, places, as_array(value)))
            self.session.budget.spend(whole.size * (1 if self._decided else 0.1))
        else:
            raise InputError("this kind of assignment is not supported")
        self._store(target.parts[0], whole)

    def _stored(self, node: Expression) -> Any:
        """The value that a part is assigned in, with its own formulas and not by its name."""
        if node.kind == "name":
            found = self.workspace.values.get(node.value)
        elif node.kind == "field" and isinstance(outer := self._stored(node.parts[0]) or {}, dict):
            found = outer.get(node.value)
        else:
            raise InputError("this kind of assignment is not supported")
        if isinstance(found, Variable) and found.terms is None:
            raise InputError(found.note or f"the size of {found.name!r} is not known")
        return found.terms if isinstance(found, Variable) else found

    def _truth(self, test: Expression) -> Term:
        if test.kind == "case":
            subject, options = map(self.evaluator.value, test.parts)
            options = options if isinstance(options, list) else [options]
            return reduce(partial(apply, "or"), (_same(subject, each) for each in options))
        terms = arrays.flat(as_array(self.evaluator.value(test)))
        return reduce(partial(apply, "and"), terms) if terms else ZERO

    def _choose(self, branches: Sequence[Branch]) -> None:
        if not branches:
            return
        truth = ONE if branches[0].test is None else self._truth(branches[0].test)
        taken, other = partial(self.run, branches[0].body), partial(self._choose, branches[1:])
        if truth.value is None:
            self._merge(truth, taken, other)
            return
        earlier, self._decided = self._decided, self._decided | truth.uses | truth.frozen
        try:
            (taken if known(truth, "a condition") else other)()
        finally:
            self._decided = earlier

    def _merge(self, truth: Term, *ways: Callable[[], None]) -> None:
        before, ends = self.workspace.values, []
        try:
            for way in ways:
                self.workspace.values = dict(before)
                way()
                ends.append(self.workspace.values)
        except ControlFlow as jump:
            raise InputError(f"'{jump.keyword}' is not supported where a signal decides") from None
        finally:
            self.workspace.values = before
        first, second = ends
        # What only one branch assigns has no value afterwards.
        before |= {name: first[name] for name in first if name in second}
        for name in (name for name in first if name in second and first[name] is not second[name]):
            a, b = (as_array(_own_value(end[name])) for end in ends)
            if a.shape != b.shape:
                raise InputError(f"{name!r} has another size in each branch")
            self.workspace.bind(name, arrays.each(partial(_either, truth), a, b))

    def _loop(self, statement: Statement) -> None:
        test, body = statement.branches[0]
        columns = []
        if statement.value is not None:
            columns = list(as_array(self.evaluator.value(statement.value)).T[::-1])
        while columns if test is None else known(self._truth(test), "a loop's condition"):
            self.session.budget.spend(_STATEMENT)
            if test is None:
                self.workspace.values[root_of(statement.targets[0])] = columns.pop()[:, None]
            try:
                self.run(body)
            except ControlFlow as jump:
                if jump.keyword == "return":
                    raise
                if jump.keyword == "break":
                    return


def _as_branches(switch: Statement) -> list[Branch]:
    assert switch.value is not None
    return [
        Branch(test and Expression("case", (switch.value, test)), body)
        for test, body in switch.branches[1:]
    ]


def _same(a: Any, b: Any) -> Term:
    if isinstance(a, str) or isinstance(b, str):
        return number(isinstance(a, str) and isinstance(b, str) and a == b)
    return apply("==", *(arrays.single(as_array(each), "a case") for each in (a, b)))


def _own_value(binding: Any) -> Any:
    """A variable's value with its formulas, and not by its name."""
    if isinstance(binding, Variable):
        return arrays.references(binding) if binding.terms is None else binding.terms
    return binding


def _either(truth: Term, a: Term, b: Term) -> Term:
    return a if a is b else apply("if", truth, a, b)
