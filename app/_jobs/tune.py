"""The whole job of tuning: from a model to settings, figures and a scenario of the loop."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from looplab._jobs.folder import ResultFolder
from looplab._report.figures import Formats, image_of
from looplab._report.fit_summary import add_tunings
from looplab._report.origin import Provenance
from looplab._report.page import Chapter, report_files, write_report
from looplab._report.summary import Progress, Summary
from looplab.blocks import InputError, Step
from looplab.blocks._core.files import write_json, write_text
from looplab.blocks._core.wiring import parts_of
from looplab.identification import Model, Tuning
from looplab.identification._tuning.design import (
    CONTROLLER,
    OPTIMISED,
    RULE_NAMES,
    Goals,
    design,
    response_figure,
    rule_named,
)
from looplab.identification._tuning.loop import closed_loop, solver_for
from looplab.identification._tuning.rules import NoDesignError
from looplab.scenarios._yaml.document import VERSION
from looplab.scenarios._yaml.save import entry_of, yaml_line

TUNING, LOOP = "tuning.json", "loop.yaml"

_FIGURE = "tuning-{}"
_NAMED = ("kp", "ki", "kd", "gain", "time_constant", "time_constant2", "damping", "lead", "delay")
_LABELS = {"r": "set point", "u": "control", "d": "load", "y": "output"}


@dataclass(frozen=True)
class TuningRequest:
    """Without a rule or a controller, each one is tried."""

    rule: str | None = None
    controller: str | None = None
    goals: Goals = Goals()  # noqa: RUF009  it is frozen

    def __post_init__(self) -> None:
        self.goals.check_for([rule for rule, _ in self.designs])

    @property
    def designs(self) -> list[tuple[str, str]]:
        rules = RULE_NAMES if self.rule is None else [rule_named(self.rule)]
        kinds = (
            [CONTROLLER.clean(self.controller.lower())] if self.controller else CONTROLLER.choices
        )
        return [(rule, kind) for kind in kinds for rule in rules]

    def files(self, formats: Formats) -> list[str]:
        figures = dict.fromkeys(_FIGURE.format(kind) for _, kind in self.designs)
        return [TUNING, LOOP, *report_files(list(figures), formats)]


def tune_process(
    process: Model,
    fit_warnings: Sequence[str],
    time_unit: str,
    request: TuningRequest,
    folder: ResultFolder | None,
    formats: Formats,
    progress: Progress,
) -> Summary:
    """`fit_warnings` are those of the model's fit. Without `folder`, nothing is written."""
    summary = Summary("Controller settings", time_unit=time_unit)
    summary.stored_fit_warnings = [f"of the fit: {each}" for each in fit_warnings]
    summary.warnings += summary.stored_fit_warnings
    if folder is not None:
        folder.check(request.files(formats))
    add_tuning(summary, process, request, progress)
    if folder is None:
        return summary
    with folder.drafting() as draft:
        progress("Drawing", None)
        if chapters := write_tuning(draft, summary, formats):
            heading = Chapter(summary.title, warnings=summary.warnings)
            write_report(draft, [heading, *chapters], Provenance("tune"))
        summary.files = sorted(file.name for file in draft.iterdir())
    summary.warnings += folder.notes
    return summary


def add_tuning(
    summary: Summary, process: Model, request: TuningRequest, progress: Progress
) -> None:
    refusals = []
    for index, (rule, controller) in enumerate(request.designs):
        progress("Tuning", index / len(request.designs))
        try:
            summary.tunings.append(design(process, rule, controller, request.goals))
        except NoDesignError as error:
            refusals.append(str(error))
    if not summary.tunings:
        raise InputError(*refusals)
    add_tunings(summary, refusals)


def tuning_dicts(summary: Summary) -> list[dict[str, Any]]:
    """The designs as JSON. Each also has the warnings of the stored fit that gave the model."""
    fit_warnings = summary.stored_fit_warnings
    return [each.to_dict() | {"warnings": fit_warnings + each.warnings} for each in summary.tunings]


def write_tuning(draft: Path, summary: Summary, formats: Formats) -> list[Chapter]:
    """Returns the report's chapters, if there are `formats` for its figures."""
    tunings = summary.tunings
    write_json(draft / TUNING, tuning_dicts(summary))
    # The first design that needs no warning, or else the most robust.
    chosen = min(tunings, key=lambda t: t.ms if t.warnings else 0)
    write_text(draft / LOOP, text := _scenario(chosen))
    summary.closing = f"{LOOP} is the loop with the {_title(chosen)}."
    if not formats:
        return []
    images = [
        image_of(
            _FIGURE.format(kind),
            f"The responses to the set point and to a load, under {kind.upper()} control",
            response_figure(own),
            formats,
        )
        for kind in CONTROLLER.choices
        if (own := [each for each in tunings if each.controller == kind])
    ]
    return [Chapter("Tuning", (), summary.tuning, images), Chapter(LOOP, source=text)]


def _title(tuning: Tuning) -> str:
    kind = f"{tuning.controller.upper()} controller"
    return f"{OPTIMISED} {kind}" if tuning.rule == OPTIMISED else f"{kind} by {tuning.rule}"


def _scenario(tuning: Tuning) -> str:
    """The text of a scenario with a step in the set point and, once that has settled, a load."""
    wait = float(f"{1.5 * tuning._duration():.2g}")
    gain = abs(tuning.process(1e-9j / wait))
    load = -math.copysign(float(f"{max(abs(tuning.kp), 1 / gain) / 2:.1g}"), tuning.kp)
    began = float(f"{wait / 20:.1g}")
    steps = Step(began), Step(float(f"{began + wait:.4g}"), after=load)
    solver = solver_for(tuning.process, tuning._settings, float(f"{2.5 * wait:.3g}"))
    loop = closed_loop(tuning.process, tuning._settings, *steps)
    blocks = {name: entry_of(name, part, Path()) for name, part in parts_of(loop).items()}
    named = {key: value for name in "uy" for key, value in blocks[name].items() if key in _NAMED}
    for name, label in _LABELS.items():
        blocks[name] = {k: k if k in named and name in "uy" else v for k, v in blocks[name].items()}
        blocks[name]["label"] = label
    head = {
        "format": VERSION,
        "title": f"The loop with the {_title(tuning)}",
        "description": "Signals count from the operating point.",
    }
    tail = {
        "solver": {"method": solver.method, "step": solver.step, "stop": solver.stop},
        "record": ["r", "y", "u", "d"],
        "figures": [{"name": "loop", "panels": [["r", "y"], ["u", "d"]]}],
        "analyse": {"margins": {"loop": "u", "at": "initial"}},
    }
    lines = [yaml_line(*entry) for entry in head.items()]
    for key, entries in (("parameters", named), ("blocks", blocks)):
        lines += [f"{key}:\n", *(f"  {yaml_line(*entry)}" for entry in entries.items())]
    return "".join([*lines, *(yaml_line(*entry) for entry in tail.items())])
