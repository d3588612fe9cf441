"""The meaning of one field of a log: a number however it is written, or that it is missing."""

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
_SEXAGESIMAL = re.compile(  # 47°00'13.5"N
    r"([nsew-]?) *(\d{1,3}) *° *(\d\d?(?:\.\d+)?) *['′]?"
    r" *(?:(\d\d?(?:\.\d+)?) *[\"'′]*)? *([nsew]?)"
)
_MISSING = {"", "-", "--", "?", "n/a", "#n/a", "na", "nan", "none", "null", "unavailable"}
_NO_ID = {"unknown", "-1", "65535", "268435455", "2147483647", "4294967295", str(2**63 - 1)}
_TYPOGRAPHIC = str.maketrans("−–‐’", "---'", "\u200b\ufeff")


def number(text: str) -> float:
    """The field's value, or NaN. Of a list, such as a value for each beam, the first."""
    try:
        return float(text)
    except ValueError:
        text = plain(text)
    if text in _MISSING:
        return math.nan
    if angle := _SEXAGESIMAL.fullmatch(text):
        size = int(angle[2]) + float(angle[3]) / 60 + float(angle[4] or 0) / 3600
        return -size if angle[1] + angle[5] in ("s", "w", "-") else size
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


def is_missing(text: str) -> bool:
    return plain(text) in _MISSING


def is_no_id(text: str) -> bool:
    """Whether the field holds what is written for an unknown cell or network."""
    return plain(text) in _NO_ID


def plain(text: str) -> str:
    """Without case, typographic signs, or the quotes that keep a spreadsheet's field as text."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHIC)
    return text.casefold().strip(" \t\n'\"=")
