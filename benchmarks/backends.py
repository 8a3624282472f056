"""Time a step of the PI loop on both back ends: python benchmarks/backends.py

The exit status is 1 unless the two agree and a native step costs under a fifth of a Python one.
"""

import sys
import time

import numpy as np

import looplab
from looplab.blocks import FOPDT, PID, Noise, Step, Sum

STEP = 0.01
STEPS = {"native": 2_000_000, "python": 50_000}
REPEATS = 5


def pi_loop(noisy: bool) -> looplab.Diagram:
    loop = looplab.Diagram()
    loop.add("r", Step(time=1))
    loop.add("e", Sum(), "r", "-y")
    loop.add("u", PID(kp=0.4, ki=0.2), "e")
    loop.add("plant", FOPDT(gain=1.25, time_constant=2, delay=2.15), "u")
    sensors = [loop.add("sensor", Noise(power=1e-6, sample_time=0.1))] if noisy else []
    loop.add("y", Sum(), "plant", *sensors)
    return loop


def timed(loop: looplab.Diagram, backend: str) -> tuple[float, float, np.ndarray]:
    """Seconds for a step, at best; seconds more for the first run, which compiles; the output."""
    seconds = []
    for _ in range(1 + REPEATS):
        began = time.perf_counter()
        result = loop.simulate(STEPS[backend] * STEP, STEP, backend=backend, record=["y"])
        seconds.append(time.perf_counter() - began)
    best = min(seconds)
    return best / STEPS[backend], seconds[0] - best, result["y"][: min(STEPS.values())]


def main() -> int:
    for backend in STEPS:  # imports are no part of compiling
        pi_loop(noisy=False).simulate(0.1, 0.1, method="euler", backend=backend)
    print("| PI loop | native, a step | Python, a step | ratio | native compile | difference |")
    print("| --- | --- | --- | --- | --- | --- |")
    passed = True
    for name, noisy in (("clean", False), ("with sensor noise", True)):
        native, compiling, ours = timed(pi_loop(noisy), "native")
        python, _, theirs = timed(pi_loop(noisy), "python")
        difference = np.abs(ours - theirs).max()
        print(
            f"| {name} | {native * 1e9:.0f} ns | {python * 1e9:,.0f} ns | 1/{python / native:.0f} "
            f"| {compiling:.2f} s | {difference:.0e} |".replace("0e+00", "0")
        )
        passed &= native < python / 5 and difference <= 1e-12
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
