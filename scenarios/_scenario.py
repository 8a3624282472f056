"""A scenario: loaded, checked and ready to run."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from looplab.blocks._core.errors import InputError, Problem, quote, suggest, warn_all
from looplab.diagrams import Diagram, Drawing, Result, Stepper
from looplab.diagrams._compiler.signal_names import as_names
from looplab.diagrams._drawing.view import Names, Opened
from looplab.identification import Fit, Record
from looplab.identification._least_squares.limits import ranges_of
from looplab.scenarios._bundled import bundled
from looplab.scenarios._format.drawable import DrawableDiagram
from looplab.scenarios._format.scenario import read_plan
from looplab.scenarios._study.estimate import Estimation
from looplab.scenarios._study.trial import Trial
from looplab.scenarios._sweeps.journal import Journal
from looplab.scenarios._sweeps.runner import Runner
from looplab.scenarios._sweeps.scheduling import SweepOptions, run_sweep
from looplab.scenarios._sweeps.sweep import Sweep
from looplab.scenarios._yaml.document import Document, read_document
from looplab.scenarios._yaml.overrides import overridden

if TYPE_CHECKING:
    from looplab.scenarios._simulink.translation import Translation

FileName = str | os.PathLike[str]
MODEL_SUFFIXES = (".slx", ".mdl")


class Scenario:
    """A checked scenario file. `looplab.load` makes one."""

    def __init__(self, document: Document, path: Path) -> None:
        self._document = document
        self._path = path
        self._plan = read_plan(document, path.parent)
        self._original = Trial(document, path.parent, self._plan)  # it keeps what overrides share
        self._notes: list[str] = []  # on how it was made from a Simulink model
        self._runner: Runner | None = None  # the next sweep need not trace again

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

        The diagram is traced and compiled again only if a value changes its structure.
        """
        trial = self._trial(overrides)
        if trial.plan.simulation is None:
            raise self._has_no_blocks()
        trial.progress = progress
        warn_all(trial.result.warnings)
        return trial.result

    def identify(self, overrides: Mapping[str, Any] | None = None) -> list[Fit]:
        """Simulate it or read its data, and fit with each method of its `identify` section."""
        trial = self._trial(overrides)
        if trial.plan.identification is None:
            raise self._lacks("fit", "identify: {input: u, output: y}")
        fits = list(trial.fits().values())
        warn_all(trial.result.warnings if trial.plan.simulation else ())
        warn_all(warning for fit in fits for warning in fit.warnings)
        return fits

    def analyse(self, overrides: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """Do its `analyse` section: a SteadyState, and a list under each of the other keys."""
        trial = self._trial(overrides)
        if not trial.plan.analyses:
            raise self._lacks("analyse", "analyse: {margins: u}")
        with trial.locating_errors():
            found = trial.analyst.without_a_run()
            found |= trial.analyst.of_run(trial.result) if trial.plan.analyses.step else {}
        warn_all(trial.warnings())
        warn_all(warning for metrics in found.get("step", ()) for warning in metrics.warnings)
        return found

    def measure(self, overrides: Mapping[str, Any] | None = None) -> dict[str, float]:
        """Run it once, and give the value of each of its measures."""
        trial = self._trial(overrides)
        if not trial.plan.study.measure:
            raise self._lacks("measure", "measure: {peak: max(y)}")
        measures = trial.measures()
        warn_all(trial.warnings())
        return measures

    def sweep(
        self,
        overrides: Mapping[str, Any] | None = None,
        *,
        progress: Callable[[float], None] | None = None,
        workers: int | None = None,
        width: int | None = None,
        client: Any = None,
        resume: str | os.PathLike[str] | None = None,
    ) -> Sweep:
        """Do every run of its `sweep` section, on `workers` threads or a dask `client`'s cluster.

        `width` runs go side by side; the processor decides if it is left out. The file `resume`
        keeps what is done until the end, and a sweep that was stopped goes on from it.
        """
        trial = self._trial(overrides)
        if not trial.plan.study.cases:
            raise self._lacks("sweep", "sweep: {vary: {kp: [1, 2]}, measure: {peak: max(y)}}")
        runner = self._runner
        if overrides or runner is None or width != runner.width:
            runner = Runner(trial, width=width)
            self._runner = self._runner if overrides or trial.plan.files else runner
        if not isinstance(resume, str | os.PathLike | None):
            raise InputError("'resume' names a file for the journal, as in resume='sweep.journal'.")
        journal = None if resume is None else Journal(Path(resume))
        options = SweepOptions(workers, client, journal)
        with journal.until_done("Call again with the same 'resume'.") if journal else nullcontext():
            sweep = run_sweep(runner, progress or (lambda share: None), options)
        warn_all(sweep.warnings)
        return sweep

    def estimate(
        self,
        data: Record | Mapping[str, Record],
        free: Sequence[str],
        *,
        drive: str | None = None,
        minimum: Mapping[str, float] | None = None,
        maximum: Mapping[str, float] | None = None,
    ) -> Fit:
        """Fit the `free` parameters to a record, or to one for each of several signals.

        The block `drive` gives way to the record's input. Without names, those of `identify`
        count, or else the columns' own. The search starts from the parameters' present values.
        """
        estimation = Estimation(self._trial(), self.name, drive)
        records = data.items() if isinstance(data, Mapping) else [("", data)]
        if not records or not all(isinstance(record, Record) for _, record in records):
            raise InputError("'data' is a record, or records by signal. read_record makes one.")
        pairs = [pair for signal, record in records for pair in estimation.pairs(record, signal)]
        fit = estimation.fit(pairs, as_names(free) or [], ranges_of(None, minimum, maximum))
        warn_all(fit.warnings)
        return fit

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
        warn_all(stepper.result().warnings)
        return stepper

    def draw(self, *, open: Opened = False, only: Names = None, values: bool = False) -> Drawing:
        """The picture of its diagram, as `Diagram.draw` gives it.

        Blocks show the formulas that were written in them or, with `values`, their numbers.
        """
        written = DrawableDiagram(self._document, self._path.parent)
        return Drawing(written.wiring, written.view(only, open, values), self.title)

    def _repr_svg_(self) -> str | None:
        try:
            return self.draw().to_svg()
        except InputError:
            return None

    def __repr__(self) -> str:
        return f"<Scenario {self._document.source}>"

    def _trial(self, overrides: Mapping[str, Any] | None = None) -> Trial:
        if not overrides:
            return self._original.with_plan(self._plan)
        self._original.variants.forget_outdated()
        return self._original.changed(overrides)

    def _files(self) -> list[Path]:
        return [self._path, *self._plan.files_read()]

    def _lacks(self, verb: str, example: str) -> InputError:
        message = f"there is nothing to {verb}. Add, for example, {example}"
        return self._document.error([Problem(message)])

    def _has_no_blocks(self) -> InputError:
        return InputError(f"{self._document.source} has data and no blocks. Call identify().")


def load(
    file: FileName,
    overrides: Mapping[str, Any] | None = None,
    *,
    workspace: FileName | Sequence[FileName] = (),
) -> Scenario:
    """Read a scenario file, a bundled one by name, or a Simulink model (.slx or .mdl).

    A model takes variables from the scripts and MAT files in `workspace`. Raises InputError with
    all the faults.
    """
    files = [workspace] if isinstance(workspace, str | os.PathLike) else workspace
    scenario = load_quietly(file, overrides or {}, list(map(Path, files)))
    warn_all(scenario._notes)
    return scenario


def load_quietly(
    file: FileName, overrides: Mapping[str, Any], workspace: Sequence[Path]
) -> Scenario:
    content, path = read_unchecked(file, overrides, workspace)
    return Scenario(content, path) if isinstance(content, Document) else scenario_of(content, path)


def read_unchecked(
    file: FileName, overrides: Mapping[str, Any], workspace: Sequence[Path]
) -> "tuple[Document | Translation, Path]":
    path, source = Path(file), os.fspath(file)
    if path.suffix.lower() in MODEL_SUFFIXES:
        from looplab.scenarios._simulink.translation import translate

        return translate(path, source, workspace, overrides), path
    if path.suffix.lower() in (".m", ".mat"):
        raise InputError(
            f"{source} holds variables, and no diagram. Name the model that needs them: "
            f"looplab run MODEL.slx --workspace {source}"
        )
    if workspace:
        raise InputError(
            f"{source}: a workspace is for a Simulink model (.slx or .mdl). Give a scenario's "
            "values under 'parameters', or with --set."
        )
    if not os.path.isfile(path) and source in bundled():  # noqa: PTH113  it never raises
        path = bundled()[source]
        copies = [name for name in (f"{source}.yaml", f"{source}.yml") if os.path.lexists(name)]
        warn_all(f"this is the bundled {source}. For your own file, name {c}." for c in copies)
    elif not os.path.lexists(path) and not path.suffix and len(path.parts) == 1:
        nearby = [each.name for each in Path().glob("*.y*ml")]
        remedy = suggest(source, [*bundled(), *sorted(nearby)])
        raise InputError(f"there is no file or bundled scenario {quote(source)}. {remedy}")
    return overridden(read_document(path, source), overrides), path


def scenario_of(translation: "Translation", path: Path) -> Scenario:
    scenario = Scenario(overridden(translation.document(), translation.unused), path)
    scenario._notes = translation.warnings
    scenario._plan.files += translation.files
    return scenario
