"""A sheet as SVG, with its text as text and a group for each block and wire."""

from collections.abc import Iterable
from xml.etree.ElementTree import Element, SubElement, tostring

from looplab.diagrams._drawing.marks import BLACK, WHITE, Disc, Line, Mark
from looplab.diagrams._drawing.sheet import Sheet
from looplab.diagrams._drawing.typeset import plain

_FONTS = "STIXGeneral, 'Times New Roman', Times, 'Liberation Serif', serif"


def as_svg(sheet: Sheet, title: str) -> str:
    """The sheet's extent begins at the origin."""
    _, _, width, height = sheet.extent
    root = _element(None, "svg", xmlns="http://www.w3.org/2000/svg", width=width, height=height)
    root.attrib |= {"viewBox": f"0 0 {width:g} {height:g}", "font-family": _FONTS, "role": "img"}
    _element(root, "title").text = plain(title) or "Block diagram"
    root.set("style", f"background: {WHITE}")
    for kind, name, marks in sheet.marks():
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
            if len(mark.text) > 1:  # in whatever font the viewer has, it takes the room that it got
                text.attrib |= {
                    "textLength": _short(mark.length),
                    "lengthAdjust": "spacingAndGlyphs",
                }


def _element(parent: Element | None, tag: str, **values: str | float) -> Element:
    attributes = {key: x if isinstance(x, str) else _short(x) for key, x in values.items()}
    return Element(tag, attributes) if parent is None else SubElement(parent, tag, attributes)


def _short(value: float) -> str:
    return f"{value:.2f}".rstrip("0").rstrip(".")
