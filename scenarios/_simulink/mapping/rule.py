"""A rule: how one type of Simulink block is translated."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias, TypeVar

from looplab.scenarios._simulink.block_handle import BlockHandle
from looplab.scenarios._simulink.draft import Wire
from looplab.scenarios._simulink.rates import Rate

Outputs: TypeAlias = Wire | Sequence[Wire] | Mapping[str, Wire] | None
Translate: TypeAlias = Callable[[BlockHandle], Outputs]
AnyTranslate = TypeVar("AnyTranslate", bound=Translate)
# How a block treats its sample time:
#   "held": if it has a discrete one, a zero-order hold is added after the block.
#   "continuous": it is always continuous.
#   "sampled": the rule passes the sample time to the blocks that it adds.
#   "virtual": it only routes signals, and inherits their sample time.
Timing: TypeAlias = Literal["held", "continuous", "sampled", "virtual"]


@dataclass(frozen=True)
class Rule:
    """How to translate a type of block, and what the manual says of it."""

    types: tuple[str, ...]
    becomes: str  # looplab's blocks, for the manual
    translate: Translate
    differences: str  # from Simulink, for the manual
    timing: Timing
    rate: Callable[[BlockHandle], Rate]  # reads its sample time
    defaults: Mapping[str, str]  # for parameters that the file omits
    only: Mapping[str, tuple[str, ...]]  # for some options, the only values that are supported


class Family(list[Rule]):
    """The rules of one module, which are one table in the manual."""

    def __init__(self, title: str) -> None:
        self.title = title

    def maps(
        self,
        types: str,
        becomes: str,
        differences: str = "",
        timing: Timing = "held",
        rate: Callable[[BlockHandle], Rate] | None = None,
        only: Mapping[str, str] | None = None,
        **defaults: str,
    ) -> Callable[[AnyTranslate], AnyTranslate]:
        """A decorator that makes a function the rule for some types of block.

        The arguments are the fields of `Rule`. Several `types`, or several values in `only`, are
        separated by "; ". Without `rate`, the sample time follows from `timing` or from the
        parameter SampleTime.
        """

        def default_rate(block: BlockHandle) -> Rate:
            fixed: dict[Timing, Rate] = {"continuous": "continuous", "virtual": None}
            return fixed[timing] if timing in fixed else block.specified_rate()

        def add(translate: AnyTranslate) -> AnyTranslate:
            options = {key: tuple(text.split("; ")) for key, text in (only or {}).items()}
            names = tuple(types.split("; "))
            self.append(
                Rule(
                    names,
                    becomes,
                    translate,
                    differences,
                    timing,
                    rate or default_rate,
                    defaults,
                    options,
                )
            )
            return translate

        return add
