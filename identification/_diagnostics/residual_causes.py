"""What would explain the residuals: each cause is tried by one linear least-squares step."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from looplab.diagrams._analysis.time_responses import lag_response
from looplab.identification._data.record import Record, Vector
from looplab.identification._diagnostics.uncertainty import scales, sensitivities
from looplab.identification._least_squares.linear import best_multiples
from looplab.identification._least_squares.noise import independent_rows
from looplab.identification._method import Estimate
from looplab.identification._models import Model, UnstableFOPDTModel

_FAR = 0.1  # from the least-squares model, as a share of a parameter's scale
_MOST_ROWS = 2**14
_CLEAR = 12.0  # twice the log of the likelihood ratio, beyond one for each term

_U0 = (
    "the output does not look at rest with the input at {u0:g} before the record. If the input was "
    "at another value, give that as u0 (--u0). If the process was still moving, add --initial."
)
_DRIFT = "the output seems to drift: --drift would take about {gain:.0%} off the error."
_ORDER = (
    "the structure looks wrong: richer dynamics would take about {gain:.0%} off the error. "
    "Try --model auto."
)
_UNMODELLED = (
    "the residuals still have a pattern: richer dynamics would take about {gain:.0%} off the "
    "error. Treat the model as an approximation."
)
_NONLINEAR = (
    "the process looks nonlinear: a gain that changes with the input would take about {gain:.0%} "
    "off the error. Fit one operating range, with --from and --to."
)


def residual_causes(estimate: Estimate, record: Record, residuals: Vector) -> Iterator[str]:
    """Warn of the likeliest cause of a pattern in the residuals.

    Unless the method has minimised a loss, other values of the parameters are one such cause.
    """
    model = estimate.model
    if (step := len(residuals) // _MOST_ROWS + 1) > 1:
        residuals, (times, levels) = residuals[::step], record.changes
        if isinstance(model, UnstableFOPDTModel):
            return  # its predictor needs every row
        signals = {name: getattr(record, name)[::step] for name in ("time", "input", "output")}
        record = replace(record, **signals, between=(times, levels + record.input_before))
    named = sensitivities(model, record)
    own = list(named.values())
    if not np.isfinite(_squares(own)).all():
        return
    moves, left = _step(own, residuals)
    far: list[str] = []
    if not estimate.loss and residuals @ residuals > left @ left * (1 + 30 / len(residuals)):
        far += _far_from_best(model, record, dict(zip(named, moves.tolist(), strict=True)))
    if left @ left > 1e-6 * len(residuals) * np.var(record.output):
        causes = _causes(estimate, record)
        # Far from the best fit, any further term would seem to help.
        is_near_best = not far and bool(estimate.loss or _squares(own).all())
        causes = {c: terms for c, terms in causes.items() if c == _U0 or is_near_best}
        yield from _best_supported(causes, record, own, left)
    yield from far


def _step(terms: list[Vector], residuals: Vector) -> tuple[Vector, Vector]:
    """The best multiple of each term, and what they leave."""
    rows = np.array(terms)
    multiples = best_multiples(rows, residuals, 1e-6)
    return multiples, residuals - multiples @ rows


def _squares(terms: list[Vector]) -> Vector:
    return np.array([term @ term for term in terms])


def _best_supported(
    causes: Mapping[str, list[Vector]], record: Record, own: list[Vector], left: Vector
) -> Iterator[str]:
    """The warnings for the causes whose terms remove clearly more than chance would."""
    shares, merits = {}, {}
    for cause, terms in causes.items():
        if np.isfinite(_squares(terms)).all():
            rest = _step(own + terms, left)[1]
            shares[cause] = max(float(rest @ rest / (left @ left)), 1e-12)
            if shares[cause] < 0.75:
                merits[cause] = -independent_rows(rest) * math.log(shares[cause]) - len(terms)
    # A wrong u0 spoils every parameter, so it is named on less evidence.
    clear = [c for c in merits if merits[c] > _CLEAR or (c == _U0 and shares[c] < 0.5)]
    best = min(clear, key=lambda cause: shares[cause], default=None)
    # Slow dynamics can pass for a drift, which is the simpler cause.
    if _DRIFT in clear and best in (_ORDER, _UNMODELLED) and shares[_DRIFT] < 1.5 * shares[best]:
        best = _DRIFT
    for cause in dict.fromkeys([c for c in clear if c in (_U0, best)]):
        yield cause.format(u0=record.input_before, gain=1 - math.sqrt(shares[cause]))


def _causes(estimate: Estimate, record: Record) -> dict[str, list[Vector]]:
    """For each cause's warning, the terms that the cause would add to the model's output."""
    if isinstance(model := estimate.model, UnstableFOPDTModel):
        return {}
    (times, levels), time = record._from_first_change
    span, values = float(record.elapsed[-1]), model.parameters
    lag = min(max(values.get("time_constant", model.delay), record.interval), span / 3)
    delays = {model.delay, max(model.delay - lag / 4, 0), max(model.delay - lag, 0)}
    causes = {
        _DRIFT: [record.elapsed],
        _NONLINEAR: [
            model._undelayed((times, levels * np.abs(levels).max() - levels**2), time - model.delay)
        ],
        _UNMODELLED if estimate.ranking or "lead" in values else _ORDER: [
            lag_response((times, levels), lag * factor, time - delay)
            for factor, delay in [(3, model.delay), (0.1, model.delay), *((0.4, d) for d in delays)]
        ],
    }
    if record.u0 is None and "initial" not in values:
        causes[_U0] = [model.step(record.elapsed)]
    return causes


def _far_from_best(model: Model, record: Record, moves: Mapping[str, float]) -> Iterator[str]:
    shares = {name: abs(moves[name]) / scale for name, scale in scales(model, record).items()}
    worst = max(shares, key=lambda name: shares[name])
    # A step to a negative delay, or past an infinite lag, leads to no model at all.
    lag = model.parameters.get("time_constant", np.inf)
    is_delay_negative = model.delay == 0 and moves["delay"] < 0
    is_lag_infinite = moves.get("time_constant", 0) > 100 * lag
    if shares[worst] > _FAR and not (is_delay_negative or is_lag_infinite):
        yield (
            f"the model is far from the best fit, most of all in {worst}. "
            "Compare it with the method output-error."
        )
