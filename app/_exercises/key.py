"""The tutor's key: all that marking needs."""

import json
from pathlib import Path
from typing import Annotated

from pydantic import BaseModel, Field, FiniteFloat, ValidationError

from looplab.blocks._core.errors import InputError, quote
from looplab.identification._data.text import read_text
from looplab.scenarios._format.exercise import HiddenParameter

KEY = "key.json"
VERSION = 1

_MAX_BYTES = 100_000_000
_REMEDY = f"Give the {KEY} that `looplab exercise set` wrote."


class Solution(BaseModel):
    """One student's true values, also of the parameters that are not asked for."""

    folder: str
    values: dict[str, FiniteFloat]
    stderr: dict[str, FiniteFloat | None]
    tolerances: dict[str, Annotated[FiniteFloat, Field(gt=0)]]
    data_sha256: str


class AnswerKey(BaseModel):
    format: int = VERSION
    looplab: str
    exercise: str
    title: str
    seed: int
    hidden: Annotated[dict[str, HiddenParameter], Field(min_length=1)]
    students: dict[str, Solution]

    def shares(self, name: str) -> list[float]:
        """Each student's tolerance, as a share of the value."""
        size = self.hidden[name].size
        return [each.tolerances[name] / size(each.values[name]) for each in self.students.values()]

    def text(self) -> str:
        return json.dumps(self.model_dump(), indent=1) + "\n"


def key_file(path: Path) -> Path:
    return path / KEY if path.is_dir() else path


def read_key(path: Path) -> AnswerKey:
    try:
        stored = json.loads(read_text(path, _MAX_BYTES, _REMEDY))
        version, _ = stored["format"], stored["students"]
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, RecursionError):
        raise InputError(f"{path}: this is no key of an exercise. {_REMEDY}") from None
    if version != VERSION:
        raise InputError(
            f"{path}: its format is {quote(version)}, and this looplab reads format {VERSION}. "
            "Upgrade looplab."
        )
    try:
        key = AnswerKey.model_validate(stored)
    except ValidationError as failure:
        error = failure.errors()[0]
        place = ".".join(map(str, error["loc"]))
        raise InputError(f"{path}: at {quote(place)}: {error['msg']}. {_REMEDY}") from None
    for student, solution in key.students.items():
        if lacking := key.hidden.keys() - (solution.values.keys() & solution.tolerances.keys()):
            raise InputError(f"{path}: {quote(student)} lacks {quote(min(lacking))}. {_REMEDY}")
    return key
