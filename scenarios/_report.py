"""The report: one HTML file that needs nothing else."""

import base64
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from looplab.scenarios._figures import Image
from looplab.scenarios._summary import Part

REPORT = "report.html"


class Chapter(NamedTuple):
    """`source` is text that is shown as it stands, such as a scenario's."""

    heading: str
    paragraphs: Sequence[str] = ()
    parts: Sequence[Part] = ()
    images: Sequence[Image] = ()
    warnings: Sequence[str] = ()
    source: str = ""


def write_report(folder: Path, chapters: Sequence[Chapter]) -> None:
    """The first chapter's heading is the title. The images get files of their own too."""
    from jinja2 import Environment, StrictUndefined

    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    template = Path(__file__).with_name(REPORT).read_text(encoding="utf-8")
    page = environment.from_string(template).render(chapters=chapters, version=version("looplab"))
    (folder / REPORT).write_text(page, encoding="utf-8", errors="replace")
    for image in (image for chapter in chapters for image in chapter.images):
        for suffix, data in image.files.items():
            (folder / f"{image.name}.{suffix}").write_bytes(data)
