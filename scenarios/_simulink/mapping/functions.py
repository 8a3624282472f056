"""Blocks whose equations the user has written."""

from collections.abc import Callable, Mapping
from functools import partial
from itertools import count
from typing import Any

from looplab.blocks._core.errors import InputError
from looplab.scenarios._simulink.block_handle import BlockHandle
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

_FCN_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "sgn": FUNCTIONS["sign"],
    "ln": FUNCTIONS["log"],
    "fabs": FUNCTIONS["abs"],
    **dict.fromkeys(("pow", "power"), partial(arrays.each, signed_power)),
    "sqrt": partial(arrays.each, signed_root),
}


def scalar_formula(block: BlockHandle, text: str, signals: Mapping[str, Variable]) -> Term:
    """Evaluate text in the Fcn block's language, in which `u` alone means `u(1)`."""

    def rewritten(node: Expression, is_indexed: bool = False) -> Expression:
        if node.kind == "name" and node.value in signals and not is_indexed:
            return Expression("call", (node, Expression("number", (), 1.0)))
        parts = [rewritten(p, node.kind == "call" and not k) for k, p in enumerate(node.parts)]
        if node.kind == "^":
            return Expression("call", (Expression("name", (), "pow"), *parts))
        return node._replace(parts=tuple(parts))

    session = block.context.variables.evaluator(block.instance.workspace).session
    workspace = Workspace(block.instance.workspace, values=dict(signals))
    try:
        tree = rewritten(parse_expression(text, square_indices=True))
    except RecursionError:
        raise InputError("it is too long") from None
    evaluator = Evaluator(session, workspace, _FCN_FUNCTIONS)
    block.draft.add_missing(evaluator.missing_in(tree), block.instance.path)
    return arrays.single(as_array(evaluator.value(tree)), "its value")


@maps("Fcn", "expression", Expr="sin(u[1])")
def _fcn(block: BlockHandle) -> Wire:
    with block.naming_errors("Expr"):
        signals = {"u": block.signal().variable}
        return block.add_formula(scalar_formula(block, block.text("Expr"), signals))


def _argument(block: BlockHandle, port: int) -> Array:
    """An input as a function's argument. Until its size is known, it is taken to be a scalar."""
    if block.input_shape(port) is None and block.context.shapes is not None:
        block.warn(
            "the sizes of its inputs were guessed. Import it again with every variable given"
        )
    return block.input_array(port)


def _add_result_blocks(block: BlockHandle, results: Mapping[str, Array]) -> list[Wire]:
    """Add a block for each result, and for each local variable that depends on a signal."""
    for variable in variables_of(term for result in results.values() for term in result.flat):
        terms = variable.terms
        if terms is not None and any(each.signal for each in variables_of(terms.flat)):
            variable.signal, variable.terms = block.add_formula(terms, variable.name), None
    block.report_missing(term for result in results.values() for term in result.flat)
    return [block.add_formula(r, name if len(results) > 1 else "") for name, r in results.items()]


@maps(
    "MATLABFcn",
    "expression",
    "It takes the supported functions, and your own from .m files beside the model",
    MATLABFcn="sin",
)
def _interpreted_function(block: BlockHandle) -> Wire:
    argument, text = _argument(block, 1), block.text("MATLABFcn")
    if block.context.shapes is None:
        return block.instance.level.zero()
    workspace = Workspace(block.instance.workspace, values={"u": argument})
    with block.naming_errors("MATLABFcn"):
        tree = parse_expression(text)
        found = workspace.find(text)
        if tree.kind == "name" and (found is None or callable(found)):
            tree = Expression("call", (tree, Expression("name", (), "u")))
        value = as_array(block.context.variables.evaluator(workspace).value(tree))
        return _add_result_blocks(block, {"": value})[0]


def _function_rate(block: BlockHandle) -> Rate:
    chart = block.instance.saved.chart
    reader = block.with_parameters(block.instance.saved, Chart=chart.sample_time if chart else "-1")
    return reader.specified_rate("SystemSampleTime") or reader.specified_rate("Chart")


@maps(
    "MATLAB Function",
    "expression",
    "Arithmetic, `if`, `switch`, loops of a fixed length and local functions; no `persistent`",
    rate=_function_rate,
)
def _matlab_function(block: BlockHandle) -> list[Wire]:
    chart = block.instance.saved.chart
    functions = parse_script(chart.script).functions if chart else {}
    if chart is None or not functions:
        raise InputError("its function is not in the file")
    main, workspace = next(iter(functions.values())), block.instance.workspace
    evaluator, ports = block.context.variables.evaluator(workspace), count(1)
    arguments = [
        evaluator.value(Expression("name", (), name))
        if chart.scopes.get(name) == "PARAMETER_DATA"
        else _argument(block, next(ports))
        for name in main.inputs
    ]
    block.report_missing(term for each in arguments if is_array(each) for term in each.flat)
    if block.context.shapes is None:
        return [block.instance.level.zero()] * len(main.outputs)
    interpreter = Interpreter(evaluator.session, Workspace(owner=block.instance.path), functions)
    try:
        results = interpreter.call(main, *arguments)
    except RecursionError:
        raise InputError("its function calls itself without end") from None
    return _add_result_blocks(block, dict(zip(main.outputs, map(as_array, results), strict=False)))
