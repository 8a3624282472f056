"""The time and memory of a fit against its rows, as ratios within one run.

Run: python benchmarks/fit_speed.py. It fails unless a whole `looplab fit` of 10,000 rows is quicker
than importing scipy.optimize and pyplot, and ten times the rows cost at most twelve times as much.
"""

import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

import looplab

SIZES = (10**4, 10**5, 10**6)


def one_step(rows, rng):
    """Sampled ever faster."""
    return 1.0 * (np.arange(rows) > rows // 10), rows / 10, rows // 20


def busy_input(rows, rng):
    """Recorded for ever longer, with an input that changes at every row."""
    return np.repeat(rng.choice([-1.0, 1], rows // 20), 20) + 0.01 * rng.normal(size=rows), 30, 12


def write(file, experiment, rows):
    rng = np.random.default_rng(0)
    signal, lag, delay = experiment(rows, rng)
    pole = np.exp(-1 / lag)
    late = np.concatenate([np.zeros(delay), signal[:-delay] - signal[0]])
    output = lfilter([0, 2 - 2 * pole], [1, -pole], late) + 0.05 * rng.normal(size=rows)
    columns = np.column_stack([np.arange(rows), signal, output])
    np.savetxt(file, columns, "%.8g", ",", header="time,u,y", comments="")
    return columns.T


def seconds(job, repeats=3):
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        job()
        times.append(time.perf_counter() - began)
    return min(times)


def peak_memory(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def process(folder, *arguments):
    """With cached byte code, as an installed package has it."""
    settings = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(folder)}
    command = [sys.executable, *arguments]
    return seconds(
        partial(subprocess.run, command, env=settings, check=True, capture_output=True), 6
    )


def main(file):
    warnings.simplefilter("ignore", looplab.LooplabWarning)
    imports = process(file.parent, "-c", "import scipy.optimize, matplotlib.pyplot")
    is_met = True
    for experiment in (one_step, busy_input):
        write(file, experiment, SIZES[0])
        share = process(file.parent, "-m", "looplab", "fit", str(file), "--json") / imports
        print(f"{experiment.__name__}: the whole command takes {share:.2f} of the imports' time")
        costs = []
        for rows in SIZES:
            jobs = partial(looplab.fit, *write(file, experiment, rows)), partial(looplab.fit, file)
            costs.append([measure(job) for job in jobs for measure in (seconds, peak_memory)])
        growth = np.divide(costs[1:], costs[:-1])
        for rows, ratios in zip(SIZES[1:], growth, strict=True):
            print(
                "  to {:,} rows: arrays {:.1f} times the time and {:.1f} the memory; "
                "a file {:.1f} and {:.1f}".format(rows, *ratios)
            )
        largest = costs[-1][2] / imports
        print(f"  a file of {SIZES[-1]:,} rows takes {largest:.1f} of the imports' time")
        is_met &= share < 1 and growth.max() <= 12
    return 0 if is_met else 1


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(main(Path(folder, "log.csv")))
