"""The report: one HTML file that needs nothing else."""

import base64
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from looplab.scenarios._figures import Image
from looplab.scenarios._summary import Summary


def render_report(
    summary: Summary,
    signal_images: Sequence[Image],
    fit_images: Sequence[Image],
    description: str = "",
    text: str = "",
    changes: Sequence[str] = (),
) -> str:
    """`text` is the scenario's, and `changes` are what was set from outside it."""
    from jinja2 import Environment, StrictUndefined

    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    template = Path(__file__).with_name("report.html").read_text(encoding="utf-8")
    return environment.from_string(template).render(
        summary=summary,
        signal_images=signal_images,
        fit_images=fit_images,
        description=description,
        text=text,
        changes=changes,
        version=version("looplab"),
    )
