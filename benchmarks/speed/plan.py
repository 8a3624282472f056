"""Which tool runs which workload, in the sections that the report has."""

from dataclasses import dataclass, replace

import workloads as w
from outcomes import Outcome
from tools import LOOPLAB, TOOLS, C, Tool

Job = tuple[Tool, w.Workload]
Results = dict[Job, Outcome]


@dataclass(frozen=True)
class Section:
    title: str
    error: str  # what its error column means
    jobs: list[Job]


def _jobs(tools: tuple[Tool, ...], *workloads: w.Workload) -> list[Job]:
    # A workload's tools run back to back, so that a changing load spoils their ratios least.
    return [(tool, workload) for workload in workloads for tool in tools]


def sections(long_sweep: w.Sweep) -> dict[str, Section]:
    fast = C, LOOPLAB
    steps = "the largest distance from the method of steps"
    peak = "the largest distance of a peak from the method of steps"
    gamma = "the largest distance from the incomplete gamma function, over its final value"
    return {
        "pi": Section("PI loop", steps, _jobs(TOOLS, w.PI) + _jobs(fast, w.LONG_PI)),
        "chain": Section("Chain", gamma, _jobs(TOOLS, w.CHAIN) + _jobs(fast, w.LONG_CHAIN)),
        "sweep": Section("Sweep", peak, _jobs(TOOLS, w.SWEEP)),
        "accuracy": Section("Accuracy", steps, _jobs(TOOLS, *w.ACCURACY, *w.CURVE)),
        "relay": Section("Relay", "that of the period, relative", _jobs(TOOLS, w.RELAY)),
        "threads": Section(
            "Threads",
            peak,
            _jobs(fast, w.SWEEP, replace(w.SWEEP, threads=2))
            + _jobs((LOOPLAB,), long_sweep, replace(long_sweep, threads=2)),
        ),
        "growth": Section(
            "Growth",
            "as for the chain and the PI loop",
            _jobs((LOOPLAB,), w.CHAIN, w.WIDE_CHAIN, w.LONG_CHAIN, w.LONG_WIDE_CHAIN)
            + _jobs((LOOPLAB,), w.LONG_PI, w.LONGER_PI),
        ),
    }
