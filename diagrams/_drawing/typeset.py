"""Words and mathematics, set as measured pieces. Users' text is never read as markup."""

import re
import textwrap
import unicodedata
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from looplab.diagrams._drawing.marks import BLACK, Disc, Line, Mark, Rect, Text, moved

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
_HUMP = re.compile("(?<=[a-z])(?=[A-Z])")


class Ink(NamedTuple):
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
        """Where it is when `centred` there."""
        return Rect(-self.width / 2, -self.height / 2, self.width / 2, self.height / 2).moved(x, y)


@cache
def _font(italic: bool) -> Any:
    """STIX comes with matplotlib, and is as wide as the Times that an SVG viewer has."""
    from matplotlib import ft2font, get_data_path

    name = f"STIXGeneral{'Italic' * italic}.ttf"
    font = ft2font.FT2Font(str(Path(get_data_path(), "fonts", "ttf", name)))
    font.set_size(1000, 72)
    return font


@cache
def _advance(letter: str, italic: bool) -> float:
    """As a share of the size. A letter that the font lacks gets a square."""
    if not _font(italic).get_char_index(ord(letter)):
        return 1
    return round(float(_font(italic).load_char(ord(letter)).linearHoriAdvance) / 65536) / 1000


def plain(text: str) -> str:
    """Without what neither XML nor a font can hold."""
    composed = unicodedata.normalize("NFC", text)
    return " ".join("".join(each if each.isprintable() else " " for each in composed).split())


def letters(text: str, size: float = SIZE, italic: bool = False, colour: str = BLACK) -> Ink:
    if not (text := plain(text)):
        return Ink()
    width = size * sum(_advance(letter, italic) for letter in text)
    mark = Text(0, _AXIS * size, text, size, width, italic, colour)
    return Ink(width + 0.05 * size * italic, 0.48 * size, 0.5 * size, (mark,))


def words(text: str, columns: int, size: float = SMALL, colour: str = BLACK, most: int = 3) -> Ink:
    """In lines of about `columns` letters. A long text gets longer ones, and is then cut short."""
    text = re.sub(r"\S{25,}", lambda word: _HUMP.sub(" ", word[0]), plain(text[:200]))
    columns = min(max([columns, len(text) // 2 - 1, *map(len, text.split())]), max(columns, 24))
    lines = textwrap.wrap(text, columns, max_lines=most, placeholder="…")
    return stack(*(letters(line, size, colour=colour) for line in lines))


def symbol(name: str, size: float = SIZE) -> Ink | None:
    """A name that a textbook would set as a letter with an index: y, kp, x1, tau_i, x_hat."""
    stem, suffix = _ACCENTED.fullmatch(name).groups()  # type: ignore[union-attr]
    if not (match := _INDEXED.fullmatch(stem) or _TWO_LETTERS.fullmatch(stem)):
        return None
    accents = re.findall("hat|bar|ddot|dot", suffix)
    if accents and re.fullmatch("d[a-z]", stem):  # the rate of what has the accent
        return row(letters("d", size, italic=True), symbol(name[1:], size) or Ink())
    letter, index = match[1], "".join(filter(None, match.groups()[1:]))
    base = letters(_GREEK.get(letter, letter), size, italic=True)
    is_short = _GREEK.get(letter, letter) in _SHORT
    for number, accent in enumerate(accents):
        base = _accented(base, accent, -size * (0.33 if is_short else 0.55) - 3.2 * number)
    return row(base, script(letters(index, smaller(size), len(index) == 1 and index.isalpha()), 1))


def _accented(ink: Ink, accent: str, y: float) -> Ink:
    x = ink.width / 2 + 0.8
    marks: dict[str, tuple[Mark, ...]] = {
        "hat": (Line(((x - 2.4, y + 0.6), (x, y - 1.8), (x + 2.4, y + 0.6)), 0.7),),
        "bar": (Line(((x - 2.8, y), (x + 2.8, y)), 0.7),),
        "dot": (Disc(x, y - 0.3, 0.9),),
        "ddot": (Disc(x - 1.5, y - 0.3, 0.9), Disc(x + 1.5, y - 0.3, 0.9)),
    }
    return ink._replace(above=max(ink.above, 2 - y), marks=(*ink.marks, *marks[accent]))


def name_of(name: str, columns: int = 12, size: float = SIZE, lines: int = 3) -> Ink:
    """As a symbol if it is one, and else in words."""
    text = name.replace("_", " ").strip() or name
    return symbol(name, size) or words(text, columns, size * 0.87, most=lines)


def smaller(size: float) -> float:
    return max(size * _SCRIPT, 8)


def script(ink: Ink, direction: int) -> Ink:
    """Lowered for 1, and raised for -1."""
    dy = 4.5 if direction > 0 else -5.5
    marks = moved(ink.marks, 0, dy)
    return Ink(ink.width, ink.above - dy, ink.below + dy, marks) if marks else ink


def row(*inks: Ink, gap: float = 0) -> Ink:
    shown = [ink for ink in inks if ink.width]
    if not shown:
        return Ink()
    x, marks = 0.0, list[Mark]()
    for ink in shown:
        marks += moved(ink.marks, x, 0)
        x += ink.width + gap
    return Ink(x - gap, max(i.above for i in shown), max(i.below for i in shown), tuple(marks))


def stack(*inks: Ink, gap: float = 1) -> Ink:
    shown = [ink for ink in inks if ink.width]
    if len(shown) < 2:
        return row(*shown)
    width = max(ink.width for ink in shown)
    height = sum(ink.height + gap for ink in shown) - gap
    y, marks = -height / 2, list[Mark]()
    for ink in shown:
        marks += ink.centred(width / 2, y + ink.height / 2)
        y += ink.height + gap
    return Ink(width, height / 2, height / 2, tuple(marks))


def fraction(top: Ink, bottom: Ink) -> Ink:
    width, above, below = max(top.width, bottom.width) + 4, top.height + 1.5, bottom.height + 1.5
    marks = (
        *top.centred(width / 2, top.height / 2 - above),
        Line(((0, 0), (width, 0)), 0.8),
        *bottom.centred(width / 2, below - bottom.height / 2),
    )
    return Ink(width, above, below, marks)


def root(ink: Ink) -> Ink:
    top, width = -ink.above - 1.5, ink.width + 10
    sign = Line(((0, 2), (2, 1), (4.5, ink.below - 2), (8, top), (width, top)), 0.8)
    return Ink(width, 1 - top, ink.below, (sign, *moved(ink.marks, 9, 0)))


def bracketed(ink: Ink, size: float = SIZE, pair: str = "()") -> Ink:
    size = max(size, 0.85 * ink.height)
    return row(letters(pair[0], size), ink, letters(pair[1], size))
