"""A sheet as PNG or PDF, through matplotlib."""

from typing import Any

from looplab.diagrams._drawing.marks import BLACK, Disc, Line, Mark
from looplab.diagrams._drawing.sheet import Sheet
from looplab.diagrams._figures.matplotlib_renderer import fixed_settings, image_bytes

_PIXELS_AN_INCH, _POINTS = 96, 0.75
_SHARPNESS, _MOST_PIXELS, _LONGEST_SIDE = 2.5, 4e7, 3e4
_SETTINGS = {"pdf.fonttype": 42, "text.hinting": "no_hinting"}


def as_image(sheet: Sheet, kind: str) -> bytes:
    """The sheet's extent begins at the origin."""
    from matplotlib import style
    from matplotlib.figure import Figure
    from matplotlib.transforms import Affine2D

    _, _, width, height = sheet.extent
    scale = min(
        _SHARPNESS, (_MOST_PIXELS / width / height) ** 0.5, _LONGEST_SIDE / max(width, height)
    )
    # A user's own settings must not change the picture.
    with style.context(["default", _SETTINGS]), fixed_settings():
        figure = Figure((width / _PIXELS_AN_INCH, height / _PIXELS_AN_INCH))
        to_page = Affine2D().scale(1 / width, -1 / height).translate(0, 1) + figure.transFigure
        for mark in (mark for _, _, marks in sheet.marks() for mark in marks):
            figure.add_artist(_artist(mark)).set(transform=to_page, zorder=1, snap=False)
        return image_bytes(figure, kind, scale * _PIXELS_AN_INCH)


def _artist(mark: Mark) -> Any:
    from matplotlib.patches import Circle, Polygon
    from matplotlib.text import Text

    if isinstance(mark, Line):
        return Polygon(
            mark.points,
            closed=bool(mark.fill),
            facecolor=mark.fill or "none",
            edgecolor=mark.colour,
            linewidth=_POINTS * mark.width,
            linestyle="dashed" if mark.dashed else "solid",
        )
    if isinstance(mark, Disc):
        width = _POINTS * mark.width
        return Circle(mark[:2], mark.radius, facecolor=mark.fill, edgecolor=BLACK, linewidth=width)
    return Text(
        mark.x,
        mark.y,
        mark.text,
        color=mark.colour,
        family=["STIXGeneral", "DejaVu Sans"],
        size=_POINTS * mark.size,
        style="italic" if mark.italic else "normal",
        parse_math=False,
    )
