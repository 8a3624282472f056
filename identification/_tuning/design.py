"""A controller for a model, and how well it does."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from looplab.blocks import Step
from looplab.blocks._core.errors import InputError, quote, suggest, warn_all
from looplab.blocks._core.parameters import Parameter
from looplab.diagrams import Diagram, Margins, Result
from looplab.diagrams._figures.description import (
    Axis,
    Curve,
    FigureSpec,
    Mark,
    Panel,
    ReferenceLines,
)
from looplab.diagrams._figures.display import as_html
from looplab.diagrams._figures.layout import arrange
from looplab.diagrams._figures.matplotlib_renderer import pyplot_figure
from looplab.identification._fit import Fit, finite_or_none
from looplab.identification._models import (
    KINDS,
    NOT_NEGATIVE,
    PER_RECORD,
    POSITIVE,
    Model,
    TransferFunctionModel,
)
from looplab.identification._tuning.loop import (
    FILTER,
    Settings,
    Test,
    absolute_error,
    closed_loop,
    margins_of,
    settled_response,
    solver_for,
    step_response,
)
from looplab.identification._tuning.optimise import USUAL_BOUND, optimised
from looplab.identification._tuning.rules import RULES, TIMED, NoDesignError, Request

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Controller = Literal["pi", "pid"]

OPTIMISED = "optimised"
RULE_NAMES = [*RULES, OPTIMISED]
CONTROLLER = Parameter("controller", "choice", choices=("pi", "pid"))

_ALIASES = {"imc": "lambda", "zn": "ziegler-nichols", "cc": "cohen-coon"}
_ALIASES |= dict.fromkeys(("optimized", "optimal"), OPTIMISED)
_TESTS: tuple[Test, Test] = ("setpoint", "load")
_SAFE_MS = 2.0  # a greater maximum sensitivity gets a warning
_NEGLIGIBLE_P_ACTION = 0.02  # the proportional action over the integral one, at the crossover
_EXTREME = 1e30


@dataclass(frozen=True, eq=False, kw_only=True)
class Tuning:
    """The settings of a PI or PID controller, and how its loop with the process behaves.

    `looplab.tune` makes one. The controller is kp + ki / s + kd s / (filter_time s + 1).

    Attributes
    ----------
    rule : str
        The name of the tuning rule.
    controller : str
        "pi" or "pid".
    kp : float
        The proportional gain.
    ti, td : float
        The integral time and the derivative time of the standard form. `td` is 0 for a PI.
    margins : Margins
        The loop's stability margins, found with the exact delay and the derivative's filter.
    process : Model
        The model for which the controller was tuned.
    warnings : list of str
        Reasons to be careful with these settings.

    Examples
    --------
    >>> import looplab
    >>> from looplab.identification import FOPDTModel
    >>> tuning = looplab.tune(FOPDTModel(gain=2, time_constant=8, delay=1))
    >>> tuning.kp, tuning.ki, round(tuning.margins.gain_margin, 2)
    (2.0, 0.25, 3.14)
    """

    rule: str
    controller: str
    kp: float
    ti: float
    td: float
    margins: Margins = field(repr=False)
    process: Model = field(repr=False)
    warnings: list[str] = field(default_factory=list)

    @property
    def ki(self) -> float:
        """The integral gain, kp / ti."""
        return self.kp / self.ti

    @property
    def kd(self) -> float:
        """The derivative gain, kp td."""
        return self.kp * self.td + 0.0

    @property
    def filter_time(self) -> float:
        """The time constant of the derivative's filter, td / 10."""
        return self.td / FILTER

    @property
    def ms(self) -> float:
        """The maximum sensitivity, the peak of abs(1 / (1 + L)). It is infinite if unstable."""
        return self.margins.max_sensitivity if self.margins.stable else math.inf

    @cached_property
    def responses(self) -> dict[str, Result]:
        """The loop's responses to a unit step, as a `Result` under "setpoint" and under "load".

        The load adds to the process's input. The dictionary is empty if the loop is unstable.
        """
        tests = _TESTS if self.margins.stable else ()
        return {test: settled_response(self.process, self._settings, test) for test in tests}

    @property
    def _settings(self) -> Settings:
        return Settings(self.kp, self.ti, self.td)

    def diagram(self) -> Diagram:
        """Build the closed loop, to simulate or to analyse it.

        Returns
        -------
        Diagram
            The set point `r` makes a step of 1 at time 0. `u` is the control and `y` the output.

        Examples
        --------
        >>> import looplab
        >>> from looplab.identification import FOPDTModel
        >>> loop = looplab.tune(FOPDTModel(gain=2, time_constant=8, delay=1)).diagram()
        >>> result = loop.simulate(stop=60, step=0.1)
        >>> round(float(result["y"][-1]), 3), round(float(result["u"][-1]), 3)
        (1.0, 0.5)
        """
        return closed_loop(self.process, self._settings, Step())

    def to_dict(self) -> dict[str, Any]:
        """Give the tuning as plain data, in the form that `looplab tune --json` prints.

        Returns
        -------
        dict
            The settings, the margins, the integrated errors, the overshoot, the model and the
            warnings. A number that is not finite becomes None.

        Examples
        --------
        >>> import looplab
        >>> from looplab.identification import FOPDTModel
        >>> entry = looplab.tune(FOPDTModel(gain=2, time_constant=8, delay=1)).to_dict()
        >>> entry["rule"], entry["kp"], entry["ti"]
        ('simc', 2.0, 8.0)
        """
        numbers = {n: getattr(self, n) for n in ("kp", "ki", "kd", "ti", "td", "filter_time", "ms")}
        numbers |= asdict(self.margins) | self._error_metrics()
        del numbers["max_sensitivity"]
        return {
            "rule": self.rule,
            "controller": self.controller,
            **finite_or_none(numbers),
            "model": self.process.name,
            "parameters": self.process.parameters,
            "warnings": list(self.warnings),
        }

    def plot(self) -> Figure:
        """Draw the output and the control after a step in the set point, and after one in the load.

        Returns
        -------
        matplotlib.figure.Figure
            A figure of pyplot's. Save it with its `savefig`, or show it with `pyplot.show()`.

        Examples
        --------
        >>> import looplab
        >>> from looplab.identification import FOPDTModel
        >>> figure = looplab.tune(FOPDTModel(gain=2, time_constant=8, delay=1)).plot()
        >>> len(figure.axes)
        4
        """
        return pyplot_figure(response_figure([self]))

    def _repr_html_(self) -> str:
        names = ["kp", "ki", "kd", "ti", "td", "ms"]
        margins = {"gain margin": self.margins.gain_margin}
        margins["phase margin [°]"] = self.margins.phase_margin
        return as_html(
            f"{self.controller.upper()} settings by {self.rule}, for {self.process.name}.",
            [*names, *margins],
            [[*(getattr(self, name) for name in names), *margins.values()]],
            figure=response_figure([self]),
            warnings=self.warnings,
        )

    def _error_metrics(self) -> dict[str, float]:
        found = dict.fromkeys(("iae_setpoint", "iae_load", "overshoot"), math.nan)
        for test in _TESTS if self.responses else ():
            result = self.responses[test]
            found[f"iae_{test}"] = absolute_error(result, self.process, self._settings, test)
            found["overshoot"] = 100 * max(float(self.responses["setpoint"]["y"].max()) - 1, 0)
        return found

    def _duration(self) -> float:
        """The time until the errors of both responses stay within 2 % of their peaks."""
        if not self.responses:
            return 10 * (self.process.delay + self.td) or self.ti
        ends = []
        for result in self.responses.values():
            errors = np.abs(result["r"] - result["y"])
            ends.append(float(result.time[errors >= 0.02 * errors.max()][-1]))
        return max(ends)


def tune(
    process: Fit | Model,
    rule: str = "simc",
    controller: Controller = "pi",
    *,
    closed_loop_time: float | None = None,
    ms: float | None = None,
    minimise: Test | None = None,
) -> Tuning:
    """Find the settings of a PI or PID controller for a process.

    Parameters
    ----------
    process : Fit or Model
        The process to control.
    rule : str
        "simc", "amigo", "lambda", "ziegler-nichols", "ziegler-nichols-ultimate", "cohen-coon" or
        "optimised". The optimised design has the least integrated absolute error that is possible
        with a maximum sensitivity of at most `ms`.
    controller : {"pi", "pid"}
        The kind of controller.
    closed_loop_time : float, optional
        For the rules "simc" and "lambda": the time constant that the closed loop should have.
    ms : float, optional
        For "optimised": the greatest maximum sensitivity to allow. By default it is 1.6, or more,
        with a warning, if the process allows no useful design at 1.6.
    minimise : {"load", "setpoint"}, optional
        For "optimised": where the step comes whose error is minimised. By default it is the load.

    Returns
    -------
    Tuning
        The settings, with the loop's margins and responses. Its warnings are also issued.

    Raises
    ------
    InputError
        If the rule does not suit the process, or does not take one of the arguments given.

    Examples
    --------
    For a gain K, a time constant T and a delay L, SIMC gives kp = T / (2 K L) and ti = min(T, 8 L).

    >>> import looplab
    >>> from looplab.identification import FOPDTModel
    >>> tuning = looplab.tune(FOPDTModel(gain=2, time_constant=10, delay=1), "simc", "pi")
    >>> round(tuning.kp, 3), round(tuning.ti, 3)
    (2.5, 8.0)
    """
    goals = Goals(closed_loop_time, ms, minimise)
    goals.check_for([rule := rule_named(rule)])
    tuning = design(process_of(process), rule, CONTROLLER.clean(controller), goals)
    warn_all(tuning.warnings)
    return tuning


@dataclass(frozen=True)
class Goals:
    closed_loop_time: float | None = None
    ms: float | None = None
    minimise: Test | None = None

    def check_for(self, rules: Sequence[str]) -> None:
        Parameter("lambda", "number", optional=True, above=0).clean(self.closed_loop_time)
        Parameter("ms", "number", optional=True, at_least=1.01).clean(self.ms)
        Parameter("minimise", "choice", optional=True, choices=_TESTS).clean(self.minimise)
        if self.closed_loop_time is not None and not set(rules) & set(TIMED):
            raise InputError(f"only the rules {' and '.join(TIMED)} take a closed-loop time.")
        if (self.ms or self.minimise) and OPTIMISED not in rules:
            raise InputError(f"'ms' and 'minimise' are for the rule {OPTIMISED}. Take that one.")


def rule_named(name: str) -> str:
    word = str(name).strip().lower().replace("_", "-")
    if (word := _ALIASES.get(word, word)) not in RULE_NAMES:
        raise InputError(f"there is no rule {quote(name)}. {suggest(word, RULE_NAMES)}")
    return word


def process_of(given: Fit | Model) -> Model:
    """The checked model, without a record's own parameters, such as the offset."""
    model = given.process if isinstance(given, Fit) else given
    if not isinstance(model, tuple(KINDS.values())):
        raise InputError(f"tuning needs a fit or a model of the kinds {', '.join(KINDS)}.")
    if isinstance(model, TransferFunctionModel):
        model = model.simplified()
    cleared: dict[str, Any] = dict.fromkeys(model.parameters.keys() & set(PER_RECORD))
    model = model.with_parameters(cleared)
    for name, value in model.parameters.items():
        above = 0 if name in POSITIVE else None
        at_least = 0 if name in NOT_NEGATIVE else None
        Parameter(name, "number", above=above, at_least=at_least).clean(value)
        if value and not 1 / _EXTREME < abs(value) < _EXTREME:
            raise InputError(f"{name!r} is {value:g}, out of all proportion. Change its unit.")
    if not model.ratio()[0][-1]:
        raise InputError("the gain is 0, so no controller can move the output. Check it.")
    return model


def design(process: Model, rule: str, controller: str, goals: Goals) -> Tuning:
    warnings, bound = [], _SAFE_MS
    try:
        if rule == OPTIMISED:
            settings, margins, bound = optimised(
                process, controller == "pid", goals.ms, goals.minimise or "load"
            )
        else:
            settings = RULES[rule](Request(process, controller == "pid", goals.closed_loop_time))
            margins = margins_of(process, settings)
    except NoDesignError as error:
        raise NoDesignError(f"the rule {rule} gives no {controller.upper()}: {error}") from None
    if not margins.stable:
        warnings.append("the loop is unstable with these settings. Do not use them.")
    elif rule == OPTIMISED and goals.ms is None and bound > USUAL_BOUND:
        warnings.append(
            f"this process allows no useful design with a maximum sensitivity of {USUAL_BOUND}, "
            f"so the bound is {bound:g}. To choose it, give --ms."
        )
    elif margins.max_sensitivity > _SAFE_MS:
        warnings.append(
            f"the maximum sensitivity is over {_SAFE_MS:g}, so a small error in the model can make "
            "the loop ring or go unstable."
        )
    if rule == OPTIMISED and settings.ti * margins.gain_crossover < _NEGLIGIBLE_P_ACTION:
        warnings.append("kp does next to nothing here. Enter it as an integral controller, by ki.")
    return Tuning(
        rule=rule,
        controller=controller,
        **{name: float(value) for name, value in settings._asdict().items()},
        margins=margins,
        process=process,
        warnings=warnings,
    )


def response_figure(tunings: Sequence[Tuning]) -> FigureSpec:
    """An unstable loop is drawn only if there is no other, since it would dwarf them."""
    shown = [each for each in tunings if each.margins.stable] or tunings[:1]
    durations = [each._duration() for each in shown]
    stop = 1.2 * min(max(durations), 2 * float(np.median(durations)))
    runs = {
        test: [
            step_response(t.process, t._settings, test, solver_for(t.process, t._settings, stop))
            for t in shown
        ]
        for test in _TESTS
    }

    def curves(test: Test, signal: str) -> list[Mark]:
        return [
            Curve(result.time, result[signal], label=tuning.rule if signal == "y" else "")
            for tuning, result in zip(shown, runs[test], strict=True)
        ]

    def output_panel(test: Test, setpoint: float, title: str) -> Panel:
        level = ReferenceLines("y", np.array([setpoint]), line="dotted")
        return Panel([*curves(test, "y"), level], title, y=Axis("output"), height=1.5)

    panels = [
        output_panel("setpoint", 1.0, "a step of 1 in the set point"),
        output_panel("load", 0.0, "a load of 1 on the input"),
        *(Panel(curves(test, "u"), y=Axis("control")) for test in _TESTS),
    ]
    title = f"{shown[0].controller.upper()} control"
    if len(shown) == 1:
        title += f" by {shown[0].rule}"
    return arrange(panels, title, columns=2)
