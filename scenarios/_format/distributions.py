"""Random values for a sweep's parameters. Each depends only on its run's seed and its name."""

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import NDArray

from looplab.blocks._core.errors import error_at
from looplab.blocks._core.parameters import limit, parameter

Numbers = NDArray[np.float64]

_STANDARD = NormalDist()
_FARTHEST = 30.0  # standard deviations. Further out, a tail's probability underflows


def uniform_numbers(name: str, seeds: NDArray[Any]) -> Numbers:
    """For each seed, a uniform random number strictly between 0 and 1, by SplitMix64."""
    key = int.from_bytes(hashlib.sha256(name.encode(errors="replace")).digest()[:8], "big")
    bits = (seeds % 2**64 if seeds.dtype == object else seeds).astype(np.uint64)
    bits = bits * np.uint64(0x9E3779B97F4A7C15) + np.uint64(key)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        bits = (bits ^ bits >> np.uint64(shift)) * np.uint64(factor)
    steps: Numbers = (bits >> np.uint64(12)).astype(float)
    return (steps + 0.5) / 2.0**52


class Distribution:
    def quantiles(self, probabilities: Numbers) -> Numbers:
        raise NotImplementedError


@dataclass(frozen=True)
class Normal(Distribution):
    mean: float = parameter("its centre")
    std: float = parameter("its standard deviation", above=0)
    lower: float | None = limit("no value is below it", -math.inf)
    upper: float | None = limit("no value is above it", math.inf)

    def __post_init__(self) -> None:
        lower, upper = self._ends()
        _check_order(lower, upper)
        if max(lower - self.mean, self.mean - upper) > _FARTHEST * self.std:
            raise error_at("next to no value lies between 'lower' and 'upper'. Check them.", "mean")

    def quantiles(self, probabilities: Numbers) -> Numbers:
        lower, upper = self._ends()
        # Probabilities near 0 have more digits than those near 1.
        scale = -self.std if lower > self.mean else self.std
        first, last = (math.erfc((self.mean - x) / scale / 2**0.5) / 2 for x in (lower, upper))
        within = np.clip(first + probabilities * (last - first), 1e-300, 1 - 2.0**-53)
        return np.clip(self.mean + scale * _each(_STANDARD.inv_cdf, within), lower, upper)

    def _ends(self) -> tuple[float, float]:
        return (
            -math.inf if self.lower is None else self.lower,
            math.inf if self.upper is None else self.upper,
        )


@dataclass(frozen=True)
class Uniform(Distribution):
    lower: float = parameter("the least value")
    upper: float = parameter("the greatest value")

    def __post_init__(self) -> None:
        _check_order(self.lower, self.upper)

    def quantiles(self, probabilities: Numbers) -> Numbers:
        return np.clip(
            self.lower * (1 - probabilities) + self.upper * probabilities, self.lower, self.upper
        )


@dataclass(frozen=True)
class LogNormal(Distribution):
    median: float = parameter("half the values lie below it", above=0)
    sigma: float = parameter("the standard deviation of the natural logarithm", above=0)

    def quantiles(self, probabilities: Numbers) -> Numbers:
        return _exp(Normal(math.log(self.median), self.sigma).quantiles(probabilities))


@dataclass(frozen=True)
class LogUniform(Uniform):
    lower: float = parameter("the least value", above=0)
    upper: float = parameter("the greatest value", above=0)

    def quantiles(self, probabilities: Numbers) -> Numbers:
        lower, upper = math.log(self.lower), math.log(self.upper)
        return np.clip(_exp(lower + probabilities * (upper - lower)), self.lower, self.upper)


@dataclass(frozen=True)
class Triangular(Distribution):
    lower: float = parameter("the least value")
    mode: float = parameter("the likeliest value")
    upper: float = parameter("the greatest value")

    def __post_init__(self) -> None:
        _check_order(self.lower, self.upper)
        if not self.lower <= self.mode <= self.upper:
            raise error_at("'mode' must lie between 'lower' and 'upper'.", "mode")

    def quantiles(self, probabilities: Numbers) -> Numbers:
        peak = (self.mode / 2 - self.lower / 2) / (self.upper / 2 - self.lower / 2)
        rising, falling = (
            np.sqrt(probabilities * peak),
            1 - np.sqrt((1 - probabilities) * (1 - peak)),
        )
        return Uniform(self.lower, self.upper).quantiles(
            np.where(probabilities < peak, rising, falling)
        )


DISTRIBUTIONS: dict[str, type[Distribution]] = {
    kind.__name__.lower(): kind for kind in (Normal, Uniform, LogNormal, LogUniform, Triangular)
}


def _check_order(lower: float, upper: float) -> None:
    if not lower < upper:
        raise error_at(f"'upper' must be above 'lower', {lower:g}, not {upper:g}.", "upper")


def _exp(values: Numbers) -> Numbers:
    return np.where(values < 709.78, _each(math.exp, np.minimum(values, 709.78)), math.inf)


def _each(function: Callable[[float], float], values: Numbers) -> Numbers:
    """Apply a function of `math`. numpy's own would round differently on each processor."""
    return np.fromiter(map(function, values.tolist()), float, len(values))
