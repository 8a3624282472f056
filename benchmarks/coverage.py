"""How often the 95 % intervals of output-error hold the truth, under white and correlated noise.

Run: python benchmarks/coverage.py [RUNS]. It fails unless every share is within 90 to 98 %.
"""

import sys
import warnings

import numpy as np
from scipy.signal import lfilter

import looplab

SEED = 0
ROWS = 1000
NOISE = 0.03  # its deviation, as a share of the step's effect
TRUTH = {"gain": 1.25, "time_constant": 2.0, "delay": 2.157, "offset": 20.0}
TIME = np.arange(ROWS) * 0.02
INPUTS = {
    "one step": 1.0 * (TIME >= 2),
    "binary": np.repeat([0.0, 1, 1, 0, 1, 0, 0, 1, 1, 0], ROWS // 10),
}


def response(signal):
    """A sum of step responses, which shares no code with the fit."""
    jumps = np.diff(signal, prepend=signal[0])
    ages = np.maximum(TIME[:, None] - TIME[jumps != 0] - TRUTH["delay"], 0)
    rises = -np.expm1(-ages / TRUTH["time_constant"])
    return TRUTH["offset"] + TRUTH["gain"] * rises @ jumps[jumps != 0]


def coverage(signal, correlation, runs):
    rng, clean, hits = np.random.default_rng(SEED), response(signal), []
    for _ in range(runs):
        draws = rng.normal(size=2 * ROWS)  # the first half lets the noise reach its steady state
        noise = lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], draws)[ROWS:]
        intervals = looplab.fit(TIME, signal, clean + NOISE * TRUTH["gain"] * noise).intervals
        hits.append([intervals[name][0] <= x <= intervals[name][1] for name, x in TRUTH.items()])
    return 100 * np.mean(hits, axis=0)


def main(runs):
    warnings.simplefilter("ignore", looplab.LooplabWarning)
    print(f"| input | lag-one correlation | {' | '.join(TRUTH)} |\n{'| --- ' * 6}|")
    shares = []
    for name, signal in INPUTS.items():
        for correlation in (0, 0.9):
            shares += list(row := coverage(signal, correlation, runs))
            print(f"| {name} | {correlation} | {' | '.join(f'{share:.1f}' for share in row)} |")
    return 0 if 90 <= min(shares) <= max(shares) <= 98 else 1


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 200))
