"""The sections `derive`, `measure` and `reruns`. With the sweep and the tables they are a study."""

from dataclasses import dataclass, field
from typing import Any

from looplab.blocks._core.errors import KeyPath
from looplab.scenarios._format.reader import NameKind, Reader
from looplab.scenarios._format.result_formulas import Quantity
from looplab.scenarios._format.sweep import SWEEP, Case, read_cases, read_overrides
from looplab.scenarios._format.tables import TablePlan, read_tables


@dataclass
class Study:
    """What is computed from runs."""

    derive: dict[str, Quantity] = field(default_factory=dict)
    measure: dict[str, Quantity] = field(default_factory=dict)
    reruns: dict[str, dict[str, Any]] = field(default_factory=dict)
    cases: list[Case] = field(default_factory=list)
    tables: list[TablePlan] = field(default_factory=list)
    names: list[str] = field(default_factory=list)  # all that its formulas use


def read_study(reader: Reader, top: dict[str, Any]) -> Study:
    study = Study()
    sweep: dict[str, Any] = {}
    if "sweep" in top:
        sweep, _ = reader.section(SWEEP, top["sweep"], ("sweep",), "sweep")
        study.cases = read_cases(reader, sweep)
    study.derive = _read_formulas(reader, top.get("derive", {}), NameKind.DERIVED, ("derive",))
    study.measure = _read_formulas(reader, top.get("measure", {}), NameKind.MEASURE, ("measure",))
    study.measure |= _read_formulas(
        reader, sweep.get("measure", {}), NameKind.MEASURE, ("sweep", "measure")
    )
    for name, raw in reader.entries(top.get("reruns", {}), ("reruns",)).items():
        reader.define(name, NameKind.RERUN, "reruns", name)
        study.reruns[name] = {
            key: reader.quantity(value, ("reruns", name, key))
            if key in reader.scope.values
            else value
            for key, value in read_overrides(reader, raw, ("reruns", name)).items()
        }
    study.tables = read_tables(reader, top.get("tables", []))
    return study


def _read_formulas(
    reader: Reader, raw: dict[str, Any], kind: NameKind, path: KeyPath
) -> dict[str, Quantity]:
    quantities = {}
    for name, formula in reader.entries(raw, path).items():
        reader.define(name, kind, *path, name)
        if quantity := reader.quantity(formula, (*path, name)):
            quantities[name] = quantity
    return quantities
