"""The method `output-error`."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from looplab.blocks import InputError, parameter
from looplab.blocks._core.errors import quote, suggest
from looplab.identification._data.errors import FitError
from looplab.identification._data.record import Record
from looplab.identification._diagnostics.uncertainty import joint_sensitivities, sandwich_errors
from looplab.identification._least_squares.alternatives import AlternativeFits
from looplab.identification._least_squares.limits import Range, at_bounds, ranges_of
from looplab.identification._least_squares.ranking import ranked
from looplab.identification._least_squares.search import BestFit, Search
from looplab.identification._least_squares.starts import STRUCTURES, Structure
from looplab.identification._least_squares.terms import FitOptions
from looplab.identification._method import Estimate
from looplab.identification._models import AUTO, NOT_NEGATIVE, POSITIVE

Numbers = Mapping[str, float] | None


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
    options = FitOptions(initial, drift, ranges)
    search, alternatives = (
        Search(records, options, robust),
        AlternativeFits(records, options, robust),
    )
    found = {structure: search.best(structure) for structure in structures}
    structure, ranking = structures[0], []
    if model == AUTO:
        variance = float(np.mean([np.var(each.output) for each in records]))
        order = ranked(found, variance, max(float(each.elapsed[-1]) for each in records))
        structure, ranking = order[0][0], [candidate for _, candidate in order]
    best = alternatives.with_earlier_onset(found[structure], structure) or found[structure]
    first, *others = best.models
    absent = ["time_constant2"] if first.parameters.get("time_constant2") == 0 else []
    errors = sandwich_errors(
        joint_sensitivities(best.models, records, options.fixed + absent), best.errors
    )
    if errors.get("delay") == math.inf:
        del best.limits["delay"]  # it is at its bound by chance alone
    is_exact = best.loss < 1e-14 * np.var(record.output)
    return Estimate(
        first,
        errors | dict.fromkeys(options.fixed, 0.0),
        [
            *at_bounds(first.parameters, ranges),
            *([] if is_exact else _at_limits(best, ranges)),
            *alternatives.warnings(best, structure),
        ],
        others=others,
        ranking=ranking,
        loss="robust" if robust else "squares",
    )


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
        if (name in POSITIVE and high <= 0) or (name in NOT_NEGATIVE and high < 0):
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


def _at_limits(found: BestFit, ranges: Mapping[str, Range]) -> Iterator[str]:
    """Warn of parameters that end on a limit of the search, and not on one of the user's."""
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
            remedy = "" if values.get("time_constant2") else " Try --model ipdt."
            yield f"time_constant is at its bound: the output never levels off.{remedy}"
        elif name != "damping" or values[name] < 1:
            yield f"{name} is at its bound, {values[name]:.3g}. Try --model auto."
