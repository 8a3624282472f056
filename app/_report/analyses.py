"""The results of a scenario's analyses, as tables."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from looplab._report.summary import MOST_SIGNALS, CaptionedTable, Table, cut_table
from looplab.diagrams import LinearSystem, Margins, SteadyState, StepMetrics
from looplab.diagrams._analysis.poles import gathered
from looplab.scenarios._format.analyse import Analyses, AnalysisRequest

_POLES_SHOWN = 6


def analysis_parts(wanted: Analyses, found: Mapping[str, Any]) -> Iterator[CaptionedTable]:
    if "steady" in found:
        yield _steady_part(found["steady"], wanted)
    for system in found.get("linearise", ()):
        yield _system_part(system)
    for request, margins in zip(wanted.margins, found.get("margins", ()), strict=True):
        yield _margins_part(request, margins)
    for request, metrics in zip(wanted.step, found.get("step", ()), strict=True):
        yield _step_part(request, metrics)


def _steady_part(steady: SteadyState, wanted: Analyses) -> CaptionedTable:
    time = wanted.steady.settings.get("time") if wanted.steady else None
    moment = "just before time 0" if time is None else f"at t = {time:g}"
    rows = [[name, _number(steady[name])] for name in list(steady)[:MOST_SIGNALS]]
    caption = f"The steady state, with the sources as they are {moment}."
    return CaptionedTable(caption, cut_table(["signal", "value"], rows, len(steady)))


def _system_part(system: LinearSystem) -> CaptionedTable:
    gains = np.reshape(system.gain, (len(system.outputs), len(system.inputs)))
    rows = [
        [f"gain, {system.inputs[j]} to {system.outputs[i]}", _number(gain)]
        for (i, j), gain in list(np.ndenumerate(gains))[:MOST_SIGNALS]
    ]
    rows += [["delay", _number(delay)] for delay in system.delays[:MOST_SIGNALS]]
    poles = [pole for pole in gathered(system.poles(2 * _POLES_SHOWN)) if pole.imag >= 0]
    for pole in poles[:_POLES_SHOWN]:
        text = _number(pole.real) + (f" ± {pole.imag:.6g}j" if pole.imag else "")
        rows.append(["pole (unstable)" if pole.real > 1e-10 * abs(pole) else "pole", text])
    caption = f"Linearised, {system.name}: {len(system.a)} state(s)."
    if len(poles) >= _POLES_SHOWN:
        caption += " The poles are the rightmost."
    return CaptionedTable(caption, Table(["quantity", "value"], rows))


def _margins_part(request: AnalysisRequest, margins: Margins) -> CaptionedTable:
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
    return CaptionedTable(caption, Table(["margin", "value", "frequency [rad/unit]"], rows))


def _step_part(request: AnalysisRequest, metrics: StepMetrics) -> CaptionedTable:
    labels = {"overshoot": "overshoot [%]", "iae": "IAE", "ise": "ISE"}
    rows = [
        [labels.get(name, name.replace("_", " ")), _number(value)]
        for name, value in asdict(metrics).items()
        if name not in ("start", "warnings")
    ]
    caption = f"The response of {request.settings['output']!r} from t = {metrics.start:g}."
    return CaptionedTable(caption, Table(["metric", "value"], rows))


def _number(value: float) -> str:
    return "none" if math.isnan(value) else f"{value + 0.0:.6g}"
