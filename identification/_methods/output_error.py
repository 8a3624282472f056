"""The method `output-error`."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from looplab.blocks import InputError, parameter
from looplab.blocks._errors import quote, suggest
from looplab.identification._least_squares.ranking import ranked
from looplab.identification._least_squares.search import Found, Search
from looplab.identification._least_squares.starts import STRUCTURES, Structure
from looplab.identification._least_squares.terms import Wishes
from looplab.identification._limits import Range, at_bounds, ranges_of
from looplab.identification._method import Estimate
from looplab.identification._models import AUTO
from looplab.identification._noise import independent_rows
from looplab.identification._record import FitError, Record
from looplab.identification._uncertainty import errors_of, joint_sensitivities

Numbers = Mapping[str, float] | None

_CHANCE = 15.0  # rows' worth of squared error that a search over the first rows can gain
_POSITIVE = ("time_constant", "damping")
_NOT_NEGATIVE = ("time_constant2", "delay")


def output_error(
    record: Record,
    model: str | None = None,
    zero: bool = parameter("give the model sopdt a zero", default=False),
    initial: bool = parameter("the process was not at rest at the first row", default=False),
    drift: bool = parameter("the offset moves at a steady rate", default=False),
    robust: bool = parameter("give spikes next to no weight", default=False),
    fix: Numbers = parameter("known values, as in {delay: 2}", default=None),
    minimum: Numbers = parameter("lower bounds, by parameter", default=None),
    maximum: Numbers = parameter("upper bounds, by parameter", default=None),
) -> Estimate:
    """Least squares on the model's output, for any input.

    It searches all delays, needs no starting guess, does not round the delay to samples, and
    fits the output's offset too, unless that is given. It fits the models fopdt, sopdt, ipdt and
    unstable-fopdt, or ranks them as `auto`, to one record or several. It gives standard errors.
    """
    records, ranges = [record, *record.others], ranges_of(fix, minimum, maximum)
    structures = _structures(model or ("sopdt" if zero else "fopdt"), zero, ranges)
    search = Search(records, Wishes(initial, drift, ranges), robust)
    found = {structure: search.best(structure) for structure in structures}
    best, ranking = found[structures[0]], []
    if model == AUTO:
        variance = float(np.mean([np.var(each.output) for each in records]))
        order = ranked(found, variance, max(float(each.elapsed[-1]) for each in records))
        best, ranking = order[0][0], [candidate for _, candidate in order]
    if (
        earlier := _begun_earlier(best, records, Wishes(initial, drift, ranges), robust)
    ) is not None:
        best = earlier
    first, *others = best.models
    fixed = [name for name, (low, high) in ranges.items() if low == high]
    absent = ["time_constant2"] * (first.parameters.get("time_constant2") == 0)
    errors = errors_of(joint_sensitivities(best.models, records, fixed + absent), best.errors)
    if errors.get("delay") == math.inf:
        del best.limits["delay"]  # it is at its bound by chance alone
    is_exact = best.loss < 1e-14 * np.var(record.output)
    return Estimate(
        first,
        errors | dict.fromkeys(fixed, 0.0),
        [*at_bounds(first.parameters, ranges), *([] if is_exact else _at_limits(best, ranges))],
        others=others,
        ranking=ranking,
        loss="robust" if robust else "squares",
    )


def _begun_earlier(
    found: Found, records: Sequence[Record], wishes: Wishes, robust: bool
) -> Found | None:
    """A model whose response began well before the first row, if it fits about as well.

    Least squares would rather spend the delay on the noise of the first rows, and so seem to
    determine a delay and a gain that the record cannot show.
    """
    model, (low, high) = found.models[0], wishes.range_of("delay")
    unseen = min(each.time[0] - each.changes[0][0] for each in records) / 2
    if not max(low, 0) < unseen < min(high, model.delay):
        return None
    structure = next(
        each
        for each in STRUCTURES
        if each.model == model.name and each.has_zero == ("lead" in model.parameters)
    )
    sooner = replace(wishes, ranges={**wishes.ranges, "delay": (low, unseen)})
    other = Search(records, sooner, robust).best(structure)
    slack = 1 + _CHANCE / independent_rows(found.errors)
    is_as_good = other.loss <= found.loss * slack + 1e-14 * np.var(records[0].output)
    return other._replace(limits=found.limits) if is_as_good else None


def _structures(model: str, zero: bool, ranges: Mapping[str, Range]) -> list[Structure]:
    has_zero = zero or "lead" in ranges
    kinds = [each for each in STRUCTURES if model in (AUTO, each.model)]
    if not kinds:
        raise FitError(f"the method output-error fits no {model}. Take relay-newton, or sopdt.")
    known = list(dict.fromkeys(name for each in kinds for name in each.parameters))
    for name, (_, high) in ranges.items():
        if name not in known:
            remedy = "Give it with --offset." if name == "offset" else suggest(name, known)
            raise InputError(f"the model {model} has no {quote(name)} to fix or bound. {remedy}")
        if (name in _POSITIVE and high <= 0) or (name in _NOT_NEGATIVE and high < 0):
            raise InputError(f"{name} cannot be held to {high:g}. Give a value above 0.")
    if zero and "lead" not in known:
        raise InputError(f"the model {model} has no zero. Take the model sopdt.")
    if {"time_constant2", "damping"} <= ranges.keys():
        raise InputError("a model has 'time_constant2' or 'damping'. Fix or bound only one.")
    return [
        each
        for each in kinds
        if ranges.keys() <= set(each.parameters)
        and (each.has_zero == has_zero or (model == AUTO and not has_zero))
    ]


def _at_limits(found: Found, ranges: Mapping[str, Range]) -> Iterator[str]:
    """Those that the search has of itself."""
    values = found.models[0].parameters
    for name, limits in found.limits.items():
        own = [limit for limit in limits if limit not in ranges.get(name, ())]
        if not any(math.isclose(values[name], limit, rel_tol=1e-6) for limit in own):
            continue
        if name == "time_constant2" and values[name] == 0:
            yield "time_constant2 is at its bound, 0: the model fopdt fits as well."
        elif name == "delay" and values[name] == 0:
            yield (
                "the delay is at its bound, 0: the record shows none. A tuning rule needs one, so "
                "allow at least half the controller's sample time."
            )
        elif name == "time_constant" and values[name] > limits[0] * 2:
            yield "time_constant is at its bound: the output never levels off. Try --model ipdt."
        elif name != "damping" or values[name] < 1:
            yield f"{name} is at its bound, {values[name]:.3g}. Try --model auto."
