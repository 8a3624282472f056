"""How results show themselves in a notebook, and become data frames."""

from __future__ import annotations

import base64
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from html import escape
from importlib import import_module
from itertools import islice
from typing import TYPE_CHECKING, Any

from looplab.blocks import InputError
from looplab.diagrams._figures.images import image_bytes, own_settings
from looplab.diagrams._figures.plots import new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS, _MOST_COLUMNS, _MOST_WARNINGS = 12, 12, 10
_LONGEST_CELL, _LONGEST_SENTENCE = 80, 1000
_PIXELS_PER_INCH = 80  # fewer than the image has, for sharp screens


def as_html(
    caption: str,
    header: Sequence[str] = (),
    rows: Iterable[Sequence[object]] = (),
    *,
    count: int | None = None,
    draw: Callable[[Figure], Figure] | None = None,
    doubts: Sequence[str] = (),
) -> str:
    """A sentence, its warnings, a table and a figure. `count` spares making every one of `rows`."""
    rows = list(rows if count is None else islice(rows, _MOST_ROWS))
    parts = [f"<p>{_text(caption, _LONGEST_SENTENCE)}</p>"]
    for doubt in doubts[:_MOST_WARNINGS]:
        parts.append(f"<p><strong>Warning:</strong> {_text(doubt, _LONGEST_SENTENCE)}</p>")
    parts += _more(len(doubts) - _MOST_WARNINGS, "warning")
    if rows:
        body = "".join(_row("td", row) for row in rows[:_MOST_ROWS])
        parts.append(f"<table><thead>{_row('th', header)}</thead><tbody>{body}</tbody></table>")
        parts += _more((count or len(rows)) - _MOST_ROWS, "row")
        parts += _more(len(header) - _MOST_COLUMNS, "column")
    if draw is not None:
        parts.append(_picture(draw, caption))
    # These classes keep a notebook from typesetting what stands between two dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def pyplot_figure() -> Figure:
    """A figure for the user, which a notebook shows once even if it is a cell's last value."""
    figure = new_figure(managed=True)
    vars(figure)["_repr_mimebundle_"] = partial(_close_if_inline, figure)
    return figure


def as_frame(columns: Mapping[str, Any]) -> Any:
    """A pandas.DataFrame with its own copy of the values."""
    try:
        pandas = import_module("pandas")  # it has no types, and need not be there
    except ImportError:
        raise InputError("a data frame needs pandas. Run: pip install pandas") from None
    return pandas.DataFrame(dict(columns), copy=True)


def _close_if_inline(figure: Figure, **_: object) -> dict[str, Any]:
    """At a cell's end, that back end would show every open figure again."""
    from matplotlib import pyplot

    if "inline" in pyplot.get_backend():
        pyplot.close(figure)
    return {}


def _row(tag: str, cells: Sequence[object]) -> str:
    texts = (f"{x + 0.0:.6g}" if isinstance(x, float) else str(x) for x in cells[:_MOST_COLUMNS])
    return f"<tr>{''.join(f'<{tag}>{_text(text, _LONGEST_CELL)}</{tag}>' for text in texts)}</tr>"


def _more(count: int, noun: str) -> list[str]:
    return [f"<p>And {count:,} more {noun}(s).</p>"] * (count > 0)


def _text(text: str, longest: int) -> str:
    short = text if len(text) <= longest else f"{text[:longest]}..."
    return escape(short.encode(errors="replace").decode())


def _picture(draw: Callable[[Figure], Figure], description: str) -> str:
    with own_settings():
        figure = draw(new_figure())
        source = f"data:image/png;base64,{base64.b64encode(image_bytes(figure, 'png')).decode()}"
    width = round(figure.get_figwidth() * _PIXELS_PER_INCH)
    return f'<img src="{source}" width="{width}" alt="{_text(description, _LONGEST_CELL)}">'
