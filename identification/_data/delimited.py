"""Text files: which character splits their lines into cells."""

import csv
import re
from collections.abc import Callable
from dataclasses import replace

from looplab.blocks._core.errors import InputError
from looplab.identification._data.layout import Cells, Layout, is_value, typical_lines
from looplab.identification._data.numbers import Mark
from looplab.identification._data.stamps import CLOCK, DATE
from looplab.identification._data.table import Spelling, Table, check_size

_STAMPED = re.compile(rf"({CLOCK}) -> ?(.*)")
_LABELLED = re.compile(r"([^\W\d][\w ]{0,40}?) ?[:=] ?([-+]?[0-9.]+(?:e[-+]?\d+)?|nan)[\s,;|]*")
_LONGEST_MONITOR_LINE = 1000

SEPARATORS = ("\t", ";", "|", ",", " ")
_SPACED_CELL = re.compile(rf'(?i)"([^"]*)"|((?:{DATE},? +)?{CLOCK}(?= |$)|[^ ]+)')
_HEADER_LINES = 200


def read_delimited(source: str, text: str, decimal: Mark | None, spell: Spelling) -> Table:
    check_size(source, text.count("\n") - 1, 1)
    if re.match(r"(?i)\s*<(\?xml|!doctype|html|table)", text[:200]):
        raise InputError(f"{source}: this is HTML or XML. Open it, and save it as xlsx or CSV.")
    if not text.isascii():
        text = re.sub("(?<=[0-9])[\xa0\u202f\u2009](?=[0-9]{3})", "", text)
    lines = text.split("\n")
    _join_quoted(lines)
    sample = typical_lines(lines)
    if sample and all(re.fullmatch(r'"[^"]*([,\t][^"]*[,\t]|;)[^"]*"', line) for line in sample):
        lines = [line.strip('"') for line in lines]  # a spreadsheet held each line in one cell
        sample = typical_lines(lines)
    rewritten, labels = _monitor_as_columns(lines, sample)
    if rewritten is lines:
        separator = _separator(sample, lines, decimal)
    else:
        lines, sample, separator = rewritten, typical_lines(rewritten), "\t"
    respace = _spaced_names if separator == " " else None
    table = Layout(source, lines, splitter(separator), sample, respace).table(spell, separator)
    for index, label in enumerate(labels[: len(table.columns)]):
        table.columns[index] = replace(table.columns[index], name=label)
    return table


def _separator(sample: list[str], lines: list[str], decimal: Mark | None) -> str:
    """The separator that leaves the fewest numbers unsplit, of those that most lines have."""

    def leftover(separator: str) -> tuple[int, int]:
        rows = map(splitter(separator), sample[:: len(sample) // 40 + 1])
        words = [cell.strip() for row in rows for cell in row[:100] if not is_value(cell.strip())]
        return sum(bool(re.search(r"\d[,;|]-?\d", word)) for word in words), sum(map(len, words))

    def is_common(separator: str) -> bool:
        return 2 * sum(separator in line.strip() for line in sample) > len(sample)

    def lengths(separator: str) -> int:
        return len({len(splitter(separator)(line.rstrip("\t "))) for line in sample})

    best = min((each for each in SEPARATORS if each == " " or is_common(each)), key=leftover)
    if best == "\t" and lengths(best) > lengths(" ") and not any(leftover(" ")):
        return " "  # the tabs only align the columns
    if best == "," and all(re.fullmatch(r"\s*[-+]?\d+(,\d+)?\s*", line) for line in sample):
        words = [line for line in lines[:_HEADER_LINES] if any(map(str.isalpha, line))]
        if decimal == "comma" or (words and "," not in words[-1] and words[-1][0] != "#"):
            return " "  # one column, with decimal commas
    return best


def splitter(separator: str) -> Callable[[str], Cells]:
    def split(line: str) -> Cells:
        if '"' not in line or len(line) > csv.field_size_limit():
            return line.split(separator)
        return next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True))

    return _split_at_spaces if separator == " " else split


def _split_at_spaces(line: str) -> Cells:
    """Split a line at its spaces. A date and its time of day stay one cell."""
    if ":" not in line and '"' not in line:
        return line.split()
    return [quoted or bare for quoted, bare in _SPACED_CELL.findall(line.replace("\t", " "))]


def _spaced_names(line: str, width: int) -> Cells:
    """Split a header whose names may have spaces in them.

    A line that gives no name for each column is a title.
    """
    mark, text = re.findall(r"(?s)^\s*(#+|%+(?=\s*\w\w)|//|)\s*(.*)", line[:10_000])[0]
    words = _split_at_spaces(text)
    with_units = re.findall(r"\S+(?:\s+[(\[][^)\]]*[)\]])?", text)
    with_date = [" ".join(words[:2]), *words[2:]] if re.match("(?i)dat", text) else []
    for cells in (words, re.split(r"\s{2,}|\t", text.strip()), with_units, with_date):
        if len(cells) == width:
            return [f"#{cells[0]}" if mark else cells[0], *cells[1:]]
    if len(words) == width - 1 and line.startswith(('"', "  ")):  # as R and pandas print it
        return words
    return [text] if words or width == 1 else []


def _join_quoted(lines: list[str]) -> None:
    """Join a header's cell that holds line breaks. Its other lines become blank."""
    for index in range(min(len(lines), _HEADER_LINES)):
        if lines[index].count('"') % 2 and re.search(r'(^|[,;\t])"[^"]*$', lines[index][:10_000]):
            for last in range(index + 1, min(index + 30, len(lines))):
                joined = " ".join(lines[index : last + 1])
                if joined.count('"') % 2 == 0:
                    lines[index : last + 1] = [*[""] * (last - index), joined]
                    break


def _monitor_as_columns(lines: list[str], sample: list[str]) -> tuple[list[str], list[str]]:
    """A serial monitor's lines with tabs between their values, and the values' labels.

    A monitor shows a stamp before each line, or a label before each value. Other files stay as
    they are.
    """
    parts = [_split_stamp(line) for line in sample]
    stamps = sum(bool(stamp) for stamp, _ in parts)
    labels = [list(_labelled(rest)) for _, rest in parts]
    usual = max(labels, key=labels.count, default=[])
    is_stamped = 2 * stamps > len(sample)
    if not (is_stamped or (2 * labels.count(usual) > len(sample) and usual)):
        return lines, []

    def rewritten(line: str) -> str:
        stamp, rest = _split_stamp(line)
        if not usual:
            cells = re.split(r"\s*[;\t]\s*" if re.search("[;\t]", rest) else r"[\s,]+", rest)
            if stamp and not re.match(r"[-+.\d]", rest):
                stamp = "time"
        elif values := _labelled(rest):
            cells = [values.get(label, "") for label in usual]
        else:
            return line
        return "\t".join([stamp, *cells] if is_stamped else cells)

    return list(map(rewritten, lines)), ["time", *usual] if is_stamped and usual else usual


def _split_stamp(line: str) -> tuple[str, str]:
    match = _STAMPED.fullmatch(line) if len(line) < _LONGEST_MONITOR_LINE else None
    return (match[1], match[2].strip()) if match else ("", line.strip())


def _labelled(text: str) -> dict[str, str]:
    """The values by label. It is empty unless the whole text is labelled values."""
    values, at = {}, 0
    while at < len(text) < _LONGEST_MONITOR_LINE:
        if not (match := _LABELLED.match(text, at)) or match[1] in values:
            return {}
        values[match[1]], at = match[2], match.end()
    return values
