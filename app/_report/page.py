"""Writes a report's chapters as one HTML page."""

import base64
import hashlib
from collections.abc import Sequence
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from looplab._report.figures import Formats, Image
from looplab._report.origin import Provenance
from looplab._report.packing import packed_library, packed_plots
from looplab._report.summary import CaptionedTable
from looplab.blocks._core.files import write_text

if TYPE_CHECKING:
    from jinja2 import Environment, Template

REPORT = "report.html"


class Chapter(NamedTuple):
    """`source` is text that is shown as it stands, such as a scenario's.

    An image that has an SVG file is a drawing, and stands before the tables.
    """

    heading: str
    paragraphs: Sequence[str] = ()
    parts: Sequence[CaptionedTable] = ()
    images: Sequence[Image] = ()
    warnings: Sequence[str] = ()
    source: str = ""


def report_files(figures: Sequence[str], formats: Formats) -> list[str]:
    """The files that `write_report` will write. Without `formats` there is no report."""
    images = [f"{name}.{suffix}" for name in figures for suffix in formats]
    return [*images, REPORT] if formats else []


def write_report(
    folder: Path, chapters: Sequence[Chapter], origin: Provenance | None = None
) -> None:
    """The first chapter's heading is the title. The images get files of their own too."""
    images = [image for chapter in chapters for image in chapter.images]
    plots = {image.name: image.plot for image in images if image.plot}
    library = packed_library() if plots else None
    script = _asset("report.js")
    digests = [hashlib.sha256(script.encode()).digest(), *([library.digest] if library else [])]
    if origin is not None:
        chapters = [*chapters, Chapter("To reproduce this", parts=[origin.part()])]
    page = _template().render(
        chapters=chapters,
        version=version("looplab"),
        style=_asset("report.css"),
        script=script,
        digests=digests,
        library=library,
        plots=packed_plots(plots) if library else None,
        without_folders=origin.without_folders if origin else str,
    )
    write_text(folder / REPORT, page)
    for image in (each for each in images if each.name):
        for suffix, data in image.files.items():
            (folder / f"{image.name}.{suffix}").write_bytes(data)


def html_environment() -> "Environment":
    """In its pages all text is escaped, and a name that is not given is an error."""
    from jinja2 import Environment, StrictUndefined

    return Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )


def _asset(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


@cache
def _template() -> "Template":
    from jinja2 import pass_context
    from markupsafe import Markup

    @pass_context
    def shown(context: Any, value: Any) -> Any:
        return value if isinstance(value, Markup) else context["without_folders"](str(value))

    environment = html_environment()
    environment.finalize = shown
    environment.filters["base64"] = lambda data: Markup(base64.b64encode(data).decode())
    return environment.from_string(_asset(REPORT))
