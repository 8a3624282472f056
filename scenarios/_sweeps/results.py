"""What some runs of a sweep gave. It is all that travels back from a thread or a cluster."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from looplab.blocks import LooplabError


@dataclass
class RunResults:
    """The results of some runs. A run that failed, or that keeps values for figures, is alone."""

    numbers: NDArray[np.int64]  # rising
    measures: dict[str, NDArray[np.float64]] = field(default_factory=dict)
    kept: dict[str, Any] = field(default_factory=dict)
    error: LooplabError | None = None
    warned: int = 0  # how many of the runs gave warnings
    first_warning: tuple[int, str] | None = None  # with its run's number


def merged(parts: list[RunResults]) -> list[RunResults]:
    """Join the results that hold nothing but the same measures."""
    alike: dict[tuple[str, ...], list[RunResults]] = {}
    found = [part for part in parts if part.kept or part.error]
    for part in (part for part in parts if not (part.kept or part.error)):
        alike.setdefault(tuple(part.measures), []).append(part)
    for names, group in alike.items():
        numbers = np.concatenate([part.numbers for part in group])
        order = np.argsort(numbers)
        whole = RunResults(numbers[order], warned=sum(part.warned for part in group))
        whole.measures = {n: np.concatenate([p.measures[n] for p in group])[order] for n in names}
        whole.first_warning = min(filter(None, (p.first_warning for p in group)), default=None)
        found.append(whole)
    return found
