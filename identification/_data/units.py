"""Units, as they stand in a column's name, in a row of their own, or after a number."""

import re

_OF_TIME = {
    "ns": "ns|nanoseconds?",
    "µs": "[uµμ]s|[uµμ]sec|micros|microseconds?",
    "ms": "ms|msecs?|millis|milliseconds?",
    "s": "s|secs?|seconds?|sek|sekunden?|seg|segundos?|secondes?",
    "min": "mins?|minutes?|minuten|minutos?",
    "h": "h|hrs?|hours?|stunden?",
    "d": "d|days?",
}
UNIT = (
    rf"(?i:{'|'.join(_OF_TIME.values())}|%|[°º]\s?[CF]?|deg\.?\s?[CF]?|degrees?|celsius|kelvin"
    r"|[mµμuk]?(?:V|A|W|g|m|l|N|Pa|Hz|bar[ag]?|ohm)|[CFK]|cm|hPa|psi[ag]?|Nm|rpm|rad|ppm|pH|gpm"
    r"|volts?|amps?|amperes?|watts?|percent|counts?|a\.u\.|units?|\w{1,4}[²³]?/\w{1,3})"
)
_ALONE = re.compile(rf"{UNIT}|[(\[].*[)\]]|-+|")
_IN_NAME = re.compile(r".*?(?:[(\[]\s*(.*?)\s*[)\]]|(?:\s+in\s+|\s*[/,]\s*|[\s_]+)(\w+))")


def is_unit(cell: str) -> bool:
    return bool(_ALONE.fullmatch(cell))


def time_unit(name: str, unit: str) -> str:
    """The unit of time, from the row of units or else from the name. Empty if neither has it."""
    in_name = _IN_NAME.fullmatch(name[:200])
    texts = [unit.strip("()[] "), *(in_name.groups() if in_name else ())]
    if len(name) > 1:
        texts.append(name)
    for text in filter(None, texts):
        for symbol, spellings in _OF_TIME.items():
            if re.fullmatch(spellings, text, re.IGNORECASE):
                return symbol
    return ""
