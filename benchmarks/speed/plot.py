"""The plot of error against time."""

from pathlib import Path

from matplotlib.figure import Figure

from outcomes import Measurement
from plan import Results
from tools import LOOPLAB, TOOLS
from workloads import CURVE


def draw(results: Results, file: Path) -> None:
    figure = Figure(figsize=(9, 4.4), layout="constrained")
    warm, cold = figure.subplots(1, 2, sharey=True)
    for index, (tool, marker) in enumerate(zip(TOOLS, "so^vDP", strict=True)):
        outcomes = [results.get((tool, workload)) for workload in CURVE]
        points = [outcome for outcome in outcomes if isinstance(outcome, Measurement)]
        if not points:
            continue
        errors = [point.check.error for point in points]
        style = {"color": f"C{index}", "marker": marker, "linewidth": 2.5 if tool == LOOPLAB else 1}
        warm.loglog([point.timing.run for point in points], errors, label=tool.name, **style)
        cold.loglog([point.timing.total for point in points], errors, **style)
    warm.set(xlabel="time of a run (s)", ylabel="largest error")
    cold.set(xlabel="time of a run with set-up and compilation (s)")
    for axes in (warm, cold):
        axes.grid(alpha=0.3)
    steps = ", ".join(str(workload.step) for workload in CURVE)
    figure.suptitle(f"PI loop with its step and dead time off the grid, at steps {steps}")
    figure.legend(loc="outside lower center", ncols=len(TOOLS), frameon=False)
    file.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(file, dpi=120)
