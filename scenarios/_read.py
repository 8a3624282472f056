"""From a document to a plan, with all of its faults reported at once."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from looplab.blocks._errors import InputError, KeyPath, Problem, quote
from looplab.blocks._parameters import Parameter
from looplab.blocks._wiring import OutputNames, find_source
from looplab.diagrams import Diagram
from looplab.diagrams._signal_names import recorded_names
from looplab.diagrams._simulation import Simulation
from looplab.diagrams._solver import Solver
from looplab.diagrams._tracing import check_block_count
from looplab.identification._fit import DEFAULT_METHOD
from looplab.identification._measurement import Measurement
from looplab.identification._method import METHODS, clean_options
from looplab.scenarios import _format as sections
from looplab.scenarios._definitions import Context, Findings
from looplab.scenarios._document import Document
from looplab.scenarios._plan import (
    Analyses,
    Chart,
    FigurePlan,
    Identification,
    MethodCall,
    Plan,
    Request,
)
from looplab.scenarios._read_blocks import MAX_PROBLEMS, read_blocks
from looplab.scenarios._sections import Section
from looplab.scenarios._values import Scope, read_parameters

MAX_METHODS = 100
MAX_ANALYSES = 50  # of each kind


def read_plan(document: Document, folder: Path) -> Plan:
    """Paths in the document are relative to `folder`."""
    if not isinstance(document.data, dict):
        message = (
            "a scenario needs `solver:` and `blocks:`. `looplab new pi-loop` writes an example."
        )
        raise document.error([Problem(message)])
    reader = _Reader(document.data)
    plan = reader.read(folder)
    if reader.problems or document.problems:
        raise document.error(reader.problems[:MAX_PROBLEMS])
    return plan


class _Reader:
    def __init__(self, raw: dict[str, Any]) -> None:
        self.problems: list[Problem] = []
        self._raw = raw
        parameters = raw.get("parameters")
        self._scope = Scope()
        if isinstance(parameters, dict):
            self._scope = read_parameters(parameters, self.problems, Scope())
        self._top, _ = self._section(sections.TOP, raw, (), "the scenario")
        self._outputs: OutputNames | None = None
        self._wanted: list[str] = []  # signals that figures, fits and metrics need recorded
        self._named: list[tuple[str, KeyPath]] = []  # every signal that they and analyses name

    def read(self, folder: Path) -> Plan:
        top = self._top
        plan = Plan(top.get("title") or "", top.get("description") or "", self._scope.values)
        if "data" in self._raw and "blocks" not in self._raw:
            self._read_measured(plan, folder)
        else:
            self._read_simulated(plan, folder)
        return plan

    def _read_simulated(self, plan: Plan, folder: Path) -> None:
        top = self._top
        if "data" in top:
            self._complain("a scenario has 'blocks' or 'data', not both. Remove one.", "data")
        solver = None
        if "solver" in top:
            solver = self._build(Solver, sections.SOLVER, "solver", top["solver"])
        self._require("solver", "solver: {stop: 30, step: 0.01}")
        self._require("blocks", "blocks: {u: {type: step}}")
        if "blocks" in top:
            with self._collecting():
                check_block_count(len(top["blocks"]))
                self._read_blocks(plan, folder)
        if "analyse" in top:
            plan.analyses = self._analyses(top["analyse"])
        if "figures" in top:
            plan.figures = self._figures(top["figures"], plan.title)
        if "identify" in top:
            values = self._identify(top["identify"])
            for role in ("input", "output"):
                if values.get(role):
                    self._want(values[role], "identify", role)
                elif top["identify"].keys() <= sections.IDENTIFY.keys.keys():
                    self._complain(f"identify needs {role!r}, a signal's name. Add it.", "identify")
            plan.identification = Identification(**values)
        if plan.diagram is not None:
            # Even without a sound solver, tracing can find faults to report.
            self._prepare(plan, plan.diagram, solver or Solver(stop=1e-6, step=1e-6))

    def _read_blocks(self, plan: Plan, folder: Path) -> None:
        top, found = self._top, Findings()
        context = Context(self._scope, folder, found).with_definitions(top.get("subsystems", {}))
        earlier = len(self.problems)
        plan.diagram, self._outputs = read_blocks(top["blocks"], context, self.problems)
        if len(self.problems) == earlier:
            check_block_count(found.blocks)
        plan.record = recorded_names(self._outputs, top.get("record"))
        plan.seed, plan.files = top.get("seed", 0), found.files
        plan.initial = top.get("initial") or found.steady

    def _prepare(self, plan: Plan, diagram: Diagram, solver: Solver) -> None:
        """Only a trace can tell whether a signal has the element that a name picks."""
        with self._collecting():
            plan.simulation = Simulation(
                diagram, solver, plan.seed, plan.record or None, plan.initial, self._wanted
            )
            for signal, path in self._named:
                with self._collecting(*path, subject=f"{path[0]} cannot use {quote(signal)}"):
                    if plan.simulation.names.find(signal)[1] and path[0] == "identify":
                        raise InputError(f"it is no scalar. Pick an element, as in {signal}.0.")

    def _analyses(self, raw: Any) -> Analyses:
        values, _ = self._section(sections.ANALYSE, raw, ("analyse",), "analyse")
        analyses = Analyses()
        steady = values.pop("steady", "false")
        if str(steady).lower() not in ("false", "no", "off"):
            path = ("analyse", "steady")
            entry = {} if str(steady).lower() in ("true", "yes", "on", "none") else steady
            analyses.steady = Request(
                self._section(sections.STEADY, entry, path, "steady")[0], path
            )
        for key, entries in values.items():
            if isinstance(entries, list) and len(entries) > MAX_ANALYSES:
                self._complain(
                    f"there are over {MAX_ANALYSES} of them. Ask for fewer.", "analyse", key
                )
            read = self._step if key == "step" else self._linear
            listed = enumerate(entries[:MAX_ANALYSES]) if isinstance(entries, list) else ()
            requests = [read(entry, ("analyse", key, index)) for index, entry in listed]
            setattr(analyses, key, requests or [read(entries, ("analyse", key))])
        return analyses

    def _linear(self, raw: Any, path: KeyPath) -> Request:
        subject = str(path[-1] if isinstance(path[-1], str) else path[-2])
        entry = {"loop": raw} if isinstance(raw, str) else raw
        values, is_sound = self._section(sections.LINEAR, entry, path, subject)
        given = values.keys() - {"at"}
        if is_sound and given != {"loop"} and given - {"added"} != {"input", "output"}:
            message = f"{subject} needs {{input: NAME, output: NAME}}, or the signal of a loop."
            self._complain(message, *path)
        for key in given - {"added"}:
            for signal in sections.names(self._scope, values[key]):
                self._name(signal, *path, key)
        return Request(values, path)

    def _step(self, raw: Any, path: KeyPath) -> Request:
        entry = {"output": raw} if isinstance(raw, str) else raw
        values, _ = self._section(sections.STEP, entry, path, "step")
        if "output" in values:
            self._want(values["output"], *path, "output")
        setpoint = values.get("setpoint")
        if isinstance(setpoint, str) and setpoint.partition(".")[0] in (self._outputs or ()):
            self._want(setpoint, *path, "setpoint")
        elif setpoint is not None:
            with self._collecting(*path, subject="step"):
                values["setpoint"] = self._scope.interpret(
                    Parameter("setpoint", "number"), setpoint
                )
        return Request(values, path)

    def _read_measured(self, plan: Plan, folder: Path) -> None:
        for key in ("solver", "record", "figures", "analyse", "initial", "subsystems"):
            if key in self._top:
                self._complain(
                    f"{key!r} is for a simulation, and this fits 'data'. Remove it.", key
                )
        values = self._identify(self._top.get("identify", {}))
        if "data" not in self._top:
            return
        raw = dict(self._top["data"])
        for key in ("input", "output", "u0"):
            value = values.pop(key, None)
            if value is not None and key in raw:
                self._complain(f"{key!r} is under 'data' too. Give it once.", "identify", key)
            elif value is not None:
                raw[key] = value
        if isinstance(raw.get("file"), str):
            raw["file"] = str(folder / raw["file"])
        plan.measurement = self._build(Measurement, sections.DATA, "data", raw)
        plan.identification = Identification(**values)

    def _identify(self, raw: Any) -> dict[str, Any]:
        values, _ = self._section(sections.IDENTIFY, raw, ("identify",), "identify")
        entries = values.get("methods", [DEFAULT_METHOD])
        if not 0 < len(entries) <= MAX_METHODS:
            message = f"identify takes 1 to {MAX_METHODS} methods, as in [{DEFAULT_METHOD}]."
            self._complain(message, "identify", "methods")
        methods = []
        for index, entry in enumerate(entries[:MAX_METHODS]):
            options = dict(entry) if isinstance(entry, dict) else {"name": entry}
            name = options.pop("name", None)
            with self._collecting("identify", "methods", index):
                if not isinstance(name, str):
                    raise InputError("a method is a name, or {name: ..., option: ...}.")
                cleaned = clean_options(METHODS.get(name), options, self._scope.interpret)
                methods.append(MethodCall(name, cleaned))
        return values | {"methods": methods}

    def _figures(self, entries: list[Any], title: str) -> list[FigurePlan]:
        if len(entries) > sections.MAX_FIGURES:
            self._complain(f"there are over {sections.MAX_FIGURES} figures. Draw fewer.", "figures")
        figures: dict[str, FigurePlan] = {}
        for index, entry in enumerate(entries[: sections.MAX_FIGURES]):
            raw = entry if isinstance(entry, dict) else {"panels": [entry]}
            subject = f"figure {index + 1}"
            values, is_sound = self._section(sections.FIGURE, raw, ("figures", index), subject)
            kinds = [kind for kind in ("panels", *sections.CHARTS) if kind in values]
            if is_sound and len(kinds) != 1:
                message = f"{subject} needs one of panels, {', '.join(sections.CHARTS)}."
                self._complain(message, "figures", index)
            if "frequencies" in values and not {"bode", "nyquist"} & set(kinds):
                self._complain(
                    "'frequencies' is for bode or nyquist.", "figures", index, "frequencies"
                )
            chart = None
            if kinds and kinds[0] != "panels":
                request = self._linear(values[kinds[0]], ("figures", index, kinds[0]))
                chart = Chart(kinds[0], request, values.get("frequencies"))
            name, panels = values.get("name", f"figure-{index + 1}"), values.get("panels", [])
            for signal in (signal for panel in panels for signal in panel):
                self._want(signal, "figures", index, "panels")
            if name.lower() in figures or name.lower().startswith("fit-"):
                message = f"the figure name {name!r} is taken. Choose another, without 'fit-'."
                self._complain(message, "figures", index, "name")
            figures[name.lower()] = FigurePlan(
                name, values.get("title") or ("" if chart else title), panels, chart
            )
        return list(figures.values())

    def _want(self, signal: str, *path: str | int) -> None:
        self._wanted.append(signal)
        self._name(signal, *path)

    def _name(self, signal: str, *path: str | int) -> None:
        if self._outputs is not None and len(self.problems) < MAX_PROBLEMS:
            with self._collecting(*path, subject=f"{path[0]} cannot use {quote(signal)}"):
                find_source(signal, self._outputs)
                self._named.append((signal, path))

    def _build(self, kind: type, section: Section, key: str, raw: Any) -> Any:
        values, is_sound = self._section(section, raw, (key,), key)
        with self._collecting(key, subject=key):
            return kind(**values) if is_sound else None
        return None

    def _require(self, key: str, example: str) -> None:
        misspelt = any(f"Did you mean {key!r}?" in problem.message for problem in self.problems)
        if key not in self._raw and not misspelt:
            self._complain(f"the scenario needs {key!r}. Add, for example, {example}")

    def _section(
        self, section: Section, raw: Any, path: KeyPath, subject: str
    ) -> tuple[dict[str, Any], bool]:
        return section.read(raw, self._scope, path, subject, self.problems)

    def _complain(self, message: str, *path: str | int) -> None:
        self.problems.append(Problem(message, path, in_key=True))

    @contextmanager
    def _collecting(self, *path: str | int, subject: str = "") -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.problems += [each.within(*path, subject=subject) for each in error.problems]
