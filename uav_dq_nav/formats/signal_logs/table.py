"""A CSV or JSON Lines file as loggers and spreadsheets write it, a block of rows at a time."""

from __future__ import annotations

import csv
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TextIO

import numpy as np

from uav_dq_nav.errors import InputError, naming
from uav_dq_nav.formats.signal_logs.columns import Columns, key_of
from uav_dq_nav.formats.signal_logs.header import check_columns, find_header
from uav_dq_nav.formats.signal_logs.json_lines import json_header, json_rows
from uav_dq_nav.formats.signal_logs.values import Floats
from uav_dq_nav.formats.text import open_text

MAX_BYTES = 2 * 2**30
MAX_ROWS = 5_000_000
_MAX_INDENTED_LINES = 1_000_000  # of a JSON array, which is read whole
_MAX_TITLE_ROWS = 200
_MAX_LINES_IN_A_ROW = 8
_FIELDS_IN_A_BLOCK = 60_000  # few enough to stay in the processor's cache


@dataclass
class Table:
    header: list[str]
    columns: Columns
    # Rows of any length. Empty ones, comments and repeats of the header are left out.
    blocks: Iterator[list[list[str]]]


@contextmanager
def open_table(
    path: str | Path, named: Mapping[str, str], encoding: str | None = None, has_levels: bool = True
) -> Iterator[Table]:
    """Any `InputError` raised while it is open gets the file's name."""
    with open_text(path, MAX_BYTES, encoding) as file, naming(path):
        _check_row_count(file)
        first_lines = list(islice(_lines(file), _MAX_TITLE_ROWS))
        if _is_indented_json(first_lines):
            document = [" ".join(islice(_lines(file), _MAX_INDENTED_LINES))]
            header = json_header(document)
            rows = json_rows(document, header)
        elif _is_json_lines(first_lines):
            header = json_header(_lines(file))
            rows = json_rows(_lines(file), header)
        else:
            skipped, delimiter, header = find_header(first_lines, named, has_levels)
            rows = _csv_rows(islice(_lines(file), skipped, None), delimiter, header, skipped)
        columns = check_columns(header, named, has_levels)
        size = 1 + _FIELDS_IN_A_BLOCK // len(header)
        yield Table(header, columns, iter(lambda: list(islice(rows, size)), []))


def parse_column(fields: Sequence[str], parse: Callable[[str], float]) -> Floats:
    """Logs repeat their fields a great deal, so each is parsed once."""
    known = {text: parse(text) for text in dict.fromkeys(fields)}
    return np.fromiter(map(known.__getitem__, fields), float, len(fields))


def _lines(file: TextIO) -> Iterator[str]:
    file.seek(0)
    return (line.replace("\0", "") for line in file)


def _check_row_count(file: TextIO) -> None:
    """Counting the line ends in the bytes takes a small part of the time that reading does."""
    line_feeds = returns = 0
    while chunk := file.buffer.read(2**20):
        data = np.frombuffer(chunk, np.uint8)
        line_feeds += int(np.count_nonzero(data == 10))
        returns += 0 if line_feeds else int(np.count_nonzero(data == 13))
        ends_a_line = chunk.rstrip(b"\0").endswith((b"\n", b"\r"))
        if (line_feeds or returns) - ends_a_line > MAX_ROWS:  # the header is no row
            raise InputError(f"more than the limit of {MAX_ROWS:,} rows; split it")


def _is_indented_json(lines: Sequence[str]) -> bool:
    return any(line.strip() in ("{", "[{") for line in lines[:3])


def _is_json_lines(lines: Sequence[str]) -> bool:
    """A CSV file's title may be a JSON object too, and a JSON log's first line may be cut."""
    texts = [line.strip().lstrip("[\x1e") for line in lines if line.strip() and line[0] != "#"]
    return sum(text.startswith("{") for text in texts) > len(list(filter(None, texts))) / 2


def _csv_rows(
    lines: Iterator[str], delimiter: str, header: list[str], header_line: int
) -> Iterator[list[str]]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    names = {name for name in header if name.strip()}
    keys = [key for key in map(key_of, header) if key]
    last = 0
    try:
        for row in reader:
            if reader.line_num - last > _MAX_LINES_IN_A_ROW:
                raise csv.Error("a quotation mark is not closed")
            if (
                not names.isdisjoint(row[:3]) and len(names.intersection(row)) > 1
            ):  # logs were joined
                if [key for key in map(key_of, row) if key] != keys:
                    raise csv.Error("a second header with other columns; split the file there")
            elif any(row) and not row[0].startswith("# "):
                yield row
            last = reader.line_num
    except csv.Error as error:
        raise InputError(f"line {header_line + last + 1}: {error}") from None
