"""A row of the mapping: what a type of Simulink block becomes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias, TypeVar

from looplab.scenarios._simulink.block_handle import Site
from looplab.scenarios._simulink.draft import Wire
from looplab.scenarios._simulink.rates import Rate

Outputs: TypeAlias = Wire | Sequence[Wire] | Mapping[str, Wire] | None
Make: TypeAlias = Callable[[Site], Outputs]
AnyMake = TypeVar("AnyMake", bound=Make)
# "plain" is held if it has a sample time of its own. "sampled" sees to its sample time itself.
Timing: TypeAlias = Literal["plain", "continuous", "sampled", "virtual"]


@dataclass(frozen=True)
class Rule:
    """`defaults` are for the values that a file omits. `only` has the options' supported values."""

    types: tuple[str, ...]
    becomes: str
    make: Make
    differs: str
    timing: Timing
    rate: Callable[[Site], Rate]
    defaults: Mapping[str, str]
    only: Mapping[str, tuple[str, ...]]


class Family(list[Rule]):
    def __init__(self, title: str) -> None:
        self.title = title

    def maps(
        self,
        types: str,
        becomes: str,
        differs: str = "",
        timing: Timing = "plain",
        rate: Callable[[Site], Rate] | None = None,
        only: Mapping[str, str] | None = None,
        **defaults: str,
    ) -> Callable[[AnyMake], AnyMake]:
        """Several `types`, or values in `only`, have a semicolon between them."""

        def usual_rate(site: Site) -> Rate:
            fixed: dict[Timing, Rate] = {"continuous": "continuous", "virtual": None}
            return fixed[timing] if timing in fixed else site.own_rate()

        def add(make: AnyMake) -> AnyMake:
            options = {key: tuple(text.split("; ")) for key, text in (only or {}).items()}
            names = tuple(types.split("; "))
            self.append(
                Rule(names, becomes, make, differs, timing, rate or usual_rate, defaults, options)
            )
            return make

        return add
