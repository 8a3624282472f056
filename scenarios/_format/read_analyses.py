"""The section `analyse`."""

from typing import Any

from looplab.blocks._core.errors import KeyPath
from looplab.blocks._core.parameters import Parameter
from looplab.scenarios._format import top as sections
from looplab.scenarios._format.keys import names
from looplab.scenarios._format.plan import Analyses, Request
from looplab.scenarios._format.reading import SYSTEM, Reading

MAX_ANALYSES = 50  # of each kind


def read_analyses(reading: Reading, raw: Any) -> Analyses:
    values, _ = reading.section(sections.ANALYSE, raw, ("analyse",), "analyse")
    analyses = Analyses()
    steady = values.pop("steady", "false")
    if str(steady).lower() not in ("false", "no", "off"):
        path = ("analyse", "steady")
        entry = {} if str(steady).lower() in ("true", "yes", "on", "none") else steady
        analyses.steady = Request(reading.section(sections.STEADY, entry, path, "steady")[0], path)
    for key, entries in values.items():
        if isinstance(entries, list) and len(entries) > MAX_ANALYSES:
            reading.complain(
                f"there are over {MAX_ANALYSES} of them. Ask for fewer.", "analyse", key
            )
        read = _step if key == "step" else read_linear
        listed = enumerate(entries[:MAX_ANALYSES]) if isinstance(entries, list) else ()
        requests = [read(reading, entry, ("analyse", key, index)) for index, entry in listed]
        setattr(analyses, key, requests or [read(reading, entries, ("analyse", key))])
    return analyses


def read_linear(reading: Reading, raw: Any, path: KeyPath) -> Request:
    subject = str(path[-1] if isinstance(path[-1], str) else path[-2])
    entry = {"loop": raw} if isinstance(raw, str) else raw
    section = sections.LINEARISE if subject == "linearise" else sections.LINEAR
    values, is_sound = reading.section(section, entry, path, subject)
    given = values.keys() - {"at", "as"}
    if is_sound and given != {"loop"} and given - {"added"} != {"input", "output"}:
        message = f"{subject} needs {{input: NAME, output: NAME}}, or the signal of a loop."
        reading.complain(message, *path)
    for key in given - {"added"}:
        for signal in names(reading.scope, values[key]):
            reading.name(signal, *path, key)
    if "as" in values:
        reading.define(values["as"], SYSTEM, *path, "as")
    return Request(values, path)


def _step(reading: Reading, raw: Any, path: KeyPath) -> Request:
    entry = {"output": raw} if isinstance(raw, str) else raw
    values, _ = reading.section(sections.STEP, entry, path, "step")
    if "output" in values:
        reading.want(values["output"], *path, "output")
    setpoint = values.get("setpoint")
    if isinstance(setpoint, str) and setpoint.partition(".")[0] in (reading.outputs or ()):
        reading.want(setpoint, *path, "setpoint")
    elif setpoint is not None:
        with reading.collecting(*path, subject="step"):
            values["setpoint"] = reading.scope.interpret(Parameter("setpoint", "number"), setpoint)
    return Request(values, path)
