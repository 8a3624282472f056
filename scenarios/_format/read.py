"""From a document to a plan, with all of its faults reported at once."""

from pathlib import Path
from typing import Any

from looplab.blocks._core.errors import InputError, Problem, quote
from looplab.diagrams._compiler.signal_names import recorded_names
from looplab.diagrams._compiler.tracing import check_block_count
from looplab.diagrams._runtime.simulation import Simulation
from looplab.diagrams._runtime.solver import Solver
from looplab.identification._data.measurement import Measurement
from looplab.scenarios._format import top as sections
from looplab.scenarios._format.definitions import Context, Inventory
from looplab.scenarios._format.plan import Identification, Plan
from looplab.scenarios._format.read_analyses import read_analyses
from looplab.scenarios._format.read_blocks import MAX_PROBLEMS, read_blocks
from looplab.scenarios._format.read_exercise import read_exercise
from looplab.scenarios._format.read_figures import read_figures
from looplab.scenarios._format.read_identify import read_identify
from looplab.scenarios._format.read_study import read_study
from looplab.scenarios._format.reading import Reading
from looplab.scenarios._format.values import Scope, read_parameters
from looplab.scenarios._yaml.document import Document

_ONLY_SIMULATED = ("solver", "record", "analyse", "initial", "subsystems", "exercise")
_ONLY_ORIGINAL = ("figures", "tables", "exercise")


def read_plan(document: Document, folder: Path, variant_of: Plan | None = None) -> Plan:
    """Paths start from `folder`. A variant records what its original does, and draws nothing."""
    raw = document.data
    if not isinstance(raw, dict):
        message = (
            "a scenario needs `solver:` and `blocks:`. `looplab new pi-loop` writes an example."
        )
        raise document.error([Problem(message)])
    reading = Reading(document)
    if variant_of is not None:
        raw = {key: value for key, value in raw.items() if key not in _ONLY_ORIGINAL}
        reading.wanted += variant_of.wanted
    if isinstance(raw.get("parameters"), dict):
        reading.scope = read_parameters(raw["parameters"], reading.problems, Scope())
    top, _ = reading.section(sections.TOP, raw, (), "the scenario")
    plan = Plan(top.get("title") or "", top.get("description") or "", reading.scope.values)
    solver = None
    if "data" in raw and "blocks" not in raw:
        _read_measured(reading, top, plan, folder)
    else:
        solver = _read_simulated(reading, top, plan, folder)
    plan.study = read_study(reading, top)
    if "figures" in top:
        plan.figures = read_figures(reading, top["figures"], plan)
    plan.study.names = reading.check_quantities()
    plan.wanted = list(dict.fromkeys(reading.wanted))
    # Even without a sound solver, tracing can find faults to report.
    _prepare(reading, plan, solver or Solver(stop=1e-6, step=1e-6))
    if reading.problems or document.problems:
        raise document.error(reading.problems[:MAX_PROBLEMS])
    return plan


def _read_simulated(
    reading: Reading, top: dict[str, Any], plan: Plan, folder: Path
) -> Solver | None:
    if "data" in top:
        reading.complain("a scenario has 'blocks' or 'data', not both. Remove one.", "data")
    solver = None
    if "solver" in top:
        solver = reading.build(Solver, sections.SOLVER, "solver", top["solver"])
    _require(reading, "solver", "solver: {stop: 30, step: 0.01}")
    _require(reading, "blocks", "blocks: {u: {type: step}}")
    if "blocks" in top:
        with reading.collecting():
            check_block_count(len(top["blocks"]))
            _read_blocks(reading, top, plan, folder)
    if "analyse" in top:
        plan.analyses = read_analyses(reading, top["analyse"])
    if "exercise" in top:
        plan.exercise = read_exercise(reading, top["exercise"])
    if "identify" in top:
        values = read_identify(reading, top["identify"])
        for role in ("input", "output"):
            if values.get(role):
                reading.want(values[role], "identify", role)
            elif top["identify"].keys() <= sections.IDENTIFY.keys.keys():
                reading.complain(f"identify needs {role!r}, a signal's name. Add it.", "identify")
        plan.identification = Identification(**values)
    return solver


def _read_blocks(reading: Reading, top: dict[str, Any], plan: Plan, folder: Path) -> None:
    found, earlier = Inventory(), len(reading.problems)
    context = Context(reading.scope, folder, found).with_definitions(top.get("subsystems", {}))
    plan.diagram, reading.outputs = read_blocks(top["blocks"], context, reading.problems)
    if len(reading.problems) == earlier:
        check_block_count(found.blocks)
    record, _ = reading.section(sections.RECORD, top.get("record", {}), ("record",), "record")
    plan.record = recorded_names(reading.outputs, record.get("signals"))
    plan.seed, plan.files = top.get("seed", 0), found.files
    plan.initial, plan.every = top.get("initial") or found.steady, record.get("every", 1)


def _prepare(reading: Reading, plan: Plan, solver: Solver) -> None:
    """Only a trace can tell whether a signal has the element that a name picks."""
    if plan.diagram is None:
        return
    with reading.collecting():
        plan.simulation = Simulation(
            plan.diagram,
            solver,
            plan.seed,
            plan.record or None,
            plan.initial,
            plan.wanted,
            plan.every,
        )
        for signal, path in reading.named:
            with reading.collecting(*path, subject=f"{path[0]} cannot use {quote(signal)}"):
                is_fitted = path in (("identify", "input"), ("identify", "output"))
                if plan.simulation.names.find(signal)[1] and is_fitted:
                    raise InputError(f"it is no scalar. Pick an element, as in {signal}.0.")


def _read_measured(reading: Reading, top: dict[str, Any], plan: Plan, folder: Path) -> None:
    for key in (key for key in _ONLY_SIMULATED if key in top):
        reading.complain(f"{key!r} is for a simulation, and this fits 'data'. Remove it.", key)
    reading.outputs = dict.fromkeys(("input", "output"), ("out",))
    values = read_identify(reading, top.get("identify", {}))
    if "data" not in top:
        return
    raw = dict(top["data"])
    for key in ("input", "output", "u0"):
        value = values.pop(key, None)
        if value is not None and key in raw:
            reading.complain(f"{key!r} is under 'data' too. Give it once.", "identify", key)
        elif value is not None:
            raw[key] = value
    if "offset" in raw and "offset" in values["settings"]:
        reading.complain("'offset' is under 'data' too. Give it once.", "identify", "offset")

    def placed(file: Any) -> Any:
        return str(folder / file) if isinstance(file, str) else file

    for key in raw.keys() & {"file", "validate"}:
        raw[key] = list(map(placed, raw[key])) if isinstance(raw[key], list) else placed(raw[key])
    plan.measurement = reading.build(Measurement, sections.DATA, "data", raw)
    plan.identification = Identification(**values)


def _require(reading: Reading, key: str, example: str) -> None:
    raw = reading.document.data
    if key not in raw and not sections.TOP.is_misspelt(key, raw):
        reading.complain(f"the scenario needs {key!r}. Add, for example, {example}")
