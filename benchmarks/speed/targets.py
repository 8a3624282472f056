"""The speeds that looplab promises, each as a ratio of two figures from the same run."""

import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import workloads as w
from outcomes import Measurement, RunError
from plan import Results
from tables import duration, markdown, number
from tools import BDSIM, JAXONOMY, LOOPLAB, PATHSIM, PEERS, C, Tool

_RELATIONS: dict[str, Callable[[float, float], bool]] = {
    "≤": operator.le,
    "<": operator.lt,
    "≥": operator.ge,
    ">": operator.gt,
}
_THREADS_GAIN = 1.7

Figure = tuple[Tool, w.Workload, str]  # the last is "run", "total" or "step"


@dataclass(frozen=True)
class Line:
    claim: str
    relation: str
    bound: float
    ratio: float | None = None  # None if there is no right answer to take it from
    detail: str = ""

    @property
    def met(self) -> bool:
        return self.ratio is not None and _RELATIONS[self.relation](self.ratio, self.bound)


def _seconds(results: Results, figure: Figure) -> float:
    tool, workload, kind = figure
    outcome = results[tool, workload]
    if not isinstance(outcome, Measurement):
        raise RunError(f"{tool.name} failed")
    if outcome.check.wrong:
        raise RunError(f"{tool.name} gave a wrong answer")
    timing = outcome.timing
    return {"run": timing.run, "total": timing.total, "step": timing.run / workload.steps}[kind]


def _claims(long_sweep: w.Sweep) -> Iterator[tuple[Line, Figure, Figure]]:
    for name, work in (("PI loop", w.LONG_PI), ("Chain", w.LONG_CHAIN)):
        claim = f"{name}, {work.steps:,} steps: looplab / C (aim: 1.5)"
        yield Line(claim, "≤", 3), (LOOPLAB, work, "run"), (C, work, "run")

    for peer in PEERS:
        line = Line(
            f"PI loop, a step: {peer.name} / looplab", "≥", 2000 if peer == PATHSIM else 100
        )
        yield line, (peer, w.PI, "step"), (LOOPLAB, w.LONG_PI, "step")

    named = {"PI loop": w.PI, "Chain": w.CHAIN, "Sweep": w.SWEEP, "Relay": w.RELAY}
    named |= {f"Accuracy at step {work.step}": work for work in w.ACCURACY}
    for name, work in named.items():
        for peer in PEERS if work == w.SWEEP else (PATHSIM, BDSIM, JAXONOMY):
            line = Line(f"{name}, with set-up: {peer.name} / looplab", ">", 1)
            yield line, (peer, work, "total"), (LOOPLAB, work, "total")

    for claim, ours, theirs in (
        ("warm: looplab / C", "run", "run"),
        ("looplab with set-up / C without", "total", "run"),
        ("both with set-up: looplab / C", "total", "total"),
    ):
        line = Line(f"Sweep of {w.SWEEP} on one thread, {claim}", "≤", 0.5)
        yield line, (LOOPLAB, w.SWEEP, ours), (C, w.SWEEP, theirs)

    for work in (w.SWEEP, long_sweep):
        line = Line(f"Sweep of {work}: one thread / two", "≥", _THREADS_GAIN)
        yield line, (LOOPLAB, work, "run"), (LOOPLAB, replace(work, threads=2), "run")

    for claim, large, small in (
        (f"2,000 / 200 lags, {w.CHAIN.steps} steps", w.WIDE_CHAIN, w.CHAIN),
        (f"2,000 / 200 lags, {w.LONG_CHAIN.steps:,} steps", w.LONG_WIDE_CHAIN, w.LONG_CHAIN),
        ("1e7 / 1e6 steps of the PI loop", w.LONGER_PI, w.LONG_PI),
    ):
        line = Line(f"Growth, with set-up: {claim}", "≤", 13)
        yield line, (LOOPLAB, large, "total"), (LOOPLAB, small, "total")


def timed(line: Line, above: float, below: float) -> Line:
    return replace(line, ratio=above / below, detail=f"{duration(above)} / {duration(below)}")


def lines(results: Results, long_sweep: w.Sweep) -> Iterator[Line]:
    """Those whose two sides were both run."""
    for line, above, below in _claims(long_sweep):
        if above[:2] in results and below[:2] in results:
            try:
                yield timed(line, _seconds(results, above), _seconds(results, below))
            except RunError as error:
                yield replace(line, detail=str(error))


def cores_note(results: Results) -> str:
    """The C loop's runs share nothing, so its gain from a thread shows what the machine gives."""
    try:
        one, two = (_seconds(results, (C, replace(w.SWEEP, threads=n), "run")) for n in (1, 2))
    except (KeyError, RunError):
        return ""
    busy = ", so two cores were not free" if one / two < _THREADS_GAIN else ""
    return f"\n\nTwo threads made the C loop's sweep {number(one / two)} times as fast{busy}."


def table(found: list[Line]) -> str:
    rows = [
        [
            line.claim,
            line.detail,
            "" if line.ratio is None else number(line.ratio),
            f"{line.relation} {line.bound:,g}",
            "met" if line.met else "**missed**",
        ]
        for line in found
    ]
    count = f"{sum(line.met for line in found)} of {len(found)} met."
    return markdown(["claim", "figures", "ratio", "target", "verdict"], rows) + f"\n\n{count}"
