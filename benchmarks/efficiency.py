"""How near the least-squares methods come to the Cramér-Rao bound.

Run it as `python benchmarks/efficiency.py [RUNS]`. It ends with status 1 if the root mean square
error of any parameter, bias included, is over 20 % from its bound.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np

import looplab

METHODS = ("output-error", "nelder-mead")
NAMES = ("gain", "time_constant", "delay", "offset")
# The truth, the step's time and height, the record's length and rows, and the noise's deviation.
CASES = {
    "Burn and Cox": ((1.25, 2, 2.155, 0), 1, 1, 15, 1501, 0.02**0.5),
    "a slow oven": ((-0.8, 900, 134, 180), 300, -12, 4000, 401, 0.2),
}


def response(case):
    """The time, the input, the clean output and its derivatives, all in closed form."""
    (gain, lag, delay, offset), began, height, stop, rows, _ = CASES[case]
    time = np.linspace(0, stop, rows)
    since = np.maximum(time - began - delay, 0)
    rise, slope = -np.expm1(-since / lag), (since > 0) * np.exp(-since / lag) / lag
    derivatives = [rise * height, -gain * height * slope * since / lag, -gain * height * slope]
    jacobian = np.column_stack([*derivatives, np.ones(rows)])
    return time, height * (time >= began), offset + gain * height * rise, jacobian


def ratios(case, method, fits_offset, runs):
    truth, *_, deviation = CASES[case]
    time, input, clean, jacobian = response(case)
    count = 4 if fits_offset else 3
    bound = deviation * np.sqrt(np.diag(np.linalg.inv(jacobian[:, :count].T @ jacobian[:, :count])))
    warnings.simplefilter("ignore", looplab.LooplabWarning)
    errors = []
    for seed in range(runs):
        output = clean + deviation * np.random.default_rng(seed).standard_normal(len(time))
        offset = None if fits_offset else truth[3]
        found = looplab.fit(time, input, output, method=method, offset=offset).parameters
        errors.append([found[name] - true for name, true in zip(NAMES, truth, strict=True)][:count])
    return np.sqrt(np.mean(np.square(errors), axis=0)) / bound


def main(runs=500):
    studies = list(product(CASES, METHODS, (True, False), [runs]))
    print(f"Error over the Cramér-Rao bound in {runs} runs, good to {(2 * runs) ** -0.5:.0%}\n")
    print(f"| case | method | {' | '.join(NAMES)} |\n{'| --- ' * 6}|")
    worst = 0
    with ProcessPoolExecutor() as pool:
        for study, found in zip(
            studies, pool.map(ratios, *zip(*studies, strict=True)), strict=True
        ):
            cells = [*(f"{ratio:.2f}" for ratio in found), "given"][:4]
            print(f"| {study[0]} | `{study[1]}` | {' | '.join(cells)} |", flush=True)
            worst = max(worst, *np.abs(found - 1))
    return int(worst > 0.2)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
