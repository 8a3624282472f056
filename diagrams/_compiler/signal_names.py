"""From the name of a signal to its elements, which are the columns of a result."""

import copy
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from looplab.blocks import InputError, Step, Wiring
from looplab.blocks._core.errors import Problem, error_at, quote
from looplab.blocks._core.signals import Shape, describe
from looplab.blocks._core.wiring import OutputNames, Source, find_source
from looplab.blocks._library.subsystem import blocks_by_path
from looplab.diagrams._compiler.trace import Trace


class Column(NamedTuple):
    name: str
    source: Source
    label: str
    unit: str


class SignalNames:
    """Every signal of a traced diagram, those in subsystems too."""

    def __init__(self, wiring: Wiring, trace: Trace) -> None:
        self._blocks = blocks_by_path(wiring)
        self._outputs = {path: block.output_names() for path, block in self._blocks.items()}
        self._shapes = {source: nodes.shape for source, nodes in trace.signals.items()}

    def of(self, wiring: Wiring) -> "SignalNames":
        """The same names, for a diagram that differs from the traced one in numbers alone."""
        twin = copy.copy(self)
        twin._blocks = blocks_by_path(wiring)
        return twin

    def find(self, name: str) -> tuple[list[Column], Shape]:
        """The signal's elements, row by row, and its shape."""
        source = find_source(name, self._outputs)
        whole = shape = self._shapes[source._replace(element=())]
        for index in source.element:
            if index >= (shape[0] if shape else 1):
                raise InputError(f"it picks element {index} of {describe(shape)}. Count from 0.")
            shape = shape[1:]
        block, ports = self._blocks[source.block], self._outputs[source.block]
        port = f".{ports[source.output]}" if len(ports) > 1 else ""
        columns = []
        for within in np.ndindex(shape):
            element = (*source.element, *within)[: len(whole)]
            suffix = "".join(f".{each}" for each in element)
            own = f"{source.block}{port}{suffix}" if shape else name
            label = f"{block.label}{port.replace('.', ': ', 1)}{suffix}" if block.label else own
            columns.append(Column(own, source._replace(element=element), label, block.unit))
        return columns, shape

    def columns(self, names: Sequence[str]) -> list[Column]:
        return list(
            {column.name: column for name in names for column in self.find(name)[0]}.values()
        )

    def recorded(self, record: Sequence[str] | None, also: Sequence[str] = ()) -> list[Column]:
        names, problems = recorded_names(self._outputs, record), []
        for index, name in enumerate(names):
            try:
                self.find(name)
            except InputError as error:
                problems.append(_cannot_record(name, error, index))
        if problems:
            raise InputError(*problems)
        for name in also:
            with suppress(InputError):
                self.find(name)
                names.append(name)
        return self.columns(names)

    def step_times(self) -> dict[str, float]:
        """Rows cannot show where between two of them a step came, but its block can."""
        steps = {name: each for name, each in self._blocks.items() if isinstance(each, Step)}
        return {
            n: float(step.time) for n, step in steps.items() if not isinstance(step.time, tuple)
        }


def node_of_column(trace: Trace, column: Column) -> int:
    return int(trace.signals[column.source._replace(element=())][column.source.element])


def recorded_names(outputs: OutputNames, record: Sequence[str] | None) -> list[str]:
    """Without `record`, every output of every block but those inside subsystems."""
    if record is None:
        return [
            f"{block}.{port}" if index else block
            for block, ports in outputs.items()
            for index, port in enumerate(ports or ("out",))
            if "/" not in block
        ]
    problems = []
    for index, name in enumerate(record):
        try:
            if name != "time":  # always there
                find_source(name, outputs)
        except InputError as error:
            problems.append(_cannot_record(name, error, index))
    if problems:
        raise InputError(*problems)
    if not set(record) - {"time"}:
        raise error_at("'record' names no signal. Leave it out to record every block.", "record")
    return [name for name in dict.fromkeys(record) if name != "time"]


def _cannot_record(name: str, error: InputError, index: int) -> Problem:
    return Problem(f"cannot record {quote(name)}: {error}", ("record", index))


def as_names(names: str | Sequence[str] | None) -> list[str] | None:
    return None if names is None else [names] if isinstance(names, str) else list(map(str, names))
