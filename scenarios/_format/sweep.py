"""The section `sweep`."""

import math
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from looplab.blocks._core.errors import InputError, KeyPath, error_at, quote, suggest
from looplab.blocks._core.parameters import Parameter, parameters_of
from looplab.scenarios._format.distributions import DISTRIBUTIONS, Distribution
from looplab.scenarios._format.keys import Key, Section, container, text
from looplab.scenarios._format.reader import ALL_RUNS, NameKind, Reader
from looplab.scenarios._yaml.overrides import path_of

MAX_RUNS = 100_000_000

SweepValues = list[Any] | NDArray[np.float64]

CASE_SECTION = Section(
    {
        "vary": container("vary", dict, "{kp: [1, 2]}", "values for parameters; all are combined"),
        "draw": container(
            "draw", dict, "{kp: {type: normal, mean: 1, std: 0.1}}", "random values for parameters"
        ),
        "repeat": Key.of(
            Parameter("repeat", "integer", 1, description="runs at each point", at_least=1)
        ),
    }
)
SWEEP = Section(
    {
        **CASE_SECTION.keys,
        "cases": container("cases", dict, "{fast: {kp: 2}}", "named sets of new values"),
        "measure": container("measure", dict, "{peak: max(y)}", "numbers from each run"),
    }
)
EVENLY_SPACED = Section(
    {
        "from": Key.of(Parameter("from", "number", description="the first value")),
        "to": Key.of(Parameter("to", "number", description="the last value")),
        "count": Key.of(Parameter("count", "integer", description="how many", at_least=1)),
    }
)
CHOICE = "choice"
_TYPE = text("type", "the distribution")
DRAWS = {name: Section.of(parameters_of(kind), type=_TYPE) for name, kind in DISTRIBUTIONS.items()}
DRAWS[CHOICE] = Section(
    {
        "values": Key("a list, of which each is as likely", {"type": "array"}, required=True),
        "type": _TYPE,
    }
)


class Case(NamedTuple):
    """Runs of a sweep: every combination of `vary`, each `repeat` times, with `settings`."""

    name: str
    settings: dict[str, Any]
    vary: dict[str, SweepValues]
    repeat: int
    draw: dict[str, Distribution | SweepValues]  # anew for each seed


def count_runs(case: Case) -> int:
    return case.repeat * math.prod(map(len, case.vary.values()))


def read_overrides(reader: Reader, raw: Any, path: KeyPath) -> dict[str, Any]:
    """Parameters and paths with their new values, as `--set` takes them."""
    if not isinstance(raw, dict | None):
        reader.report(f"expected new values, as in {{kp: 0.3}}, but found {quote(raw)}.", *path)
        return {}
    for name in reader.entries(raw or {}, path):
        try:
            path_of(reader.document.data, name)
        except InputError as error:
            reader.report(str(error), *path, name)
    return raw or {}


def read_cases(reader: Reader, sweep: dict[str, Any]) -> list[Case]:
    """`sweep` has the section's values. Without `cases`, there is one case with no name."""
    reader.add_name(ALL_RUNS, NameKind.CASE)
    common = _read_vary(reader, sweep.get("vary", {}), ("sweep", "vary"))
    drawn = _read_draw(reader, sweep.get("draw", {}), ("sweep", "draw"), common)
    cases = []
    for name, raw in reader.entries(sweep.get("cases", {}), ("sweep", "cases")).items():
        path = ("sweep", "cases", name)
        reader.define(name, NameKind.CASE, *path)
        keys = CASE_SECTION.keys.keys() - ({"draw"} & reader.scope.values.keys())
        own = {key: raw[key] for key in raw if key in keys} if isinstance(raw, dict) else {}
        values, _ = reader.section(CASE_SECTION, own, path, f"case {quote(name)}")
        rest = {key: raw[key] for key in raw if key not in own} if own else raw
        settings = read_overrides(reader, rest, path)
        vary = _read_vary(reader, values.get("vary", {}), (*path, "vary"))
        draw = _read_draw(reader, values.get("draw", {}), (*path, "draw"), vary)
        draw = {k: each for k, each in drawn.items() if k not in settings | vary} | draw
        vary = {k: each for k, each in common.items() if k not in settings | draw} | vary
        repeat = values.get("repeat", sweep.get("repeat", 1))
        cases.append(Case(name, settings, vary, repeat, draw))
    cases = cases or [Case("", {}, common, sweep.get("repeat", 1), drawn)]
    for case in cases:
        _check_distinct(reader, [*case.vary, *case.draw])
    if sum(map(count_runs, cases)) > MAX_RUNS:
        reader.report(f"the sweep has over {MAX_RUNS:,} runs. Take fewer points.", "sweep")
    return cases


def _check_distinct(reader: Reader, names: list[str]) -> None:
    firsts: dict[KeyPath, str] = {}
    for name in names:
        with suppress(InputError):  # it is reported already
            first = firsts.setdefault(path_of(reader.document.data, name), name)
            if first != name:
                reader.report(f"{first!r} and {name!r} are the same. Sweep one of them.", "sweep")


def _read_vary(reader: Reader, raw: dict[str, Any], path: KeyPath) -> dict[str, SweepValues]:
    varied: dict[str, SweepValues] = {}
    for name, values in read_overrides(reader, raw, path).items():
        subject = f"the values of {quote(name)}"
        if isinstance(values, dict):
            span, is_valid = reader.section(EVENLY_SPACED, values, (*path, name), subject)
            if is_valid and span["count"] * math.prod(map(len, varied.values())) > MAX_RUNS:
                reader.report(f"the sweep has over {MAX_RUNS:,} runs. Take fewer points.", "sweep")
            elif is_valid:
                varied[name] = np.linspace(span["from"], span["to"], span["count"])
            continue
        with reader.collecting(*path, name, subject=subject):
            varied[name] = _read_list(reader, name, values, ", or {from: 1, to: 2, count: 11}")
    return varied


def _read_list(reader: Reader, name: str, values: Any, or_else: str = "") -> list[Any]:
    values = values.tolist() if isinstance(values, np.ndarray) else values
    if name in reader.scope.values:
        values = reader.scope.evaluate(values)
    if not isinstance(values, list | tuple) or not values:
        raise InputError(f"give a list such as [1, 2]{or_else}.")
    if name in reader.scope.values:
        values = map(Parameter(name, "number", lists=True).clean, values)
    return list(values)


def _read_draw(
    reader: Reader, raw: dict[str, Any], path: KeyPath, varied: dict[str, SweepValues]
) -> dict[str, Distribution | SweepValues]:
    drawn: dict[str, Distribution | SweepValues] = {}
    for name, given in read_overrides(reader, raw, path).items():
        own_path, subject = (*path, name), f"the draws of {quote(name)}"
        with reader.collecting(*own_path, subject=subject):
            if name == "seed":
                raise InputError("draws come from the seed. Use 'repeat' for more seeds.")
            if name in varied:
                raise InputError("it is under 'vary' too. Remove one of the two.")
            if not isinstance(given, dict) or not isinstance(kind := given.get("type"), str):
                raise InputError("give a distribution, such as {type: normal, mean: 1, std: 0.1}.")
            if kind not in DRAWS:
                remedy = suggest(kind, DRAWS)
                raise error_at(f"there is no distribution {quote(kind)}. {remedy}", "type")
            values, is_valid = reader.section(DRAWS[kind], given, own_path, subject)
            del values["type"]
            if is_valid and kind == CHOICE:
                drawn[name] = _read_list(reader, name, values["values"])
            elif is_valid:
                drawn[name] = DISTRIBUTIONS[kind](**values)
    return drawn
