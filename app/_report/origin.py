"""A report's provenance: how to get its numbers again, without naming the author's folders."""

import os
import re
import shlex
import sys
from collections.abc import Iterable, Iterator, Sequence
from importlib.metadata import version
from pathlib import Path

from looplab._report.summary import CaptionedTable, Table
from looplab.blocks._core.files import checksum
from looplab.scenarios._bundled import PAPERS, bundled
from looplab.scenarios._plugins import LOADED

# These say where and how the work was done, and change no number. Each has a count of values.
_INCIDENTAL_FLAGS = {"--out": 1, "--workers": 1, "--scheduler": 1, "--resume": 0, "--watch": 0}


class Provenance:
    """`verb` is the command whose job writes the report, and `inputs` the files that it read."""

    def __init__(self, verb: str, inputs: Iterable[Path] = (), seed: int | None = None) -> None:
        self._seed = seed
        # The job may have been called by some other program, whose arguments would mislead.
        self._words = (
            list(_without_incidental_flags(sys.argv[1:])) if sys.argv[1:2] == [verb] else []
        )
        built_in = {*bundled().values(), *PAPERS.glob("*.yaml")}
        self._files = [file for file in dict.fromkeys([*inputs, *LOADED]) if file not in built_in]
        values = [each for word in self._words for each in (word, word.rpartition("=")[2])]
        named = [each for each in values if os.path.lexists(each)]
        self._short = _short_names([*map(str, self._files), *named])
        longest_first = sorted(self._short, key=len, reverse=True)
        self._paths = re.compile(rf"(?<![\w.])(?:{'|'.join(map(re.escape, longest_first))})(?!\w)")

    def without_folders(self, text: str) -> str:
        return self._paths.sub(lambda found: self._short[found[0]], text) if self._short else text

    def part(self) -> CaptionedTable:
        rows = [["version", f"looplab {version('looplab')}"]]
        if self._seed is not None:
            rows.append(["seed", str(self._seed)])
        if self._words:
            rows.append(
                ["command", shlex.join(["looplab", *map(self.without_folders, self._words)])]
            )
        for file in filter(os.path.isfile, self._files):
            rows.append(["file", f"{file}, whose SHA-256 begins {checksum(file)[:12]}"])
        return CaptionedTable("", Table([], rows), is_numbers=False)


def _without_incidental_flags(arguments: Sequence[str]) -> Iterator[str]:
    words = iter(arguments)
    for word in words:
        flag, equals, _ = word.partition("=")
        if flag not in _INCIDENTAL_FLAGS:
            yield word
        elif _INCIDENTAL_FLAGS[flag] and not equals:
            next(words, None)


def _short_names(texts: Sequence[str]) -> dict[str, str]:
    """For each absolute path, as few of its last parts as tell it from the others."""
    paths = {text: Path(text) for text in texts if Path(text).is_absolute() and Path(text).name}
    real = {path: os.path.realpath(path) for path in paths.values()}

    def short(path: Path) -> str:
        others = [each.parts for each in real if real[each] != real[path]]
        tails = (path.parts[-count:] for count in range(1, len(path.parts)))
        own = (tail for tail in tails if all(other[-len(tail) :] != tail for other in others))
        return "/".join(next(own, [path.name]))

    return {form: short(path) for text, path in paths.items() for form in (text, str(path))}
