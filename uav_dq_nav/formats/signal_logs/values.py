"""The meaning of one field of a log: a number, a time or a cell's id, however it is written."""

from __future__ import annotations

import math
import re
import unicodedata

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_NUMBER = re.compile(
    r"([nsew]?) *([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?) *(?:dbm?|m|deg|°)? *([nsew]?)"
)
_GROUPED = re.compile(r"[+-]?\d{1,3}([,.' ])\d{3}(?:\1\d{3})*(?!\1)(?:[.,]\d+)?")
_CLOCK = re.compile(
    r"(?:(\d\d?):)?(\d\d?):(\d\d(?:[.,]\d+)?)(?:\s*([ap])\.?m)?"  # [hours:]minutes:seconds
    r"|[_ t](\d\d?)[.-](\d\d)[.-](\d\d(?:\.\d+)?)\s*$",  # G-NetTrack: 2019.12.16_07.22.43
    re.IGNORECASE,
)
_MISSING = {"", "-", "--", "?", "n/a", "#n/a", "na", "nan", "none", "null", "unavailable"}
_NO_CELL = _MISSING | {
    "unknown",
    "-1",
    "65535",
    "268435455",
    "2147483647",
    "4294967295",
    str(2**63 - 1),
}
_LONGEST_ID = 64
_TYPOGRAPHIC = str.maketrans("−–’", "--'", "\u200b\ufeff")
_OLD_TECHNOLOGY = re.compile(r"[23]g|gsm|gprs|edge|umts|cdma|hs[du]?pa|evdo")
_NO_SERVICE = re.compile(
    r"\b(?:(?:no|out[ _-]?of)[ _-]?(?:service|signal|network|coverage)"
    r"|not[ _-]?registered|searching|search$)\b"
)

# Wide enough for a noise-limited simulation. The markers 255, 999, 2147483647... fall outside.
_SINR_RANGE = (-60.0, 200.0)
_RSRP_RANGE = (-160.0, -10.0)
_MODEM_SINR_LIMIT = 60.0
_MODEM_SINR_MARKERS = (99, 127)
_NEAR_ZERO = 3.0  # dB


def number(text: str) -> float:
    """The field's value, or NaN. Of a list, such as a value for each beam, the first."""
    try:
        return float(text)
    except ValueError:
        text = _plain(text)
    if text in _MISSING:
        return math.nan
    if accountants := re.fullmatch(r"\(([\d.,]+)\)|([\d.,]+)-", text):
        text = f"-{accountants[1] or accountants[2]}"
    if grouped := _GROUPED.fullmatch(text):
        is_decimal_comma = grouped[1] == "," and text.count(",") == 1 and "." not in text
        text = text if is_decimal_comma else text.replace(grouped[1], "")
    if "." not in text and re.fullmatch(r"[^,]*\d,\d[^,]*", text):
        text = text.replace(",", ".")
    match = _NUMBER.fullmatch(text.partition(",")[0])
    if not match:
        return math.nan
    return -abs(float(match[2])) if match[1] + match[3] in ("s", "w") else float(match[2])


def seconds(text: str) -> float:
    """A plain number, or the time of day. Only the gaps between nearby rows are ever used."""
    is_plain_number = text.replace(".", "", 1).isdecimal()
    clock = None if is_plain_number else _CLOCK.search(text)
    if not clock:
        return number(text)
    hours, minutes, rest = clock.group(5, 6, 7) if clock[5] else clock.group(1, 2, 3)
    hour = int(hours or 0)
    if clock[4]:
        hour = hour % 12 + 12 * (clock[4] in "pP")
    return 3600 * hour + 60 * int(minutes) + float(rest.replace(",", "."))


def cell_id(text: str) -> str:
    """The id as the cell would be named anywhere (`110.0` is `110`), or "" if there is none."""
    whole = re.fullmatch(r"0*(\d+)(?:[.,]0+)?(?:,.*)?", _plain(text))
    name = whole[1] if whole else text.strip()[:_LONGEST_ID]
    return "" if _plain(name) in _NO_CELL or says_no_service(name) else name


def is_old_technology(text: str) -> float:
    """1 for 2G and 3G, whose levels are neither SINR nor RSRP, and 0 for the rest."""
    return float(bool(_OLD_TECHNOLOGY.search(text.casefold())))


def says_no_service(text: str) -> bool:
    """Whether the field says that no cell was heard, which a missing value does not."""
    return bool(_NO_SERVICE.search(text.casefold().removeprefix("state_")))  # Android's prefix


def true_rsrp(values: Floats) -> Floats:
    return _within(values, *_RSRP_RANGE)


def true_sinr(values: Floats) -> Floats:
    values = _within(values, *_SINR_RANGE)
    high = values > _MODEM_SINR_LIMIT
    if np.isin(values[high], _MODEM_SINR_MARKERS).all():
        values[high] = np.nan
    return values


def zeros_are_markers(sinr: Floats) -> bool:
    """Whether a log writes 0 for a missing SINR.

    A true 0 dB is about as common as the values next to it, and comes between readings near it.
    """
    heard = sinr[np.isfinite(sinr)]
    zero = heard == 0
    values, counts = np.unique(heard[~zero], return_counts=True)
    if len(values) < 5:  # too little to tell by
        return False
    usual = counts[np.abs(values) <= _NEAR_ZERO].max(initial=0)
    if zero.sum() <= usual + 4 * math.sqrt(usual + 1):  # within chance
        return False
    beside = np.concatenate([heard[1:][zero[:-1] & ~zero[1:]], heard[:-1][zero[1:] & ~zero[:-1]]])
    return bool(np.median(np.abs(beside)) > _NEAR_ZERO)


def _within(values: Floats, low: float, high: float) -> Floats:
    return np.where((values >= low) & (values <= high), values, np.nan)


def _plain(text: str) -> str:
    """Without case, typographic signs, or the quotes that keep a spreadsheet's field as text."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHIC)
    return text.casefold().strip(" \t\n'\"=")
