"""The section `subsystems`, and subsystems that are defined in place or in another file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from looplab.blocks import Subsystem
from looplab.blocks._core.errors import InputError, KeyPath, Problem, error_at, quote, suggest
from looplab.blocks._core.parameters import Parameter, parameters_of
from looplab.blocks._library.subsystem import CONDITION_KEYS
from looplab.diagrams._compiler.tracing import MAX_BLOCKS
from looplab.scenarios._format.keys import Key, Section, container, text
from looplab.scenarios._format.values import Scope, read_parameters
from looplab.scenarios._yaml.document import VERSION, Document, read_document

MAX_DEPTH = 20

_PORTS = ("inputs", "outputs")
COMMON_BLOCK_KEYS = ("type", "in", "label", "unit")


def _version(scope: Scope, raw: Any) -> int:
    if str(raw) != str(VERSION):
        raise InputError(
            f"its format is {quote(raw)}, and this looplab reads format {VERSION}. Upgrade looplab."
        )
    return VERSION


# A scenario has these keys too, since a file may serve as both.
FILE_KEYS = {
    "title": text("title", "heads the report and the figures"),
    "description": text("description", "a paragraph for the report"),
    "format": Key("the format's version", {"const": VERSION}, _version),
    "parameters": container("parameters", dict, "{kp: 0.4}", "numbers and lists, by name"),
    "subsystems": container("subsystems", dict, "{tank: {...}}", "block types of your own"),
    "blocks": container("blocks", dict, "{u: {type: step}}", "the blocks, by name"),
}
CONDITIONS = Section.of({key: parameters_of(Subsystem)[key] for key in CONDITION_KEYS})
SUBSYSTEM = Section(
    {key: FILE_KEYS[key] for key in ("title", "description", "format", "subsystems", "blocks")}
    | {key: replace(Key.of(parameters_of(Subsystem)[key]), required=False) for key in _PORTS}
    # They are read for each use of the subsystem, since they may need its parameters.
    | {key: Key(each.description, each.schema) for key, each in CONDITIONS.keys.items()}
    | {
        "parameters": replace(FILE_KEYS["parameters"], description="by name, with their defaults"),
        "file": Key.of(Parameter("file", "text", "", description="a YAML file that defines it")),
    }
)


@dataclass
class Inventory:
    """What is found while a scenario's blocks are read, at any depth."""

    blocks: int = 0
    steady: list[str] = field(default_factory=list)  # paths of blocks with `initial: steady`
    files: list[Path] = field(default_factory=list)
    documents: dict[Path, Document] = field(default_factory=dict)  # of the included files

    def is_too_large(self) -> bool:
        return self.blocks > MAX_BLOCKS


@dataclass(frozen=True)
class BlockContext:
    """What the blocks of a scenario, or of one use of a subsystem, can refer to."""

    scope: Scope
    folder: Path
    inventory: Inventory
    definitions: dict[str, Definition] = field(default_factory=dict)
    enclosing: tuple[str, ...] = ()  # names of the subsystems around them, outermost first

    def with_definitions(self, raw: Mapping[str, Any]) -> BlockContext:
        """Add subsystems. They may use one another, and hide built-in types of the same name."""
        context = replace(self, definitions=dict(self.definitions))
        for name, entry in raw.items():
            context.definitions[name] = Definition(entry, context, ("subsystems", name))
        return context


@dataclass(frozen=True)
class Definition:
    """A subsystem as it was written. `checked` reads it, and fills in the rest of its fields."""

    raw: Any
    context: BlockContext  # where it was written
    path: KeyPath
    document: Document | None = None  # if that was another file
    parameters: Mapping[str, Any] = field(default_factory=dict)  # defaults, not yet evaluated
    settings: Mapping[str, Any] = field(default_factory=dict)  # what the includer gave for them
    subsystems: Mapping[str, Any] = field(default_factory=dict)
    blocks: Mapping[str, Any] = field(default_factory=dict)
    inputs: Sequence[str] = ()
    outputs: Mapping[str, str] = field(default_factory=dict)
    condition: Mapping[str, Any] = field(default_factory=dict)  # not yet evaluated

    def checked(self, problems: list[Problem]) -> Definition | None:
        """A copy with all its fields, or None if it has a problem."""
        own: list[Problem] = []
        checked = None
        values, is_valid = SUBSYSTEM.read(self.raw, self.context.scope, (), "the subsystem", own)
        try:
            if is_valid:
                checked = (
                    self._included(values, problems)
                    if "file" in values
                    else self._defined_here(values)
                )
        except InputError as error:
            own += error.problems
        problems += self.outer_problems(own, f"{self.path[0][:-1]} {self.path[1]!r}")  # type: ignore[index]
        return checked

    def outer_problems(self, problems: list[Problem], subject: str) -> list[Problem]:
        """Turn problems within the definition into problems of the file that uses it."""
        if self.document is None:
            return [problem.within(*self.path, subject=subject) for problem in problems]
        causes = self.document.error(problems).problems if problems else ()
        return [Problem(subject, (*self.path, "file"), cause=cause) for cause in causes]

    def context_for(
        self, given: Mapping[str, Any], outer: BlockContext, name: str, problems: list[Problem]
    ) -> BlockContext:
        """The context of its blocks in the block `name`, which sets the parameters in `given`."""
        if len(outer.enclosing) >= MAX_DEPTH:
            outer.inventory.blocks += MAX_BLOCKS  # whatever else it contains would go as deep
            raise InputError(
                f"subsystems are nested over {MAX_DEPTH} deep. See that none contains itself."
            )
        raw = {**self.parameters, **self.settings, **given}
        for missing in (key for key, value in raw.items() if value is None):
            raise InputError(
                f"it needs {missing!r}, for which its subsystem has no default. Add it."
            )
        scope = read_parameters(raw, problems, self.context.scope)
        context = replace(self.context, scope=scope, enclosing=(*outer.enclosing, name))
        return context.with_definitions(self.subsystems)

    def _defined_here(self, values: dict[str, Any]) -> Definition:
        for key, example in (("blocks", "{y: {type: ...}}"), ("outputs", "[y]")):
            if key not in values:
                raise InputError(f"it needs {key!r}, as in {key}: {example}, or else 'file'.")
        for name in values.get("parameters", {}).keys() & COMMON_BLOCK_KEYS:
            raise error_at(f"every block has a key {name!r}. Rename the parameter.", "parameters")
        kept = ("parameters", "subsystems", "blocks", "inputs", "outputs")
        condition = {key: values[key] for key in CONDITION_KEYS if key in values}
        return replace(self, condition=condition, **{k: values[k] for k in kept if k in values})

    def _included(self, values: dict[str, Any], problems: list[Problem]) -> Definition | None:
        for key in values.keys() & {"blocks", "inputs", "outputs", "subsystems", *CONDITION_KEYS}:
            raise error_at(f"it has 'file', so its {key!r} belong there. Remove one.", key)
        if self.document is not None:
            raise error_at("an included file defines a subsystem itself. Give 'blocks'.", "file")
        file, inventory = self.context.folder / values["file"], self.context.inventory
        document = _included_document(file, inventory)
        # It sees nothing of the file that includes it, so it means the same everywhere.
        context = BlockContext(Scope(), file.parent, inventory)
        checked = Definition(document.data, context, self.path, document).checked(problems)
        if checked is None:
            return None
        settings = {}
        for name, raw in values.get("parameters", {}).items():
            if name not in checked.parameters:
                remedy = suggest(name, checked.parameters, "Its parameters are")
                raise error_at(
                    f"{file} has no parameter {quote(name)}. {remedy}", "parameters", name
                )
            try:
                settings[name] = self.context.scope.evaluate(raw)
            except InputError as error:
                raise InputError(*(p.within("parameters", name) for p in error.problems)) from None
        return replace(checked, settings=settings)


def _included_document(file: Path, inventory: Inventory) -> Document:
    if file.suffix.lower() not in (".yaml", ".yml"):
        raise error_at(f"{quote(str(file))} is no .yaml or .yml file, to be included.", "file")
    if file not in inventory.documents:
        try:
            document = read_document(file, str(file))
            if document.problems:
                raise document.error()
        except InputError as error:
            raise InputError(*(Problem("", ("file",), cause=p) for p in error.problems)) from None
        inventory.documents[file] = document
        inventory.files.append(file)
    return inventory.documents[file]
