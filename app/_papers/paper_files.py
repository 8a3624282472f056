"""Paper files: which scenarios regenerate a paper, and which of their numbers to compare."""

import os
from pathlib import Path
from typing import Any, NamedTuple

from looplab._papers.comparison import COMPARISON, Check, read_checks
from looplab.blocks._core.errors import InputError, KeyPath, quote, suggest
from looplab.scenarios._bundled import PAPERS, bundled
from looplab.scenarios._format.keys import Section, container, required, text
from looplab.scenarios._format.reader import Reader
from looplab.scenarios._format.scenario import TOP
from looplab.scenarios._yaml.document import Document, read_document

MAX_EXPERIMENTS = 100


PAPER = Section(
    {key: TOP.keys[key] for key in ("title", "description", "format")}
    | {
        "source": text("source", "the authors, and where it was published"),
        "experiments": required(
            container("experiments", list, "[{scenario: mine.yaml}]", "the scenarios, in order")
        ),
    }
)
EXPERIMENT = Section(
    {
        "scenario": required(text("scenario", "a file, or the name of a bundled scenario")),
        "compare": container("compare", list, "[{item: ..., computed: ...}]", "its numbers"),
    }
)


class Experiment(NamedTuple):
    scenario: str
    checks: list[Check]
    path: KeyPath


class Paper(NamedTuple):
    name: str
    title: str
    paragraphs: list[str]
    experiments: list[Experiment]
    document: Document


def bundled_papers() -> dict[str, Path]:
    return {path.stem: path for path in sorted(PAPERS.glob("*.yaml"))}


def load_papers(name: str) -> list[Paper]:
    """A bundled paper, `all` of them, or a file."""
    known = bundled_papers()
    if name in (*known, "all"):
        return [_load(path, each) for each, path in known.items() if name in (each, "all")]
    if not os.path.lexists(name) and not Path(name).suffix:
        raise InputError(f"there is no paper {quote(name)}. {suggest(name, [*known, 'all'])}")
    return [_load(Path(name), name)]


def _load(path: Path, source: str) -> Paper:
    document = read_document(path, source, "paper")
    reading = Reader(document)
    top, _ = reading.section(PAPER, document.data, (), "the paper")
    entries = top.get("experiments", [None])
    if not 0 < len(entries) <= MAX_EXPERIMENTS:
        reading.report(f"a paper has 1 to {MAX_EXPERIMENTS} experiments.", "experiments")
    experiments = [
        _experiment(reading, raw, ("experiments", index), path.parent)
        for index, raw in enumerate(top.get("experiments", [])[:MAX_EXPERIMENTS])
    ]
    if reading.problems or document.problems:
        raise document.error(reading.problems)
    name = path.stem.strip(".") or "unnamed"
    paragraphs = [top.get("source") or "", *(top.get("description") or "").split("\n")]
    return Paper(name, top.get("title") or name, paragraphs, experiments, document)


def _experiment(reading: Reader, raw: Any, path: KeyPath, folder: Path) -> Experiment:
    entry = {"scenario": raw} if isinstance(raw, str) else raw
    values, _ = reading.section(EXPERIMENT, entry, path, "an experiment")
    checks = []
    for index, row in enumerate(values.get("compare", [])):
        place = (*path, "compare", index)
        given, is_sound = reading.section(COMPARISON, row, place, "a comparison")
        with reading.collecting(*place, subject="a comparison"):
            checks += read_checks(given, place) if is_sound else []
    scenario = values.get("scenario") or ""
    return Experiment(scenario if scenario in bundled() else str(folder / scenario), checks, path)
