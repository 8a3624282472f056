"""Sample times, and how blocks inherit them."""

from collections.abc import Iterable, Mapping
from typing import Literal, NamedTuple, TypeAlias

from looplab.blocks._core.errors import InputError
from looplab.scenarios._simulink.matlab.arrays import flat
from looplab.scenarios._simulink.matlab.terms import ZERO, Array, Term, apply, known
from looplab.scenarios._simulink.netlist import BlockInstance, source_of
from looplab.scenarios._simulink.settings import unless_default


class Sampled(NamedTuple):
    """A discrete sample time."""

    period: Term
    offset: Term = ZERO

    def settings(self) -> dict[str, Term | None]:
        return {"sample_time": self.period, "sample_offset": unless_default(0, self.offset)}


Rate: TypeAlias = Sampled | Literal["continuous", "constant"] | None  # None: inherited


def rate_of(given: Array) -> Rate:
    """The rate that a sample time parameter means. A missing variable is taken to be a period."""
    if given.size not in (1, 2):
        raise InputError("a sample time is a period, or a period and an offset")
    period, offset = (*flat(given), ZERO)[:2]
    if period.value is None or 0 < known(period, "a sample time") < float("inf"):
        return Sampled(period, offset)
    if period.value == 0 and offset.value != 0:
        raise InputError("the sample time [0, 1], fixed in minor steps, is not supported")
    if period.value not in (0, -1, float("inf")):
        raise InputError(f"{period.value:g} is no sample time")
    return None if period.value == -1 else "continuous" if period.value == 0 else "constant"


def _identity(term: Term) -> object:
    """A key that is equal for equal times, also where their values are not known."""
    is_name = term.op == "name" and term.value is None
    return (term.uses, term.index) if is_name else term if term.value is None else term.value


def common_period(times: Iterable[Term]) -> Term:
    """The greatest common divisor of the times.

    Times that come from different variables all stay in its formula, even if they are equal.
    """
    distinct: dict[object, Term] = {}
    for time in (each for each in times if not each.is_literal(0)):
        distinct.setdefault((_identity(time), time.uses), time)
    first, *others = distinct.values()
    return apply("gcd", first, *others) if others else first


def _combined(rates: Iterable[Rate]) -> Rate:
    """The rate that a block inherits from several: continuous, or else their common period."""
    given = [rate for rate in rates if rate is not None]
    sampled = {tuple(map(_identity, r)): r for r in given if isinstance(r, Sampled)}
    if "continuous" in given or not sampled:
        return "continuous" if "continuous" in given else "constant" if given else None
    if len(sampled) == 1:
        return next(iter(sampled.values()))
    period = common_period(time for rate in sampled.values() for time in rate)
    fastest = (r for r in sampled.values() if r.period.value == period.value is not None)
    return next((r for r in fastest if r.offset.value == 0), Sampled(period))


def inherit_rates(specified: Mapping[BlockInstance, Rate]) -> dict[BlockInstance, Rate]:
    """Every block's rate. Rates propagate forwards, and then backwards to blocks that have none."""
    sources = {block: [source_of(wire) for wire in block.inputs.values()] for block in specified}
    # A Rate Transition inherits the rate of its output from its readers, and not from its input.
    sources |= {block: [] for block in specified if block.type == "RateTransition"}
    readers: dict[BlockInstance, list[BlockInstance]] = {block: [] for block in specified}
    for block in specified:
        for source in sources[block]:
            readers[source].append(block)
    rates = dict(specified)

    def spread(
        upstream: Mapping[BlockInstance, list[BlockInstance]],
        downstream: Mapping[BlockInstance, list[BlockInstance]],
    ) -> None:
        open_blocks = (b for b in specified if specified[b] is None and not _is_final(rates[b]))
        inheriting = dict.fromkeys(open_blocks)
        waiting, steps_left = dict(inheriting), 50 * len(specified)
        while waiting and (steps_left := steps_left - 1):
            block, _ = waiting.popitem()
            rate = _combined([rates[block], *(rates[each] for each in upstream[block])])
            if _comparable(rate) != _comparable(rates[block]):
                rates[block] = rate
                waiting |= {each: None for each in downstream[block] if each in inheriting}

    spread(sources, readers)
    spread(readers, sources)
    spread(sources, readers)
    return rates


def _is_final(rate: Rate) -> bool:
    """Whether a later pass must leave the rate as it is."""
    return rate not in (None, "constant")


def _comparable(rate: Rate) -> object:
    return [time.value or time.uses for time in rate] if isinstance(rate, Sampled) else rate
