"""A mapping with known keys: pydantic validates it, and its errors are put in our words."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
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

from looplab.blocks._core.errors import KeyPath, Problem, closest_match, quote, suggest
from looplab.blocks._core.parameters import Parameter
from looplab.scenarios._format.values import Scope

Schema = dict[str, Any]
_MOST_SUGGESTIONS = 200  # each one searches all the keys


@dataclass(frozen=True)
class Key:
    """`read` turns what was written into a value, or raises InputError."""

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
        """The values that are sound, and whether all are. The faults go to `problems`."""
        sound: dict[str, Any] = {}
        try:
            self._adapter.validate_python(raw, context=(scope, sound))
        except ValidationError as failure:
            errors = failure.errors(include_url=False)
        else:
            return sound, True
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
        return sound, False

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
    scope, sound = info.context
    sound[name] = key.read(scope, raw)
    return sound[name]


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
