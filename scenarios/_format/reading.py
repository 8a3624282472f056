"""What the readers of a scenario's sections share: its scope, its names and its faults so far."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from looplab.blocks._core.errors import InputError, KeyPath, Problem, quote, suggest
from looplab.blocks._core.formula import KEYWORDS, NAME
from looplab.blocks._core.function_table import FUNCTIONS
from looplab.blocks._core.symbol import Symbol
from looplab.blocks._core.wiring import RESERVED_NAMES, OutputNames, find_source
from looplab.scenarios._format.data_formula import (
    DATA_CONSTANTS,
    parse_data_formula,
)
from looplab.scenarios._format.plan import ALL_RUNS, Quantity
from looplab.scenarios._format.read_blocks import MAX_PROBLEMS
from looplab.scenarios._format.sections import Section
from looplab.scenarios._format.values import Scope
from looplab.scenarios._yaml.document import Document

MAX_ENTRIES = 500  # in one section, or of one table's rows or columns
CASE, RERUN, FIT, MEASURE, SYSTEM = "case", "rerun", "fit", "measure", "system"
_ALWAYS_KNOWN = (*RESERVED_NAMES, "seed", *DATA_CONSTANTS)


class Reading:
    def __init__(self, document: Document) -> None:
        self.document = document
        self.problems: list[Problem] = []
        self.scope = Scope()
        self.outputs: OutputNames | None = None
        self.wanted: list[str] = []  # signals that figures, fits and formulas need recorded
        self.named: list[tuple[str, KeyPath]] = []  # every signal that they and analyses name
        self.kinds: dict[str, str] = {}  # of the names that are no signal and no parameter
        self._quantities: list[tuple[Quantity, bool]] = []
        self._undefined: set[str] = set()  # each gets one message, however often it is used

    def section(
        self, section: Section, raw: Any, path: KeyPath, subject: str
    ) -> tuple[dict[str, Any], bool]:
        values, is_sound = section.read(raw, self.scope, path, subject, self.problems)
        return {key: _as_plain(value) for key, value in values.items()}, is_sound

    def build(self, kind: type, section: Section, key: str, raw: Any) -> Any:
        values, is_sound = self.section(section, raw, (key,), key)
        with self.collecting(key, subject=key):
            return kind(**values) if is_sound else None
        return None

    def entries(
        self, raw: dict[str, Any], path: KeyPath, most: int = MAX_ENTRIES
    ) -> dict[str, Any]:
        if len(raw) > most:
            self.complain(f"there are over {most} entries here. Give fewer.", *path)
            return {}
        return raw

    def complain(self, message: str, *path: str | int) -> None:
        self.problems.append(Problem(message, path, in_key=True))

    @contextmanager
    def collecting(self, *path: str | int, subject: str = "") -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.problems += [each.within(*path, subject=subject) for each in error.problems]

    def want(self, signal: str, *path: str | int) -> None:
        self.wanted.append(signal)
        self.name(signal, *path)

    def name(self, signal: str, *path: str | int) -> None:
        if self.outputs is not None and len(self.problems) < MAX_PROBLEMS:
            with self.collecting(*path, subject=f"{path[0]} cannot use {quote(signal)}"):
                find_source(signal, self.outputs)
                self.named.append((signal, path))

    def is_signal(self, name: str) -> bool:
        with suppress(InputError):
            return bool(find_source(name, self.outputs or {}))
        return False

    def define(self, name: str, kind: str, *path: str | int) -> None:
        """Make a name known to the formulas over results."""
        others = {**self.kinds, ALL_RUNS: "reserved name"}
        others |= dict.fromkeys(
            (*RESERVED_NAMES, *KEYWORDS, "seed", "case", "each"), "reserved name"
        )
        # A measure is first of all a heading, which may be a block's name or any other text.
        if name in self.scope.values or (name in (self.outputs or ()) and kind != MEASURE):
            others[name] = "parameter" if name in self.scope.values else "block"
        if not isinstance(name, str) or not (NAME.fullmatch(name) or kind == MEASURE):
            self.complain(
                f"{quote(name)} cannot name a {kind}. Use letters, digits and underscores, with "
                "no digit first.",
                *path,
            )
        elif name in others:
            self.complain(f"{name!r} is a {others[name]} already. Rename this {kind}.", *path)
        else:
            self.kinds[name] = kind

    def models(self) -> frozenset[str]:
        """The names of the fits and linear systems, which formulas can call."""
        return frozenset(name for name, kind in self.kinds.items() if kind in (FIT, SYSTEM))

    def quantity(self, raw: Any, path: KeyPath, across_runs: bool = False) -> Quantity | None:
        """Its names are checked at the end, once all are defined."""
        with self.collecting(*path, subject=str(path[0])):
            quantity = Quantity(parse_data_formula(formula_text(raw), self.models()), path)
            self._quantities.append((quantity, across_runs))
            return quantity
        return None

    def check_quantities(self) -> list[str]:
        """Returns the names that the formulas use."""
        for (formula, path), across_runs in self._quantities:
            for name in formula.names if len(self.problems) < MAX_PROBLEMS else ():
                with self.collecting(*path, subject=str(path[0])):
                    self._check_name(name, path, across_runs, name in formula.called_models)
        return [name for (formula, _), _ in self._quantities for name in formula.names]

    def _check_name(self, name: str, path: KeyPath, across_runs: bool, is_called: bool) -> None:
        root, _, rest = name.partition(".")
        kind = self.kinds.get(root)
        if kind == CASE and not across_runs:
            raise InputError(f"this is computed in each run, so it cannot use {quote(name)}.")
        if kind in (CASE, RERUN):
            if not rest:
                raise InputError(f"{root!r} is a {kind}. Name a value of it, as in {root}.time.")
            self._check_name(rest, path, False, is_called)
        elif self.outputs is None:
            return  # the blocks have had their message
        elif root in self.outputs and root in self.scope.values:
            raise InputError(f"{root!r} is both a block and a parameter. Rename one of them.")
        elif root in self.outputs and kind == MEASURE and path[0] in ("figures", "tables"):
            raise InputError(f"{root!r} is both a block and a measure. Rename one of them.")
        elif root in self.outputs:
            self.want(name, *path)
        elif not (kind or name in (*_ALWAYS_KNOWN, *self.scope.values) or root in self._undefined):
            self._undefined.add(root)
            known = [*self.outputs, *self.kinds, *self.scope.values, "time"]
            known = [*FUNCTIONS, *self.kinds] if is_called and not rest else known
            raise InputError(f"{quote(root)} is not defined. {suggest(root, known, 'There are')}")


def _as_plain(value: Any) -> Any:
    """A sweep's symbols are for blocks. Any other section reads them."""
    if type(value) is tuple:
        return tuple(map(_as_plain, value))
    return float(value) if isinstance(value, Symbol) else value


def formula_text(raw: Any) -> str:
    """A YAML list is a list in a formula too."""
    if isinstance(raw, list | tuple):
        return f"[{', '.join(map(formula_text, raw))}]"
    if raw is None or isinstance(raw, dict):
        raise InputError(f"expected a formula, such as max(y), but found {quote(raw)}.")
    return str(raw)
