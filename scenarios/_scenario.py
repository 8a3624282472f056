"""A scenario: loaded, checked and ready to run."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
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
MODEL_SUFFIXES, WORKSPACE_SUFFIXES = (".slx", ".mdl"), (".m", ".mat")

_DIAGRAM_SECTIONS = ("format", "parameters", "solver", "subsystems", "blocks")


class Scenario:
    """A scenario file that has been read and checked. `looplab.load` makes one.

    Several methods take `overrides`: other values for one call, by the names that `--set` takes.
    A name is that of a parameter, such as "kp", or a path, such as "solver.step".

    Examples
    --------
    >>> import looplab
    >>> scenario = looplab.load("pi-loop")
    >>> scenario.name, scenario.parameters["kp"]
    ('pi-loop', 0.4)
    """

    def __init__(self, document: Document, path: Path) -> None:
        self._document = document
        self._path = path
        self._plan = read_plan(document, path.parent)
        self._original = Trial(document, path.parent, self._plan)  # it keeps what overrides share
        self._notes: list[str] = []  # on how it was made from a Simulink model
        self._runner: Runner | None = None  # the next sweep need not trace again

    @property
    def name(self) -> str:
        """The name of the file, without its folder and its suffix."""
        return self._path.stem

    @property
    def title(self) -> str:
        """The scenario's `title`, or its `name` if it has none."""
        return self._plan.title or self.name

    @property
    def parameters(self) -> dict[str, Any]:
        """The value of each entry of the section `parameters`, by name."""
        return dict(self._plan.parameters)

    @property
    def diagram(self) -> Diagram:
        """The scenario's blocks as a `Diagram`, with the parameters filled in.

        Adding blocks to it does not change the scenario. A scenario that has only data has no
        diagram, and raises InputError.
        """
        if self._plan.diagram is None:
            raise self._has_no_blocks()
        return self._plan.diagram

    def simulate(
        self,
        overrides: Mapping[str, Any] | None = None,
        *,
        progress: Callable[[float], None] | None = None,
    ) -> Result:
        """Simulate the scenario, with the settings in its file.

        The diagram is compiled again only if a value changes its structure, so a loop over values
        is quick.

        Parameters
        ----------
        overrides : mapping, optional
            Other values for this run, by parameter or by path, as in `{"kp": 2, "solver.stop": 9}`.
        progress : function, optional
            It is called now and then with the share of the run that is done, from 0 to 1.

        Returns
        -------
        Result
            The recorded signals. Its warnings are also issued.

        Raises
        ------
        InputError
            If an override is faulty, or the scenario has no blocks.
        SimulationError
            If the run diverges.

        Examples
        --------
        Without noise, the output of step-test ends at the process's gain K.

        >>> import looplab
        >>> result = looplab.load("step-test").simulate({"K": 3, "power": 0, "solver.stop": 40})
        >>> round(float(result["y"][-1]), 4)
        3.0
        """
        trial = self._trial(overrides)
        if trial.plan.simulation is None:
            raise self._has_no_blocks()
        trial.progress = progress
        warn_all(trial.result.warnings)
        return trial.result

    def identify(self, overrides: Mapping[str, Any] | None = None) -> list[Fit]:
        """Simulate the scenario or read its data, and fit as its section `identify` says.

        Parameters
        ----------
        overrides : mapping, optional
            Other values for this call, as for `simulate`.

        Returns
        -------
        list of Fit
            A fit for each method in that section. Their warnings are also issued.

        Raises
        ------
        InputError
            If an override is faulty, there is no such section, or the data does not suit a method.

        Examples
        --------
        >>> import looplab
        >>> fits = looplab.load("step-test").identify({"L": 1.5})  # L is the true delay
        >>> [(fit.method, round(fit.parameters["delay"], 1)) for fit in fits]
        [('output-error', 1.5), ('two-point', 1.5)]
        """
        trial = self._trial(overrides)
        if trial.plan.identification is None:
            raise self._lacks("fit", "identify: {input: u, output: y}")
        fits = list(trial.fits().values())
        warn_all(trial.result.warnings if trial.plan.simulation else ())
        warn_all(warning for fit in fits for warning in fit.warnings)
        return fits

    def analyse(self, overrides: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """Do the analyses in the scenario's section `analyse`.

        Parameters
        ----------
        overrides : mapping, optional
            Other values for this call, as for `simulate`.

        Returns
        -------
        dict
            An entry for each key of that section. "steady" is a `SteadyState`. "linearise",
            "margins" and "step" are lists of `LinearSystem`, `Margins` and `StepMetrics`.

        Raises
        ------
        InputError
            If an override is faulty, there is no such section, or an analysis cannot be done.

        Examples
        --------
        The loop gain in pi-loop is 0.25 exp(-2.15 s) / s, so it crosses over at 0.25.

        >>> import looplab
        >>> found = looplab.load("pi-loop").analyse({"analyse.margins": "u"})
        >>> round(found["margins"][0].gain_crossover, 6)
        0.25
        """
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
        """Run the scenario once, and work out the formulas in its section `measure`.

        Parameters
        ----------
        overrides : mapping, optional
            Other values for this call, as for `simulate`.

        Returns
        -------
        dict of str to float
            The value of each measure, by name.

        Raises
        ------
        InputError
            If an override is faulty, or the scenario has no measures.

        Examples
        --------
        >>> from pathlib import Path
        >>> import looplab
        >>> size = Path("ramp.yaml").write_text('''
        ... parameters: {slope: 2}
        ... solver: {step: 1, stop: 5}
        ... blocks: {y: {type: ramp, slope: slope}}
        ... measure: {peak: max(y)}
        ... ''')
        >>> looplab.load("ramp.yaml").measure({"slope": 3})
        {'peak': 15.0}
        """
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
        """Do every run of the scenario's section `sweep`, and gather the measures in a table.

        Parameters
        ----------
        overrides : mapping, optional
            Other values for this call, as for `simulate`.
        progress : function, optional
            It is called now and then with the share of the runs that are done, from 0 to 1.
        workers : int, optional
            The number of threads that share the runs.
        width : int, optional
            The number of runs that one thread computes side by side. By default it suits the
            processor.
        client : distributed.Client, optional
            A client of dask, whose cluster does the runs.
        resume : path, optional
            A file that keeps the finished runs until the sweep ends. If the sweep is stopped, call
            again with the same file to go on from there.

        Returns
        -------
        Sweep
            The settings and the measures of each run. A run that fails does not stop the others.

        Raises
        ------
        InputError
            If an argument is faulty, or there is no such section.

        Examples
        --------
        >>> from pathlib import Path
        >>> import looplab
        >>> size = Path("ramp.yaml").write_text('''
        ... parameters: {slope: 2}
        ... solver: {step: 1, stop: 5}
        ... blocks: {y: {type: ramp, slope: slope}}
        ... sweep: {vary: {slope: [1, 2, 3]}, measure: {peak: max(y)}}
        ... ''')
        >>> looplab.load("ramp.yaml").sweep()["peak"].tolist()
        [5.0, 10.0, 15.0]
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
        """Fit some of the scenario's own parameters to measured data. This is a grey-box fit.

        The search starts from the parameters' present values.

        Parameters
        ----------
        data : Record, or mapping of str to Record
            The measurements. A mapping has a record for each signal to compare. A single record is
            compared with the output that the section `identify` names, or else with the signal
            that has the name of the record's output.
        free : list of str
            The parameters to fit.
        drive : str, optional
            The block that the record's input replaces. By default it is the input that the section
            `identify` names, or else the block that has the name of the record's input.
        minimum, maximum : mapping of str to float, optional
            Limits for some of the parameters.

        Returns
        -------
        Fit
            The fitted parameters with their uncertainty. Its warnings are also issued.

        Raises
        ------
        InputError
            If a name is unknown, or the data does not suit the scenario.

        Examples
        --------
        >>> import numpy as np
        >>> import looplab
        >>> from looplab.identification import Record
        >>> t = np.arange(0, 20, 0.1)
        >>> y = 2 * (1 - np.exp(-np.maximum(t - 2.15, 0) / 3))
        >>> record = Record(t, np.ones_like(t), y, u0=0)
        >>> fit = looplab.load("step-test").estimate(record, free=["K", "T"])
        >>> round(fit.parameters["K"], 3), round(fit.parameters["T"], 3)
        (2.0, 3.0)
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
        """Start a run with the scenario's settings that your own code advances.

        Parameters
        ----------
        inputs : list of str, optional
            The blocks whose outputs your code sets, as for `Diagram.stepper`. By default they are
            the constant blocks.

        Returns
        -------
        Stepper
            The simulation, at time 0.

        Raises
        ------
        InputError
            If the scenario has no blocks or no `solver.step`, or a name is unknown.

        Examples
        --------
        Here the code replaces the controller `u`. The process has the gain 1.25.

        >>> import looplab
        >>> stepper = looplab.load("pi-loop").stepper(inputs=["u"])
        >>> stepper.set("u", 2)
        >>> stepper.advance(25), round(stepper["y"], 3)
        (25.0, 2.5)
        """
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
        """Draw the scenario's diagram.

        Parameters
        ----------
        open : bool, str or list of str
            The blocks to show from inside, or True for every subsystem.
        only : str or list of str, optional
            The blocks to show. The others are left out.
        values : bool
            If true, blocks show their numbers. Otherwise they show the formulas in the file.

        Returns
        -------
        Drawing
            The picture. Save it with its `save`. A notebook shows it.

        Raises
        ------
        InputError
            If a name is unknown, or there are no blocks or too many.

        Examples
        --------
        >>> import looplab
        >>> scenario = looplab.load("pi-loop", {"L": 1.75})
        >>> "1.75" in scenario.draw(values=True).to_svg()
        True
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
    """Read and check a scenario file, a bundled scenario or a Simulink model.

    Parameters
    ----------
    file : path or str
        A YAML file, the name of a bundled scenario, or a Simulink model (.slx or .mdl).
    overrides : mapping, optional
        Values that replace those in the file, by parameter or by path, as in
        `{"kp": 2, "solver.stop": 9}`.
    workspace : path or list of paths, optional
        For a Simulink model: the scripts and the MAT files that define its variables.

    Returns
    -------
    Scenario
        The scenario, ready to run.

    Raises
    ------
    InputError
        If the file cannot be read or is faulty. The error lists all the faults.

    Examples
    --------
    >>> import looplab
    >>> looplab.load("pi-loop", {"kp": 0.8}).parameters["kp"]
    0.8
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
    if path.suffix.lower() in WORKSPACE_SUFFIXES:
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


def diagram_only(document: Document, **sections: Any) -> Document:
    """The document with only the sections that define its diagram, and with `sections`."""
    own = {key: value for key, value in document.data.items() if key in _DIAGRAM_SECTIONS}
    return replace(document, data=own | sections)


def scenario_of(translation: "Translation", path: Path) -> Scenario:
    scenario = Scenario(overridden(translation.document(), translation.unused), path)
    scenario._notes = translation.warnings
    scenario._plan.files += translation.files
    return scenario
