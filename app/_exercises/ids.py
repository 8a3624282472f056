"""Students' ids: when two are the same, and how one stands in a path and in a spreadsheet."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Context, Decimal

_NUMBER = re.compile(r"[-+]?[0-9]{1,100}([.,][0-9]{1,100})?(e[-+]?[0-9]{1,3})?")
_EXACT = Context(prec=200)
_ROUNDED = re.compile(r"[0-9]([.,][0-9]{1,20})?e\+[0-9]{1,2}", re.IGNORECASE)
# A spreadsheet that splits at semicolons begins a cell after each.
_FORMULA = re.compile(r"(^|;)(?=[\s\"]*[-=+@])")
_RESERVED = re.compile(r"(?i)(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(\..*)?")
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_DAY = "[0-9]{1,2}"
_REWRITTEN = re.compile(  # what a spreadsheet would round, or take for a date or a time
    rf"(?i)[-+]?0*[1-9][0-9]{{11,}}|[0-9]{{4,}}e[-+]?[0-9]+|[0-9]+[.,][0-9]+|[0-9]+%"
    rf"|{_DAY}[-/:][0-9]{{1,4}}|[0-9]{{4}}[-/]0?{_DAY}|[0-9]{{1,4}}[-/.:]{_DAY}[-/.:][0-9]{{1,4}}"
    rf"|{_MONTH}[-/ ]?[0-9]{{1,4}}|{_DAY}[-/ ]?{_MONTH}"
)


def cleaned(text: str) -> str:
    """The id without invisible characters, or the quoting that spreadsheets need for text."""
    text = "".join(each for each in text if unicodedata.category(each) not in ("Cf", "Cs"))
    text = re.sub(r'^="(.*)"$', r"\1", " ".join(text.split()))
    return re.sub(r";'(?=[\s\"]*[-=+@])", ";", text).lstrip("' ")


def identity(text: str) -> str:
    """One key for all ids that a disk or a spreadsheet may confuse, such as 007 and 7."""
    folded = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", cleaned(text)).casefold())
    if _NUMBER.fullmatch(folded):
        return str(Decimal(folded.replace(",", ".")).normalize(_EXACT))
    return folded


def is_rounded(text: str) -> bool:
    """Whether it is a long number as a spreadsheet shows it, such as 1.23E+11."""
    return bool(_ROUNDED.fullmatch(text))


def escape_formula(text: str) -> str:
    return _FORMULA.sub(r"\1'", text)


def as_cell(student: str) -> str:
    """The id as a cell. A leading apostrophe stops a spreadsheet from converting it."""
    return (
        f"'{student}"
        if _REWRITTEN.fullmatch(student) and student[0] != "-"
        else escape_formula(student)
    )


def folder_name(student: str) -> str:
    """The id itself if every system takes it as one plain name, and else escaped as in URLs."""
    name = re.sub(r'[<>:"/\\|?*%\x00-\x1f\x7f-\x9f]|^[-.~]|\.$', _escaped, student)
    return re.sub("^.", _escaped, name) if _RESERVED.fullmatch(name) else name


def _escaped(match: re.Match[str]) -> str:
    return "".join(f"%{byte:02X}" for byte in match[0].encode())


class StudentIndex:
    """Finds the students whom a cell or a file's name may stand for."""

    def __init__(self, students: Iterable[str]) -> None:
        self._by_identity = {identity(student): student for student in students}
        self._by_name = {_folded(each): each for each in self._by_identity.values()}
        self._by_name |= {_folded(folder_name(each)): each for each in self._by_identity.values()}
        self._by_letters: dict[str, list[str]] = {}
        for each in self._by_identity.values():
            self._by_letters.setdefault(_letters(each), []).append(each)
        self._by_letters.pop("", None)

    def of_cell(self, text: str) -> list[str]:
        if (student := self._by_identity.get(identity(text))) is not None:
            return [student]
        if not is_rounded(text := cleaned(text)):
            return self._spelt_loosely(text)
        shown = Decimal(text.replace(",", "."))
        half = Decimal(10) ** int(shown.as_tuple().exponent) / 2
        numbered = (s for s in self._by_identity.values() if s.isascii() and s.isdigit())
        return [student for student in numbered if abs(Decimal(student) - shown) <= half]

    def of_name(self, name: str) -> list[str]:
        """Course systems put the student's name, numbers of their own and a date round the id."""
        if _folded(name) in self._by_name:
            return [self._by_name[_folded(name)]]
        if identity(name) in self._by_identity:
            return [self._by_identity[identity(name)]]
        if given := re.search(r"_([^_]+)_attempt_[-0-9]{10,}", name):
            return self.of_name(given[1]) or self._within(name)
        return self._spelt_loosely(name) or self._within(name)

    def _spelt_loosely(self, text: str) -> list[str]:
        """ENG_042 for ENG/042. Between digits a mark may matter, so 1.2 is not 12."""
        return self._by_letters.get(_letters(text), [])

    def _within(self, name: str) -> list[str]:
        name = re.sub(r"_attempt_[-0-9]{10,}| ?\([0-9]+\)", "", _folded(name))
        words = list(re.finditer(r"[^\W_]+", name))
        spans = [(a.start(), b.end()) for i, a in enumerate(words) for b in words[i:]]
        # A short id amid other words is as likely to be the exercise's number.
        found = [(a, b) for a, b in spans if name[a:b] in self._by_name and (b - a > 2 or a == 0)]
        widest = [(a, b) for a, b in found if sum(c <= a and b <= d for c, d in found) == 1]
        return list(dict.fromkeys(self._by_name[name[a:b]] for a, b in widest))


def _letters(text: str) -> str:
    parted = re.sub(r"(?<=\d)[\W_]+(?=\d)", "x", _folded(text))
    return re.sub(r"[\W_]", "", parted) if any(map(str.isalpha, text)) else ""


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()
