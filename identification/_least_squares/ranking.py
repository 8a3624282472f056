"""The model `auto`: the kinds in the order of their merit, each with the reason for its place."""

import math
from collections.abc import Mapping

from looplab.identification._least_squares.noise import independent_rows
from looplab.identification._least_squares.search import BestFit
from looplab.identification._least_squares.starts import Structure
from looplab.identification._method import Candidate

_NEGLIGIBLE = 1e-6  # of the output's variance: smaller errors count as equal
_LEAST_PENALTY = 6.0  # of a parameter; noise alone gains as much once in 70 times
_LONGEST = 10  # time constant, in lengths of the record
_LESS_USUAL = 2.0  # the penalty for an unusual model, in parameters


def ranked(
    found: Mapping[Structure, BestFit], variance: float, span: float
) -> list[tuple[Structure, Candidate]]:
    """Order the fits by the Bayesian information criterion, counting only independent rows."""
    rows = independent_rows(min(found.values(), key=lambda each: each.loss).errors)

    def score(structure: Structure) -> float:
        is_unusual = is_unstable(structure) or is_too_slow(structure)
        count = structure.size + _LESS_USUAL if is_unusual else structure.size
        misfit = math.log(found[structure].loss + _NEGLIGIBLE * variance)
        return rows * misfit + count * max(math.log(rows), _LEAST_PENALTY)

    def is_too_slow(structure: Structure) -> bool:
        return found[structure].models[0].parameters.get("time_constant", 0) > _LONGEST * span

    def is_unstable(structure: Structure) -> bool:
        return structure.model == "unstable-fopdt"

    order = sorted(found, key=lambda each: (is_too_slow(each) and is_unstable(each), score(each)))
    errors = {structure: math.sqrt(each.loss) for structure, each in found.items()}
    best = order[0]

    def reason(other: Structure) -> str:
        ratio = errors[other] / (errors[best] or 1e-300)
        if other is best:
            return "the simplest that fits about as well as any"
        if is_too_slow(other) and ratio < 1.005:
            return "its time constant is far longer than the record can show"
        if errors[other] ** 2 < _NEGLIGIBLE * variance or 0.995 < ratio < 1.005:
            return "fits no better, and is less simple"
        if ratio < 1:
            return f"{1 - ratio:.0%} less error, which chance could give a richer model here"
        return f"{ratio:.3g} times the error" if ratio >= 2 else f"{ratio - 1:.0%} more error"

    return [
        (each, Candidate(each.label, errors[each], score(each) - score(best), reason(each)))
        for each in order
    ]
