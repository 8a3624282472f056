"""Changing a scenario's values from outside its file."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from looplab.blocks._core.errors import (
    InputError,
    KeyPath,
    Location,
    closest_match,
    did_you_mean,
    listing,
    quote,
)
from looplab.scenarios._yaml.document import Document, parse

# The first key of a path, and the keys of `record`. The format says what each of them holds.
TOP_KEYS = (
    "title", "description", "format", "parameters", "solver", "seed", "initial", "subsystems",
    "blocks", "record", "figures", "analyse", "identify", "data", "measure", "derive", "reruns",
    "sweep", "tables", "exercise",
)  # fmt: skip
RECORD_KEYS = ("signals", "every")


def parse_assignment(text: str, flag: str) -> tuple[str, Any]:
    """Read `NAME=VALUE` from the command line. The value is written as in a scenario."""
    name, equals, value = (part.strip() for part in text.partition("="))
    if not (name and equals and value):
        raise InputError(f"{flag} takes NAME=VALUE, as in {flag} kp=0.3, not {quote(text)}.")
    if value[0] not in "[{'\"":
        return name, None if value == "null" else value
    document = parse(value, f"{flag} {name}")
    if document.problems:
        raise document.error()
    return name, document.data


def overridden(document: Document, overrides: Mapping[str, Any]) -> Document:
    """A copy with new values. A name is a parameter, or a path such as `solver.step`."""
    if not isinstance(document.data, dict):
        return document
    data, labels = document.data, dict(document.overridden)
    for name, value in overrides.items():
        try:
            path = path_of(document.data, str(name))
        except InputError as error:
            location = Location(document.source)
            raise InputError(*(replace(p, location=location) for p in error.problems)) from None
        if len(path) > 1 and path[0] == "record" and path[1] in RECORD_KEYS:
            given = data.get("record", {})
            data = data | {"record": given if isinstance(given, dict) else {"signals": given}}
        data = _with_value(data, path, value)
        labels[path] = f"{name}={value if isinstance(value, str) else quote(value)}"[:100]
    return replace(document, data=data, overridden=labels)


def path_of(data: dict[str, Any], name: str) -> KeyPath:
    """The path that an override's name stands for: `kp`, `BLOCK.gain` or `solver.step`."""
    parameters, blocks = (_mapping(data.get(key)) for key in ("parameters", "blocks"))
    first, *rest = name.split(".")
    if name in parameters:
        return "parameters", name
    if first in blocks and rest and (first not in TOP_KEYS or first not in data):
        return "blocks", first, *rest
    named = {"parameters": parameters, "blocks": blocks}.get(first)
    if first in TOP_KEYS and (named is None or not rest or rest[0] in named):
        return first, *rest
    paths = [
        *(f"solver.{key}" for key in ("step", "stop", "method")),
        "seed",
        "record.every",
        *(f"{b}.{key}" for b in blocks for key in _mapping(blocks[b]) if key not in ("type", "in")),
    ]
    ending = [path for path in paths if path.endswith(f".{name}")]
    choices = [*parameters, *paths]
    if (meant := closest_match(ending[0] if ending else name, choices)) is not None:
        remedy = did_you_mean(meant)
    else:
        remedy = f"You can set: {listing(choices)}. Any parameter of a block is BLOCK.NAME."
    raise InputError(f"there is no parameter {quote(name)} to set. {remedy}")


def _mapping(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _with_value(data: Any, path: KeyPath, value: Any) -> Any:
    """Set a value in a copy. Each container on the path is copied, since an alias may share it."""
    if not path:
        return value
    key = str(path[0])
    if isinstance(data, list) and key in map(str, range(len(data))):
        index = int(key)
        return [*data[:index], _with_value(data[index], path[1:], value), *data[index + 1 :]]
    return _mapping(data) | {key: _with_value(_mapping(data).get(key), path[1:], value)}
