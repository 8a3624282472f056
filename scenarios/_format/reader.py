"""What the readers of a scenario's sections share: the parameters, the names and the problems."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from enum import StrEnum
from typing import Any

from looplab.blocks._core.errors import InputError, KeyPath, Problem, quote, suggest
from looplab.blocks._core.formula import KEYWORDS, NAME
from looplab.blocks._core.function_table import FUNCTIONS
from looplab.blocks._core.symbol import Symbol
from looplab.blocks._core.wiring import RESERVED_NAMES, OutputNames, find_source
from looplab.scenarios._format.keys import Section
from looplab.scenarios._format.result_formulas import (
    RESULT_CONSTANTS,
    Quantity,
    formula_text,
    parse_result_formula,
)
from looplab.scenarios._format.values import Scope
from looplab.scenarios._yaml.document import Document

ALL_RUNS = "runs"  # in a formula, the case that has every run of the sweep
MAX_ENTRIES = 500  # in one section, or of one table's rows or columns
MAX_PROBLEMS = 200  # each suggestion searches all the names, so a ruined file must stop somewhere
_ALWAYS_KNOWN = (*RESERVED_NAMES, "seed", *RESULT_CONSTANTS)


class NameKind(StrEnum):
    """What a name in a formula can be, other than a signal or a parameter."""

    CASE = "case"
    RERUN = "rerun"
    FIT = "fit"
    SYSTEM = "system"
    MEASURE = "measure"
    DERIVED = "derived value"


class Reader:
    """Reads one document, and collects its problems so that all are reported at once."""

    def __init__(self, document: Document) -> None:
        self.document = document
        self.problems: list[Problem] = []
        self.scope = Scope()
        self.outputs: OutputNames | None = None  # None until the blocks are read
        self.wanted: list[str] = []  # signals that figures, fits and formulas need recorded
        self.signal_uses: list[tuple[str, KeyPath]] = []  # those, and the signals of analyses
        self.kinds: dict[str, NameKind] = {}
        self.models: frozenset[str] = frozenset()  # the fits and systems, which can be called
        self._quantities: list[tuple[Quantity, bool]] = []
        self._undefined: set[str] = set()  # each gets one message, however often it is used

    def section(
        self, section: Section, raw: Any, path: KeyPath, subject: str
    ) -> tuple[dict[str, Any], bool]:
        """The valid values of a mapping, and whether all are valid."""
        values, is_valid = section.read(raw, self.scope, path, subject, self.problems)
        return {key: _with_numbers(value) for key, value in values.items()}, is_valid

    def build(self, kind: type, section: Section, key: str, raw: Any) -> Any:
        """Make a `kind` from the top-level section `key`. None if that has a problem."""
        values, is_valid = self.section(section, raw, (key,), key)
        with self.collecting(key, subject=key):
            return kind(**values) if is_valid else None
        return None

    def entries(
        self, raw: dict[str, Any], path: KeyPath, most: int = MAX_ENTRIES
    ) -> dict[str, Any]:
        """The mapping, or an empty one if it has too many entries."""
        if len(raw) > most:
            self.report(f"there are over {most} entries here. Give fewer.", *path)
            return {}
        return raw

    def report(self, message: str, *path: str | int) -> None:
        """Add a problem at the key that `path` leads to."""
        self.problems.append(Problem(message, path, in_key=True))

    @contextmanager
    def collecting(self, *path: str | int, subject: str = "") -> Iterator[None]:
        """Add the problems of an InputError within `path`, and go on."""
        try:
            yield
        except InputError as error:
            self.problems += [each.within(*path, subject=subject) for each in error.problems]

    def record_signal(self, signal: str, *path: str | int) -> None:
        """Check a signal's name, and have the run record it."""
        self.wanted.append(signal)
        self.check_signal(signal, *path)

    def check_signal(self, signal: str, *path: str | int) -> None:
        if self.outputs is not None and len(self.problems) < MAX_PROBLEMS:
            with self.collecting(*path, subject=f"{path[0]} cannot use {quote(signal)}"):
                find_source(signal, self.outputs)
                self.signal_uses.append((signal, path))

    def is_signal(self, name: str) -> bool:
        with suppress(InputError):
            return bool(find_source(name, self.outputs or {}))
        return False

    def define(self, name: str, kind: NameKind, *path: str | int) -> None:
        """Make a name known to the formulas over results."""
        others: dict[str, str] = {**self.kinds, ALL_RUNS: "reserved name"}
        others |= dict.fromkeys(
            (*RESERVED_NAMES, *KEYWORDS, "seed", "case", "each"), "reserved name"
        )
        # A measure is first of all a heading, which may be a block's name or any other text.
        if name in self.scope.values or (name in (self.outputs or ()) and kind != NameKind.MEASURE):
            others[name] = "parameter" if name in self.scope.values else "block"
        if not isinstance(name, str) or not (NAME.fullmatch(name) or kind == NameKind.MEASURE):
            self.report(
                f"{quote(name)} cannot name a {kind}. Use letters, digits and underscores, with "
                "no digit first.",
                *path,
            )
        elif name in others:
            self.report(f"{name!r} is a {others[name]} already. Rename this {kind}.", *path)
        else:
            self.add_name(name, kind)

    def add_name(self, name: str, kind: NameKind) -> None:
        """As `define`, without any check."""
        self.kinds[name] = kind
        if kind in (NameKind.FIT, NameKind.SYSTEM):
            self.models |= {name}

    def quantity(self, raw: Any, path: KeyPath, across_runs: bool = False) -> Quantity | None:
        """Parse a formula over results. `check_quantities` checks its names later."""
        with self.collecting(*path, subject=str(path[0])):
            quantity = Quantity(parse_result_formula(formula_text(raw), self.models), path)
            self._quantities.append((quantity, across_runs))
            return quantity
        return None

    def check_quantities(self) -> list[str]:
        """Check the names that the formulas use, now that all are defined. Returns those names."""
        for (formula, path), across_runs in self._quantities:
            for name in formula.names if len(self.problems) < MAX_PROBLEMS else ():
                with self.collecting(*path, subject=str(path[0])):
                    self._check_name(name, path, across_runs, name in formula.called_models)
        return [name for (formula, _), _ in self._quantities for name in formula.names]

    def _check_name(self, name: str, path: KeyPath, across_runs: bool, is_called: bool) -> None:
        root, _, rest = name.partition(".")
        kind = self.kinds.get(root)
        if kind == NameKind.CASE and not across_runs:
            raise InputError(f"this is computed in each run, so it cannot use {quote(name)}.")
        if kind in (NameKind.CASE, NameKind.RERUN):
            if not rest:
                raise InputError(f"{root!r} is a {kind}. Name a value of it, as in {root}.time.")
            self._check_name(rest, path, False, is_called)
        elif self.outputs is None:
            return  # the problem with the blocks is reported already
        elif root in self.outputs and root in self.scope.values:
            raise InputError(f"{root!r} is both a block and a parameter. Rename one of them.")
        elif root in self.outputs and kind == NameKind.MEASURE and path[0] in ("figures", "tables"):
            raise InputError(f"{root!r} is both a block and a measure. Rename one of them.")
        elif root in self.outputs:
            self.record_signal(name, *path)
        elif not (kind or name in (*_ALWAYS_KNOWN, *self.scope.values) or root in self._undefined):
            self._undefined.add(root)
            known = [*self.outputs, *self.kinds, *self.scope.values, "time"]
            known = [*FUNCTIONS, *self.kinds] if is_called and not rest else known
            raise InputError(f"{quote(root)} is not defined. {suggest(root, known, 'There are')}")


def _with_numbers(value: Any) -> Any:
    """Replace symbols by their numbers. Only blocks can work with symbols."""
    if type(value) is tuple:
        return tuple(map(_with_numbers, value))
    return float(value) if isinstance(value, Symbol) else value
