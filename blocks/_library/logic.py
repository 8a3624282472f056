"""Blocks that compare, choose and combine. They give 1 or 0, and take any number but 0 as true."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from looplab.blocks._core.block import Block, Ports
from looplab.blocks._core.errors import error_at
from looplab.blocks._core.functions import maximum, minimum
from looplab.blocks._core.parameters import parameter
from looplab.blocks._core.signals import elements, elementwise
from looplab.blocks._core.symbol import Value, at_most, both, either, equal, negate, where
from looplab.blocks._library.arithmetic import MultiInputBlock

Comparison = Literal["above", "at_least", "equal", "unequal", "at_most", "below"]

_COMPARISONS: dict[Comparison, Callable[[Value, Value], Value]] = {
    "above": lambda a, b: negate(at_most(a, b)),
    "at_least": lambda a, b: at_most(b, a),
    "equal": equal,
    "unequal": lambda a, b: negate(equal(a, b)),
    "at_most": at_most,
    "below": lambda a, b: negate(at_most(b, a)),
}


@dataclass(frozen=True)
class Compare(MultiInputBlock):
    """1 while the first input passes the test against the second or `threshold`, and otherwise 0.

    The tests are `above` (>), `at_least` (>=), `equal`, `unequal`, `at_most` (<=) and `below` (<).
    `equal` allows for no rounding error.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> u = diagram.add("u", blocks.Clock())
    >>> y = diagram.add("y", blocks.Compare("above", threshold=1.5), u)
    >>> diagram.simulate(stop=3, step=1)[y].tolist()
    [0.0, 0.0, 1.0, 1.0]
    """

    test: Comparison = parameter("the comparison of the first input with the second")
    threshold: float | None = parameter("a number in place of the second input", default=None)

    def check_ports(self, names: Sequence[str]) -> None:
        if len(names) != (2 if self.threshold is None else 1):
            raise error_at("it needs two inputs, or one and a 'threshold'.", "in")

    def output(self, x: None, u: Ports) -> Value:
        return _COMPARISONS[self.test](u[0], u[1] if self.threshold is None else self.threshold)


@dataclass(frozen=True)
class Switch(Block):
    """The input `on` while `control` passes the test against the threshold, and otherwise `off`.

    By default, y = on if control > 0, and y = off if not. The tests are those of `compare`.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> u = diagram.add("u", blocks.Clock())
    >>> c = diagram.add("c", blocks.Constant(9))
    >>> y = diagram.add("y", blocks.Switch(threshold=1.5), on=c, control=u, off=u)
    >>> diagram.simulate(stop=3, step=1)[y].tolist()
    [0.0, 1.0, 9.0, 9.0]
    """

    inputs = ("on", "control", "off")

    threshold: float = parameter("what `control` is compared with", default=0.0)
    test: Comparison = parameter("the comparison of `control` with the threshold", default="above")

    def output(self, x: None, u: Ports) -> Value:
        on, control, off = u
        return where(_COMPARISONS[self.test](control, self.threshold), on, off)


@dataclass(frozen=True)
class Logic(MultiInputBlock):
    """A logical operation on its inputs. Any number but 0 is true, and the output is 1 or 0.

    A negative number is true too. `not` takes only one input.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> a = diagram.add("a", blocks.Step(time=1))
    >>> b = diagram.add("b", blocks.Step(time=2))
    >>> y = diagram.add("y", blocks.Logic("xor"), a, b)
    >>> diagram.simulate(stop=2, step=1)[y].tolist()
    [0.0, 1.0, 0.0]
    """

    operator: Literal["and", "or", "not", "xor", "nand", "nor"] = parameter(
        "the operation; xor is true for an odd number of true inputs"
    )

    def check_ports(self, names: Sequence[str]) -> None:
        super().check_ports(names)
        if self.operator == "not" and len(names) > 1:
            raise error_at(f"'not' takes one input, not {len(names)}. Use 'nor' or 'nand'.", "in")

    def output(self, x: None, u: Ports) -> Value:
        is_and = self.operator in ("and", "nand")
        result: Value = 1.0 if is_and else 0.0
        for each in u:
            if self.operator == "xor":
                result = where(each, negate(result), result)
            else:
                result = (both if is_and else either)(result, each)
        return negate(result) if self.operator in ("not", "nand", "nor") else result


@dataclass(frozen=True)
class Min(MultiInputBlock):
    """The least of its inputs, y = min(u1, u2, ...).

    With only one input, it gives the least element of that vector or matrix.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> a = diagram.add("a", blocks.Clock())
    >>> b = diagram.add("b", blocks.Constant(1.5))
    >>> y = diagram.add("y", blocks.Min(), a, b)
    >>> diagram.simulate(stop=3, step=1)[y].tolist()
    [0.0, 1.0, 1.5, 1.5]
    """

    elementwise = False

    def output(self, x: None, u: Ports) -> Any:
        return elementwise(minimum, *(u if len(u) > 1 else elements(u[0])))


@dataclass(frozen=True)
class Max(MultiInputBlock):
    """The greatest of its inputs, y = max(u1, u2, ...).

    With only one input, it gives the greatest element of that vector or matrix.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> a = diagram.add("a", blocks.Clock())
    >>> b = diagram.add("b", blocks.Constant(1.5))
    >>> y = diagram.add("y", blocks.Max(), a, b)
    >>> diagram.simulate(stop=3, step=1)[y].tolist()
    [1.5, 1.5, 2.0, 3.0]
    """

    elementwise = False

    def output(self, x: None, u: Ports) -> Any:
        return elementwise(maximum, *(u if len(u) > 1 else elements(u[0])))
