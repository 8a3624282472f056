"""One experiment for the whole class: its rows, its records, and what they can tell."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from looplab._exercises.rig import Array, ExerciseRunner, Values, noting, random_blocks
from looplab.blocks._core.errors import Problem, listing
from looplab.identification._diagnostics.uncertainty import influence_of
from looplab.scenarios._format.exercise import Exercise
from looplab.scenarios._format.scenario import read_plan
from looplab.scenarios._scenario import diagram_only
from looplab.scenarios._study.trial import Trial

MAX_VALUES = 200_000  # in one student's record

# A share of the value. A smaller one would see the stairs of a quantiser, and not the slope.
_PERTURBATION = 5e-3
_ACCURACY = 1e-4  # of the sensitivities that this gives
_ROUNDING = 1e-9  # of a signal's size
_SHARED_DRAWS, _OWN_DRAWS = 200, 48  # records of noise: for all students, or for each
_WHITE = 0.02  # the greatest correlation of neighbouring rows


class Experiment:
    """`columns` are the signals that students get, at the rows `time`."""

    def __init__(self, original: Trial, exercise: Exercise) -> None:
        self._exercise, self._drawn = exercise, exercise.drawn
        self.middle = {name: (each.lower + each.upper) / 2 for name, each in self._drawn.items()}
        trial = self._trial = self._on_one_grid(_for_students(original, exercise))
        assert trial.plan.simulation is not None
        assert trial.plan.diagram is not None
        self.columns, self.time = trial.plan.simulation.columns, trial.result.time
        self._random = random_blocks(trial.plan.diagram)
        self._noisy = ExerciseRunner(trial, ())
        ends = [self.middle, *(values for _, values in self._ends())]
        first, *others = self._noisy.run(ends, [0] * len(ends))
        self._responds = np.any([_differs(first, other) for other in others], axis=0)
        self._noise = [name for name in self._random if not self._is_input(name, first)]
        self._clean = ExerciseRunner(trial, self._noise) if self._noise else self._noisy

    def record(self, values: Values, seed: int) -> Array:
        """By signal and row."""
        return np.asarray(self._noisy.run([values], [seed])[0])

    def standard_errors(self, values: Values, seed: int) -> dict[str, float]:
        """Of least squares on the signals that respond. Infinite where they leave a value open.

        Under white noise this is the Cramér-Rao bound. Other noise is drawn many times, and put
        through the linearised fit. A student knows neither the other drawn values nor an offset.
        """
        count = len(self._exercise.hidden)
        if not self._responds.any():
            return dict.fromkeys(self._exercise.hidden, math.inf)
        sensitivities = self._sensitivities(values, seed)
        noise = self._shared_noise
        noise = self._noise_at(values, _OWN_DRAWS) if noise is None else noise
        signals, rows = sensitivities.shape[1:]
        deviations = np.sqrt(np.einsum("dsr,dsr->s", noise, noise) / (len(noise) * rows))
        spans = np.abs(sensitivities).max(axis=(0, 2))
        weights = 1 / np.maximum(deviations, 1e-6 * np.where(spans > 0, spans, 1))[:, None]
        offsets = np.repeat(np.eye(signals)[:, :, None], rows, axis=2)
        # The second try is without the offsets, since a hidden parameter may be one itself.
        for unknowns in (np.concatenate([sensitivities, offsets]), sensitivities):
            jacobian = (unknowns * weights).reshape(len(unknowns), -1)
            _, influence, is_undetermined = influence_of(jacobian, _ACCURACY)
            if not is_undetermined[:count].any():
                break
        influence = influence[:count].reshape(count, signals, rows) * weights
        drawn = np.sqrt(np.mean(np.tensordot(noise, influence, ((1, 2), (1, 2))) ** 2, axis=0))
        bound = np.sqrt(np.sum((influence * deviations[:, None]) ** 2, axis=(1, 2)))
        agrees = np.abs(drawn - bound) <= 3 * bound / math.sqrt(2 * len(noise))
        errors = np.where(agrees & _is_white(noise[:8]), bound, drawn)
        errors = np.where(is_undetermined[:count], math.inf, errors)
        return dict(zip(self._exercise.hidden, errors.tolist(), strict=True))

    def warnings(self) -> Iterator[str]:
        yield from list(self._noisy.warnings)[:3]
        noise = np.abs(self._noise_at(self.middle, 1)[0]).max(axis=1)
        responding = [
            each.name for each, on in zip(self.columns, self._responds, strict=True) if on
        ]
        clean = [name for name, size in zip(responding, noise, strict=True) if size == 0]
        if clean and noise.any():
            yield (
                f"no noise reaches {listing(map(repr, clean))}, which students get, so the hidden "
                "values can be read exactly. Check 'signals' under 'exercise'."
            )
        noiseless = ExerciseRunner(self._trial, self._random)
        if _differs(*noiseless.run([self.middle] * 2, [0, 1])).any():
            yield (
                "a plug-in's block draws random numbers, and the tolerances do not allow for them. "
                "Take a block of type noise, or raise 'min_tolerance'."
            )

    def _sensitivities(self, values: Values, seed: int) -> Array:
        """By parameter, responding signal and row."""
        points, widths = [], []
        for name, each in self._drawn.items():
            perturbation = _PERTURBATION * each.size(values[name])
            ends = (
                max(values[name] - perturbation, each.lower),
                min(values[name] + perturbation, each.upper),
            )
            points += [{**values, name: end} for end in ends]
            widths.append(ends[1] - ends[0])
        runs = self._clean.run(points, [seed] * len(points))[:, self._responds]
        below, above = runs[::2], runs[1::2]
        changes = (above - below) * _differs(above, below)[:, :, None]
        return np.asarray(changes / np.array(widths)[:, None, None])

    def _noise_at(self, values: Values, draws: int) -> Array:
        """By draw, responding signal and row. Its seeds are no student's."""
        has_random_input = len(self._noise) < len(self._random)
        noisy = self._noisy.run([values] * draws, range(draws))
        count = draws if has_random_input else 1
        return np.asarray(
            (noisy - self._clean.run([values] * count, range(count)))[:, self._responds]
        )

    @cached_property
    def _shared_noise(self) -> Array | None:
        """None if the noise depends on the drawn values, as it does inside a loop."""
        first = self._noise_at(self.middle, 1)
        for _, values in self._ends():
            if np.abs(self._noise_at(values, 1) - first).max() > 1e-3 * np.abs(first).max():
                return None
        return self._noise_at(self.middle, _SHARED_DRAWS) if first.any() else first

    def _is_input(self, block: str, record: Array) -> bool:
        """Whether students see its draws, in a signal that no drawn value changes."""
        without = ExerciseRunner(self._trial, [block]).run([self.middle], [0])[0]
        return bool((_differs(record, without) & ~self._responds).any())

    def _ends(self) -> Iterator[tuple[str, Values]]:
        for name, each in self._drawn.items():
            yield from ((name, self.middle | {name: end}) for end in (each.lower, each.upper))

    def _on_one_grid(self, trial: Trial) -> Trial:
        """Rows that differed between students would give their values away."""
        trial = trial.changed(self.middle)
        assert trial.plan.simulation is not None
        solver, trials = trial.plan.simulation.solver, [trial]
        for name, values in self._ends():
            with noting(f"That is with {name} at {values[name]:g}, an end of its range."):
                trials.append(other := trial.changed(values))
            assert other.plan.simulation is not None
            if (other.plan.simulation.solver, other.plan.every) != (solver, trial.plan.every):
                message = (
                    f"the record's rows depend on {name!r}, and so would give it away. Give "
                    "solver.stop and solver.step as numbers that suit its whole range."
                )
                raise trial.document.error([Problem(message, ("solver",), True)])
        if solver.step is None:
            finest = min((each.result for each in trials), key=lambda result: result.step)
            trial = trial.changed({"solver.step": finest.step, "solver.method": finest.method})
        assert trial.plan.simulation is not None
        size = trial.plan.simulation.first_grid.rows * len(trial.plan.simulation.columns)
        if size > MAX_VALUES:
            message = (
                f"each student would get {size:,} values, and the limit is {MAX_VALUES:,}. Give a "
                "longer solver.step, or thin the rows with record: {every: 10}."
            )
            raise trial.document.error([Problem(message, ("solver",), True)])
        return trial


def _for_students(trial: Trial, exercise: Exercise) -> Trial:
    """The diagram alone, which records what students get."""
    record = {"signals": exercise.signals, "every": trial.plan.every}
    initial = trial.document.data.get("initial")
    document = diagram_only(trial.document, record=record, initial=initial)
    return Trial(document, trial.folder, read_plan(document, trial.folder))


def _differs(first: Array, second: Array) -> Array:
    """For each signal, whether by more than rounding."""
    return np.asarray(np.abs(first - second).max(axis=-1) > _ROUNDING * np.abs(first).max(axis=-1))


def _is_white(noise: Array) -> bool:
    lagged = np.abs(np.sum(noise[..., 1:] * noise[..., :-1], axis=(0, 2)))
    by_chance = 4 / math.sqrt(noise[:, 0].size)
    return bool((lagged <= max(_WHITE, by_chance) * np.sum(noise**2, axis=(0, 2))).all())
