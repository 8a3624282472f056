"""The section `analyse`."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from looplab.blocks._core.errors import KeyPath
from looplab.blocks._core.parameters import Parameter, parameters_of
from looplab.diagrams._analysis.metrics import BAND
from looplab.diagrams._runtime.steady import Trim
from looplab.scenarios._format.keys import NAMES_SCHEMA, Key, Schema, Section, read_names, text
from looplab.scenarios._format.reader import NameKind, Reader

MAX_ANALYSES = 50  # of each kind

STEADY = Section.of(parameters_of(Trim))
LINEAR = Section(
    {
        "loop": Key.of(Parameter("loop", "text", "", description="the signal where it is opened")),
        "input": Key(
            "in place of loop: the signal that is cut and driven", NAMES_SCHEMA, read_names
        ),
        "output": Key("the signal that responds", NAMES_SCHEMA, read_names),
        "added": Key.of(Parameter("added", "flag", False, description="add to the input, uncut")),
        "at": Key.of(Parameter("at", "choice", "steady", False, ("steady", "initial"), "where")),
    }
)
LINEARISE = Section({**LINEAR.keys, "as": text("as", "its name in formulas")})
STEP = Section(
    {
        "output": Key.of(Parameter("output", "text", description="the signal that responds")),
        "setpoint": Key("a signal, or a number", {"type": ["string", "number"]}),
        "start": Key.of(Parameter("start", "number", None, True, description="the step's time")),
        "end": Key.of(Parameter("end", "number", None, True, description="the last time to count")),
        "band": Key.of(BAND),
    }
)
_REQUESTS: Schema = {"type": ["string", "object", "array"]}
ANALYSE = Section(
    {
        "steady": Key("true, or which steady state", {"type": ["boolean", "object", "null"]}),
        "linearise": Key("gain and poles between signals", _REQUESTS),
        "margins": Key("of the loop through a signal", _REQUESTS),
        "step": Key("metrics of a signal's response", _REQUESTS),
    }
)


class AnalysisRequest(NamedTuple):
    """One analysis: its checked keys, and their path in the scenario."""

    settings: dict[str, Any]
    path: KeyPath


@dataclass
class Analyses:
    steady: AnalysisRequest | None = None
    linearise: list[AnalysisRequest] = field(default_factory=list)
    margins: list[AnalysisRequest] = field(default_factory=list)
    step: list[AnalysisRequest] = field(default_factory=list)

    def __bool__(self) -> bool:
        return any(vars(self).values())


def read_analyses(reader: Reader, raw: Any) -> Analyses:
    values, _ = reader.section(ANALYSE, raw, ("analyse",), "analyse")
    analyses = Analyses()
    steady = values.pop("steady", "false")
    if str(steady).lower() not in ("false", "no", "off"):
        path = ("analyse", "steady")
        entry = {} if str(steady).lower() in ("true", "yes", "on", "none") else steady
        analyses.steady = AnalysisRequest(reader.section(STEADY, entry, path, "steady")[0], path)
    for key, entries in values.items():
        if isinstance(entries, list) and len(entries) > MAX_ANALYSES:
            reader.report(f"there are over {MAX_ANALYSES} of them. Ask for fewer.", "analyse", key)
        read = _read_step if key == "step" else read_linear
        listed = enumerate(entries[:MAX_ANALYSES]) if isinstance(entries, list) else ()
        requests = [read(reader, entry, ("analyse", key, index)) for index, entry in listed]
        setattr(analyses, key, requests or [read(reader, entries, ("analyse", key))])
    return analyses


def read_linear(reader: Reader, raw: Any, path: KeyPath) -> AnalysisRequest:
    """Read a request for a linear system: between two signals, or round a loop."""
    subject = str(path[-1] if isinstance(path[-1], str) else path[-2])
    entry = {"loop": raw} if isinstance(raw, str) else raw
    section = LINEARISE if subject == "linearise" else LINEAR
    values, is_valid = reader.section(section, entry, path, subject)
    given = values.keys() - {"at", "as"}
    if is_valid and given != {"loop"} and given - {"added"} != {"input", "output"}:
        message = f"{subject} needs {{input: NAME, output: NAME}}, or the signal of a loop."
        reader.report(message, *path)
    for key in given - {"added"}:
        for signal in read_names(reader.scope, values[key]):
            reader.check_signal(signal, *path, key)
    if "as" in values:
        reader.define(values["as"], NameKind.SYSTEM, *path, "as")
    return AnalysisRequest(values, path)


def _read_step(reader: Reader, raw: Any, path: KeyPath) -> AnalysisRequest:
    entry = {"output": raw} if isinstance(raw, str) else raw
    values, _ = reader.section(STEP, entry, path, "step")
    if "output" in values:
        reader.record_signal(values["output"], *path, "output")
    setpoint = values.get("setpoint")
    if isinstance(setpoint, str) and setpoint.partition(".")[0] in (reader.outputs or ()):
        reader.record_signal(setpoint, *path, "setpoint")
    elif setpoint is not None:
        with reader.collecting(*path, subject="step"):
            values["setpoint"] = reader.scope.interpret(Parameter("setpoint", "number"), setpoint)
    return AnalysisRequest(values, path)
