"""A scenario's top level, with `solver` and `record`: from a document to a checked plan."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from looplab.blocks._core.errors import InputError, Problem, quote
from looplab.blocks._core.parameters import Parameter, parameters_of
from looplab.diagrams import Diagram
from looplab.diagrams._compiler.signal_names import recorded_names
from looplab.diagrams._compiler.tracing import check_block_count
from looplab.diagrams._diagram import EVERY, SEED
from looplab.diagrams._runtime.simulation import Simulation
from looplab.diagrams._runtime.solver import Solver
from looplab.identification._data.measurement import Measurement
from looplab.scenarios._format.analyse import Analyses, read_analyses
from looplab.scenarios._format.blocks import read_blocks
from looplab.scenarios._format.data import read_data
from looplab.scenarios._format.exercise import Exercise, read_exercise
from looplab.scenarios._format.figures import FigurePlan, read_figures
from looplab.scenarios._format.identify import Identification, read_simulated_identify
from looplab.scenarios._format.keys import NAMES_SCHEMA, Key, Section, container, read_names
from looplab.scenarios._format.reader import MAX_PROBLEMS, Reader
from looplab.scenarios._format.study import Study, read_study
from looplab.scenarios._format.subsystems import FILE_KEYS, BlockContext, Inventory
from looplab.scenarios._format.values import Scope, read_parameters
from looplab.scenarios._yaml.document import Document

_ONLY_SIMULATED = ("solver", "record", "analyse", "initial", "subsystems", "exercise")
_ONLY_ORIGINAL = ("figures", "tables", "exercise")

TOP = Section(
    {
        "title": FILE_KEYS["title"],
        "description": FILE_KEYS["description"],
        "format": FILE_KEYS["format"],
        "parameters": FILE_KEYS["parameters"],
        "solver": container("solver", dict, "{stop: 30, step: 0.01}", "how to simulate"),
        "seed": Key.of(SEED),
        "initial": Key.of(
            Parameter("initial", "choice", None, True, ("steady",), "start at the steady state")
        ),
        "subsystems": FILE_KEYS["subsystems"],
        "blocks": FILE_KEYS["blocks"],
        "record": Key(
            "the signals to keep; every block if left out",
            {"anyOf": [NAMES_SCHEMA, {"type": "object"}]},
            lambda scope, raw: (
                raw if isinstance(raw, dict) else {"signals": read_names(scope, raw)}
            ),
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
        "signals": Key("the signals to keep; every block if left out", NAMES_SCHEMA, read_names),
        "every": Key.of(EVERY),
    }
)


@dataclass
class Plan:
    """What a checked scenario asks for. It has a simulation or a measurement, never both."""

    title: str = ""
    description: str = ""
    parameters: dict[str, Any] = field(default_factory=dict)
    diagram: Diagram | None = None
    solver: Solver | None = None
    simulation: Simulation | None = None
    record: list[str] = field(default_factory=list)
    every: int = 1
    wanted: list[str] = field(default_factory=list)  # signals that fits and formulas need too
    figures: list[FigurePlan] | None = None
    analyses: Analyses = field(default_factory=Analyses)
    study: Study = field(default_factory=Study)
    seed: int = 0
    initial: str | list[str] | None = None
    files: list[Path] = field(default_factory=list)  # that it reads, beside its own
    measurement: Measurement | None = None
    identification: Identification | None = None
    exercise: Exercise | None = None

    def files_read(self) -> list[Path]:
        return [*self.files, *map(Path, self.measurement.files if self.measurement else ())]


def read_plan(
    document: Document, folder: Path, variant_of: Plan | None = None, *, compiles: bool = True
) -> Plan:
    """Check a scenario. Raises InputError with all of its problems.

    File names start from `folder`. A variant of another plan, such as a rerun, records the same
    signals, and has no figures, tables or exercise. Unless it `compiles`, it has no simulation.
    """
    raw = document.data
    if not isinstance(raw, dict):
        message = (
            "a scenario needs `solver:` and `blocks:`. `looplab new pi-loop` writes an example."
        )
        raise document.error([Problem(message)])
    reader = Reader(document)
    if variant_of is not None:
        raw = {key: value for key, value in raw.items() if key not in _ONLY_ORIGINAL}
        reader.wanted += variant_of.wanted
    if isinstance(raw.get("parameters"), dict):
        reader.scope = read_parameters(raw["parameters"], reader.problems, Scope())
    top, _ = reader.section(TOP, raw, (), "the scenario")
    plan = Plan(top.get("title") or "", top.get("description") or "", reader.scope.values)
    if "data" in raw and "blocks" not in raw:
        for key in (key for key in _ONLY_SIMULATED if key in top):
            reader.report(f"{key!r} is for a simulation, and this fits 'data'. Remove it.", key)
        plan.measurement, plan.identification = read_data(reader, top, folder)
    else:
        _read_simulated(reader, top, plan, folder)
    plan.study = read_study(reader, top)
    if "figures" in top:
        has_data = plan.measurement is not None
        plan.figures = read_figures(reader, top["figures"], plan.title, plan.diagram, has_data)
    plan.study.names = reader.check_quantities()
    plan.wanted = list(dict.fromkeys(reader.wanted))
    if compiles:  # even without a valid solver, tracing can find faults to report
        _prepare(reader, plan, plan.solver or Solver(stop=1e-6, step=1e-6))
    if reader.problems or document.problems:
        raise document.error(reader.problems[:MAX_PROBLEMS])
    return plan


def _read_simulated(reader: Reader, top: dict[str, Any], plan: Plan, folder: Path) -> None:
    if "data" in top:
        reader.report("a scenario has 'blocks' or 'data', not both. Remove one.", "data")
    if "solver" in top:
        plan.solver = reader.build(Solver, SOLVER, "solver", top["solver"])
    _require(reader, "solver", "solver: {stop: 30, step: 0.01}")
    _require(reader, "blocks", "blocks: {u: {type: step}}")
    if "blocks" in top:
        with reader.collecting():
            check_block_count(len(top["blocks"]))
            _read_blocks(reader, top, plan, folder)
    if "analyse" in top:
        plan.analyses = read_analyses(reader, top["analyse"])
    if "exercise" in top:
        plan.exercise = read_exercise(reader, top["exercise"])
    if "identify" in top:
        plan.identification = read_simulated_identify(reader, top["identify"])


def _read_blocks(reader: Reader, top: dict[str, Any], plan: Plan, folder: Path) -> None:
    inventory, earlier = Inventory(), len(reader.problems)
    context = BlockContext(reader.scope, folder, inventory).with_definitions(
        top.get("subsystems", {})
    )
    plan.diagram, reader.outputs = read_blocks(top["blocks"], context, reader.problems)
    if len(reader.problems) == earlier:
        check_block_count(inventory.blocks)
    record, _ = reader.section(RECORD, top.get("record", {}), ("record",), "record")
    plan.record = recorded_names(reader.outputs, record.get("signals"))
    plan.seed, plan.files = top.get("seed", 0), inventory.files
    plan.initial, plan.every = top.get("initial") or inventory.steady, record.get("every", 1)


def _prepare(reader: Reader, plan: Plan, solver: Solver) -> None:
    """Trace the diagram. Only then is it known whether a signal has the element that is named."""
    if plan.diagram is None:
        return
    with reader.collecting():
        plan.simulation = Simulation(
            plan.diagram,
            solver,
            plan.seed,
            plan.record or None,
            plan.initial,
            plan.wanted,
            plan.every,
        )
        for signal, path in reader.signal_uses:
            with reader.collecting(*path, subject=f"{path[0]} cannot use {quote(signal)}"):
                is_fitted = path in (("identify", "input"), ("identify", "output"))
                if plan.simulation.names.find(signal)[1] and is_fitted:
                    raise InputError(f"it is no scalar. Pick an element, as in {signal}.0.")


def _require(reader: Reader, key: str, example: str) -> None:
    raw = reader.document.data
    if key not in raw and not TOP.is_misspelt(key, raw):
        reader.report(f"the scenario needs {key!r}. Add, for example, {example}")
