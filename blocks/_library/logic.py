"""Logic: comparing, choosing and combining. True is 1 and false is 0; any other number is true."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from looplab.blocks._core.block import Block, Ports
from looplab.blocks._core.errors import error_at
from looplab.blocks._core.functions import maximum, minimum
from looplab.blocks._core.parameters import parameter
from looplab.blocks._core.signals import elements, elementwise
from looplab.blocks._core.symbol import Value, at_most, both, either, equal, negate, where
from looplab.blocks._library.arithmetic import Combination

Test = Literal["above", "at_least", "equal", "unequal", "at_most", "below"]

_TESTS: dict[Test, Callable[[Value, Value], Value]] = {
    "above": lambda a, b: negate(at_most(a, b)),
    "at_least": lambda a, b: at_most(b, a),
    "equal": equal,
    "unequal": lambda a, b: negate(equal(a, b)),
    "at_most": at_most,
    "below": lambda a, b: negate(at_most(b, a)),
}


@dataclass(frozen=True)
class Compare(Combination):
    """1 where the first input passes the test against the second, or against `threshold`."""

    test: Test = parameter("what the first input must be")
    threshold: float | None = parameter("stands for the second input", default=None)

    def check_ports(self, names: Sequence[str]) -> None:
        if len(names) + (self.threshold is not None) != 2:
            raise error_at("it needs two inputs, or one and a 'threshold'.", "in")

    def output(self, x: None, u: Ports) -> Value:
        return _TESTS[self.test](u[0], u[1] if self.threshold is None else self.threshold)


@dataclass(frozen=True)
class Switch(Block):
    """The input `on` while `control` passes the test against the threshold, and else `off`."""

    inputs = ("on", "control", "off")

    threshold: float = parameter("what `control` is compared with", default=0.0)
    test: Test = parameter("what `control` must be", default="above")

    def output(self, x: None, u: Ports) -> Value:
        on, control, off = u
        return where(_TESTS[self.test](control, self.threshold), on, off)


@dataclass(frozen=True)
class Logic(Combination):
    """A logical operation on its inputs. Any number but 0 is true, and the output is 1 or 0."""

    operator: Literal["and", "or", "not", "xor", "nand", "nor"] = parameter(
        "xor is true for an odd number of true inputs"
    )

    def check_ports(self, names: Sequence[str]) -> None:
        super().check_ports(names)
        if self.operator == "not" and len(names) > 1:
            raise error_at(f"'not' takes one input, not {len(names)}. Use 'nor' or 'nand'.", "in")

    def output(self, x: None, u: Ports) -> Value:
        result: Value = float("and" in self.operator)
        for each in u:
            if self.operator == "xor":
                result = where(each, negate(result), result)
            else:
                result = (both if "and" in self.operator else either)(result, each)
        return negate(result) if self.operator.startswith("n") else result


@dataclass(frozen=True)
class Min(Combination):
    """The least of its inputs or, with one input, of that one's elements."""

    elementwise = False

    def output(self, x: None, u: Ports) -> Any:
        return elementwise(minimum, *(u if len(u) > 1 else elements(u[0])))


@dataclass(frozen=True)
class Max(Combination):
    """The greatest of its inputs or, with one input, of that one's elements."""

    elementwise = False

    def output(self, x: None, u: Ports) -> Any:
        return elementwise(maximum, *(u if len(u) > 1 else elements(u[0])))
