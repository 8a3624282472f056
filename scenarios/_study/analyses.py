"""The analyses that a scenario asks for: doing them, and their tables and their JSON."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

import numpy as np

from looplab._report.summary import MOST_SIGNALS, Part, Table
from looplab.blocks._core.errors import InputError, KeyPath, Problem
from looplab.diagrams import Diagram, LinearSystem, Margins, Result, SteadyState, StepMetrics
from looplab.diagrams._analysis.metrics import BAND
from looplab.diagrams._analysis.poles import gathered
from looplab.diagrams._diagram import OperatingPoint
from looplab.diagrams._result import metrics_of
from looplab.scenarios._format.plan import Analyses, Request

_POLES_SHOWN = 6


class Analyst:
    """Does the analyses of one diagram. A fault gets the place of the request in the file."""

    def __init__(self, diagram: Diagram, wanted: Analyses) -> None:
        self._diagram = diagram
        self._wanted = wanted
        self._steady = None
        if wanted.steady is not None:
            with placing_at(wanted.steady.path):
                self._steady = diagram.steady_state(**wanted.steady.settings)

    def without_a_run(self) -> dict[str, Any]:
        found = {
            "steady": self._steady,
            "linearise": list(map(self.system, self._wanted.linearise)),
            "margins": list(map(self._margins, self._wanted.margins)),
        }
        return {key: value for key, value in found.items() if value}

    def of_run(self, result: Result) -> dict[str, Any]:
        steps = []
        for settings, path in self._wanted.step:
            setpoint, start, end = map(settings.get, ("setpoint", "start", "end"))
            band = settings.get("band", BAND.default)
            with placing_at(path):
                steps.append(metrics_of(result, settings["output"], setpoint, start, end, band))
        return {"step": steps} if steps else {}

    def system(self, request: Request) -> LinearSystem:
        diagram, settings = self._diagram, request.settings
        at: OperatingPoint = (
            "initial" if settings.get("at") == "initial" else self._steady or "steady"
        )
        with placing_at(request.path):
            if "loop" in settings:
                return diagram.loop_gain(settings["loop"], at=at)
            added = settings.get("added", False)
            return diagram.linearise(settings["input"], settings["output"], at=at, added=added)

    def _margins(self, request: Request) -> Margins:
        system = self.system(request)
        with placing_at(request.path):
            return system.margins()


@contextmanager
def placing_at(path: KeyPath) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(
            *(Problem(f"{path[0]}: {p.message}", path) for p in error.problems)
        ) from None


def as_json(wanted: Analyses, found: Mapping[str, Any]) -> dict[str, Any]:
    """Each entry repeats what was asked. A number that is not finite is null."""
    data: dict[str, Any] = {"steady": dict(found["steady"])} if "steady" in found else {}
    for key in ("linearise", "margins", "step"):
        for request, result in zip(getattr(wanted, key), found.get(key, ()), strict=True):
            if isinstance(result, LinearSystem):
                poles = [[pole.real, pole.imag] for pole in result.poles()]
                values = {"gain": result.gain, "poles": poles, "delays": result.delays}
                values |= {name: getattr(result, name) for name in "abcd"}
            else:
                values = asdict(result)
            data.setdefault(key, []).append({**request.settings, **values})
    if "measure" in found:
        data["measure"] = found["measure"]
    plain: dict[str, Any] = _plain(data)
    return plain


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(each) for each in value]
    if isinstance(value, float):
        return float(value) + 0.0 if math.isfinite(value) else None
    return value


def as_parts(wanted: Analyses, found: Mapping[str, Any]) -> Iterator[Part]:
    if "steady" in found:
        yield _steady_part(found["steady"], wanted)
    for system in found.get("linearise", ()):
        yield _system_part(system)
    for request, margins in zip(wanted.margins, found.get("margins", ()), strict=True):
        yield _margins_part(request, margins)
    for request, metrics in zip(wanted.step, found.get("step", ()), strict=True):
        yield _step_part(request, metrics)


def _steady_part(steady: SteadyState, wanted: Analyses) -> Part:
    time = wanted.steady.settings.get("time") if wanted.steady else None
    moment = "just before time 0" if time is None else f"at t = {time:g}"
    rows = [[name, _number(steady[name])] for name in list(steady)[:MOST_SIGNALS]]
    if len(steady) > MOST_SIGNALS:
        rows.append([f"and {len(steady) - MOST_SIGNALS} more", ""])
    caption = f"The steady state, with the sources as they are {moment}."
    return Part(caption, Table(["signal", "value"], rows))


def _system_part(system: LinearSystem) -> Part:
    gains = np.reshape(system.gain, (len(system.outputs), len(system.inputs)))
    rows = [
        [f"gain, {system.inputs[j]} to {system.outputs[i]}", _number(gain)]
        for (i, j), gain in list(np.ndenumerate(gains))[:MOST_SIGNALS]
    ]
    rows += [["delay", _number(delay)] for delay in system.delays[:MOST_SIGNALS]]
    poles = [pole for pole in gathered(system.poles(2 * _POLES_SHOWN)) if pole.imag >= 0]
    for pole in poles[:_POLES_SHOWN]:
        text = _number(pole.real) + f" ± {pole.imag:.6g}j" * bool(pole.imag)
        rows.append(["pole" + " (unstable)" * bool(pole.real > 1e-10 * abs(pole)), text])
    caption = f"Linearised, {system.name}: {len(system.a)} state(s)."
    caption += " The poles are the rightmost." * (len(poles) >= _POLES_SHOWN)
    return Part(caption, Table(["quantity", "value"], rows))


def _margins_part(request: Request, margins: Margins) -> Part:
    settings = request.settings
    place = settings.get("loop") or ", ".join(settings["input"])
    rows = [
        ["gain margin", _number(margins.gain_margin), _number(margins.phase_crossover)],
        ["phase margin [°]", _number(margins.phase_margin), _number(margins.gain_crossover)],
        ["delay margin", _number(margins.delay_margin), ""],
        ["maximum sensitivity", _number(margins.max_sensitivity), ""],
    ]
    if margins.lower_gain_margin:
        rows.insert(1, ["lower gain margin", _number(margins.lower_gain_margin), ""])
    caption = f"The loop at {place!r} is {'stable' if margins.stable else 'not stable'}."
    return Part(caption, Table(["margin", "value", "frequency [rad/unit]"], rows))


def _step_part(request: Request, metrics: StepMetrics) -> Part:
    labels = {"overshoot": "overshoot [%]", "iae": "IAE", "ise": "ISE"}
    rows = [
        [labels.get(name, name.replace("_", " ")), _number(value)]
        for name, value in asdict(metrics).items()
        if name not in ("start", "warnings")
    ]
    caption = f"The response of {request.settings['output']!r} from t = {metrics.start:g}."
    return Part(caption, Table(["metric", "value"], rows))


def _number(value: float) -> str:
    return "none" if math.isnan(value) else f"{value + 0.0:.6g}"
