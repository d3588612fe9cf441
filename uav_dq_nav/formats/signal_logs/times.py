"""When each row of a log was written."""

from __future__ import annotations

import datetime
import math
import re
import time
from pathlib import Path

import numpy as np

from uav_dq_nav.formats.signal_logs.columns import key_of
from uav_dq_nav.formats.signal_logs.values import Floats, number

_DAY = 86_400.0
_EARLIEST = 1.1e9  # 2004; an earlier date is a clock that was never set
_SECONDS_IN = {"ms": 1e-3, "us": 1e-6, "usec": 1e-6, "ns": 1e-9}
_CLOCK = re.compile(
    r"(?:(\d\d?):)?(\d\d?):(\d\d(?:[.,]\d+)?)(?:\s*([ap])\.?m)?"  # [hours:]minutes:seconds
    r"|[_ t](\d\d?)[.-](\d\d)[.-](\d\d(?:\.\d+)?)\s*$",  # G-NetTrack: 2019.12.16_07.22.43
    re.IGNORECASE,
)
_DATE = re.compile(r"(?<![\d:.])(\d{4}|\d\d?)([-./])(\d\d?)\2(\d{4}|\d\d?)(?![\d:])")


def seconds(text: str) -> float:
    """A plain number, or the time of day. A time zone is ignored."""
    is_plain_number = text.replace(".", "", 1).isdecimal()
    clock = None if is_plain_number else _CLOCK.search(text)
    if not clock:
        return number(text)
    hours, minutes, rest = clock.group(5, 6, 7) if clock[5] else clock.group(1, 2, 3)
    hour = int(hours or 0)
    if clock[4]:
        hour = hour % 12 + 12 * (clock[4] in "pP")
    return 3600 * hour + 60 * int(minutes) + float(rest.replace(",", "."))


def day_digits(text: str) -> float:
    """A date as the number yyyymmdd; negative where its day and its month may be the other way."""
    date = _DATE.search(text)
    if not date or max(len(date[1]), len(date[4])) < 4:
        return math.nan
    first, second, third = int(date[1]), int(date[3]), int(date[4])
    if len(date[1]) == 4:
        return 10_000 * first + 100 * second + third
    return (1 if date[2] == "." else -1) * (10_000 * third + 100 * second + first)


def clock_seconds(column: Floats, name: str) -> Floats:
    """The numbers of a time column in seconds."""
    column = np.where(np.abs(column) < 1e20, column, np.nan)  # past any clock in nanoseconds
    # Unix times tell their unit by their size: about 1e9 in seconds, 1e12 in milliseconds...
    usual = np.median(np.append(column[np.isfinite(column)], 1.0))
    if usual > 1e11:
        return column * 1e-3 ** round(math.log10(usual) / 3 - 3)
    return column * next((s for unit, s in _SECONDS_IN.items() if key_of(name).endswith(unit)), 1)


def midnights(digits: Floats) -> Floats:
    """The POSIX time at which each day of `day_digits` began.

    If the whole column does not tell 03/04 from 04/03, the earlier is taken: it counts for less.
    """
    days, which = np.unique(np.nan_to_num(digits), return_inverse=True)
    readings = [np.array([_midnight(int(day), swap) for day in days]) for swap in (False, True)]
    return min(readings, key=lambda dates: (np.isnan(dates).sum(), np.nansum(dates)))[which]


def _midnight(digits: int, swap: bool) -> float:
    year, month, day = abs(digits) // 10_000, abs(digits) // 100 % 100, abs(digits) % 100
    if swap and digits < 0:
        month, day = day, month
    try:
        return datetime.datetime(year, month, day, tzinfo=datetime.timezone.utc).timestamp()
    except ValueError:
        return math.nan


def dates_of(clock: Floats, path: str | Path) -> tuple[Floats, str]:
    """A POSIX time for each of the `clock`'s, and a note for the user.

    A log with no dates ends when its file was last changed. So does one dated in the future, which
    would otherwise count as newer than every flight to come.
    """
    now = time.time()
    known = np.flatnonzero((clock > _EARLIEST) & (clock < now + _DAY))
    if len(known) > np.isfinite(clock).sum() / 2:
        dates = np.interp(np.arange(len(clock)), known, clock[known])
        return dates, "dated " + " to ".join(dict.fromkeys(map(_day, (dates.min(), dates.max()))))
    saved = min(Path(path).stat().st_mtime, now)
    age = np.nan_to_num(clock[np.isfinite(clock)].max(initial=-np.inf) - clock)
    cause = "its dates are in the future" if (clock > now).any() else "it has no dates"
    return saved - np.clip(age, 0, _DAY), f"dated {_day(saved)} by its file, since {cause}"


def _day(date: float) -> str:
    return time.strftime("%Y-%m-%d", time.gmtime(date))
