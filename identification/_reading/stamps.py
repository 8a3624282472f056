"""Dates and clock times as seconds."""

import math
import re
from datetime import datetime
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from looplab.blocks._errors import InputError, quote
from looplab.identification._record import Vector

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
    r" ?(?:z|utc|gmt|[a-z]{1,3}t)?(?: ?(?P<sign>[-+])(?P<zone>\d\d):?(?P<minutes>\d\d)?)?"
    r"(?P<year> \d{4})?)?"
)
# 20240304T235900, and 2024-03-04 23-59-00 or 23.59.00, get their colons.
_NO_COLONS = re.compile(
    r"(?m)^(\d{8}|\d+[-/.]\d+[-/.]\d+)[t _](\d\d)[-.]?(\d\d)[-.]?(\d\d)(?![:\d])"
)


class Stamps(NamedTuple):
    """`seconds` count from `origin`, which is in seconds too. A cell that is no stamp is NaN."""

    seconds: Vector
    origin: float
    warnings: list[str]


def is_stamp(cell: str) -> bool:
    return _match(_with_colons(cell)) is not None


def is_date_only(cell: str) -> bool:
    return bool(re.fullmatch(DATE, cell.strip().lower()[:100]))


def as_seconds(text: str, wanted: TimeFormat | None, place: str) -> Stamps:
    """Of the lines of `text`. Raises InputError where they can be read in several ways."""
    cells = _with_colons(text).split("\n")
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
                "minutes and seconds. Give --time-format h:m or --time-format m:s."
            )
        if is_minutes:
            for row in np.flatnonzero(in_two_parts).tolist():
                minutes, _, seconds = cells[row].replace(",", ".").partition(":")
                clock[row] = 60 * int(minutes) + float(re.split("[^0-9.]", seconds)[0])
            period = 3600
    if list(dates) in ([], [""]):
        return Stamps(_unwrapped(clock, period), 0.0, [])
    return _dated(list(dates), index, clock, wanted, place)


def _with_colons(text: str) -> str:
    return _NO_COLONS.sub(r"\1 \2:\3:\4", text.lower().replace("\u202f", " "))


def _match(cell: str) -> re.Match[str] | None:
    match = _STAMP.fullmatch(cell.strip()) if len(cell) < 100 else None
    return match if match and (match["date"] or match["first"]) else None


def _clock(match: re.Match[str]) -> float:
    _, first, second, third, mark, fraction, half, sign, zone, minutes, _ = match.groups()
    if first is None:
        return 0.0
    if int(second) > 59 or int(third or 0) > 60:
        return math.nan
    hours = int(first) % 12 + 12 * (half == "p") if half else int(first)
    shift = int(sign + "1") * (3600 * int(zone) + 60 * int(minutes or 0)) if sign else 0
    # After a colon it is a count of milliseconds, which not every logger pads.
    part = float(f"0.{fraction.zfill(3) if mark == ':' else fraction}") if fraction else 0.0
    return 3600 * hours + 60 * int(second) + int(third or 0) - shift + part


def _unwrapped(clock: Vector, period: int) -> Vector:
    """A clock without dates starts again at midnight, or after 12:59 if it has twelve hours."""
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
    dates: list[str], index: NDArray[np.int_], clock: Vector, wanted: TimeFormat | None, place: str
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
            "Mend it, or give the right order with --time-format."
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
    flags = " or ".join(f"--time-format {each}" for each in (order, *others))
    if gaps[order] >= DAY or any(gaps[each] < 27 * DAY for each in others):
        raise InputError(
            f"{place}: cannot tell the day from the month in {quote(dates[0])}. Give {flags}, "
            "where d is the day, m the month and y the year."
        )
    doubt = (
        f"read dates such as {quote(dates[0])} in the order {order}, since any other leaves a gap "
        f"of weeks. To say which it is, give {flags}."
    )
    return best._replace(warnings=[doubt])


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
        year = parts["y"] + 2000 * (parts["y"] < 100)
        return datetime(year, parts["m"], parts["d"]).toordinal()
    except (ValueError, OverflowError):
        return math.nan
