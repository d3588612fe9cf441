"""Finds the header of a CSV file, or says why there is none."""

from __future__ import annotations

import csv
import math
from collections.abc import Mapping, Sequence

from uav_dq_nav.errors import InputError
from uav_dq_nav.formats.signal_logs.columns import Columns, find_columns, key_of
from uav_dq_nav.formats.signal_logs.values import number

_LONGEST_HEADER = 40_000  # characters
_DELIMITERS = "\t;,| "
_UNIT_WORDS = {"db", "dbm", "deg", "m", "ft", "feet", "mm", "cm", "01db"}
_OTHER_FORMATS = {
    "<": "it is XML or a web page",
    "$G": "it holds a GPS receiver's NMEA sentences, which have no cellular signal",
    "FMT,": "it is an autopilot's log, which has no cellular signal",
}


def find_header(
    lines: Sequence[str], named: Mapping[str, str], has_levels: bool
) -> tuple[int, str, list[str]]:
    """The first of `lines` that names a position, and a level if the table `has_levels`.

    Returns the number of lines before the rows, the delimiter and the names.
    """
    likeliest: tuple[int, int, list[str]] = (0, 0, [])
    has_numbers = False
    for count, line in enumerate(lines, 1):
        for delimiter in _DELIMITERS:
            if delimiter not in line or len(line) > _LONGEST_HEADER:
                continue
            header = _fields(line, delimiter)
            if _are_values(header):
                has_numbers = True
                continue
            columns = find_columns(header, named)
            if delimiter == " " and _is_prose(header, columns):
                continue
            if columns.has_position and (not has_levels or columns.has_level):
                units = _fields(lines[count], delimiter) if count < len(lines) else []
                if len(units) == len(header) and _are_units(units):
                    pairs = zip(header, units, strict=True)
                    return count + 1, delimiter, _trimmed([_with_unit(*pair) for pair in pairs])
                return count, delimiter, _trimmed(header)
            known = columns.has_position + columns.has_level
            below = (_fields(other, delimiter) for other in lines[count : count + 3])
            heads_numbers = not has_numbers and any(_count_numbers(row) > 1 for row in below)
            if (known, len(header)) > likeliest[:2] and (known or heads_numbers):
                likeliest = known, len(header), header
    text = "".join(lines).lstrip()
    for start, cause in _OTHER_FORMATS.items():
        if text.startswith(start):
            raise InputError(f"not a CSV or JSON Lines log: {cause}")
    if likeliest[2]:
        check_columns(likeliest[2], named, has_levels)
    if has_numbers:
        raise InputError(
            "the header row is missing: the file begins with values. Add a first line that names "
            "each column, such as time,lat,lon,sinr"
        )
    raise InputError("no header row: the file is " + ("not a table" if text else "empty"))


def check_columns(header: Sequence[str], named: Mapping[str, str], has_levels: bool) -> Columns:
    columns = find_columns(header, named)
    names = ", ".join(" ".join(name.split()) for name in header)
    listed = f"its columns are {names[:300]}{'...' if len(names) > 300 else ''}"
    for role, name in named.items():
        if name != "none" and not columns.has(role):
            raise InputError(f"no column {name!r} for {role}; {listed}")
    if not columns.has_position:
        raise InputError(
            f"no header row names a position (lat and lon, or x and y); {listed}. If two of these "
            "are one, give --column lat=NAME --column lon=NAME; if not, add the flight's positions"
        )
    if has_levels and not columns.has_level:
        other = [name for name in header if key_of(name).endswith(("rssi", "csq", "rsrq", "bars"))]
        advice = (
            f"{other[0].strip()} is neither, and cannot stand in for them"
            if other
            else "If one of these is, give --column sinr=NAME or --column rsrp=NAME"
        )
        raise InputError(f"no column of SINR or RSRP; {listed}. {advice}")
    return columns


def _fields(line: str, delimiter: str) -> list[str]:
    reader = csv.reader([line[:_LONGEST_HEADER]], delimiter=delimiter, skipinitialspace=True)
    return next(reader, [])


def _trimmed(header: list[str]) -> list[str]:
    while not header[-1].strip():
        header.pop()
    return header


def _count_numbers(fields: Sequence[str]) -> int:
    return sum(not math.isnan(number(field)) for field in fields)


def _are_values(fields: Sequence[str]) -> bool:
    return _count_numbers(fields) >= max(2, sum(bool(field.strip()) for field in fields) / 2)


def _are_units(fields: Sequence[str]) -> bool:
    has_number = any(not math.isnan(number(field)) for field in fields if key_of(field) != "01db")
    return not has_number and bool(_UNIT_WORDS & set(map(key_of, fields)))


def _with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if key_of(unit) in _UNIT_WORDS - {"m"} else name


def _is_prose(words: Sequence[str], columns: Columns) -> bool:
    """A title such as "Signal by latitude and longitude" is no header."""
    known = {index for indices in columns.roles.values() for index in indices}
    return len(known) < 0.6 * len(words) or bool(set(",;\t|") & set("".join(words)))
