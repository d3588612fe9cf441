"""A CSV file as loggers and spreadsheets write it, read a block of rows at a time."""

from __future__ import annotations

import csv
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from operator import itemgetter
from pathlib import Path

import numpy as np

from uav_dq_nav.errors import InputError
from uav_dq_nav.formats.signal_logs.columns import Columns, find_columns
from uav_dq_nav.formats.signal_logs.values import Floats
from uav_dq_nav.formats.text import open_text
from uav_dq_nav.scenario.coordinates import Frame
from uav_dq_nav.scenario.settings import Settings

MAX_BYTES = 2 * 2**30
MAX_ROWS = 5_000_000
_MAX_TITLE_ROWS = 200
_LONGEST_HEADER = 40_000  # characters
_MAX_LINES_IN_A_ROW = 8
_FIELDS_IN_A_BLOCK = 60_000  # few enough to stay in the processor's cache
_DELIMITERS = "\t;,| "


@dataclass
class Table:
    header: list[str]
    columns: Columns
    # Rows of at least the header's length. Empty rows are left out.
    blocks: Iterator[list[list[str]]]


@contextmanager
def open_table(
    path: str | Path, named: Mapping[str, str], encoding: str | None = None, has_levels: bool = True
) -> Iterator[Table]:
    """The header is the first row that names a position, and a level if the table has any."""
    with open_text(path, MAX_BYTES, encoding) as file:
        lines = (line.replace("\0", "") for line in file)
        number, delimiter, header, columns = _find_header(lines, path, named, has_levels)
        for role, name in named.items():
            if name != "none" and not columns.has(role):
                raise InputError(f"{path}: no column {name!r} for {role}; {_list_names(header)}")
        rows = _rows(lines, delimiter, len(header), path, number)
        size = 1 + _FIELDS_IN_A_BLOCK // len(header)
        yield Table(header, columns, iter(lambda: list(islice(rows, size)), []))


def parse_column(rows: Sequence[list[str]], index: int, parse: Callable[[str], float]) -> Floats:
    return np.fromiter(map(parse, map(itemgetter(index), rows)), float, len(rows))


def position_roles(columns: Columns, settings: Settings, path: str | Path) -> tuple[str, str]:
    if columns.has("lat", "lon") and settings.origin is not None:
        return "lat", "lon"
    if columns.has("x", "y"):
        return "x", "y"
    raise InputError(f"{path}: latitudes and longitudes need the scenario's parameter origin")


def in_area(x: Floats, y: Floats, settings: Settings) -> np.ndarray:
    x_min, y_min, x_max, y_max = settings.area
    return (x >= x_min) & (x <= x_max) & (y >= y_min) & (y <= y_max)


def project(
    latitude: Floats, longitude: Floats, settings: Settings, path: str | Path
) -> tuple[Floats, Floats]:
    """Degrees to the map's metres. Refuses positions that fit the area only when swapped."""
    assert settings.origin is not None
    frame = Frame(settings.origin)
    x, y = frame.to_xy(latitude, longitude)
    outside = ~in_area(x, y, settings)
    swapped = in_area(*frame.to_xy(longitude[outside], latitude[outside]), settings)
    if swapped.sum() > len(x) - outside.sum():
        first = np.flatnonzero(outside)[swapped][0]
        raise InputError(
            f"{path}: latitude {latitude[first]:.5f} and longitude {longitude[first]:.5f} look "
            "swapped: they lie in the area only the other way round. Mend the header, or name "
            "the columns with --column lat=NAME --column lon=NAME"
        )
    return x, y


def _list_names(header: Sequence[str]) -> str:
    names = ", ".join(" ".join(name.split()) for name in header)
    return f"its columns are {names[:300]}{'...' if len(names) > 300 else ''}"


def _find_header(
    lines: Iterator[str], path: str | Path, named: Mapping[str, str], has_levels: bool
) -> tuple[int, str, list[str], Columns]:
    likeliest: tuple[bool, int, list[str]] = (False, 0, [])
    for number, line in enumerate(islice(lines, _MAX_TITLE_ROWS), 1):
        for delimiter in _DELIMITERS:
            if delimiter not in line or len(line) > _LONGEST_HEADER:
                continue
            header = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            columns = find_columns(header, named)
            if delimiter == " " and _is_prose(header, columns):
                continue
            if columns.has_position and (not has_levels or columns.has_level):
                return number, delimiter, header, columns
            if (columns.has_position, len(header)) > likeliest[:2]:
                likeliest = columns.has_position, len(header), header
    has_position, _, header = likeliest
    cause = "no header row names a position (lat and lon, or x and y)"
    if has_position:
        cause = "no column of SINR or RSRP"
    hint = f"; {_list_names(header)}. Name them with --column ROLE=NAME" if header else ""
    raise InputError(f"{path}: {cause}{hint}")


def _is_prose(words: Sequence[str], columns: Columns) -> bool:
    """A title such as "Signal by latitude and longitude" is no header."""
    known = {index for indices in columns.roles.values() for index in indices}
    return len(known) < 0.6 * len(words) or bool(set(",;\t|") & set("".join(words)))


def _rows(
    lines: Iterator[str], delimiter: str, width: int, path: str | Path, header_line: int
) -> Iterator[list[str]]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    last = 0
    try:
        for row in reader:
            if reader.line_num - last > _MAX_LINES_IN_A_ROW:
                raise csv.Error("a quotation mark is not closed")
            last = reader.line_num
            if last > MAX_ROWS:
                raise InputError(f"{path}: more than the limit of {MAX_ROWS:,} rows; split it")
            if any(row):
                yield row if len(row) >= width else row + [""] * (width - len(row))
    except csv.Error as error:
        raise InputError(f"{path}: line {header_line + last + 1}: {error}") from None
