"""A user's first file: a copy of a bundled one, with a schema for the editor."""

import hashlib
import json
import os
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from looplab.blocks._core.errors import InputError, quote, suggest
from looplab.blocks._core.files import create_file, replace_file, writing_to
from looplab.scenarios._bundled import NOTEBOOK, bundled
from looplab.scenarios._format.schema import TITLE, json_schema

_STARTER, _NOTEBOOK = "pi-loop", "notebook"
_KINDS = {".yaml": _STARTER, ".yml": _STARTER, ".ipynb": _NOTEBOOK}
_REMEDY = "Give another name, with -o FILE."
_STAMP = "$comment"


def start_file(name: str | None, target: Path | None) -> list[Path]:
    """Copy a bundled file by name. A lone file name gets a starter. Returns the files written."""
    sources = bundled() | {_NOTEBOOK: NOTEBOOK}
    if name is not None and target is None and Path(name).suffix.lower() in _KINDS:
        target, name = Path(name), None
    if name is None:
        target = target or Path("loop.yaml")
        name = _KINDS.get(target.suffix.lower(), _STARTER)
        name = target.stem if name == _STARTER and target.stem in bundled() else name
    if name not in sources:
        raise InputError(
            f"there is no bundled scenario {quote(name)}. {suggest(name, sources)}\n"
            "To start a file of your own, give its whole name: looplab new mine.yaml"
        )
    source, target = sources[name], target or Path()
    with writing_to(target):
        target = target / source.name if target.is_dir() else target
    text = source.read_text(encoding="utf-8")
    if source == NOTEBOOK:
        create_file(target, text, _REMEDY)
        return [target]
    schema, is_ours = _schema_file(target)
    create_file(target, f"# yaml-language-server: $schema=./{schema.name}\n{text}", _REMEDY)
    if is_ours:
        replace_file(schema, json.dumps(_stamped(json_schema()), indent=1) + "\n")
    return [target, schema] if is_ours else [target]


def _schema_file(scenario: Path) -> tuple[Path, bool]:
    """The schema's path, and whether looplab may write it. A version that was edited is kept."""
    for number in count(1):
        file = scenario.parent / f"looplab{f'-{number}' if number > 1 else ''}.schema.json"
        if file == scenario:
            continue
        if not os.path.lexists(file):
            break
        with suppress(OSError, ValueError, RecursionError):
            found = json.loads(file.read_bytes()) if file.is_file() else None
            if isinstance(found, dict) and found.get("title") == TITLE:
                return file, found == _stamped(found) and not file.is_symlink()
    return file, True


def _stamped(schema: dict[str, Any]) -> dict[str, Any]:
    body = {key: value for key, value in schema.items() if key != _STAMP}
    digest = hashlib.sha256(json.dumps(body).encode()).hexdigest()[:8]
    return {
        _STAMP: f"`looplab new` renews this file unless it is edited. Checksum {digest}."
    } | body
