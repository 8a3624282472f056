"""The job of drawing a scenario or a model, whose parameters need not have values yet."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from looplab.blocks._core.errors import InputError, listing
from looplab.diagrams import Drawing
from looplab.diagrams._drawing.drawing import format_of
from looplab.diagrams._drawing.view import subsystems_of
from looplab.scenarios._format.drawable import DrawableDiagram
from looplab.scenarios._scenario import Scenario, diagram_only, read_unchecked
from looplab.scenarios._yaml.document import Document, parse
from looplab.scenarios._yaml.overrides import overridden


class DrawOptions(NamedTuple):
    opened: list[str]
    open_all: bool
    only: list[str]
    values: bool


def draw_file(
    file: str,
    overrides: Mapping[str, Any],
    workspace: Sequence[Path],
    options: DrawOptions,
    out: Path,
) -> list[str]:
    """Write the drawing to `out`, and return the warnings."""
    format_of(out)
    content, path = read_unchecked(file, overrides, workspace)
    if not isinstance(content, Document):
        sources, unused = content.sources, content.unused
        content = parse(content.text, content.source)
        content.sources = sources
        content = overridden(content, unused)
    given = content.data.get("parameters") if isinstance(content.data, dict) else None
    lacking = [name for name, x in given.items() if x is None] if isinstance(given, dict) else []
    try:
        # Without its numbers a subsystem is not built, and every mention of its signals would fail.
        Scenario(diagram_only(content) if lacking else content, path)
    except InputError as error:
        if not lacking or len(error.problems) > len(lacking):  # each of those has one message
            raise
    written = DrawableDiagram(content, path.parent)
    opened = [*options.opened, *(subsystems_of(written.wiring) if options.open_all else [])]
    title = str(content.data.get("title") or path.stem)
    Drawing(written.wiring, written.view(options.only, opened, options.values), title).save(out)
    if lacking and options.values:
        return [f"these have no value, so their names stand in the drawing: {listing(lacking)}."]
    return []
