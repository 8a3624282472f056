"""The section `parameters`, and what any value means: a number, a formula, a flag or a list."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from looplab.blocks._core.errors import InputError, Problem, quote
from looplab.blocks._core.formula import KEYWORDS, NAME, parse_formula
from looplab.blocks._core.parameters import Parameter
from looplab.blocks._core.signals import as_tuples
from looplab.blocks._core.wiring import RESERVED_NAMES

_DECIMAL = r"([0-9]{1,30}(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]{1,2})?"
_COMPLEX = re.compile(rf"([-+]?{_DECIMAL}[-+]|[-+]?)({_DECIMAL})?[ij]")
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@dataclass
class Scope:
    """The scenario's parameters. Using a `broken` one raises an InputError without a problem.

    That parameter's own problem is reported already, so the user gets no second message.
    """

    values: dict[str, Any] = field(default_factory=dict)
    broken: set[str] = field(default_factory=set)

    def interpret(self, spec: Parameter, raw: Any) -> Any:
        """The checked value of a parameter that was written as `raw`."""
        word = raw.strip().lower() if isinstance(raw, str) and raw not in self.values else None
        if (
            spec.kind in ("text", "choice", "names", "named texts", "object")
            or word in spec.choices
        ):
            return spec.clean(word if word in spec.choices else raw)
        if word == "none" and spec.optional:
            return None
        if spec.kind == "flag" and word is not None:
            return spec.clean(_FLAGS.get(word, float(word) if word in ("0", "1") else raw))
        if spec.kind == "integer" and word is not None and re.fullmatch("[0-9]{1,40}", word):
            return spec.clean(int(word))
        if spec.kind == "roots":
            raw = list(map(self._root, raw)) if isinstance(raw, list) else self._root(raw)
        try:
            value = self.evaluate(raw)
        except InputError as error:
            also = f" It also takes {' or '.join(spec.choices)}." if spec.choices else ""
            raise InputError(
                *(f"in {spec.name!r}, {p.message}{also}" for p in error.problems)
            ) from None
        return spec.clean(value)

    def _root(self, raw: Any) -> Any:
        """A pole or a zero may be a complex number, such as -1+2j."""
        text = raw.replace(" ", "") if isinstance(raw, str) else ""
        is_complex = _COMPLEX.fullmatch(text) and text[-1] not in self.values
        return complex(text.replace("i", "j")) if is_complex else raw

    def evaluate(self, raw: Any) -> Any:
        """Replace formulas by their values, also in lists and mappings. Leave the rest as it is."""
        if isinstance(raw, list):
            return tuple(map(self.evaluate, raw))
        if isinstance(raw, dict):
            return {name: self.evaluate(each) for name, each in raw.items()}
        if not isinstance(raw, str):
            return raw
        if is_decimal(raw):  # the bulk of a long table
            return float(raw)
        formula = parse_formula(_plain_infinity(raw))
        if not self.broken.isdisjoint(formula.names):
            raise InputError()
        value = as_tuples(formula.evaluate(self.values))
        if isinstance(value, float) and not math.isfinite(value):
            infinite = {"inf", *(n for n in formula.names if self.values.get(n) in _INFINITIES)}
            if math.isnan(value) or infinite.isdisjoint(formula.names):
                raise InputError(
                    f"{quote(raw)} has no finite value. Look for a division by zero, a root of a "
                    "negative number, or a number beyond 1e308."
                )
        return value


_INFINITIES = (math.inf, -math.inf)


def is_decimal(text: str) -> bool:
    return bool(re.fullmatch(f"-?{_DECIMAL}", text))


def _plain_infinity(text: str) -> str:
    return re.sub(r"^([-+]?)\.?(inf|Inf|INF)$", r"\1inf", text)


def read_parameters(raw: Mapping[str, Any], problems: list[Problem], outer: Scope) -> Scope:
    """Evaluate parameters. They may use one another in any order, and those of `outer`."""
    import networkx as nx

    scope = Scope(dict.fromkeys(raw, 1.0) | outer.values, outer.broken - raw.keys())
    uses: nx.DiGraph[str] = nx.DiGraph()
    uses.add_nodes_from(raw)
    uses.add_edges_from(
        (used, name)
        for name in raw
        for used in names_in(raw[name])
        if used in raw and not (used == name and name in outer.values)
    )
    groups = nx.condensation(uses)
    for group in nx.topological_sort(groups):
        names = sorted(groups.nodes[group]["members"])
        name = names[0]
        try:
            if len(names) > 1 or uses.has_edge(name, name):
                circle = " and ".join(map(repr, names[:8]))
                raise InputError(f"it depends on itself, through {circle}. Give one a number.")
            scope.values[name] = _parameter_value(scope, name, raw[name])
        except InputError as error:
            scope.broken.update(names)
            subject = f"parameter {quote(name)}"
            problems += [
                each.within("parameters", name, subject=subject) for each in error.problems
            ]
    return scope


def _parameter_value(scope: Scope, name: str, raw: Any) -> Any:
    if name in (*RESERVED_NAMES, *KEYWORDS):
        raise InputError("that name is reserved. Choose another.")
    if not NAME.fullmatch(name):
        raise InputError("a name has letters, digits and underscores, and no digit first.")
    if raw is None:
        raise InputError(f"it has no value. Fill one in, or give it with --set {name}=VALUE.")
    if isinstance(raw, str) and raw.lower() in ("true", "false"):
        raw = _FLAGS[raw.lower()]
    value = scope.evaluate(raw)
    if isinstance(value, bool) or (isinstance(value, float) and math.isinf(value)):
        return float(value)
    if isinstance(value, tuple) and not value:
        return ()
    return Parameter(name, "number", lists=True).clean(value)


def names_in(raw: Any) -> list[str]:
    """The names that a formula, or a list of formulas, uses."""
    if isinstance(raw, list):
        return [name for each in raw for name in names_in(each)]
    try:
        return list(parse_formula(raw).names) if isinstance(raw, str) else []
    except InputError:
        return []  # reported when it is evaluated
