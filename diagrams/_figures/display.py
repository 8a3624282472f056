"""How results show themselves in a notebook, and become data frames."""

import base64
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib import import_module
from itertools import islice
from typing import Any

from looplab.blocks import InputError
from looplab.diagrams._figures.description import FigureSpec
from looplab.diagrams._figures.matplotlib_renderer import image_files

_MOST_ROWS, _MOST_COLUMNS, _MOST_WARNINGS = 12, 12, 10
_LONGEST_CELL, _LONGEST_SENTENCE = 80, 1000
_PIXELS_PER_INCH = 80  # fewer than the image has, for sharp screens


def as_html(
    caption: str,
    header: Sequence[str] = (),
    rows: Iterable[Sequence[object]] = (),
    *,
    count: int | None = None,
    figure: FigureSpec | None = None,
    warnings: Sequence[str] = (),
) -> str:
    """A sentence, its warnings, a table and a figure.

    If `count` gives the number of `rows`, only those that are shown are read.
    """
    rows = list(rows if count is None else islice(rows, _MOST_ROWS))
    parts = [f"<p>{_text(caption, _LONGEST_SENTENCE)}</p>"]
    for warning in warnings[:_MOST_WARNINGS]:
        parts.append(f"<p><strong>Warning:</strong> {_text(warning, _LONGEST_SENTENCE)}</p>")
    parts += _more(len(warnings) - _MOST_WARNINGS, "warning")
    if rows:
        body = "".join(_row("td", row) for row in rows[:_MOST_ROWS])
        parts.append(f"<table><thead>{_row('th', header)}</thead><tbody>{body}</tbody></table>")
        parts += _more((count or len(rows)) - _MOST_ROWS, "row")
        parts += _more(len(header) - _MOST_COLUMNS, "column")
    if figure is not None:
        parts.append(_picture(figure, caption))
    # These classes keep a notebook from typesetting what stands between two dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def as_frame(columns: Mapping[str, Any]) -> Any:
    """A pandas.DataFrame with its own copy of the values."""
    try:
        pandas = import_module("pandas")  # it has no types, and need not be there
    except ImportError:
        raise InputError("a data frame needs pandas. Run: pip install pandas") from None
    return pandas.DataFrame(dict(columns), copy=True)


def _row(tag: str, cells: Sequence[object]) -> str:
    texts = (f"{x + 0.0:.6g}" if isinstance(x, float) else str(x) for x in cells[:_MOST_COLUMNS])
    return f"<tr>{''.join(f'<{tag}>{_text(text, _LONGEST_CELL)}</{tag}>' for text in texts)}</tr>"


def _more(count: int, noun: str) -> list[str]:
    return [f"<p>And {count:,} more {noun}(s).</p>"] if count > 0 else []


def _text(text: str, longest: int) -> str:
    short = text if len(text) <= longest else f"{text[:longest]}..."
    return escape(short.encode(errors="replace").decode())


def _picture(figure: FigureSpec, description: str) -> str:
    source = (
        f"data:image/png;base64,{base64.b64encode(image_files(figure, ['png'])['png']).decode()}"
    )
    width = round(figure.style.size[0] * _PIXELS_PER_INCH)
    return f'<img src="{source}" width="{width}" alt="{_text(description, _LONGEST_CELL)}">'
