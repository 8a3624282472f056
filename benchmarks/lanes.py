"""Time the ways to do runs whose events differ: python benchmarks/lanes.py

Masking would keep such runs in one vector, which then stops at the events of every lane. Its
best case is timed on lanes that agree, with as many events as all would have: that leaves out the
cost of the masks, and of reading each lane's delays at a place of its own.
"""

import tempfile
import time
from pathlib import Path

import looplab
from looplab.diagrams._runtime.kernels import best_width

RUNS, STEPS, REPEATS = 1024, 3000, 5
WIDTH = best_width(RUNS * STEPS)
PI = """\
parameters: {kp: 0.4, L: 2.15}
blocks:
  r: {type: step, time: 1}
  e: {type: sum, in: [r, -y]}
  u: {type: pid, kp: kp, ki: 0.2, in: e}
  y: {type: fopdt, gain: 1.25, time_constant: 2, delay: L, in: u}
"""
RELAY = """\
parameters: {T: 1, L: 0.5, K: 1}
blocks:
  u: {type: relay, in: -x}
  x: {type: fopdt, gain: 1, time_constant: T, delay: L, initial: 0.5, in: u}
  y: {type: gain, gain: K, in: x}
"""


def span(name: str, count: int, first: float = 0.5, last: float = 1) -> dict[str, object]:
    return {name: {"from": first, "to": last, "count": count}}


def nanoseconds(text: str, vary: dict[str, object], width: int | None, **values: float) -> str:
    """For one step of one run, without compiling."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "sweep.yaml")
        file.write_text(f"solver: {{step: 0.01, stop: {STEPS / 100}}}\nrecord: [y]\n{text}")
        scenario = looplab.load(
            file, {"sweep": {"vary": vary, "measure": {"m": "max(y)"}}} | values
        )
    times = []
    for _ in range(REPEATS):
        began = time.perf_counter()
        scenario.sweep(workers=1, width=width)
        times.append(time.perf_counter() - began)
    return f"{min(times) / RUNS / STEPS * 1e9:.0f} ns"


def main() -> None:
    print(f"| what differs | scalar | as chosen, {WIDTH} wide | masking at best |")
    print("| --- | --- | --- | --- |")
    masked = nanoseconds(RELAY, span("K", RUNS), WIDTH, T=0.75 / WIDTH, L=0.5 / WIDTH)
    for name, text, vary, bound in (
        ("a gain", PI, span("kp", RUNS), ""),
        ("64 gains and 16 delays", PI, span("kp", 64) | span("L", 16, 1, 2), ""),
        ("the delay", PI, span("L", RUNS, 1, 2), ""),
        ("a relay's switching times", RELAY, span("T", RUNS), masked),
    ):
        scalar, chosen = (nanoseconds(text, vary, width) for width in (1, None))
        print(f"| {name} | {scalar} | {chosen} | {bound} |")


if __name__ == "__main__":
    main()
