"""The keys of a section: what each means, its JSON Schema, and how its value is read.

pydantic validates a mapping against its keys, and its errors are put in our words.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Annotated, Any, NotRequired

from pydantic import (
    BeforeValidator,
    ConfigDict,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    WithJsonSchema,
)
from typing_extensions import TypedDict

from looplab.blocks._core.errors import InputError, KeyPath, Problem, closest_match, quote, suggest
from looplab.blocks._core.parameters import Parameter
from looplab.scenarios._format.values import Scope

Schema = dict[str, Any]
NAME_SCHEMA: Schema = {"type": "string"}
NAMES_SCHEMA: Schema = {"anyOf": [NAME_SCHEMA, {"type": "array", "items": NAME_SCHEMA}]}
_MOST_SUGGESTIONS = 200  # each one searches all the keys


@dataclass(frozen=True)
class Key:
    """One key of a mapping. `read` turns what was written into a value, or raises InputError."""

    description: str
    schema: Schema
    read: Callable[[Scope, Any], Any] = lambda scope, raw: raw
    required: bool = False

    @classmethod
    def of(cls, spec: Parameter) -> "Key":
        def read(scope: Scope, raw: Any) -> Any:
            return scope.interpret(spec, raw)

        return cls(spec.description, _schema_of(spec), read, spec.required)


@dataclass(frozen=True)
class Section:
    """A mapping with known keys. Messages call each key a `noun`."""

    keys: Mapping[str, Key]
    noun: str = "key"

    @classmethod
    def of(cls, parameters: Mapping[str, Parameter], **more: Key) -> "Section":
        return cls({name: Key.of(spec) for name, spec in parameters.items()} | more)

    def json_schema(self) -> Schema:
        return self._adapter.json_schema()

    def read(
        self, raw: Any, scope: Scope, path: KeyPath, subject: str, problems: list[Problem]
    ) -> tuple[dict[str, Any], bool]:
        """Return the valid values, and whether all are valid. Add the faults to `problems`."""
        valid: dict[str, Any] = {}
        try:
            self._adapter.validate_python(raw, context=(scope, valid))
        except ValidationError as failure:
            errors = failure.errors(include_url=False)
        else:
            return valid, True
        suggestions = {
            str(error["loc"][0]): suggest(str(error["loc"][0]), self.keys, f"Its {self.noun}s are")
            for error in [each for each in errors if each["type"] == "extra_forbidden"][
                :_MOST_SUGGESTIONS
            ]
        }
        for error in errors:
            key = str(error["loc"][0]) if error["loc"] else ""
            if error["type"] == "value_error":
                cause = error["ctx"]["error"]
                problems += [
                    Problem(f"{subject}: {each.message}", (*path, key, *each.path[1:]))
                    for each in cause.problems
                ]
            elif error["type"] == "extra_forbidden":
                message = f"{subject} has no {self.noun} {quote(key)}. {suggestions.get(key, '')}"
                problems.append(Problem(message, (*path, key), in_key=True))
            elif error["type"] != "missing":
                example = f"{{{next(iter(self.keys))}: ...}}"
                message = f"{subject} must be a mapping such as {example}, not {quote(raw)}."
                problems.append(Problem(message, path))
            elif not self.is_misspelt(key, raw):
                message = f"{subject} needs {key!r} ({self.keys[key].description}). Add it."
                problems.append(Problem(message, path, in_key=True))
        return valid, False

    def is_misspelt(self, key: str, raw: Mapping[str, Any]) -> bool:
        """Whether an unknown key was meant as `key`. That gets one message, not two."""
        unknown = [str(each) for each in raw if each not in self.keys][:_MOST_SUGGESTIONS]
        return any(closest_match(each, self.keys) == key for each in unknown)

    @cached_property
    def _adapter(self) -> TypeAdapter[Any]:
        fields: dict[str, Any] = {}
        for name, key in self.keys.items():
            schema = WithJsonSchema({**key.schema, "description": key.description})
            checked: Any = Annotated[Any, BeforeValidator(partial(_read_key, name, key)), schema]
            fields[name] = checked if key.required else NotRequired[checked]
        mapping = TypedDict("Section", fields)  # type: ignore[misc]
        mapping.__pydantic_config__ = ConfigDict(extra="forbid")  # type: ignore[attr-defined]
        return TypeAdapter(mapping)


def _read_key(name: str, key: Key, raw: Any, info: ValidationInfo) -> Any:
    assert info.context is not None
    scope, valid = info.context
    valid[name] = key.read(scope, raw)
    return valid[name]


def _schema_of(spec: Parameter) -> Schema:
    """A number may always be a formula, which to JSON is a string."""
    number: Schema = {"type": ["number", "string"]}
    bounds = {"exclusiveMinimum": spec.above, "minimum": spec.at_least}
    number |= {word: bound for word, bound in bounds.items() if bound is not None}
    numbers = {"anyOf": [{"type": "array", "items": number}, number]}
    rows = {"anyOf": [{"type": "array", "items": numbers}, number]}
    text: Schema = {"type": ["string", "number"]}
    texts = {"anyOf": [{"type": "array", "items": text}, text]}
    by_kind: dict[str, Schema] = {
        "number": rows if spec.lists else number,
        "integer": number | {"type": ["integer", "string"]},
        "flag": {"type": ["boolean", "string"]},
        "text": text,
        "choice": {"enum": list(spec.choices)},
        "numbers": numbers,
        "named numbers": {"type": "object", "additionalProperties": rows},
        "matrix": rows,
        "roots": rows,
        "names": texts,
        "named texts": {"anyOf": [{"type": "object", "additionalProperties": text}, texts]},
        "object": {},
    }
    schema = by_kind[spec.kind]
    if spec.optional:
        schema = {"anyOf": [schema, {"type": "null"}]}
    return schema if spec.required else schema | {"default": spec.default}


def read_names(scope: Scope, raw: Any) -> list[str]:
    listed = list(raw) if isinstance(raw, list | tuple) else [raw]
    for name in listed:
        if not isinstance(name, str):
            # In a block list, "- y" is a list item and "- - y" a list in a list.
            raise InputError(f"expected a signal's name, as in [r, -y], but found {quote(name)}.")
    return listed


def file_name(description: str) -> Key:
    def read(scope: Scope, raw: Any) -> str:
        if not isinstance(raw, str) or not re.fullmatch(r"\w[\w-]{0,59}", raw):
            raise InputError(f"{quote(raw)} cannot name a file. Use letters, digits, - and _.")
        return raw

    return Key(description, NAME_SCHEMA, read)


def container(name: str, kind: type, example: str, description: str) -> Key:
    """A mapping or a list, whose entries are read later."""

    def read(scope: Scope, raw: Any) -> Any:
        if raw is not None and not isinstance(raw, kind):
            raise InputError(f"{name!r} must look like {example}, not {quote(raw)}.")
        return kind() if raw is None else raw

    return Key(description, {"type": "object" if kind is dict else "array"}, read)


def text(name: str, description: str) -> Key:
    return Key.of(Parameter(name, "text", None, optional=True, description=description))


def formula(description: str) -> Key:
    """A formula over results. It is parsed later, with the section that it stands in."""
    return Key(description, {"type": ["string", "number", "array"]})


def required(key: Key) -> Key:
    return replace(key, required=True)
