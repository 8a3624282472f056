"""The analyses that a scenario asks for: doing them, and their results as JSON."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from looplab.blocks._core.errors import InputError, KeyPath
from looplab.diagrams import Diagram, LinearSystem, Margins, Result
from looplab.diagrams._analysis.metrics import BAND
from looplab.diagrams._diagram import OperatingPoint
from looplab.diagrams._result import metrics_of
from looplab.scenarios._format.analyse import Analyses, AnalysisRequest


class Analyst:
    """Does the analyses of one diagram. An error gets the request's place in the file."""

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

    def system(self, request: AnalysisRequest) -> LinearSystem:
        diagram, settings = self._diagram, request.settings
        at: OperatingPoint = (
            "initial" if settings.get("at") == "initial" else self._steady or "steady"
        )
        with placing_at(request.path):
            if "loop" in settings:
                return diagram.loop_gain(settings["loop"], at=at)
            added = settings.get("added", False)
            return diagram.linearise(settings["input"], settings["output"], at=at, added=added)

    def _margins(self, request: AnalysisRequest) -> Margins:
        system = self.system(request)
        with placing_at(request.path):
            return system.margins()


@contextmanager
def placing_at(path: KeyPath) -> Iterator[None]:
    """Give the problems of an InputError the path of a request."""
    try:
        yield
    except InputError as error:
        problems = (replace(problem, path=(), in_key=False) for problem in error.problems)
        raise InputError(*(each.within(*path, subject=str(path[0])) for each in problems)) from None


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
