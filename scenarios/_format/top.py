"""The scenario format: each section's keys, stated once for checks, the schema and the docs."""

from dataclasses import replace
from functools import cache, lru_cache
from typing import Any

from looplab.blocks import Block, Subsystem
from looplab.blocks._core.errors import InputError, quote
from looplab.blocks._core.parameters import Parameter, parameters_of
from looplab.blocks._library.subsystem import CONDITION
from looplab.diagrams._analysis.metrics import BAND
from looplab.diagrams._analysis.steady import Trim
from looplab.diagrams._diagram import EVERY, SEED
from looplab.diagrams._runtime.solver import Solver
from looplab.identification._data.measurement import Measurement
from looplab.identification._fitting import DEFAULT_METHOD, check_model
from looplab.scenarios._format.keys import NAME, NAMES, container, formula, names, text
from looplab.scenarios._format.sections import Key, Schema, Section
from looplab.scenarios._format.values import Scope

VERSION = 1

_PORTS = ("inputs", "outputs")


def _inputs(scope: Scope, raw: Any) -> list[str] | dict[str, str]:
    if isinstance(raw, dict):
        return dict(zip(raw, names(scope, list(raw.values())), strict=True))
    return [] if raw is None else names(scope, raw)


def _version(scope: Scope, raw: Any) -> int:
    if str(raw) != str(VERSION):
        raise InputError(
            f"its format is {quote(raw)}, and this looplab reads format {VERSION}. Upgrade looplab."
        )
    return VERSION


TOP = Section(
    {
        "title": text("title", "heads the report and the figures"),
        "description": text("description", "a paragraph for the report"),
        "format": Key("the format's version", {"const": VERSION}, _version),
        "parameters": container("parameters", dict, "{kp: 0.4}", "numbers and lists, by name"),
        "solver": container("solver", dict, "{stop: 30, step: 0.01}", "how to simulate"),
        "seed": Key.of(SEED),
        "initial": Key.of(
            Parameter("initial", "choice", None, True, ("steady",), "start at the steady state")
        ),
        "subsystems": container("subsystems", dict, "{tank: {...}}", "block types of your own"),
        "blocks": container("blocks", dict, "{u: {type: step}}", "the blocks, by name"),
        "record": Key(
            "the signals to keep; every block if left out",
            {"anyOf": [NAMES, {"type": "object"}]},
            lambda scope, raw: raw if isinstance(raw, dict) else {"signals": names(scope, raw)},
        ),
        "figures": container("figures", list, "[{panels: [[r, y], u]}]", "what to draw"),
        "analyse": container("analyse", dict, "{margins: u}", "steady state, poles and the like"),
        "identify": container("identify", dict, "{input: u, output: y}", "models to fit"),
        "data": container("data", dict, "{file: log.csv}", "a measured file, in place of blocks"),
        "measure": container("measure", dict, "{peak: max(y)}", "numbers from the run"),
        "derive": container("derive", dict, "{e: r - y}", "values that other formulas use"),
        "reruns": container("reruns", dict, "{slow: {kp: 0.1}}", "the run with other values"),
        "sweep": container("sweep", dict, "{vary: {kp: [1, 2]}}", "many runs"),
        "tables": container("tables", list, "[{columns: ..., rows: ...}]", "tables of results"),
        "exercise": container(
            "exercise", dict, "{hidden: {gain: [1, 2]}, signals: [u, y]}", "coursework to set"
        ),
    }
)
SOLVER = Section.of(parameters_of(Solver))
RECORD = Section(
    {
        "signals": Key("the signals to keep; every block if left out", NAMES, names),
        "every": Key.of(EVERY),
    }
)
DATA = Section.of(parameters_of(Measurement))
IDENTIFY = Section(
    {
        "input": text("input", "the signal, or the column, that drives the process"),
        "output": text("output", "the signal, or the column, that responds"),
        "methods": Key(
            f"each a name or {{name: ..., option: ...}}; {DEFAULT_METHOD} if left out",
            {"type": ["array", "string", "object"]},
            lambda scope, raw: raw if isinstance(raw, list) else [raw],
        ),
        "model": Key(
            "the kind of model; the method's own if left out",
            NAME,
            lambda scope, raw: check_model(Parameter("model", "text").clean(raw)),
        ),
        "u0": Key.of(Parameter("u0", "number", None, True, description="the input before time 0")),
        "offset": formula("the output at rest with the input at u0, if it is known"),
        "from": formula("the first time to fit"),
        "to": formula("the last time to fit"),
    }
)
CONDITIONS = Section.of({key: parameters_of(Subsystem)[key] for key in CONDITION})
SUBSYSTEM = Section(
    {key: TOP.keys[key] for key in ("title", "description", "format", "subsystems", "blocks")}
    | {key: replace(Key.of(parameters_of(Subsystem)[key]), required=False) for key in _PORTS}
    # They are read for each use of the subsystem, since they may need its parameters.
    | {key: Key(each.description, each.schema) for key, each in CONDITIONS.keys.items()}
    | {
        "parameters": replace(TOP.keys["parameters"], description="by name, with their defaults"),
        "file": Key.of(Parameter("file", "text", "", description="a YAML file that defines it")),
    }
)
STEADY = Section.of(parameters_of(Trim))
LINEAR = Section(
    {
        "loop": Key.of(Parameter("loop", "text", "", description="the signal where it is opened")),
        "input": Key("in place of loop: the signal that is cut and driven", NAMES, names),
        "output": Key("the signal that responds", NAMES, names),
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


def _common_keys(type_schema: Schema) -> dict[str, Key]:
    wires: Schema = {"anyOf": [*NAMES["anyOf"], {"type": "object", "additionalProperties": NAME}]}
    return {
        "type": Key("the kind of block", type_schema, required=True),
        "in": Key("a signal, a list of signals, or a mapping from port to signal", wires, _inputs),
    }


@cache
def block_section(name: str, block_type: type) -> Section:
    keys = Section.of(parameters_of(block_type), **_common_keys({"const": name})).keys
    if block_type is Subsystem:
        keys = {**keys, **SUBSYSTEM.keys}
    return Section(keys, "parameter")


@lru_cache(maxsize=256)
def instance_section(parameters: tuple[str, ...]) -> Section:
    """Of a block whose type is a subsystem with these parameters."""
    own = {name: Key("", {}, lambda scope, raw: scope.evaluate(raw)) for name in parameters}
    keys = Section.of(parameters_of(Block), **_common_keys(NAME)).keys
    return Section({**own, **keys}, "parameter")
