"""Dates and clock times as seconds."""

import math
import re
from datetime import datetime
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from looplab.blocks._core.errors import InputError, quote
from looplab.identification._data.record import Vector

TimeFormat = Literal["dmy", "mdy", "ymd", "h:m", "m:s", "serial", "number"]

DAY = 86400
_MONTHS = (
    "jan|jän|ene",
    "feb|fév|fev",
    "mar|mär|mrz",
    "apr|avr|abr",
    "may|mai",
    "jun|juin",
    "jul|juil",
    "aug|aoû|ago",
    "sep|set",
    "oct|okt|out",
    "nov",
    "dec|dez|déc|dic",
)
_MONTH = rf"(?:{'|'.join(_MONTHS)})[^\W\d]{{0,7}}\.?"
DATE = (
    rf"(?:[^\W\d]{{2,10}}\.?,? )?(?:\d{{1,4}}[-/.]\d\d?[-/.]\d{{2,4}}|\d{{4}}[-/.]\d\d?[-/.]\d"
    rf"|\d{{1,4}}\.?[-/ ]?{_MONTH}[-/ ]?\d{{2,4}}|{_MONTH}[-/ ]+\d\d?(?:,?[-/ ]\d{{4}})?)"
)
CLOCK = r"\d+:\d\d?(?::\d\d?)?(?:[.,:]\d+)?(?: ?[ap]\.?m\.?)?"
_STAMP = re.compile(
    rf"(?P<date>{DATE}|\d{{8}}(?=[t _])|\d+ days?)??[,t _-]*?"
    r"(?:(?<![\d.])(?P<first>\d{1,9}):(?P<second>\d\d?)(?::(?P<third>\d\d?))?"
    r"(?:(?P<mark>[.,:])(?P<fraction>\d+))?(?: ?(?P<half>[ap])\.?m\.?)?"
    r" ?(?P<name>z|utc|mes?z|[a-z]{1,3}t)?(?: ?(?P<sign>[-+])(?P<zone>\d\d):?(?P<minutes>\d\d)?)?"
    r"(?P<year> \d{4})?)?"
)
_SUMMER = re.compile("[a-z]{1,2}dt|[cew]est|bst|mesz")
# Other spellings, each with a quick test for it, and how it becomes the usual one.
_RESPELLINGS = [
    (hint, re.compile(pattern), usual)
    for hint, pattern, usual in [
        ("#", r"\bl?(?:dt|tod)#", ""),
        (";", r"(?<=:\d\d);(?=\d{3}\b)", "."),
        (". m", r"([ap])\. m\.?", r"\1m"),
        ("年", r"(\d+)年(\d+)月(\d+)日", r"\1-\2-\3"),
        *((word, rf"{word} ?([\d:.]+)", r"\1 am") for word in ("上午", "午前", "오전")),
        *((word, rf"{word} ?([\d:.]+)", r"\1 pm") for word in ("下午", "午後", "오후")),
        (
            "",  # 20240304T235900, and 2024-03-04 23-59-00 or 23.59.00
            r"(?m)^(\d{8}|\d+[-/.]\d+[-/.]\d+)[t _](\d\d)[-.]?(\d\d)[-.]?(\d\d)(?![:\d])",
            r"\1 \2:\3:\4",
        ),
    ]
]


class Stamps(NamedTuple):
    """`seconds` count from `origin`, which is in seconds too. A cell that is no stamp is NaN."""

    seconds: Vector
    origin: float
    warnings: list[str]


def is_stamp(cell: str) -> bool:
    return _match(_respelt(cell[:100])) is not None


def is_date_only(cell: str) -> bool:
    return bool(re.fullmatch(DATE, cell.strip().lower()[:100]))


def as_seconds(text: str, wanted: TimeFormat | None, place: str, flag: str) -> Stamps:
    """The stamps in the lines of `text`. Raises InputError if they can be read in several ways.

    Messages begin with `place`, and call the setting of the time format `flag`.
    """
    cells = _respelt(text).split("\n")
    dates: dict[str, int] = {}
    index, clock = np.full(len(cells), -1), np.full(len(cells), np.nan)
    in_two_parts, is_minutes = np.zeros(len(cells), bool), wanted == "m:s"
    for row, match in enumerate(map(_match, cells)):
        if match is not None:
            date = (match["date"] or "") + (match["year"] or "")
            index[row], clock[row] = dates.setdefault(date, len(dates)), _clock(match)
            if not (date or match["third"] or match["half"]):
                in_two_parts[row] = True
                is_minutes |= bool(match["fraction"])
    period = DAY
    if in_two_parts.any():
        if not is_minutes and wanted != "h:m":
            raise InputError(
                f"{place}: {quote(cells[in_two_parts.argmax()])} is either hours and minutes, or "
                f"minutes and seconds. Give {flag} h:m or {flag} m:s."
            )
        if is_minutes:
            for row in np.flatnonzero(in_two_parts).tolist():
                minutes, _, seconds = cells[row].replace(",", ".").partition(":")
                clock[row] = 60 * int(minutes) + float(re.split("[^0-9.]", seconds)[0])
            period = 3600
    if list(dates) in ([], [""]):
        return Stamps(_unwrapped(clock, period), 0.0, [])
    return _dated(list(dates), index, clock, wanted, place, flag)


def clock_without_colons(numbers: Vector) -> str:
    """Numbers such as 101559, 101600 or 15.59, 16.00 as stamps. Empty if they are no clock."""
    known = numbers[~np.isnan(numbers)]
    if len(known) < 2 or known.min() < 0 or known.max() > 2.1e13:
        return ""
    if known.min() > 1.9e13 and _is_base_sixty(known) and _is_base_sixty(known // 100):
        form = "{:.0f} {:02.0f}:{:02.0f}:{:09.6f}"
    elif _carries_at_sixty(known):
        form = "{1:.0f}:{2:02.0f}:{3:09.6f}" if known.max() >= 1e4 else "{2:.0f}:{3:02.0f}"
    elif known.max() < 100 and _carries_at_sixty(np.round(100 * known, 6)):
        numbers, form = np.round(100 * numbers, 6), "{2:.0f}:{3:02.0f}"
    else:
        return ""
    parts = zip(
        numbers // 1e6, numbers // 1e4 % 100, numbers // 100 % 100, numbers % 100, strict=True
    )
    return "\n".join("" if math.isnan(each[0]) else form.format(*each) for each in parts)


def _is_base_sixty(numbers: Vector) -> bool:
    return bool((numbers % 100 < 60).all())


def _carries_at_sixty(numbers: Vector) -> bool:
    """Whether the numbers go from 59 to 100 in one usual step."""
    if numbers.max() >= 24e4 or not _is_base_sixty(numbers):
        return False
    steps, carries = np.abs(np.diff(numbers)), np.diff(numbers // 100) != 0
    within = steps[~carries & (steps > 0)]
    if not (carries[:-3].any() and len(within)):
        return False
    seconds = numbers // 1e4 * 3600 + numbers // 100 % 100 * 60 + numbers % 100
    as_clock = np.abs(np.diff(_unwrapped(seconds, DAY)))
    usual = 1.5 * np.quantile(within, 0.9)
    return bool(np.median(as_clock[carries]) <= usual < np.median(steps[carries]))


def _respelt(text: str) -> str:
    text = text.lower().replace("\u202f", " ").replace("\xa0", " ")
    for hint, pattern, usual in _RESPELLINGS:
        text = pattern.sub(usual, text) if hint in text else text
    return text


def _match(cell: str) -> re.Match[str] | None:
    match = _STAMP.fullmatch(cell.strip()) if len(cell) < 100 else None
    return match if match and (match["date"] or match["first"]) else None


def _clock(match: re.Match[str]) -> float:
    _, first, second, third, mark, fraction, half, name, sign, zone, minutes, _ = match.groups()
    if first is None:
        return 0.0
    if int(second) > 59 or int(third or 0) > 60:
        return math.nan
    hours = int(first) % 12 + (12 if half == "p" else 0) if half else int(first)
    shift = int(sign + "1") * (3600 * int(zone) + 60 * int(minutes or 0)) if sign else 0
    if name and not sign and _SUMMER.fullmatch(name):
        shift += 3600
    # After a colon it is a count of milliseconds, which not every logger pads.
    part = float(f"0.{fraction.zfill(3) if mark == ':' else fraction}") if fraction else 0.0
    return 3600 * hours + 60 * int(second) + int(third or 0) - shift + part


def _unwrapped(clock: Vector, period: int) -> Vector:
    """Make a clock without dates continuous.

    It starts again at midnight, or after 12:59 if it has twelve hours.
    """
    known = ~np.isnan(clock)
    steps = np.diff(clock[known])
    if not len(steps) or clock[known].max() >= period:
        return clock
    if period == DAY and 3600 <= clock[known].min() <= clock[known].max() < 13 * 3600:
        period = DAY // 2 if np.abs(steps).max() > 11.5 * 3600 else DAY
    direction = -1 if np.sign(steps).sum() < 0 else 1
    clock[known] += direction * period * np.cumsum(np.append(0, direction * steps < -period / 2))
    return clock


def _dated(
    dates: list[str],
    index: NDArray[np.int_],
    clock: Vector,
    wanted: TimeFormat | None,
    place: str,
    flag: str,
) -> Stamps:
    orders = [wanted] if wanted in ("dmy", "mdy", "ymd") else ["dmy", "mdy", "ymd"]
    if len(orders) > 1 and re.search(r"\d\.\d+\.\d{4}", dates[0]):
        orders = ["dmy"]  # nobody writes the month first with points
    readings: dict[str, Stamps] = {}
    for order in orders:
        days = np.array([*(_day(date, order) for date in dates), np.nan])[index]
        if not np.isnan(days).all():
            first = np.nanmin(days)
            readings[order] = Stamps((days - first) * DAY + clock, first * DAY, [])
    if not readings:
        raise InputError(
            f"{place}: {quote(dates[0])} is no date in the order {' or '.join(orders)}. "
            f"Mend it, or give the right order with {flag}."
        )
    # An order is out if it leaves more dates unread than another, or makes the time go to and fro.
    faults = {order: _faults(each.seconds) for order, each in readings.items()}
    fewest = min(faults.values())
    readings = {order: each for order, each in readings.items() if faults[order] == fewest}
    gaps = {order: np.abs(_steps(each.seconds)).max(initial=0) for order, each in readings.items()}
    order = min(gaps, key=lambda each: gaps[each])
    best = readings[order]
    others = [o for o in readings if not np.array_equal(readings[o].seconds, best.seconds, True)]
    if not others:
        return best
    flags = " or ".join(f"{flag} {each}" for each in (order, *others))
    if gaps[order] >= DAY or any(gaps[each] < 27 * DAY for each in others):
        raise InputError(
            f"{place}: cannot tell the day from the month in {quote(dates[0])}. Give {flags}, "
            "where d is the day, m the month and y the year."
        )
    warning = (
        f"read dates such as {quote(dates[0])} in the order {order}, since any other leaves a gap "
        f"of weeks. To say which it is, give {flags}."
    )
    return best._replace(warnings=[warning])


def _steps(seconds: Vector) -> Vector:
    return np.diff(seconds[~np.isnan(seconds)])


def _faults(seconds: Vector) -> tuple[int, int]:
    steps = _steps(seconds)
    return int(np.isnan(seconds).sum()), int(min((steps > 0).sum(), (steps < 0).sum()))


def _day(date: str, order: str) -> float:
    """The day's number, or NaN if there is no such day."""
    numbers = re.findall(r"\d+", date)
    if re.fullmatch(r"\d+ days?", date):
        return float(numbers[0])
    if len(date) == 8 and date.isdigit():
        numbers = [date[:4], date[4:6], date[6:]]
    # The last word, since Tuesday is "mar" in some languages.
    word = ["", *re.findall(r"[^\W\d]+", date)][-1]
    month = next((n for n, name in enumerate(_MONTHS, 1) if re.match(name, word)), None)
    if not numbers:
        return math.nan
    if len(numbers) < 3 and month is not None:
        order = "ydm" if len(numbers[0]) == 4 else "dym"
        numbers = [*[*numbers, "2000"][:2], str(month)]
    elif len(numbers[0]) == 4:
        order = "ymd"
    try:
        parts = dict(zip(order, map(int, numbers), strict=True))
        year = parts["y"] + 2000 if parts["y"] < 100 else parts["y"]
        return datetime(year, parts["m"], parts["d"]).toordinal()
    except (ValueError, OverflowError):
        return math.nan
