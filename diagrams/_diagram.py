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
    """A block diagram, which you build with `add` and then simulate, analyse or draw.

    Blocks are wired by name. A block's name is also the name of its output signal, and the order
    in which you add the blocks never matters.

    Examples
    --------
    A proportional controller with a loop gain of 4 leaves the output at 4 / (1 + 4).

    >>> import looplab
    >>> from looplab.blocks import FOPDT, Gain, Step, Sum
    >>> loop = looplab.Diagram()
    >>> r = loop.add("r", Step())
    >>> e = loop.add("e", Sum(), "r", "-y")
    >>> u = loop.add("u", Gain(4), "e")
    >>> y = loop.add("y", FOPDT(gain=1, time_constant=2), "u")
    >>> round(float(loop.simulate(stop=10, step=0.01)["y"][-1]), 6)
    0.8
    """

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
        """Simulate the diagram from time 0 to `stop`.

        Parameters
        ----------
        stop : float
            The time at which the run ends.
        step : float, optional
            The solver's step, which is also the time between rows. Without it, a step is halved
            until the result settles.
        method : str, optional
            "euler", "heun", "bs3", "rk4" or "dopri5", of order 1 to 5, or "implicit" for a stiff
            diagram. Simulink's names, such as "ode4", work too. The default is "rk4", or "implicit"
            if `step` is left out too and the diagram is stiff.
        events : {"locate", "grid"}
            "locate" splits a step at each event, such as a jump. "grid" follows Simulink's rules.
        backend : {"native", "python"}
            What runs the simulation. "python" gives the same numbers, but slowly.
        initial : "steady" or list of str, optional
            "steady" starts every block at the steady state, and a list starts only those blocks
            there. By default the blocks start at their own initial values.
        seed : int
            The seed of every block that draws random numbers.
        record : list of str, optional
            The signals to record. By default, every block's output is recorded.
        every : int
            The number of steps from one recorded row to the next.
        progress : function, optional
            It is called now and then with the share of the run that is done, from 0 to 1.

        Returns
        -------
        Result
            The recorded signals. Its warnings are also issued.

        Raises
        ------
        InputError
            If the diagram or a setting is faulty.
        SimulationError
            If the run diverges.

        Examples
        --------
        One time constant after the dead time, a lag has made 1 - 1 / e of its move.

        >>> import looplab
        >>> from looplab.blocks import FOPDT, Step
        >>> plant = looplab.Diagram()
        >>> u = plant.add("u", Step())
        >>> y = plant.add("y", FOPDT(gain=1, time_constant=2, delay=1), "u")
        >>> result = plant.simulate(stop=3, step=0.01)
        >>> round(float(result["y"][-1]), 4)
        0.6321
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
        """Start a simulation that your own code advances, setting its inputs as it goes.

        Parameters
        ----------
        step : float
            The solver's step.
        inputs : list of str, optional
            The blocks whose outputs your code sets. By default they are the `Constant` blocks. Any
            other block that you name is replaced by an input that starts at 0.
        method, events, backend, initial, seed, record
            As for `simulate`.

        Returns
        -------
        Stepper
            The simulation, at time 0.

        Raises
        ------
        InputError
            If the diagram or a setting is faulty.

        Examples
        --------
        >>> import looplab
        >>> from looplab.blocks import Constant, Integrator
        >>> tank = looplab.Diagram()
        >>> inflow = tank.add("inflow", Constant(2))
        >>> level = tank.add("level", Integrator(), "inflow")
        >>> stepper = tank.stepper(step=0.5)
        >>> stepper.advance(3), round(stepper["level"], 6)
        (3.0, 6.0)
        """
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
        """Find the value of every signal when nothing changes any more.

        The search starts from the blocks' initial values, so these choose among several steady
        states. The state that is found need not be stable.

        Parameters
        ----------
        time : float, optional
            The time at which the sources are read. By default it is just before time 0, so a step
            at 0 has not happened yet.
        targets : mapping of str to float, optional
            To trim the diagram: the values that some signals must have.
        free : list of str, optional
            The signals whose values are to be found so that the targets are met, one for each.

        Returns
        -------
        SteadyState
            The value of each signal, by name.

        Raises
        ------
        InputError
            If the diagram is faulty, or no steady state is found.

        Examples
        --------
        >>> import looplab
        >>> from looplab.blocks import FOPDT, Constant
        >>> plant = looplab.Diagram()
        >>> u = plant.add("u", Constant(3))
        >>> y = plant.add("y", FOPDT(gain=2, time_constant=5), "u")
        >>> round(plant.steady_state()["y"], 6)
        6.0
        >>> round(plant.steady_state(targets={"y": 10}, free=["u"])["u"], 6)
        5.0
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
        """Find how `output` responds to small changes of `input`. Delays are kept exact.

        Parameters
        ----------
        input, output : str or list of str
            The names of the signals. The input is cut from its block, which opens any loop
            through it.
        at : "steady", "initial" or SteadyState
            The operating point: the steady state, the blocks' initial values, or a result of
            `steady_state`.
        added : bool
            If true, the input stays connected, and the change is added to it like a disturbance.

        Returns
        -------
        LinearSystem
            The linear system from the input to the output.

        Raises
        ------
        InputError
            If a name is unknown or no steady state is found, or if the path contains a sampled
            block or is blocked at the operating point, as by a limit.

        Examples
        --------
        >>> import looplab
        >>> from looplab.blocks import FOPDT, Step
        >>> plant = looplab.Diagram()
        >>> u = plant.add("u", Step())
        >>> y = plant.add("y", FOPDT(gain=2, time_constant=4, delay=1), "u")
        >>> system = plant.linearise("u", "y")
        >>> round(system.gain, 6), system.poles().real.round(6).tolist(), system.delays
        (2.0, [-0.25], (1.0,))
        """
        return linearise(self, as_names(input) or [], as_names(output) or [], at, added)

    def loop_gain(self, signal: str, *, at: OperatingPoint = "steady") -> LinearSystem:
        """Find the transfer function L(s) round the loop that is opened at `signal`.

        Its sign is that of the textbooks, so that the closed loop's sensitivity is 1 / (1 + L).

        Parameters
        ----------
        signal : str
            A scalar signal in the loop.
        at : "steady", "initial" or SteadyState
            The operating point, as for `linearise`.

        Returns
        -------
        LinearSystem
            The loop gain. Its Bode and Nyquist plots show the margins.

        Raises
        ------
        InputError
            In the same cases as `linearise`, and if no loop goes through the signal.

        Examples
        --------
        >>> import looplab
        >>> from looplab.blocks import FOPDT, Gain
        >>> loop = looplab.Diagram()
        >>> u = loop.add("u", Gain(-3), "y")
        >>> y = loop.add("y", FOPDT(gain=2, time_constant=4), "u")
        >>> round(loop.loop_gain("u").gain, 6)
        6.0
        """
        return loop_gain(self, signal, at)

    def margins(self, signal: str, *, at: OperatingPoint = "steady") -> Margins:
        """Find the stability margins of the loop that is opened at `signal`.

        Parameters
        ----------
        signal : str
            A scalar signal in the loop.
        at : "steady", "initial" or SteadyState
            The operating point, as for `linearise`.

        Returns
        -------
        Margins
            Whether the closed loop is stable, and its gain, phase and delay margins.

        Raises
        ------
        InputError
            In the same cases as `loop_gain`.

        Examples
        --------
        The loop gain exp(-s) / s has a gain margin of pi / 2, and a phase margin of 90° - 1 rad.

        >>> import looplab
        >>> from looplab.blocks import Delay, Integrator
        >>> loop = looplab.Diagram()
        >>> x = loop.add("x", Integrator(), "-y")
        >>> y = loop.add("y", Delay(1), "x")
        >>> margins = loop.margins("y")
        >>> round(margins.gain_margin, 3), round(margins.phase_margin, 1)
        (1.571, 32.7)
        """
        return loop_gain(self, signal, at).margins()

    def draw(self, *, open: Opened = False, only: Names = None) -> Drawing:
        """Draw the diagram. The blocks and the wires are laid out automatically.

        Parameters
        ----------
        open : bool, str or list of str
            The blocks to show from inside, or True for every subsystem.
        only : str or list of str, optional
            The blocks to show. The others are left out.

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
        >>> from looplab.blocks import Integrator, Step
        >>> tank = looplab.Diagram()
        >>> inflow = tank.add("inflow", Step())
        >>> level = tank.add("level", Integrator(), "inflow")
        >>> "level" in tank.draw().to_svg()
        True
        """
        return Drawing(self, View().select(self, only, open))

    def _repr_svg_(self) -> str | None:
        try:
            return self.draw().to_svg()
        except InputError:  # it may be half built
            return None

    def source(self, *, method: MethodName = "rk4", backend: Backend = "python") -> str:
        """Show the code that looplab generates to simulate the diagram. It is for reading only.

        Parameters
        ----------
        method : str
            The solver's method, as for `simulate`.
        backend : {"python", "native"}
            "python" gives Python, and "native" gives LLVM assembly.

        Returns
        -------
        str
            The text of the code.

        Examples
        --------
        >>> import looplab
        >>> from looplab.blocks import Integrator
        >>> decay = looplab.Diagram()
        >>> x = decay.add("x", Integrator(initial=1), "-x")
        >>> "def " in decay.source(method="euler")
        True
        """
        simulation = Simulation(self, Solver(1, 1, method=method, backend=backend), 0, None)
        solver, structure = simulation.solver, simulation.system.structure
        return kernel_source(structure, solver.method or DEFAULT_METHOD, solver.backend)
