"""Kinds of key that several sections of the formats have."""

import re
from dataclasses import replace
from typing import Any

from looplab.blocks._core.errors import InputError, quote
from looplab.blocks._core.parameters import Parameter
from looplab.scenarios._format.sections import Key, Schema
from looplab.scenarios._format.values import Scope

NAME: Schema = {"type": "string"}
NAMES: Schema = {"anyOf": [NAME, {"type": "array", "items": NAME}]}


def names(scope: Scope, raw: Any) -> list[str]:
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

    return Key(description, NAME, read)


def container(name: str, kind: type, example: str, description: str) -> Key:
    def read(scope: Scope, raw: Any) -> Any:
        if raw is not None and not isinstance(raw, kind):
            raise InputError(f"{name!r} must look like {example}, not {quote(raw)}.")
        return kind() if raw is None else raw

    return Key(description, {"type": "object" if kind is dict else "array"}, read)


def text(name: str, description: str) -> Key:
    return Key.of(Parameter(name, "text", None, optional=True, description=description))


def formula(description: str) -> Key:
    """Over results. It is read later, once every name is known."""
    return Key(description, {"type": ["string", "number", "array"]})


def required(key: Key) -> Key:
    return replace(key, required=True)
