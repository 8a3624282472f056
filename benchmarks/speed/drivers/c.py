"""Builds loops.c and calls it."""

import ctypes
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from ctypes import c_double, c_long
from functools import cache
from pathlib import Path

import numpy as np

from drivers import Answer, Array, Run
from workloads import Chain, Grid, Loop, Relay, Sweep


@cache
def _library() -> ctypes.CDLL:
    source = Path(__file__).with_name("loops.c")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        built = str(Path(folder, "loops.so"))
        subprocess.run(["gcc", "-O2", "-shared", "-fPIC", source, "-o", built, "-lm"], check=True)
        return ctypes.CDLL(built)


def _recording(name: str, grid: Grid, *arguments: object) -> Run:
    function, time = _library()[name], np.linspace(0, grid.stop, grid.steps + 1)
    steps, step = c_long(grid.steps), c_double(grid.step)

    def run() -> Answer:
        output = np.empty_like(time)
        function(output.ctypes, steps, step, *arguments)
        return time, output

    return run


def _all_but_kp(work: Loop) -> list[c_double]:
    return [c_double(value) for value in (work.ki, work.gain, work.lag, work.delay, work.start)]


def loop(work: Loop) -> Run:
    return _recording("pi_loop", work, c_double(work.kp), *_all_but_kp(work))


def chain(work: Chain) -> Run:
    return _recording("chain", work, np.ones(work.lags).ctypes, c_long(work.lags), c_double(1))


def relay(work: Relay) -> Run:
    return _recording("relay", work, c_double(1), c_double(work.delay), c_double(work.initial))


def sweep(work: Sweep) -> Run:
    function, shares = _library().sweep, np.array_split(np.array(work.gains), work.threads)
    shared = c_long(work.loop.steps), c_double(work.loop.step), *_all_but_kp(work.loop)

    def peaks_of(gains: Array) -> Array:
        peaks = np.empty_like(gains)
        function(peaks.ctypes, gains.ctypes, c_long(len(gains)), *shared)
        return peaks

    each = ThreadPoolExecutor(work.threads).map if work.threads > 1 else map
    return lambda: np.concatenate(list(each(peaks_of, shares)))
