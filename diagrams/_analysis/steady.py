"""A diagram's steady state, as users hold it."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from looplab.blocks import InputError, Wiring
from looplab.diagrams._compiler.signal_names import node_of_column
from looplab.diagrams._figures.display import as_html
from looplab.diagrams._runtime.steady import AnalysisModel, Trim


class SteadyState(Mapping[str, Any]):
    """The steady value of each signal, by name: a float, or an array for a vector or a matrix.

    `Diagram.steady_state` makes one. Read it like a dictionary, or pass it as `at` to
    `Diagram.linearise`, `Diagram.loop_gain` or `Diagram.margins`.

    Examples
    --------
    >>> import looplab
    >>> from looplab.blocks import FOPDT, Constant
    >>> plant = looplab.Diagram()
    >>> u = plant.add("u", Constant(3))
    >>> y = plant.add("y", FOPDT(gain=2, time_constant=5), "u")
    >>> {name: round(value, 6) for name, value in plant.steady_state().items()}
    {'u': 3.0, 'y': 6.0}
    """

    def __init__(self, wiring: Wiring, trim: Trim) -> None:
        self._trim = trim
        self._model = AnalysisModel(wiring, trim)
        self._model.find_steady_state()
        self._point = self._model.point()
        self._names = [column.name for column in self._model.names.recorded(None)]

    def __getitem__(self, name: str) -> Any:
        try:
            columns, shape = self._model.names.find(str(name))
        except InputError as error:
            raise KeyError(str(error)) from None
        values = [self._point[node_of_column(self._model.trace, each)] + 0.0 for each in columns]
        return np.reshape(values, shape) if shape else values[0]

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return f"<SteadyState {', '.join(f'{name}={value:.6g}' for name, value in self.items())}>"

    def _repr_html_(self) -> str:
        return as_html("The steady state.", ["signal", "value"], self.items(), count=len(self))
