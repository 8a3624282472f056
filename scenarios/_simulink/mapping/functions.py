"""Blocks whose equations the user has written."""

from collections.abc import Callable, Mapping
from functools import partial
from itertools import count
from typing import Any

from looplab.blocks._core.errors import InputError
from looplab.scenarios._simulink.block_handle import Site
from looplab.scenarios._simulink.draft import Wire
from looplab.scenarios._simulink.mapping.arithmetic import signed_power
from looplab.scenarios._simulink.mapping.rule import Family
from looplab.scenarios._simulink.matlab import arrays
from looplab.scenarios._simulink.matlab.evaluation import Evaluator
from looplab.scenarios._simulink.matlab.functions import FUNCTIONS, signed_root
from looplab.scenarios._simulink.matlab.interpreter import Interpreter
from looplab.scenarios._simulink.matlab.statements import parse_script
from looplab.scenarios._simulink.matlab.syntax import Expression, parse_expression
from looplab.scenarios._simulink.matlab.terms import Array, Term, Variable, variables_of
from looplab.scenarios._simulink.matlab.workspace import Workspace, as_array, is_array
from looplab.scenarios._simulink.rates import Rate

FAMILY = Family("Functions")
maps = FAMILY.maps

_OF_FCN: dict[str, Callable[..., Any]] = {
    "sgn": FUNCTIONS["sign"],
    "ln": FUNCTIONS["log"],
    "fabs": FUNCTIONS["abs"],
    **dict.fromkeys(("pow", "power"), partial(arrays.each, signed_power)),
    "sqrt": partial(arrays.each, signed_root),
}


def scalar_formula(site: Site, text: str, signals: Mapping[str, Variable]) -> Term:
    """In the language of the Fcn block, where a signal without an index is its first element."""

    def rewritten(node: Expression, is_indexed: bool = False) -> Expression:
        if node.kind == "name" and node.value in signals and not is_indexed:
            return Expression("call", (node, Expression("number", (), 1.0)))
        parts = [rewritten(p, node.kind == "call" and not k) for k, p in enumerate(node.parts)]
        if node.kind == "^":
            return Expression("call", (Expression("name", (), "pow"), *parts))
        return node._replace(parts=tuple(parts))

    session = site.context.variables.evaluator(site.node.workspace).session
    workspace = Workspace(site.node.workspace, values=dict(signals))
    try:
        tree = rewritten(parse_expression(text, square_indices=True))
    except RecursionError:
        raise InputError("it is too long") from None
    evaluator = Evaluator(session, workspace, _OF_FCN)
    site.context.draft.need(evaluator.missing_in(tree), site.node.path)
    return arrays.single(as_array(evaluator.value(tree)), "its value")


@maps("Fcn", "expression", Expr="sin(u[1])")
def _fcn(site: Site) -> Wire:
    with site.reading("Expr"):
        return site.formula(scalar_formula(site, site.text("Expr"), {"u": site.signal().variable}))


def _argument(site: Site, port: int) -> Array:
    """A scalar can still be indexed: round a loop, its true size may be found only later."""
    if site.shape(port) is None and site.context.shapes is not None:
        site.warn("the sizes of its inputs were guessed. Import it again with every variable given")
    return site.elements(port)


def _as_blocks(site: Site, results: Mapping[str, Array]) -> list[Wire]:
    """Each variable on the way that depends on a signal becomes a block too."""
    for variable in variables_of(term for result in results.values() for term in result.flat):
        terms = variable.terms
        if terms is not None and any(each.signal for each in variables_of(terms.flat)):
            variable.signal, variable.terms = site.formula(terms, variable.name), None
    site.needs(term for result in results.values() for term in result.flat)
    return [site.formula(r, name if len(results) > 1 else "") for name, r in results.items()]


@maps(
    "MATLABFcn",
    "expression",
    "It takes the supported functions, and your own from .m files beside the model",
    MATLABFcn="sin",
)
def _interpreted(site: Site) -> Wire:
    argument, text = _argument(site, 1), site.text("MATLABFcn")
    if site.context.shapes is None:
        return site.node.level.zero()
    workspace = Workspace(site.node.workspace, values={"u": argument})
    with site.reading("MATLABFcn"):
        tree = parse_expression(text)
        found = workspace.find(text)
        if tree.kind == "name" and (found is None or callable(found)):
            tree = Expression("call", (tree, Expression("name", (), "u")))
        value = as_array(site.context.variables.evaluator(workspace).value(tree))
        return _as_blocks(site, {"": value})[0]


def _function_rate(site: Site) -> Rate:
    chart = site.node.block.chart
    own = site.about(site.node.block, Chart=chart.sample_time if chart else "-1")
    return own.own_rate("SystemSampleTime") or own.own_rate("Chart")


@maps(
    "MATLAB Function",
    "expression",
    "Arithmetic, `if`, `switch`, loops of a fixed length and local functions; no `persistent`",
    rate=_function_rate,
)
def _function(site: Site) -> list[Wire]:
    chart = site.node.block.chart
    functions = parse_script(chart.script).functions if chart else {}
    if chart is None or not functions:
        raise InputError("its function is not in the file")
    main, workspace = next(iter(functions.values())), site.node.workspace
    evaluator, ports = site.context.variables.evaluator(workspace), count(1)
    arguments = [
        evaluator.value(Expression("name", (), name))
        if chart.scopes.get(name) == "PARAMETER_DATA"
        else _argument(site, next(ports))
        for name in main.inputs
    ]
    site.needs(term for each in arguments if is_array(each) for term in each.flat)
    if site.context.shapes is None:
        return [site.node.level.zero()] * len(main.outputs)
    interpreter = Interpreter(evaluator.session, Workspace(owner=site.node.path), functions)
    try:
        results = interpreter.call(main, *arguments)
    except RecursionError:
        raise InputError("its function calls itself without end") from None
    return _as_blocks(site, dict(zip(main.outputs, map(as_array, results), strict=False)))
