"""The plotting library and the plots' numbers, compressed. report.js unpacks them."""

import hashlib
import json
import zlib
from collections.abc import Mapping
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

_SCRIPTS = ("bokeh.min.js", "bokeh-api.min.js")


class Library(NamedTuple):
    packed: bytes
    digest: bytes  # the page's Content-Security-Policy allows the script by this hash


class Plots(NamedTuple):
    layout: bytes
    numbers: bytes


@cache
def packed_library() -> Library | None:
    """BokehJS, from the package's files: importing it would take a second.

    Without it, the figures stay pictures.
    """
    package = find_spec("bokeh")
    if package is None or package.origin is None:
        return None
    folder = Path(package.origin).parent / "server" / "static" / "js"
    try:
        code = "\n".join((folder / name).read_text(encoding="utf-8") for name in _SCRIPTS).encode()
    except OSError:
        return None
    return Library(zlib.compress(code), hashlib.sha256(code).digest())


def packed_plots(plots: Mapping[str, Any]) -> Plots:
    """Each distinct array is stored once in `numbers`, and `layout` has its position there."""
    starts: dict[bytes, int] = {}
    size = 0

    def place(array: Any) -> dict[str, int]:
        nonlocal size
        # Grouping the numbers' bytes by significance makes them compress better.
        planes = np.ascontiguousarray(array, "<f8").view(np.uint8).reshape(-1, 8).T.tobytes()
        if planes not in starts:
            starts[planes], size = size, size + len(planes)
        return {"start": starts[planes], "count": len(planes) // 8}

    layout = json.dumps(plots, default=place, allow_nan=False, separators=(",", ":"))
    return Plots(zlib.compress(layout.encode()), zlib.compress(b"".join(starts), 1))
