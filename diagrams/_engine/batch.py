"""Many runs in one call of a kernel, in groups that go side by side."""

from looplab.diagrams._codegen import program as ir
from looplab.diagrams._codegen.builder import Array, Builder, Expr
from looplab.diagrams._compiler.system import Structure
from looplab.diagrams._engine.memory import SETTINGS, Status
from looplab.diagrams._engine.stepping import Steps
from looplab.diagrams._engine.tableaux import Tableau

CHECKPOINTS = 8  # in a run, beside one at its start. At each, the probes are computed
# Each group fills the start of these arrays from the table of the same name.
OWN_STARTS = ("own_inputs", "x", "discrete", "first_output")
SHARED_STARTS = ("delay", "shortest_delay")
CHATTER = ("chatter", "chatter_time")


def write_batch(structure: Structure, tableau: Tableau, has_fast_path: bool) -> ir.Program:
    """`run_groups` goes on from `group` until all are done, one fails, or the budget is spent.

    A group leaves in `ends` its finals, the cells of CHATTER, and its probes at each checkpoint.
    """
    code = Builder()
    code.entry("run_groups", _Batch(code, structure, tableau, has_fast_path).run_groups)
    return code.program


class _Batch:
    def __init__(
        self, code: Builder, structure: Structure, tableau: Tableau, has_fast_path: bool
    ) -> None:
        self._code, self._structure = code, structure
        self._steps = Steps(code, structure, tableau, has_fast_path)
        self._of_a_run = [name for name in code.program.arrays if name not in SETTINGS]
        self._start = code.function("start", self._steps.start, inlining="never")
        self._advance = code.function("advance", self._steps.advance, inlining="never")
        code.cell(ir.LANES_DIVERGED, "int")
        self._own_starts = code.array("own_starts", None, sharing="own")
        self._shared_starts = code.array("shared_starts", None)
        self._ends = code.array("ends", None, sharing="own")
        self._group, self._groups = code.cell("group", "int"), code.cell("groups", "int")
        self._checkpoint, self._checkpoints = (
            code.cell("checkpoint", "int"),
            code.cell("checkpoints", "int"),
        )
        self._checkpoint_steps = code.array("checkpoint_steps", CHECKPOINTS + 1, "int")
        self._rows_of_a_run = code.cell("rows_of_a_run", "int")

    def run_groups(self) -> None:
        code, steps, structure = self._code, self._steps, self._structure
        results = len(structure.finals) + len(CHATTER)
        with code.loop():
            code.break_if(self._group >= self._groups)
            with code.when(self._checkpoint.equals(0)):
                self._begin()
                self._start()
            with code.otherwise():
                steps.until.set(self._checkpoint_steps[self._checkpoint])
                self._advance()
            code.break_if(steps.memory.status.differs(Status.RUNNING) | (steps.count < steps.until))
            first = self._group * (results + (self._checkpoints + 1) * len(structure.probes))
            probes = steps.equations.values(structure.probes)
            self._put(first + results + self._checkpoint * len(probes), probes)
            self._checkpoint.set(self._checkpoint + 1)
            with code.when(self._checkpoint > self._checkpoints):
                crossing, time = (self._array(name)[0] for name in CHATTER)
                finals = steps.equations.values(structure.finals)
                self._put(first, [*finals, code.compute("to_float", crossing), time])
                self._group.set(self._group + 1)
                self._checkpoint.set(0)

    def _begin(self) -> None:
        code, memory = self._code, self._steps.memory
        for name in self._of_a_run:
            for slot in code.each(code.program.arrays[name].size or 0):
                self._array(name)[slot] = 0
        self._take(self._own_starts, OWN_STARTS)
        self._take(self._shared_starts, SHARED_STARTS)
        for slot, accumulator in enumerate(self._structure.accumulators):
            memory.accumulator[slot] = accumulator.initial
        memory.row_count.set(self._group * self._rows_of_a_run)
        self._steps.history.begin()

    def _take(self, table: Array, names: tuple[str, ...]) -> None:
        arrays, states = self._code.program.arrays, self._steps.memory.states
        sizes = {name: states if name == "x" else arrays[name].size or 0 for name in names}
        first = self._group * sum(sizes.values())
        for name, size in sizes.items():
            for slot in self._code.each(size):
                self._array(name)[slot] = table[first + slot]
            first = first + size

    def _put(self, first: Expr, values: list[Expr]) -> None:
        for slot, value in enumerate(values):
            self._ends[first + slot] = value

    def _array(self, name: str) -> Array:
        return Array(self._code, name, self._code.program.arrays[name].kind)
