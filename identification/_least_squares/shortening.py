"""Short versions of a long record, so that only the last steps of a search see every row."""

from dataclasses import replace

import numpy as np

from looplab.diagrams._analysis.time_responses import integral_response
from looplab.identification._data.record import Record, Vector
from looplab.identification._least_squares.delay_search import coarse_model

_BLOCKS = 2**12
_WINDOW = 2 * _BLOCKS


def shortened(record: Record) -> list[Record]:
    """The means of blocks of rows and, if those hide the dynamics, an early active stretch."""
    if len(record.time) <= _WINDOW:
        return [record]
    means = _block_means(record)
    if np.ptp(means.output) == 0 or not len(means.changes[0]):
        return [_window(record, 0.0)]
    coarse = coarse_model(means)
    is_slow = coarse.time_constant > 8 * means.interval
    if is_slow and np.var(means.input) >= 0.8 * np.var(record.input):
        return [means]
    return [means, _window(record, coarse.delay)]


def without_extremes(record: Record) -> Record:
    """Clip the outputs that are far outside the usual range, such as a sensor's dropouts."""
    low, high = np.quantile(record.output, [0.05, 0.95])
    output = np.clip(record.output, 2 * low - high, 2 * high - low)
    return (
        replace(record, output=output) if high > low and (output != record.output).any() else record
    )


def without_spikes(record: Record) -> Record:
    """Replace each output by the median of five."""
    padded = np.pad(record.output, 2, "reflect")
    output = np.median(np.lib.stride_tricks.sliding_window_view(padded, 5), axis=1)
    return replace(record, output=output) if np.ptp(output) else record


def _block_means(record: Record) -> Record:
    starts = np.arange(0, len(record.time), -(-len(record.time) // _BLOCKS))
    counts = np.diff(starts, append=len(record.time))
    time = record.time[0] + np.add.reduceat(record.elapsed, starts) / counts
    times, levels = record.changes
    if len(times) > _BLOCKS:
        edges = np.unique(np.concatenate([times[:1], record.time[starts], record.time[-1:]]))
        times, levels = (
            edges[:-1],
            np.diff(integral_response(record.changes, edges)) / np.diff(edges),
        )
    return _with(record, time, np.add.reduceat(record.output, starts) / counts, times, levels)


def _window(record: Record, delay: float) -> Record:
    """The first stretch of rows in which the output varies nearly as much as anywhere."""
    step = _WINDOW // 4
    firsts = range(0, len(record.time) - _WINDOW + step, step)
    spreads = np.array([np.var(record.output[first : first + _WINDOW]) for first in firsts])
    times, levels = record.changes
    # A stretch that ends before the input has moved shows nothing of the process.
    spreads[
        record.time[np.minimum(np.add(firsts, _WINDOW - step), len(record.time) - 1)] < times[0]
    ] = 0
    first = firsts[int(np.argmax(spreads >= 0.7 * spreads.max()) if spreads.any() else -1)]
    time, output = (each[first : first + _WINDOW] for each in (record.time, record.output))
    earliest = np.searchsorted(times, 2 * time[0] - time[-1] - delay) - 1
    kept = slice(max(earliest, 0), max(np.searchsorted(times, time[-1]), 1))
    return _with(record, time, output, times[kept], levels[kept]) if np.ptp(time) else record


def _with(record: Record, time: Vector, output: Vector, times: Vector, levels: Vector) -> Record:
    held = np.append(0, levels)[np.searchsorted(times, time, side="right")]
    return Record(time, held, output, u0=0.0, offset=record.offset, between=(times, levels))
