"""A scenario: loaded, checked and ready to run."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from looplab.blocks._errors import InputError, Problem, SimulationError, announce, quote, suggest
from looplab.diagrams import Diagram, Result, Stepper
from looplab.diagrams._diagram import as_names
from looplab.identification import Fit
from looplab.identification._fit import fit_record
from looplab.identification._text import read_text
from looplab.scenarios._analyses import Analyst
from looplab.scenarios._bundled import bundled
from looplab.scenarios._document import MAX_BYTES, Document, parse
from looplab.scenarios._identify import simulated_record
from looplab.scenarios._overrides import overridden
from looplab.scenarios._read import read_plan


class Scenario:
    """A checked scenario file. `looplab.load` makes one."""

    def __init__(self, document: Document, path: Path) -> None:
        self._document = document
        self._path = path
        self._plan = read_plan(document, path.parent)

    @property
    def name(self) -> str:
        return self._path.stem

    @property
    def title(self) -> str:
        return self._plan.title or self.name

    @property
    def parameters(self) -> dict[str, Any]:
        """The value of each of its `parameters`."""
        return dict(self._plan.parameters)

    @property
    def diagram(self) -> Diagram:
        """Its blocks, with the parameters filled in. Adding to it leaves the scenario as it is."""
        if self._plan.diagram is None:
            raise self._has_no_blocks()
        return self._plan.diagram

    def simulate(
        self,
        overrides: Mapping[str, Any] | None = None,
        *,
        progress: Callable[[float], None] | None = None,
    ) -> Result:
        """Run it, with other values for parameters or for paths such as `solver.step`.

        The compiled kernel is used again unless a value changes the diagram's structure.
        """
        result = self._with(overrides)._simulate(progress)
        announce(result.warnings)
        return result

    def identify(self, overrides: Mapping[str, Any] | None = None) -> list[Fit]:
        """Simulate it or read its data, and fit with each method of its `identify` section."""
        scenario = self._with(overrides)
        if scenario._plan.identification is None:
            message = "there is nothing to fit. Add, for example, identify: {input: u, output: y}"
            raise self._document.error([Problem(message)])
        result = None if scenario._plan.simulation is None else scenario._simulate(None)
        fits = scenario._fits(result)
        announce([*(result.warnings if result else ()), *(w for f in fits for w in f.warnings)])
        return fits

    def analyse(self, overrides: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """Do its `analyse` section: a SteadyState, and a list under each of the other keys."""
        scenario = self._with(overrides)
        wanted = scenario._plan.analyses
        if not wanted:
            message = "there is nothing to analyse. Add, for example, analyse: {margins: u}"
            raise self._document.error([Problem(message)])
        result = scenario._simulate(None) if wanted.step else None
        with scenario._placing():
            analyst = Analyst(scenario.diagram, wanted)
            found = analyst.without_a_run() | (analyst.of_run(result) if result else {})
        announce(result.warnings if result else ())
        announce(warning for metrics in found.get("step", ()) for warning in metrics.warnings)
        return found

    def stepper(self, inputs: Sequence[str] | None = None) -> Stepper:
        """A run with its settings that your own code advances, as `Diagram.stepper` gives."""
        plan = self._plan
        if plan.simulation is None:
            raise self._has_no_blocks()
        if plan.simulation.solver.step is None:
            raise self._document.error(
                [Problem("stepping needs solver.step. Add it.", ("solver",))]
            )
        solver = plan.simulation.solver
        stepper = Stepper(
            self.diagram, solver, plan.seed, plan.record, plan.initial, as_names(inputs)
        )
        announce(stepper.result().warnings)
        return stepper

    def __repr__(self) -> str:
        return f"<Scenario {self._document.source}>"

    def _with(self, overrides: Mapping[str, Any] | None) -> "Scenario":
        return Scenario(overridden(self._document, overrides), self._path) if overrides else self

    def _simulate(self, progress: Callable[[float], None] | None) -> Result:
        if self._plan.simulation is None:
            raise self._has_no_blocks()
        with self._placing():
            return self._plan.simulation.run(progress)

    @contextmanager
    def _placing(self) -> Iterator[None]:
        """Give errors their file, line and column."""
        try:
            yield
        except SimulationError as error:
            path = ("blocks", (error.block or "").partition("/")[0])
            placed = self._document.error([Problem(str(error), path, True)])
            raise SimulationError(str(placed), error.block, error.time) from None
        except InputError as error:
            raise self._document.error(error.problems) from None

    def _fits(self, result: Result | None) -> list[Fit]:
        plan, wanted = self._plan, self._plan.identification
        if wanted is None:
            return []
        with self._placing_errors():
            if plan.measurement is not None:
                record = plan.measurement.read()
            else:
                assert result is not None
                record = simulated_record(result, self.diagram, wanted)
            return [fit_record(record, name, wanted.model, given) for name, given in wanted.methods]

    def _check_data(self) -> None:
        if self._plan.measurement is not None:
            with self._placing_errors():
                self._plan.measurement.read().check_excited()

    @contextmanager
    def _placing_errors(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            path = ("identify",) if self._plan.measurement is None else ("data",)
            raise self._document.error(
                Problem(p.message, path, True) for p in error.problems
            ) from None

    def _has_no_blocks(self) -> InputError:
        return InputError(f"{self._document.source} has data and no blocks. Call identify().")


def load(file: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read a scenario file, or a bundled one by name. Raises InputError with all its faults."""
    path, source = Path(file), os.fspath(file)
    if not os.path.isfile(path) and source in bundled():  # noqa: PTH113  it never raises
        path = bundled()[source]
    elif not os.path.lexists(path) and not path.suffix and len(path.parts) == 1:
        nearby = [each.name for each in Path().glob("*.y*ml")]
        remedy = suggest(source, [*bundled(), *sorted(nearby)])
        raise InputError(f"there is no file or bundled scenario {quote(source)}. {remedy}")
    text = read_text(path, MAX_BYTES, "That is the limit for a scenario. Split it.")
    return Scenario(overridden(parse(text, source), overrides or {}), path)
