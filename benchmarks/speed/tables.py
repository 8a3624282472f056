"""Measurements as Markdown."""

from outcomes import Measurement
from plan import Job, Results
from tools import C
from workloads import Sweep

_HEADER = ["workload", "tool", "run", "a step", "ratio to C", "error", "set-up", "imports"]


def number(value: float) -> str:
    """Three significant digits, without an exponent."""
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if rounded >= 100 else f"{rounded:#.3g}"


def duration(seconds: float) -> str:
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= size:
            return f"{number(seconds / size)} {unit}"
    return f"{number(seconds * 1e9)} ns"


def markdown(header: list[str], rows: list[list[str]]) -> str:
    return "\n".join(
        "| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |"
        for row in (header, ["---"] * len(header), *rows)
    )


def _row(job: Job, results: Results) -> list[str]:
    tool, workload = job
    outcome, c = results[job], results.get((C, workload))
    if not isinstance(outcome, Measurement):
        return [str(workload), tool.name, "**FAILED**", "", "", "", "", ""]
    timing, check = outcome.timing, outcome.check
    scaled = isinstance(workload, Sweep) and tool.sweep_runs
    return [
        str(workload),
        f"{tool.name} (from {tool.sweep_runs} runs)" if scaled else tool.name,
        duration(timing.run),
        duration(timing.run / workload.steps),
        number(timing.run / c.timing.run) if isinstance(c, Measurement) else "",
        f"{check.error:.1e}" + (" **WRONG**" if check.wrong else ""),
        duration(timing.set_up),
        "" if tool == C else duration(timing.imports),
    ]


def measurements(jobs: list[Job], results: Results) -> str:
    return markdown(_HEADER, [_row(job, results) for job in jobs])
