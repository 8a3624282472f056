"""The error of each method against the step, on a PI loop whose events lie off the grid.

Prints a table, and draws docs/images/convergence.png or the file that is given.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.integrate import solve_ivp

import looplab
from looplab.blocks import FOPDT, PID, Step, Sum

KP, KI, GAIN, LAG, DELAY, START, STOP = 0.3, 0.2, 1.25, 2, 2.157, 1.003, 30
STEPS = (0.2, 0.1, 0.05, 0.02, 0.01)
RUNS = [(method, "locate") for method in ("euler", "heun", "bs3", "rk4", "dopri5", "implicit")]
RUNS.append(("rk4", "grid"))


def method_of_steps(kp):
    """The output as a function of time. Each dead time is driven by the one before."""
    pieces, state = [], [0.0, 0.0]

    def control(t):
        if not pieces:
            return 0.0
        y, integral = pieces[-1](t)
        return kp * (1 - y) + KI * integral

    for start in np.arange(START, STOP, DELAY):
        piece = solve_ivp(
            lambda t, x: [(GAIN * control(t - DELAY) - x[0]) / LAG, 1 - x[0]],
            (start, start + DELAY),
            state,
            method="DOP853",
            rtol=1e-13,
            atol=1e-15,
            max_step=0.1,
            dense_output=True,
        )
        pieces.append(piece.sol)
        state = piece.y[:, -1]
    return np.vectorize(lambda t: pieces[int((t - START) // DELAY)](t)[0] if t > START else 0.0)


def largest_error(kp, exact, step, method="rk4", events="locate"):
    loop = looplab.Diagram()
    loop.add("r", Step(START))
    loop.add("e", Sum(), "r", "-y")
    loop.add("u", PID(kp, KI), "e")
    loop.add("y", FOPDT(GAIN, LAG, DELAY), "u")
    result = loop.simulate(STOP, step, method=method, events=events)
    return np.abs(result["y"] - exact(result.time)).max()


def main(file):
    print("| kp | step 0.05 | step 0.01 |\n| --- | --- | --- |")
    for kp in (0.3, 0.4):
        errors = (largest_error(kp, method_of_steps(kp), step) for step in (0.05, 0.01))
        print(f"| {kp} |", " | ".join(f"{error:.1e}" for error in errors), "|")
    exact, figure = method_of_steps(KP), Figure((7.5, 4.6), layout="constrained")
    axes = figure.subplots()
    for (method, events), marker in zip(RUNS, "osD^v*x", strict=True):
        errors = [largest_error(KP, exact, step, method, events) for step in STEPS]
        order = np.polyfit(np.log(STEPS), np.log(errors), 1)[0]
        name = method if events == "locate" else f"{method}, events: grid"
        style = "-" if events == "locate" else "--"
        axes.loglog(STEPS, errors, style, marker=marker, label=f"{name} ({order:.1f})")
    axes.set(xlabel="step", ylabel="largest error of the output")
    axes.set_xticks(STEPS, map(str, STEPS))
    axes.minorticks_off()
    axes.grid(alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside right center", title="method (fitted order)", frameon=False)
    figure.savefig(file, dpi=110, metadata={"Software": None})


if __name__ == "__main__":
    default = Path(__file__).parents[1] / "docs" / "images" / "convergence.png"
    main(sys.argv[1] if len(sys.argv) > 1 else default)
