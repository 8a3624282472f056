"""Other fits of the same records, which show whether the best one can be believed."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from looplab.identification._data.record import Record
from looplab.identification._least_squares.limits import Range
from looplab.identification._least_squares.noise import independent_rows
from looplab.identification._least_squares.search import BestFit, Search
from looplab.identification._least_squares.starts import FIRST_ORDER, Structure
from looplab.identification._least_squares.terms import FitOptions
from looplab.identification._models import PER_RECORD

_CHANCE = 15.0  # rows' worth of squared error that a few more parameters can take off noise
_MOST_ALONE = 8  # records


class AlternativeFits:
    def __init__(self, records: Sequence[Record], options: FitOptions, robust: bool) -> None:
        self._records, self._options, self._robust = records, options, robust
        self._rounding = 1e-14 * float(np.var(records[0].output))

    def with_earlier_onset(self, found: BestFit, structure: Structure) -> BestFit | None:
        """A model whose response began well before the first row, if it fits about as well.

        Least squares would rather spend the delay on the noise of the first rows, and so seem to
        determine a delay and a gain that the record cannot show.
        """
        low, high = self._options.range_of("delay")
        unseen = min(each.time[0] - each.changes[0][0] for each in self._records) / 2
        if not max(low, 0) < unseen < min(high, found.models[0].delay):
            return None
        other = self._within({**self._options.ranges, "delay": (low, unseen)}, structure)
        most = found.loss * (1 + _CHANCE / independent_rows(found.errors)) + self._rounding
        return other._replace(limits=found.limits) if other.loss <= most else None

    def warnings(self, found: BestFit, structure: Structure) -> Iterator[str]:
        """Warn where a stable model, free parameters or separate fits do much better."""
        if structure.model == "unstable-fopdt":
            stable = self._within({}, FIRST_ORDER)
            if share := self._improvement(stable, found.loss):
                yield (
                    f"the structure looks wrong: a stable model has {share:.0%} less error. "
                    "Try --model auto."
                )
        if fixed := self._options.fixed:
            bounds = {
                name: each for name, each in self._options.ranges.items() if name not in fixed
            }
            if share := self._improvement(self._within(bounds, structure), found.loss):
                yield (
                    f"the data disagrees with the fixed {' or '.join(fixed)}: a free fit has "
                    f"{share:.0%} less error."
                )
        if len(self._records) > 1:
            yield from self._disagreement(found, structure)

    def _disagreement(self, found: BestFit, structure: Structure) -> Iterator[str]:
        ends = np.cumsum([len(each.time) for each in self._records])
        pairs = zip(self._records[:_MOST_ALONE], np.split(found.errors, ends), strict=False)
        for record, errors in pairs:
            alone = Search([record], self._options, self._robust).best(structure)
            if share := self._improvement(alone, float(np.mean(errors**2))):
                values = alone.models[0].parameters.items()
                own = ", ".join(f"{name} {x:.4g}" for name, x in values if name not in PER_RECORD)
                yield (
                    f"the records disagree: by itself, {record.source} gives {own}, with "
                    f"{share:.0%} less error. Fit them one by one."
                )
                return

    def _within(self, ranges: Mapping[str, Range], structure: Structure) -> BestFit:
        """The best fit with these ranges in place of the user's."""
        options = replace(self._options, ranges=ranges)
        return Search(self._records, options, self._robust).best(structure)

    def _improvement(self, other: BestFit, loss: float) -> float:
        """The share of the error that the other fit removes, or 0 unless it is far better."""
        factor = 2 + _CHANCE / independent_rows(other.errors)
        is_far_better = factor * other.loss + 1e8 * self._rounding < loss
        return 1 - math.sqrt(other.loss / loss) if is_far_better else 0.0
