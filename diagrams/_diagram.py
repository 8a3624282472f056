"""The diagram, as a Python program builds and runs it."""

import warnings
from collections.abc import Callable, Sequence

from looplab.blocks import LooplabWarning, Wiring
from looplab.blocks._parameters import Parameter
from looplab.diagrams._result import Result
from looplab.diagrams._simulation import Simulation
from looplab.diagrams._solver import Backend, MethodName, Solver

SEED = Parameter("seed", "integer", default=0, at_least=0, description="seeds every noise block")


class Diagram(Wiring):
    """Blocks wired by name. A block's name is its signal's name, and their order never matters."""

    def simulate(
        self,
        stop: float,
        step: float | None = None,
        *,
        method: MethodName = "rk4",
        backend: Backend = "native",
        seed: int = 0,
        record: Sequence[str] | None = None,
        progress: Callable[[float], None] | None = None,
    ) -> Result:
        """Run from time 0 to `stop`, with a row at each `step`.

        Without `step`, one is halved until the result settles. Without `record`, every block is
        recorded. `progress` is called now and then with the share of the run that is done.
        Raises InputError for a faulty diagram and SimulationError for a run that diverges.
        """
        solver = Solver(stop, step, method=method, backend=backend)
        record = [record] if isinstance(record, str) else record
        result = Simulation(self, solver, SEED.clean(seed), record).run(progress)
        announce(result.warnings)
        return result

    def source(self, *, method: MethodName = "rk4", backend: Backend = "python") -> str:
        """The generated kernel, as Python or as LLVM assembly. It is for reading only."""
        return Simulation(self, Solver(1, 1, method=method, backend=backend), 0, None).source()


def announce(messages: Sequence[str]) -> None:
    """Warn the caller of the public function that calls this."""
    for message in messages:
        warnings.warn(message, LooplabWarning, stacklevel=3)
