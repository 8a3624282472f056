"""Renders a scene as SVG, PNG or PDF. Its extent must begin at the origin."""

from collections.abc import Iterable
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

from looplab.diagrams._drawing.scene import BLACK, WHITE, Disc, Line, Mark, Scene
from looplab.diagrams._drawing.typeset import plain
from looplab.diagrams._figures.matplotlib_renderer import fixed_settings, image_bytes

_PIXELS_AN_INCH, _POINTS = 96, 0.75
_SHARPNESS, _MOST_PIXELS, _LONGEST_SIDE = 2.5, 4e7, 3e4
_SETTINGS = {"pdf.fonttype": 42, "text.hinting": "no_hinting"}
_FONTS = "STIXGeneral, 'Times New Roman', Times, 'Liberation Serif', serif"


def as_svg(scene: Scene, title: str) -> str:
    """Text stays text, and each block and wire is a group."""
    _, _, width, height = scene.extent
    root = _element(None, "svg", xmlns="http://www.w3.org/2000/svg", width=width, height=height)
    root.attrib |= {"viewBox": f"0 0 {width:g} {height:g}", "font-family": _FONTS, "role": "img"}
    _element(root, "title").text = plain(title) or "Block diagram"
    root.set("style", f"background: {WHITE}")
    for kind, name, marks in scene.marks():
        _group(root, kind, name, marks)
    return tostring(root, encoding="unicode") + "\n"


def _group(root: Element, kind: str, name: str, marks: Iterable[Mark]) -> None:
    group = SubElement(root, "g", {"class": kind})
    group.tail = "\n"
    _element(group, "title").text = plain(name)
    for mark in marks:
        if isinstance(mark, Line):
            points = " ".join(f"{_short(x)},{_short(y)}" for x, y in mark.points)
            line = _element(group, "polygon" if mark.fill else "polyline", points=points)
            line.attrib |= {"fill": mark.fill or "none", "stroke": mark.colour}
            line.attrib |= {"stroke-width": _short(mark.width)}
            line.attrib |= {"stroke-dasharray": "5 3"} if mark.dashed else {}
        elif isinstance(mark, Disc):
            disc = _element(group, "circle", cx=mark.x, cy=mark.y, r=mark.radius, fill=mark.fill)
            disc.attrib |= (
                {"stroke": BLACK, "stroke-width": _short(mark.width)} if mark.width else {}
            )
        else:
            text = _element(group, "text", x=mark.x, y=mark.y, fill=mark.colour)
            text.text = mark.text
            text.set("font-size", _short(mark.size))
            text.attrib |= {"font-style": "italic"} if mark.italic else {}
            if len(mark.text) > 1:  # so that it has this length in any font
                text.attrib |= {
                    "textLength": _short(mark.length),
                    "lengthAdjust": "spacingAndGlyphs",
                }


def _element(parent: Element | None, tag: str, **values: str | float) -> Element:
    attributes = {key: x if isinstance(x, str) else _short(x) for key, x in values.items()}
    return Element(tag, attributes) if parent is None else SubElement(parent, tag, attributes)


def _short(value: float) -> str:
    return f"{value:.2f}".rstrip("0").rstrip(".")


def as_image(scene: Scene, kind: str) -> bytes:
    """A PNG or PDF file, drawn by matplotlib."""
    from matplotlib import style
    from matplotlib.figure import Figure
    from matplotlib.transforms import Affine2D

    _, _, width, height = scene.extent
    scale = min(
        _SHARPNESS, (_MOST_PIXELS / width / height) ** 0.5, _LONGEST_SIDE / max(width, height)
    )
    # A user's own settings must not change the picture.
    with style.context(["default", _SETTINGS]), fixed_settings():
        figure = Figure((width / _PIXELS_AN_INCH, height / _PIXELS_AN_INCH))
        to_page = Affine2D().scale(1 / width, -1 / height).translate(0, 1) + figure.transFigure
        for mark in (mark for _, _, marks in scene.marks() for mark in marks):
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
