"""Typesets words and mathematics as measured boxes. Users' text is never read as markup."""

import re
import textwrap
import unicodedata
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from looplab.diagrams._drawing.scene import BLACK, Disc, Line, Mark, Rect, Text, moved

SIZE, SMALL = 15.0, 11.5
_SCRIPT = 0.72  # the size of an index or an exponent
_AXIS = 0.26  # the height of a minus sign, as a share of the size

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta kappa lambda mu nu xi pi rho sigma tau phi chi "
    "psi omega"
)
_GREEK = {
    spelt: unicodedata.lookup(f"GREEK {case} LETTER {name.replace('lambda', 'lamda')}")
    for name in _GREEK_NAMES.split()
    for spelt, case in ((name, "SMALL"), (name.capitalize(), "CAPITAL"))
}
_INDEXED = re.compile(rf"({'|'.join(_GREEK)}|[^\W\d_])(?:_([^\W_]{{1,7}})|([0-9]{{0,3}}))")
_TWO_LETTERS = re.compile(
    "(?!(?:[Ii]n|[Oo]n|[Uu]p|[Ii]f|[Oo]r|[Nn]o)[0-9]?$)([A-Za-z])([a-z][0-9]?)"
)
_ACCENTED = re.compile("([ctw]hat|mbar|.*?)((?:_?(?:hat|bar|d?dot)){0,2})", re.DOTALL)
_SHORT = {*"acegmnopqrsuvwxyz", *(_GREEK[n] for n in ("alpha", "eta", "mu", "rho", "tau", "omega"))}
_CAMEL_CASE_BREAK = re.compile("(?<=[a-z])(?=[A-Z])")


class Box(NamedTuple):
    """Marks from x = 0 to `width`, about a horizontal axis at y = 0."""

    width: float = 0
    above: float = 0
    below: float = 0
    marks: tuple[Mark, ...] = ()

    @property
    def height(self) -> float:
        return self.above + self.below

    def centred(self, x: float, y: float) -> tuple[Mark, ...]:
        return moved(self.marks, x - self.width / 2, y + (self.above - self.below) / 2)

    def extent(self, x: float, y: float) -> Rect:
        """The rectangle that it covers when it is `centred` there."""
        return Rect(-self.width / 2, -self.height / 2, self.width / 2, self.height / 2).moved(x, y)


@cache
def _font(italic: bool) -> Any:
    """STIX comes with matplotlib, and is as wide as the Times that an SVG viewer has."""
    from matplotlib import ft2font, get_data_path

    name = f"STIXGeneral{'Italic' if italic else ''}.ttf"
    font = ft2font.FT2Font(str(Path(get_data_path(), "fonts", "ttf", name)))
    font.set_size(1000, 72)
    return font


@cache
def _advance(letter: str, italic: bool) -> float:
    """A letter's width as a share of the size. A letter that the font lacks gets a square."""
    if not _font(italic).get_char_index(ord(letter)):
        return 1
    return round(float(_font(italic).load_char(ord(letter)).linearHoriAdvance) / 65536) / 1000


def plain(text: str) -> str:
    """The text without the characters that XML or a font cannot hold."""
    composed = unicodedata.normalize("NFC", text)
    return " ".join("".join(each if each.isprintable() else " " for each in composed).split())


def letters(text: str, size: float = SIZE, italic: bool = False, colour: str = BLACK) -> Box:
    if not (text := plain(text)):
        return Box()
    width = size * sum(_advance(letter, italic) for letter in text)
    mark = Text(0, _AXIS * size, text, size, width, italic, colour)
    return Box(width + 0.05 * size if italic else width, 0.48 * size, 0.5 * size, (mark,))


def words(text: str, columns: int, size: float = SMALL, colour: str = BLACK, most: int = 3) -> Box:
    """Text in lines of about `columns` letters. A long text gets longer lines, and is cut short."""
    text = re.sub(r"\S{25,}", lambda word: _CAMEL_CASE_BREAK.sub(" ", word[0]), plain(text[:200]))
    columns = min(max([columns, len(text) // 2 - 1, *map(len, text.split())]), max(columns, 24))
    lines = textwrap.wrap(text, columns, max_lines=most, placeholder="…")
    return stack(*(letters(line, size, colour=colour) for line in lines))


def symbol(name: str, size: float = SIZE) -> Box | None:
    """A name that a textbook would set as a letter with an index: y, kp, x1, tau_i, x_hat."""
    stem, suffix = _ACCENTED.fullmatch(name).groups()  # type: ignore[union-attr]
    if not (match := _INDEXED.fullmatch(stem) or _TWO_LETTERS.fullmatch(stem)):
        return None
    accents = re.findall("hat|bar|ddot|dot", suffix)
    if accents and re.fullmatch("d[a-z]", stem):  # the rate of what has the accent
        return row(letters("d", size, italic=True), symbol(name[1:], size) or Box())
    letter, index = match[1], "".join(filter(None, match.groups()[1:]))
    base = letters(_GREEK.get(letter, letter), size, italic=True)
    is_short = _GREEK.get(letter, letter) in _SHORT
    for number, accent in enumerate(accents):
        base = _accented(base, accent, -size * (0.33 if is_short else 0.55) - 3.2 * number)
    return row(base, script(letters(index, smaller(size), len(index) == 1 and index.isalpha()), 1))


def _accented(box: Box, accent: str, y: float) -> Box:
    x = box.width / 2 + 0.8
    marks: dict[str, tuple[Mark, ...]] = {
        "hat": (Line(((x - 2.4, y + 0.6), (x, y - 1.8), (x + 2.4, y + 0.6)), 0.7),),
        "bar": (Line(((x - 2.8, y), (x + 2.8, y)), 0.7),),
        "dot": (Disc(x, y - 0.3, 0.9),),
        "ddot": (Disc(x - 1.5, y - 0.3, 0.9), Disc(x + 1.5, y - 0.3, 0.9)),
    }
    return box._replace(above=max(box.above, 2 - y), marks=(*box.marks, *marks[accent]))


def name_of(name: str, columns: int = 12, size: float = SIZE, lines: int = 3) -> Box:
    """A name as a symbol if it is one, and otherwise as words."""
    text = name.replace("_", " ").strip() or name
    return symbol(name, size) or words(text, columns, size * 0.87, most=lines)


def smaller(size: float) -> float:
    return max(size * _SCRIPT, 8)


def script(box: Box, direction: int) -> Box:
    """A subscript for the direction 1, and a superscript for -1."""
    dy = 4.5 if direction > 0 else -5.5
    marks = moved(box.marks, 0, dy)
    return Box(box.width, box.above - dy, box.below + dy, marks) if marks else box


def row(*boxes: Box, gap: float = 0) -> Box:
    shown = [box for box in boxes if box.width]
    if not shown:
        return Box()
    x, marks = 0.0, list[Mark]()
    for box in shown:
        marks += moved(box.marks, x, 0)
        x += box.width + gap
    return Box(x - gap, max(i.above for i in shown), max(i.below for i in shown), tuple(marks))


def stack(*boxes: Box, gap: float = 1) -> Box:
    shown = [box for box in boxes if box.width]
    if len(shown) < 2:
        return row(*shown)
    width = max(box.width for box in shown)
    height = sum(box.height + gap for box in shown) - gap
    y, marks = -height / 2, list[Mark]()
    for box in shown:
        marks += box.centred(width / 2, y + box.height / 2)
        y += box.height + gap
    return Box(width, height / 2, height / 2, tuple(marks))


def fraction(top: Box, bottom: Box) -> Box:
    width, above, below = max(top.width, bottom.width) + 4, top.height + 1.5, bottom.height + 1.5
    marks = (
        *top.centred(width / 2, top.height / 2 - above),
        Line(((0, 0), (width, 0)), 0.8),
        *bottom.centred(width / 2, below - bottom.height / 2),
    )
    return Box(width, above, below, marks)


def root(box: Box) -> Box:
    top, width = -box.above - 1.5, box.width + 10
    sign = Line(((0, 2), (2, 1), (4.5, box.below - 2), (8, top), (width, top)), 0.8)
    return Box(width, 1 - top, box.below, (sign, *moved(box.marks, 9, 0)))


def bracketed(box: Box, size: float = SIZE, pair: str = "()") -> Box:
    size = max(size, 0.85 * box.height)
    return row(letters(pair[0], size), box, letters(pair[1], size))
