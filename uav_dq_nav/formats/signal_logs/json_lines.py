"""A log of JSON objects, one on each line, as the rows of a table."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from uav_dq_nav.errors import InputError
from uav_dq_nav.formats.signal_logs.columns import is_neighbour, key_of

_MOST_COLUMNS = 2000
_DECODER = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str)
Record = dict[str, str]


def json_header(lines: Iterable[str]) -> list[str]:
    """Every name in the file: one such as `error` may come only where the link is lost."""
    names: dict[str, str] = {}
    for record in _records(lines):
        names |= record or {}
        if len(names) > _MOST_COLUMNS:
            raise InputError(f"its objects have more than {_MOST_COLUMNS} different names")
    if not names:
        raise InputError("its JSON is broken or too long; write one object on each line")
    return list(names)


def json_rows(lines: Iterable[str], header: list[str]) -> Iterator[list[str]]:
    """A line that is no object gives a row that is too short, and is counted as such."""
    for record in _records(lines):
        yield ["?"] if record is None else [record.get(name, "") for name in header]


def _records(lines: Iterable[str]) -> Iterator[Record | None]:
    for line in lines:
        # The line may be a whole array, or one member of an array.
        text = line.strip().strip("[],\x1e")
        if not text or text.startswith("#"):
            continue
        try:
            objects = _DECODER.decode(f"[{text}]")
            records = [record for item in objects for record in _flattened(item)]
        except (ValueError, RecursionError, AttributeError):
            yield None
        else:
            yield from records


def _flattened(item: Mapping[str, Any]) -> list[Record]:
    """Nested names are joined with dots. A list of cells gives a record for each."""
    if set(map(type, item.values())) == {str}:  # as most are, with numbers kept as text
        return [dict(item)]
    shared: Record = {}
    cells: list[Record] = []
    _collect(item, "", shared, cells)
    return [shared | cell for cell in cells] or [shared]


def _collect(item: Mapping[str, Any], prefix: str, record: Record, cells: list[Record]) -> None:
    for key, value in item.items():
        name = prefix + key
        if type(value) is str:
            record[name] = value
        elif isinstance(value, dict):
            _collect(value, f"{name}.", record, cells)
        elif not isinstance(value, list):
            record[name] = "" if value is None else str(value)
        elif not all(isinstance(member, dict) for member in value):
            record[name] = ",".join(map(str, value))
        elif is_neighbour(key_of(name)):
            for count, member in enumerate(value, 1):
                _collect(member, f"{name}.{count}.", record, cells)
        else:
            for member in value:
                cells.append({})
                _collect(member, f"{name}.", cells[-1], [])
