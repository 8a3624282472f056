"""The diagram, as a Python program builds, runs and analyses it."""

from collections.abc import Callable, Mapping, Sequence
from typing import Literal

from looplab.blocks import Wiring
from looplab.blocks._core.errors import InputError, warn_all
from looplab.blocks._core.parameters import Parameter
from looplab.diagrams._analysis.linear import LinearSystem
from looplab.diagrams._analysis.linearise import linearise, loop_gain
from looplab.diagrams._analysis.margins import Margins
from looplab.diagrams._analysis.steady import SteadyState
from looplab.diagrams._compiler.signal_names import as_names
from looplab.diagrams._drawing.drawing import Drawing
from looplab.diagrams._drawing.view import Names, Opened, View
from looplab.diagrams._engine.tableaux import DEFAULT_METHOD
from looplab.diagrams._result import Result, simulate
from looplab.diagrams._runtime.kernels import kernel_source
from looplab.diagrams._runtime.simulation import Simulation
from looplab.diagrams._runtime.solver import Backend, Events, MethodName, Solver
from looplab.diagrams._runtime.steady import Initial, Trim
from looplab.diagrams._stepper import Stepper

SEED = Parameter("seed", "integer", default=0, at_least=0, description="seeds every noise block")
EVERY = Parameter("every", "integer", default=1, at_least=1, description="steps between rows")
STEP = Parameter("step", "number", above=0)

OperatingPoint = Literal["steady", "initial"] | SteadyState


class Diagram(Wiring):
    """Blocks wired by name. A block's name is its signal's name, and their order never matters."""

    def simulate(
        self,
        stop: float,
        step: float | None = None,
        *,
        method: MethodName | None = None,
        events: Events = "locate",
        backend: Backend = "native",
        initial: Initial = None,
        seed: int = 0,
        record: Sequence[str] | None = None,
        every: int = 1,
        progress: Callable[[float], None] | None = None,
    ) -> Result:
        """Run from time 0 to `stop`, with a row at each `step`, or at one in `every`.

        Without `step`, one is halved until the result settles. Without `record`, every block is
        recorded. `initial` is "steady", or a list of the blocks that start at their steady state.
        `progress` is called now and then with the share of the run that is done.
        Raises InputError for a faulty diagram and SimulationError for a run that diverges.
        """
        solver = Solver(stop, step, method, events, backend)
        seed, every = SEED.clean(seed), EVERY.clean(every)
        simulation = Simulation(self, solver, seed, as_names(record), initial, (), every)
        result = simulate(simulation, progress)
        warn_all(result.warnings)
        return result

    def stepper(
        self,
        step: float,
        *,
        inputs: Sequence[str] | None = None,
        method: MethodName | None = None,
        events: Events = "locate",
        backend: Backend = "native",
        initial: Initial = None,
        seed: int = 0,
        record: Sequence[str] | None = None,
    ) -> Stepper:
        """A run that your own code advances. It can set `inputs`, or else the constants."""
        solver = Solver(STEP.clean(step), step, method, events, backend)
        stepper = Stepper(
            self, solver, SEED.clean(seed), as_names(record), initial, as_names(inputs)
        )
        warn_all(stepper.result().warnings)
        return stepper

    def steady_state(
        self,
        *,
        time: float | None = None,
        targets: Mapping[str, float] | None = None,
        free: Sequence[str] = (),
    ) -> SteadyState:
        """Every signal's value where nothing changes, found from the blocks' initial values on.

        Sources stand as they do just before time 0, or at `time`. To trim, give `targets` for some
        signals, and as many `free` ones whose values are to be found.
        """
        return SteadyState(self, Trim(time, targets or {}, free))

    def linearise(
        self,
        input: str | Sequence[str],
        output: str | Sequence[str],
        *,
        at: OperatingPoint = "steady",
        added: bool = False,
    ) -> LinearSystem:
        """The response of `output` to small changes of `input`, with the delays kept exact.

        The input is cut from its block, which opens any loop through it. With `added` it stays
        connected, and the change is added to it as a disturbance.
        """
        return linearise(self, as_names(input) or [], as_names(output) or [], at, added)

    def loop_gain(self, signal: str, *, at: OperatingPoint = "steady") -> LinearSystem:
        """L(s) of the loop that is opened at `signal`, signed so that it closes as 1 / (1 + L)."""
        return loop_gain(self, signal, at)

    def margins(self, signal: str, *, at: OperatingPoint = "steady") -> Margins:
        """The stability margins of the loop that is opened at `signal`."""
        return loop_gain(self, signal, at).margins()

    def draw(self, *, open: Opened = False, only: Names = None) -> Drawing:
        """Its picture. `open` names blocks to show from inside, or is True for every subsystem.

        With `only`, the other blocks are left out.
        """
        return Drawing(self, View().select(self, only, open))

    def _repr_svg_(self) -> str | None:
        try:
            return self.draw().to_svg()
        except InputError:  # it may be half built
            return None

    def source(self, *, method: MethodName = "rk4", backend: Backend = "python") -> str:
        """The generated kernel, as Python or as LLVM assembly. It is for reading only."""
        simulation = Simulation(self, Solver(1, 1, method=method, backend=backend), 0, None)
        solver, structure = simulation.solver, simulation.system.structure
        return kernel_source(structure, solver.method or DEFAULT_METHOD, solver.backend)
