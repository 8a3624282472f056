"""Scripts of parameters. What cannot be evaluated matters only if the model needs its variable."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from looplab.blocks._core.errors import InputError, listing, quote
from looplab.identification._data.text import read_bytes, read_text
from looplab.scenarios._simulink.matlab import matfile
from looplab.scenarios._simulink.matlab.arrays import scalar
from looplab.scenarios._simulink.matlab.interpreter import ControlFlow, Interpreter
from looplab.scenarios._simulink.matlab.statements import (
    Function,
    Script,
    Statement,
    parse_script,
    root_of,
)
from looplab.scenarios._simulink.matlab.systems import SsModel, TfModel
from looplab.scenarios._simulink.matlab.terms import Array, Variable
from looplab.scenarios._simulink.matlab.workspace import Budget, Session, Workspace

MAX_BYTES = 2_000_000
_DEEPEST = 10  # scripts that run one another
_BUDGET, _BUDGET_OF_ONE, _LEAST_BUDGET = 4e6, 1.5e6, 2000
_SILENT = ("clc", "close", "format", "warning", "global", "echo")
_HARMLESS = """figure grid hold box clf cla legend shg drawnow pause tic toc who whos clear
    clearvars home colorbar rng"""
_CHANGES_THINGS = ("eval", "evalin", "evalc", "assignin", "set_param", "run", "load")


class Scripts:
    """Reads files and callbacks into workspaces. `notes` are for the user."""

    def __init__(self, session: Session, folders: Sequence[Path]) -> None:
        self.session = session
        self._folders = folders
        self._functions: dict[str, dict[str, Function]] = {}
        self.notes: list[str] = []
        self.warnings: list[str] = []  # notes on what may have set variables, and was not read
        self.files: list[Path] = []
        self.depth = 0
        self.budget = _BUDGET

    def function(self, name: str) -> Callable[..., Any] | None:
        """A function of the user's, from a file of its name beside the model or a workspace."""
        if name not in self._functions:
            self._functions[name] = {}
            for file in [f for folder in self._folders if (f := beside(folder, name, ".m"))][:1]:
                script = parse_script(read_text(file, MAX_BYTES, "Shorten it."))
                self._functions[name] = {} if script.statements else script.functions
                self.files.append(file)
        functions = self._functions[name]
        if not functions:
            return None
        interpreter = Interpreter(self.session, Workspace(), functions)
        return partial(interpreter.call, next(iter(functions.values())))

    def read_file(self, file: Path, workspace: Workspace) -> None:
        if file.suffix.lower() not in (".m", ".mat"):
            raise InputError(
                f"{file}: a workspace is a script (.m) or a MAT file (.mat). In MATLAB, save a "
                "live script as .m, or save its variables with save('values.mat', '-v7')."
            )
        self.files.append(file)
        if file.suffix.lower() == ".mat":
            raw = read_bytes(file, matfile.MAX_BYTES, "Save only the variables of the model.")
            for name, value in matfile.variables_in(raw, str(file)).items():
                workspace.bind(name, value)
            if workspace.values.pop(matfile.OBJECTS, None) is not None:
                note = f"{file}: its objects, such as systems, are missing: only MATLAB reads them."
                self.warnings.append(note)
        else:
            text = read_text(file, MAX_BYTES, "Keep only the assignments that the model needs.")
            self.read(text, str(file), file.parent, workspace)

    def read(self, text: str, source: str, folder: Path, workspace: Workspace) -> None:
        """Other scripts and MAT files that it names are looked for in `folder`."""
        try:
            script = parse_script(text)
        except InputError as error:
            raise InputError(f"{source}: {error}. Simplify it.") from None
        if script.functions and not script.statements:
            self.notes.append(f"{source} defines a function, and so sets no variable.")
        reader = _ScriptInterpreter(self, script, source, folder, workspace)
        self.depth += 1
        with suppress(ControlFlow):
            reader.read(script.statements)
        self.depth -= 1
        if reader.skipped:
            names = listing(dict.fromkeys(reader.skipped), 8)
            self.notes.append(f"{source}: skipped what sets no variable of the model: {names}.")


class _ScriptInterpreter(Interpreter):
    def __init__(
        self, scripts: Scripts, script: Script, source: str, folder: Path, workspace: Workspace
    ) -> None:
        super().__init__(scripts.session, workspace, script.functions, exist=self._exists)
        self.skipped: list[str] = []
        self._scripts, self._source, self._folder = scripts, source, folder

    def read(self, statements: list[Statement]) -> None:
        """After a failure, all that the statement might have changed is unknown."""
        for place, statement in enumerate(statements):
            given = max(min(self._scripts.budget, _BUDGET_OF_ONE), _LEAST_BUDGET)
            budget = self.session.budget = Budget(given)
            try:
                super().execute(statement)
            except InputError as error:
                may_end = any(each.kind == "return" for each in statement.walk())
                self._mark_unknown(statements[place:] if may_end else [statement], error)
                if may_end:
                    return
            finally:
                self._scripts.budget -= given - budget.left

    def execute(self, statement: Statement) -> None:
        """Within a branch or a loop, one assignment that fails spoils only its own variables."""
        try:
            super().execute(statement)
        except InputError as error:
            if statement.kind not in ("assign", "unreadable") or self.session.budget.left < 0:
                raise
            self._mark_unknown([statement], error)

    def _mark_unknown(self, statements: list[Statement], error: InputError) -> None:
        statement, affected = statements[0], [each for top in statements for each in top.walk()]
        note = f"{self._source}:{statement.line}: {error}"
        causes = frozenset(self.evaluator.missing_in(statement.value) if statement.value else ())
        targets = [target for each in affected for target in each.targets]
        for call in (each for each in affected if each.kind == "call" and self._may_set(each)):
            self._warn_of_skipped(call)
        for target in targets:
            name, whole = root_of(target), self.workspace.values.get(root_of(target), {})
            if target.kind == "field" and not target.parts[0].parts and isinstance(whole, dict):
                unknown = Variable(f"{name}.{target.value}", note=note, causes=causes)
                self.workspace.values[name] = whole | {target.value: unknown}
            else:
                self.workspace.values[name] = Variable(name, note=note, causes=causes)
        self.skipped.append(f"line {statement.line}")

    def command(self, statement: Statement) -> None:
        assert statement.value is not None
        name = root_of(statement.value)
        words = [each.value for each in statement.value.parts[1:] if each.kind == "text"]
        if name in ("clear", "clearvars"):
            for word in words if not any(each.startswith("-") for each in words) else ():
                self.workspace.values.pop(word, None)
        elif name == "syms":
            for word in words:
                note = f"{self._source}:{statement.line}: it is symbolic"
                self.workspace.values[word] = Variable(word, note=note)
        elif self.workspace.find(name) is None and name not in _SILENT:
            self._other_command(name, words, statement)

    def _other_command(self, name: str, words: list[str], statement: Statement) -> None:
        assert statement.value is not None
        file = None
        if name in ("run", "load") and len(words) == 1 == len(statement.value.parts) - 1:
            file = beside(self._folder, words[0], ".m" if name == "run" else ".mat")
        elif statement.value.kind == "name":
            file = beside(self._folder, name, ".m")
        if file is not None and self._scripts.depth < _DEEPEST and self._scripts.budget > 0:
            self._scripts.budget -= _BUDGET / 100
            self._scripts.read_file(file, self.workspace)
        elif self._may_set(statement):
            self._warn_of_skipped(statement)
        else:
            self.skipped.append(name if statement.value.kind in ("name", "call") else "a formula")

    def _may_set(self, statement: Statement) -> bool:
        """A lone name that is not known may be a script, and `set` may be about a system."""
        assert statement.value is not None
        name = root_of(statement.value)
        if statement.value.kind == "name":
            return self.workspace.find(name) is None and name not in (*_SILENT, *_HARMLESS.split())
        held = (self.workspace.find(n.value) for n in statement.value.walk() if n.kind == "name")
        is_of_system = name == "set" and any(isinstance(each, TfModel | SsModel) for each in held)
        return is_of_system or name in _CHANGES_THINGS

    def _warn_of_skipped(self, statement: Statement) -> None:
        assert statement.value is not None
        words = [each.value for each in statement.value.parts[1:] if each.kind == "text"]
        given = f" of {quote(words[0])}" if words else ""
        self._scripts.warnings.append(
            f"{self._source}:{statement.line}: {root_of(statement.value)}{given} was skipped, "
            "though it may set values. Give those with --workspace or --set."
        )

    def _exists(self, name: str, kind: str = "") -> Array:
        found = self.session.setting(name, self.workspace.find(name))
        if getattr(found, "is_missing", False) and kind != "file":
            raise InputError(f"whether {name} exists is not known")
        if found is not None and kind != "file":
            return scalar(1)
        files = (beside(self._folder, name, suffix) for suffix in (".m", ".mat"))
        return scalar(2 if kind != "var" and any(files) else 0)


def beside(folder: Path, name: str, suffix: str) -> Path | None:
    """A file in the folder. Only a plain name counts, so a model cannot read from elsewhere."""
    if not re.fullmatch(r"\w[\w .-]{0,60}", name):
        return None
    file = folder / (name if name.lower().endswith(suffix) else name + suffix)
    return file if file.is_file() else None
