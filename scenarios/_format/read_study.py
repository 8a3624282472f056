"""The sections `derive`, `measure`, `reruns`, `sweep` and `tables`."""

import math
import re
from contextlib import suppress
from typing import Any

import numpy as np

from looplab.blocks._core.errors import InputError, KeyPath, quote, refuse, suggest
from looplab.blocks._core.parameters import Parameter
from looplab.scenarios._format import format_study as sections
from looplab.scenarios._format.draws import DISTRIBUTIONS, Distribution
from looplab.scenarios._format.plan import ALL_RUNS, Case, Options, Quantity, Study, TablePlan
from looplab.scenarios._format.reading import (
    CASE,
    MAX_ENTRIES,
    MEASURE,
    RERUN,
    Reading,
    formula_text,
)
from looplab.scenarios._yaml.overrides import path_of

MAX_RUNS = 100_000_000

_RESULT_FILES = ("signals", "runs", "comparison")


def read_study(reading: Reading, top: dict[str, Any]) -> Study:
    study = Study()
    sweep: dict[str, Any] = {}
    if "sweep" in top:
        sweep, _ = reading.section(sections.SWEEP, top["sweep"], ("sweep",), "sweep")
        study.cases = _cases(reading, sweep)
    study.derive = _named(reading, top.get("derive", {}), "derived value", ("derive",))
    study.measure = _named(reading, top.get("measure", {}), MEASURE, ("measure",))
    study.measure |= _named(reading, sweep.get("measure", {}), MEASURE, ("sweep", "measure"))
    for name, raw in reading.entries(top.get("reruns", {}), ("reruns",)).items():
        reading.define(name, RERUN, "reruns", name)
        study.reruns[name] = {
            key: reading.quantity(value, ("reruns", name, key))
            if key in reading.scope.values
            else value
            for key, value in _settings(reading, raw, ("reruns", name)).items()
        }
    tables = list(enumerate(top.get("tables", [])))[:MAX_ENTRIES]
    for index, raw in tables:
        study.tables += _table(reading, raw, index, [table.name for table in study.tables])
    return study


def _named(reading: Reading, raw: dict[str, Any], kind: str, path: KeyPath) -> dict[str, Quantity]:
    quantities = {}
    for name, formula in reading.entries(raw, path).items():
        reading.define(name, kind, *path, name)
        if quantity := reading.quantity(formula, (*path, name)):
            quantities[name] = quantity
    return quantities


def _settings(reading: Reading, raw: Any, path: KeyPath) -> dict[str, Any]:
    """Parameters and paths with their new values, as `--set` takes them."""
    if not isinstance(raw, dict | None):
        reading.complain(f"expected new values, as in {{kp: 0.3}}, but found {quote(raw)}.", *path)
        return {}
    for name in reading.entries(raw or {}, path):
        try:
            path_of(reading.document.data, name)
        except InputError as error:
            reading.complain(str(error), *path, name)
    return raw or {}


def _cases(reading: Reading, sweep: dict[str, Any]) -> list[Case]:
    reading.kinds[ALL_RUNS] = CASE
    common = _varied(reading, sweep.get("vary", {}), ("sweep", "vary"))
    drawn = _drawn(reading, sweep.get("draw", {}), ("sweep", "draw"), common)
    cases = []
    for name, raw in reading.entries(sweep.get("cases", {}), ("sweep", "cases")).items():
        path = ("sweep", "cases", name)
        reading.define(name, CASE, *path)
        keys = sections.CASE.keys.keys() - ({"draw"} & reading.scope.values.keys())
        own = {key: raw[key] for key in raw if key in keys} if isinstance(raw, dict) else {}
        values, _ = reading.section(sections.CASE, own, path, f"case {quote(name)}")
        rest = {key: raw[key] for key in raw if key not in own} if own else raw
        settings = _settings(reading, rest, path)
        vary = _varied(reading, values.get("vary", {}), (*path, "vary"))
        draw = _drawn(reading, values.get("draw", {}), (*path, "draw"), vary)
        draw = {k: each for k, each in drawn.items() if k not in settings | vary} | draw
        vary = {k: each for k, each in common.items() if k not in settings | draw} | vary
        repeat = values.get("repeat", sweep.get("repeat", 1))
        cases.append(Case(name, settings, vary, repeat, draw))
    cases = cases or [Case("", {}, common, sweep.get("repeat", 1), drawn)]
    for case in cases:
        _check_distinct(reading, [*case.vary, *case.draw])
    if sum(map(count_runs, cases)) > MAX_RUNS:
        reading.complain(f"the sweep has over {MAX_RUNS:,} runs. Take fewer points.", "sweep")
    return cases


def _check_distinct(reading: Reading, names: list[str]) -> None:
    firsts: dict[KeyPath, str] = {}
    for name in names:
        with suppress(InputError):  # it has had its message
            first = firsts.setdefault(path_of(reading.document.data, name), name)
            if first != name:
                reading.complain(
                    f"{first!r} and {name!r} are the same. Sweep one of them.", "sweep"
                )


def count_runs(case: Case) -> int:
    return case.repeat * math.prod(map(len, case.vary.values()))


def _varied(reading: Reading, raw: dict[str, Any], path: KeyPath) -> dict[str, Options]:
    varied: dict[str, Options] = {}
    for name, values in _settings(reading, raw, path).items():
        subject = f"the values of {quote(name)}"
        if isinstance(values, dict):
            span, is_sound = reading.section(sections.SPAN, values, (*path, name), subject)
            if is_sound and span["count"] * math.prod(map(len, varied.values())) > MAX_RUNS:
                reading.complain(
                    f"the sweep has over {MAX_RUNS:,} runs. Take fewer points.", "sweep"
                )
            elif is_sound:
                varied[name] = np.linspace(span["from"], span["to"], span["count"])
            continue
        with reading.collecting(*path, name, subject=subject):
            varied[name] = _listed(reading, name, values, ", or {from: 1, to: 2, count: 11}")
    return varied


def _listed(reading: Reading, name: str, values: Any, or_else: str = "") -> list[Any]:
    values = values.tolist() if isinstance(values, np.ndarray) else values
    if name in reading.scope.values:
        values = reading.scope.evaluate(values)
    if not isinstance(values, list | tuple) or not values:
        raise InputError(f"give a list such as [1, 2]{or_else}.")
    if name in reading.scope.values:
        values = map(Parameter(name, "number", lists=True).clean, values)
    return list(values)


def _drawn(
    reading: Reading, raw: dict[str, Any], path: KeyPath, varied: dict[str, Options]
) -> dict[str, Distribution | Options]:
    drawn: dict[str, Distribution | Options] = {}
    for name, given in _settings(reading, raw, path).items():
        place, subject = (*path, name), f"the draws of {quote(name)}"
        with reading.collecting(*place, subject=subject):
            if name == "seed":
                raise InputError("draws come from the seed. Use 'repeat' for more seeds.")
            if name in varied:
                raise InputError("it is under 'vary' too. Remove one of the two.")
            if not isinstance(given, dict) or not isinstance(kind := given.get("type"), str):
                raise InputError("give a distribution, such as {type: normal, mean: 1, std: 0.1}.")
            if kind not in sections.DRAWS:
                remedy = suggest(kind, sections.DRAWS)
                raise refuse(f"there is no distribution {quote(kind)}. {remedy}", "type")
            values, is_sound = reading.section(sections.DRAWS[kind], given, place, subject)
            del values["type"]
            if is_sound and kind == sections.CHOICE:
                drawn[name] = _listed(reading, name, values["values"])
            elif is_sound:
                drawn[name] = DISTRIBUTIONS[kind](**values)
    return drawn


def _table(reading: Reading, raw: Any, index: int, taken: list[str]) -> list[TablePlan]:
    path, subject = ("tables", index), f"table {index + 1}"
    values, is_sound = reading.section(sections.TABLE, raw, path, subject)
    if not is_sound:
        return []
    name, columns = values.get("name", f"table-{index + 1}"), values["columns"]
    if name.lower() in (*_RESULT_FILES, *map(str.lower, taken)):
        reading.complain(f"the table name {name!r} is taken. Choose another.", *path, "name")
    rows = {}
    for heading, row in reading.entries(values["rows"], (*path, "rows")).items():
        place = (*path, "rows", heading)
        with reading.collecting(*place, subject=subject):
            if not isinstance(row, list):
                row = [with_each(formula_text(row), owner) for owner in columns.values()]
            if not len(row) == len(columns) <= MAX_ENTRIES:
                raise InputError(f"this row needs {len(columns)} cell(s), one for each column.")
            rows[heading] = [cell and reading.quantity(cell, place, True) for cell in row]
    return [TablePlan(name, values.get("title") or name, list(columns), rows)]


def with_each(formula: str, owner: str) -> str:
    """`each.` in a formula stands for a case, a rerun or a fit."""
    return re.sub(r"(?<![\w.])each\.", lambda _: f"{owner}." if owner else "", formula)
