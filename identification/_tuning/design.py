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
    """The controller kp + ki / s + kd s / (filter_time s + 1), and its loop with `process`.

    `ti` and `td` are the times of the standard form. `ms` is the maximum sensitivity, which like
    the other `margins` is found with the exact delay and the filter.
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
        return self.kp / self.ti

    @property
    def kd(self) -> float:
        return self.kp * self.td + 0.0

    @property
    def filter_time(self) -> float:
        return self.td / FILTER

    @property
    def ms(self) -> float:
        return self.margins.max_sensitivity if self.margins.stable else math.inf

    @cached_property
    def responses(self) -> dict[str, Result]:
        """The responses to a unit step in the `setpoint` and in the `load`; none if unstable."""
        tests = _TESTS if self.margins.stable else ()
        return {test: settled_response(self.process, self._settings, test) for test in tests}

    @property
    def _settings(self) -> Settings:
        return Settings(self.kp, self.ti, self.td)

    def diagram(self) -> Diagram:
        """The closed loop: a step of 1 in the set point `r`, the control `u`, the output `y`."""
        return closed_loop(self.process, self._settings, Step())

    def to_dict(self) -> dict[str, Any]:
        """As `looplab tune --json` prints it. A number that is not finite is None."""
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
        """Draw the responses to the set point and to a load, on a figure of pyplot's."""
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
    """Settings for a fit or a model, by a rule or `optimised`.

    The rules `simc` and `lambda` take `closed_loop_time`. The optimised design has the least
    integrated absolute error after a step in the `load`, or the `setpoint`, at a maximum
    sensitivity of at most `ms`. Raises InputError if the rule does not suit the process.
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
