"""The definitions of subsystems: in place, under `subsystems`, or in another file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from looplab.blocks._core.errors import InputError, KeyPath, Problem, quote, refuse, suggest
from looplab.blocks._library.subsystem import CONDITION
from looplab.diagrams._compiler.tracing import MAX_BLOCKS
from looplab.scenarios._format.top import SUBSYSTEM
from looplab.scenarios._format.values import Scope, read_parameters
from looplab.scenarios._yaml.document import Document, read_document

MAX_DEPTH = 20


@dataclass
class Inventory:
    """What reading a scenario's blocks turns up, at any depth."""

    blocks: int = 0
    steady: list[str] = field(default_factory=list)  # paths of the blocks that start so
    files: list[Path] = field(default_factory=list)
    documents: dict[Path, Document] = field(default_factory=dict)

    def is_too_large(self) -> bool:
        return self.blocks > MAX_BLOCKS


@dataclass(frozen=True)
class Context:
    """What the blocks of one level can use."""

    scope: Scope
    folder: Path
    found: Inventory
    definitions: dict[str, Definition] = field(default_factory=dict)
    around: tuple[str, ...] = ()  # names of the subsystems that it is in

    def with_definitions(self, raw: Mapping[str, Any]) -> Context:
        """They may use one another. One hides a built-in type of the same name."""
        context = replace(self, definitions=dict(self.definitions))
        for name, entry in raw.items():
            context.definitions[name] = Definition(entry, context, ("subsystems", name))
        return context


@dataclass(frozen=True)
class Definition:
    """A subsystem as it was written. `opened` checks it, and fills in the rest of its fields."""

    raw: Any
    home: Context  # where it was written
    path: KeyPath
    document: Document | None = None  # if that was another file
    parameters: Mapping[str, Any] = field(default_factory=dict)  # defaults, not yet evaluated
    settings: Mapping[str, Any] = field(default_factory=dict)  # what the includer gave for them
    subsystems: Mapping[str, Any] = field(default_factory=dict)
    blocks: Mapping[str, Any] = field(default_factory=dict)
    inputs: Sequence[str] = ()
    outputs: Mapping[str, str] = field(default_factory=dict)
    condition: Mapping[str, Any] = field(default_factory=dict)  # not yet evaluated

    def opened(self, problems: list[Problem]) -> Definition | None:
        found: list[Problem] = []
        opened = None
        values, is_sound = SUBSYSTEM.read(self.raw, self.home.scope, (), "the subsystem", found)
        try:
            if is_sound:
                opened = self._included(values, problems) if "file" in values else self._own(values)
        except InputError as error:
            found += error.problems
        problems += self.placed(found, f"{self.path[0][:-1]} {self.path[1]!r}")  # type: ignore[index]
        return opened

    def placed(self, problems: list[Problem], subject: str) -> list[Problem]:
        """Problems within it, as problems of the file that uses it."""
        if self.document is None:
            return [problem.within(*self.path, subject=subject) for problem in problems]
        causes = self.document.error(problems).problems if problems else ()
        return [Problem(subject, (*self.path, "file"), cause=cause) for cause in causes]

    def context_for(
        self, given: Mapping[str, Any], user: Context, name: str, problems: list[Problem]
    ) -> Context:
        """For the blocks of one use of it, with `given` for some parameters."""
        if len(user.around) >= MAX_DEPTH:
            user.found.blocks += MAX_BLOCKS  # whatever else it contains would go as deep
            raise InputError(
                f"subsystems are nested over {MAX_DEPTH} deep. See that none contains itself."
            )
        raw = {**self.parameters, **self.settings, **given}
        for missing in (key for key, value in raw.items() if value is None):
            raise InputError(
                f"it needs {missing!r}, for which its subsystem has no default. Add it."
            )
        scope = read_parameters(raw, problems, self.home.scope)
        context = replace(self.home, scope=scope, around=(*user.around, name))
        return context.with_definitions(self.subsystems)

    def _own(self, values: dict[str, Any]) -> Definition:
        for key, example in (("blocks", "{y: {type: ...}}"), ("outputs", "[y]")):
            if key not in values:
                raise InputError(f"it needs {key!r}, as in {key}: {example}, or else 'file'.")
        for name in values.get("parameters", {}).keys() & {"type", "in", "label", "unit"}:
            raise refuse(f"every block has a key {name!r}. Rename the parameter.", "parameters")
        kept = ("parameters", "subsystems", "blocks", "inputs", "outputs")
        condition = {key: values[key] for key in CONDITION if key in values}
        return replace(self, condition=condition, **{k: values[k] for k in kept if k in values})

    def _included(self, values: dict[str, Any], problems: list[Problem]) -> Definition | None:
        for key in values.keys() & {"blocks", "inputs", "outputs", "subsystems", *CONDITION}:
            raise refuse(f"it has 'file', so its {key!r} belong there. Remove one.", key)
        if self.document is not None:
            raise refuse("an included file defines a subsystem itself. Give 'blocks'.", "file")
        file, found = self.home.folder / values["file"], self.home.found
        document = _document(file, found)
        # It sees nothing of the file that includes it, so it means the same everywhere.
        home = Context(Scope(), file.parent, found)
        opened = Definition(document.data, home, self.path, document).opened(problems)
        if opened is None:
            return None
        settings = {}
        for name, raw in values.get("parameters", {}).items():
            if name not in opened.parameters:
                remedy = suggest(name, opened.parameters, "Its parameters are")
                raise refuse(f"{file} has no parameter {quote(name)}. {remedy}", "parameters", name)
            try:
                settings[name] = self.home.scope.evaluate(raw)
            except InputError as error:
                raise InputError(*(p.within("parameters", name) for p in error.problems)) from None
        return replace(opened, settings=settings)


def definition_of(raw: Mapping[str, Any], context: Context, name: str) -> Definition:
    return Definition(raw, context, ("blocks", name))


def _document(file: Path, found: Inventory) -> Document:
    if file.suffix.lower() not in (".yaml", ".yml"):
        raise refuse(f"{quote(str(file))} is no .yaml or .yml file, to be included.", "file")
    if file not in found.documents:
        try:
            document = read_document(file, str(file))
            if document.problems:
                raise document.error()
        except InputError as error:
            raise InputError(*(Problem("", ("file",), cause=p) for p in error.problems)) from None
        found.documents[file] = document
        found.files.append(file)
    return found.documents[file]
