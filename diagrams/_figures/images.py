"""A matplotlib figure as the bytes of a file, the same whenever and wherever it is made."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SETTINGS: dict[Any, Any] = {
    "text.usetex": False,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "agg.path.chunksize": 10_000,
}
_NO_STAMPS = {"png": {"Software": None}, "pdf": {"CreationDate": None}}


@contextmanager
def own_settings() -> Iterator[None]:
    """A user's settings must not hand a title to TeX, nor lay a figure out again."""
    from matplotlib import rc_context

    with rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|.*constrained_layout|.*log.scale")
        yield


def image_bytes(figure: Figure, kind: str, dpi: float = 120) -> bytes:
    stream = io.BytesIO()
    figure.savefig(stream, format=kind, dpi=dpi, metadata=_NO_STAMPS[kind])
    return stream.getvalue()
