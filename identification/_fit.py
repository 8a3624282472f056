"""A fit: a model, how well it explains the data, and how far to trust it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from looplab.blocks._core.errors import InputError, warn_all
from looplab.diagrams._figures.description import (
    FigureSpec,
)
from looplab.diagrams._figures.display import as_html
from looplab.diagrams._figures.matplotlib_renderer import pyplot_figure
from looplab.identification._data.measurement import reader_for
from looplab.identification._data.record import Record, Vector
from looplab.identification._diagnostics.plots import Prediction, prediction_figure, residual_figure
from looplab.identification._least_squares.noise import NORMAL_95
from looplab.identification._least_squares.terms import FitOptions, solve
from looplab.identification._method import Candidate, Detail
from looplab.identification._models import KINDS, NOT_NEGATIVE, PER_RECORD, POSITIVE, Model

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """A fitted model, with how well it explains the data and how far to trust it.

    `looplab.fit` makes one.

    Attributes
    ----------
    method : str
        The name of the method that made the fit.
    model : str
        The kind of model, such as "fopdt".
    parameters : dict of str to float
        The value of each of the model's parameters.
    stderr : dict of str to float
        The standard error of each parameter for which the method gives one.
    rmse : float
        The root mean square of the residuals, in the output's unit. It includes `others`.
    sse : float
        The sum of the squared residuals. It includes `others`.
    warnings : list of str
        Reasons to doubt the fit or its data.
    record : Record
        The data that was fitted.
    predicted : ndarray
        The model's output at the times of `record`.
    process : Model
        The model itself. `process(s)` is its transfer function, and `process.step(time)` is its
        step response.
    details : dict
        The method's intermediate results, by name.
    history : dict of str to ndarray
        Each parameter's value at every row, if the method tracks the parameters over time.
    ranking : list
        The kinds of model that `model="auto"` tried. Each has a `model`, an `rmse`, a `score`
        (0 for the best) and a `reason`.
    others : list of Fit
        The fits of further records, if several were fitted together.
    validation : Fit or None
        The same model on the data that a scenario or a command gave for validation.

    Examples
    --------
    >>> import numpy as np
    >>> import looplab
    >>> t = np.arange(0, 30, 0.1)
    >>> y = 2 * (1 - np.exp(-np.maximum(t - 1.5, 0) / 4))
    >>> fit = looplab.fit(t, np.ones_like(t), y, u0=0)
    >>> fit.model, round(fit.parameters["time_constant"], 3), round(fit.fit_percent, 1)
    ('fopdt', 4.0, 100.0)
    """

    method: str
    model: str
    parameters: dict[str, float]
    stderr: dict[str, float]
    rmse: float
    sse: float
    warnings: list[str]
    record: Record = field(repr=False)
    predicted: Vector = field(repr=False)
    process: Model = field(default=Model(), repr=False)
    details: dict[str, Detail] = field(default_factory=dict, repr=False)
    history: dict[str, Vector] = field(default_factory=dict, repr=False)
    ranking: list[Candidate] = field(default_factory=list, repr=False)
    others: list[Fit] = field(default_factory=list, repr=False)
    validation: Fit | None = field(default=None, repr=False)

    @property
    def residuals(self) -> Vector:
        """The measured output minus `predicted`, at each time of `record`."""
        return self.record.output - self.predicted

    @property
    def fit_percent(self) -> float:
        """The quality of the fit, in per cent.

        It is 100 for a perfect fit, and 0 for one that is no better than the output's mean.
        """
        outputs = [each.record.output for each in (self, *self.others)]
        return 100 * (1 - math.sqrt(self.sse / sum(np.var(y) * len(y) for y in outputs)))

    @property
    def intervals(self) -> dict[str, tuple[float, float]]:
        """The 95 % confidence interval, (low, high), of each parameter with a standard error."""
        floors = dict.fromkeys((*POSITIVE, *NOT_NEGATIVE) if self.model in KINDS else (), 0.0)
        return {
            name: (
                max(self.parameters[name] - NORMAL_95 * error, floors.get(name, -math.inf)),
                self.parameters[name] + NORMAL_95 * error,
            )
            for name, error in self.stderr.items()
            if name in self.parameters
        }

    def validate(self, data: Any, **settings: Any) -> Fit:
        """Test the fitted model on other data.

        The model's dynamics are kept. Only the values that belong to a record, such as the offset,
        are fitted again.

        Parameters
        ----------
        data : Record, path, data frame, mapping or matrix
            The other data: a record, or anything that `read_record` takes.
        **settings
            The settings of `read_record`, for data that is not a record yet.

        Returns
        -------
        Fit
            The model on the other data. Compare its `fit_percent` with that of this fit.

        Raises
        ------
        InputError
            If the data cannot be read, does not move or has another unit of time, if the model runs
            away on it, or if this fit has no transfer function.

        Examples
        --------
        A step of 3 gives three times the response to a step of 1.

        >>> import numpy as np
        >>> import looplab
        >>> t = np.arange(0, 30, 0.1)
        >>> u, y = np.ones_like(t), 2 * (1 - np.exp(-np.maximum(t - 1.5, 0) / 4))
        >>> fit = looplab.fit(t, u, y, u0=0)
        >>> check = fit.validate({"time": t, "input": 3 * u, "output": 3 * y}, u0=0)
        >>> round(check.fit_percent, 1)
        100.0
        """
        record = data if isinstance(data, Record) else reader_for(settings).record_of([data])
        result = validated(self, record).validation
        assert result is not None
        warn_all(result.warnings)
        return result

    def to_dict(self) -> dict[str, Any]:
        """Give the fit as plain data, in the form of an entry of `fits.json`.

        Returns
        -------
        dict
            The method, the parameters, their uncertainty, the quality of the fit and its data's
            source. A number that is not finite becomes None.

        Examples
        --------
        >>> import looplab
        >>> entry = looplab.load("step-test").identify()[0].to_dict()
        >>> entry["method"], round(entry["parameters"]["gain"], 2)
        ('output-error', 1.25)
        """
        details = {
            name: finite_or_none(value.parameters)
            if isinstance(value, Model)
            else _finite(float(value))
            for name, value in self.details.items()
            if isinstance(value, Real | Model)
        }
        optional = {
            "details": details,
            "ranking": [each._asdict() for each in self.ranking],
            "others": [each._record_summary() for each in self.others],
            "validation": self.validation and self.validation._record_summary(),
        }
        return {
            "method": self.method,
            "model": self.model,
            "parameters": dict(self.parameters),
            "stderr": finite_or_none(self.stderr),
            "intervals": {name: list(map(_finite, ends)) for name, ends in self.intervals.items()},
            "warnings": list(self.warnings),
            **self._record_summary(),
        } | {key: value for key, value in optional.items() if value}

    def plot(self) -> Figure:
        """Draw the data with the model's output, the residuals and the input.

        Returns
        -------
        matplotlib.figure.Figure
            A figure of pyplot's. Save it with its `savefig`, or show it with `pyplot.show()`.

        Examples
        --------
        >>> import looplab
        >>> figure = looplab.load("step-test").identify()[0].plot()
        >>> len(figure.axes)
        3
        """
        return pyplot_figure(fit_figure(self))

    def plot_residuals(self) -> Figure:
        """Draw the spread of the residuals, and their correlation with themselves and the input.

        The residuals of a good model look like noise. By chance alone, a correlation stays between
        the dotted lines 19 times in 20.

        Returns
        -------
        matplotlib.figure.Figure
            A figure of pyplot's.

        Examples
        --------
        >>> import looplab
        >>> figure = looplab.load("step-test").identify()[0].plot_residuals()
        >>> len(figure.axes)
        4
        """
        return pyplot_figure(residual_figure(prediction_of(self)))

    def _repr_html_(self) -> str:
        intervals, record = self.intervals, self.record
        rows = [
            [name, value, f"{self.stderr[name]:.2g}", "{:.6g} to {:.6g}".format(*intervals[name])]
            if name in intervals
            else [name, value, "", ""]
            for name, value in self.parameters.items()
        ]
        width = 4 if intervals else 2
        return as_html(
            f"The {self.model} model of {record.output_name!r}, by {self.method}: "
            f"RMSE {self.rmse:.4g}, fit {self.fit_percent:.1f} %.",
            ["parameter", "value", "standard error", "95 % interval"][:width],
            [row[:width] for row in rows],
            figure=fit_figure(self),
            warnings=self.warnings,
        )

    def _record_summary(self) -> dict[str, Any]:
        record = self.record
        return {
            "parameters": dict(self.parameters),
            "rmse": self.rmse,
            "sse": self.sse,
            "fit_percent": self.fit_percent,
            "rows": sum(len(each.record.time) for each in (self, *self.others)),
            "u0": record.input_before,
            "data": {
                "source": record.source,
                "time": record.time_name,
                "input": record.input_name,
                "output": record.output_name,
                "time_unit": record.time_unit or None,
                "notes": list(record.notes),
            },
        }


def prediction_of(fit: Fit) -> Prediction:
    return Prediction(fit.record, fit.predicted, fit.model, fit.history)


def fit_figure(fit: Fit, heading: str = "") -> FigureSpec:
    """Its title has the `heading`, by default the method's name, and the model's parameters."""
    dynamics = {name: x for name, x in fit.parameters.items() if name not in PER_RECORD}
    values = ", ".join(f"{name.replace('_', ' ')} {x:.4g}" for name, x in dynamics.items())
    title = f"{heading or fit.method}: {values}; fit {fit.fit_percent:.1f} %"
    return prediction_figure([prediction_of(each) for each in (fit, *fit.others)], title)


def combine_fits(first: Fit, others: Sequence[Fit]) -> Fit:
    """One fit of several records. A warning names its record, unless all have it."""
    if not others:
        return first
    fits = [first, *others]
    sse, rows = sum(each.sse for each in fits), sum(len(each.predicted) for each in fits)
    by_source = len({each.record.source for each in fits}) > 1
    warnings = dict.fromkeys(
        warning
        if all(warning in other.warnings for other in fits)
        else f"{each.record.source if by_source else each.record.output_name}: {warning}"
        for each in fits
        for warning in each.warnings
    )
    combined = replace(first, sse=sse, rmse=math.sqrt(sse / rows), others=list(others))
    return replace(combined, warnings=list(warnings))


def validated(fit: Fit, record: Record) -> Fit:
    """The fit with its `validation` on another record."""
    if fit.model not in KINDS:
        raise InputError("this fit has no transfer function to validate. Fit the other file too.")
    record.check_excited()
    record.check_unit(fit.record.time_unit, "the fit's")
    values = fit.parameters
    ranges = {name: (values[name], values[name]) for name in values.keys() & {"gain", "lead"}}
    cleared: dict[str, Any] = dict.fromkeys(values.keys() & set(PER_RECORD[1:]))
    shape = fit.process.with_parameters(cleared | dict.fromkeys(ranges.keys() & {"gain"}, 1.0))
    with np.errstate(all="ignore"):
        options = FitOptions("initial" in values, "drift" in values, ranges)
        (process,), residuals = solve(shape, [record], options)
    return with_validation(fit, record, record.output - residuals, process)


def with_validation(fit: Fit, record: Record, predicted: Vector, process: Model | None) -> Fit:
    with np.errstate(all="ignore"):
        sse = float(np.sum((record.output - predicted) ** 2))
    if not math.isfinite(sse):
        raise InputError(f"{record.source}: the model runs away on this record. Fit another kind.")
    test = Fit(
        method=fit.method,
        model=fit.model,
        parameters=(process or fit).parameters,
        stderr={},
        rmse=math.sqrt(sse / len(predicted)),
        sse=sse,
        warnings=[f"{record.source}: {warning}" for warning in record.warnings],
        record=record,
        predicted=predicted,
        process=process or fit.process,
    )
    if test.rmse > 2 * fit.rmse and test.fit_percent < fit.fit_percent - 5:
        test.warnings.append(
            f"the model fits {record.source} to {test.fit_percent:.3g} % only, against "
            f"{fit.fit_percent:.3g} % where it was fitted. Trust it near that test alone."
        )
    return replace(fit, validation=test, warnings=fit.warnings + test.warnings)


def finite_or_none(numbers: Mapping[str, float]) -> dict[str, float | None]:
    """For JSON: a number that is not finite becomes None."""
    return {name: _finite(value) for name, value in numbers.items()}


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
