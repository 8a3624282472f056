"""The method `nelder-mead`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from looplab.blocks import InputError, parameter
from looplab.identification._data.record import Record, Vector
from looplab.identification._diagnostics.uncertainty import standard_errors
from looplab.identification._least_squares.delay_search import coarse_model
from looplab.identification._method import Estimate
from looplab.identification._models import FOPDTModel

_FIRST_MOVE = 0.05  # of each unknown's size
_MOST_EVALUATIONS = 5000
_MOST_RESTARTS = 5


def nelder_mead(
    record: Record,
    start: Sequence[float] | None = parameter(
        "[gain, time constant, delay]; from a coarse search if left out", default=None
    ),
    initial: bool = parameter("also fit the output at the first row", default=False),
    tolerance: float = parameter(
        "the simplex's last size, as a share of the start", default=1e-8, above=0
    ),
) -> Estimate:
    """Least squares on the simulated output, by the simplex search of Nelder and Mead.

    It takes any input, and fits the offset unless that is given. The search is local: from a poor
    `start` it can end in a false minimum. It assumes a process at rest, unless `initial` is set.
    It gives standard errors.
    """
    if start is None:
        model = coarse_model(record)
    elif len(start) != 3 or start[0] == 0 or start[1] <= 0 or start[2] < 0:
        raise InputError(
            "the option 'start' is [gain, time constant, delay], as in [1, 1, 0], with a gain "
            "other than 0, a time constant above 0 and a delay of 0 or more."
        )
    else:
        model = FOPDTModel(*start)
    search = _Search(record, replace(model, initial=record.output[0] if initial else None))
    point, cost = search.descend(search.first, tolerance)
    # A simplex can collapse before it arrives. One that the user placed is left to show that.
    for _ in range(_MOST_RESTARTS if start is None else 0):
        before = cost
        point, cost = search.descend(point, tolerance)
        if cost >= before * (1 - 1e-6):
            break
    model = search.fitted(point)[0]
    if model.delay < 1e-6 * record.interval:
        model = replace(model, delay=0.0)
    warnings = []
    if not search.has_converged:
        warnings.append("the simplex did not converge. Give another start, or leave it out.")
    details = {"evaluations": search.evaluations}
    return Estimate(model, standard_errors(model, record), warnings, details=details)


class _Search:
    """The unknowns are the gain, the lag, the time at which the response begins, and `initial`.

    Each is divided by its first value, so that units do not matter.
    """

    def __init__(self, record: Record, model: FOPDTModel) -> None:
        self._record = record
        self._wait = max(float(record.changes[0][0] - record.time[0]), 0.0)
        begins = self._wait + model.delay
        values = [model.gain, model.time_constant, begins]
        sizes = [abs(model.gain) or 1, model.time_constant, begins or model.time_constant]
        if model.initial is not None:
            values.append(model.initial)
            sizes.append(float(np.ptp(record.output)))
        self._sizes = np.array(sizes)
        self.first = np.array(values) / self._sizes
        self._total = float(np.var(record.output)) * len(record.output)
        self.evaluations = 0
        self.has_converged = False

    def fitted(self, point: Vector) -> tuple[FOPDTModel, float]:
        record = self._record
        gain, lag, begins, *initial = (point * self._sizes).tolist()
        # Mirrored at 0, so that the simplex can pass a bound and come back.
        model = FOPDTModel(gain, lag, abs(begins - self._wait), record.offset or 0.0, *initial)
        residuals = record.output - model.response(record)
        if record.offset is None:  # it enters linearly
            shape = -np.expm1(-record.elapsed / lag) if initial else np.ones(len(residuals))
            offset = float(shape @ residuals / (shape @ shape))
            model, residuals = replace(model, offset=offset), residuals - shape * offset
        return model, float(residuals @ residuals) / self._total

    def descend(self, point: Vector, tolerance: float) -> tuple[Vector, float]:
        from scipy.optimize import minimize

        def cost(point: Vector) -> float:
            value = self.fitted(point)[1] if point[1] > 0 else np.inf
            return value if np.isfinite(value) else 1e300

        simplex = np.vstack([point, point + _FIRST_MOVE * np.eye(len(point))])
        settings = {"xatol": tolerance, "fatol": tolerance, "maxfev": _MOST_EVALUATIONS}
        with np.errstate(all="ignore"):
            found = minimize(  # type: ignore[call-overload]
                cost, point, method="Nelder-Mead", options={"initial_simplex": simplex, **settings}
            )
        self.evaluations += found.nfev
        self.has_converged = found.success
        return found.x, found.fun
