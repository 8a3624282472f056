"""What a serial monitor shows: a stamp before each line, and a label before each value."""

import re

from looplab.identification._data.stamps import CLOCK

_STAMPED = re.compile(rf"({CLOCK}) -> ?(.*)")
_LABELLED = re.compile(r"([^\W\d][\w ]{0,40}?) ?[:=] ?([-+]?[0-9.]+(?:e[-+]?\d+)?|nan)[\s,;|]*")
_LONGEST = 1000


def as_columns(lines: list[str], sample: list[str]) -> tuple[list[str], list[str]]:
    """The lines with tabs between their values, and the labels. Other files stay as they are."""
    parts = [_parts(line) for line in sample]
    stamps = sum(bool(stamp) for stamp, _ in parts)
    labels = [list(_labelled(rest)) for _, rest in parts]
    usual = max(labels, key=labels.count, default=[])
    is_stamped = 2 * stamps > len(sample)
    if not (is_stamped or (2 * labels.count(usual) > len(sample) and usual)):
        return lines, []

    def rewritten(line: str) -> str:
        stamp, rest = _parts(line)
        if not usual:
            cells = re.split(r"\s*[;\t]\s*" if re.search("[;\t]", rest) else r"[\s,]+", rest)
            stamp = stamp if re.match(r"[-+.\d]", rest) else "time" * bool(stamp)
        elif values := _labelled(rest):
            cells = [values.get(label, "") for label in usual]
        else:
            return line
        return "\t".join([stamp] * is_stamped + cells)

    return list(map(rewritten, lines)), ["time"] * is_stamped + usual if usual else []


def _parts(line: str) -> tuple[str, str]:
    match = _STAMPED.fullmatch(line) if len(line) < _LONGEST else None
    return (match[1], match[2].strip()) if match else ("", line.strip())


def _labelled(text: str) -> dict[str, str]:
    """Empty unless the whole text is labelled values."""
    values, at = {}, 0
    while at < len(text) < _LONGEST:
        if not (match := _LABELLED.match(text, at)) or match[1] in values:
            return {}
        values[match[1]], at = match[2], match.end()
    return values
