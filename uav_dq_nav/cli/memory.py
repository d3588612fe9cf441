"""`uav-dq-nav memory`: lists what a memory holds, and takes sources out of it."""

from __future__ import annotations

import argparse
import re
from collections import Counter
from datetime import datetime, timezone
from pathlib import Path

import numpy as np

from uav_dq_nav.coverage.memory import Drop, Memory
from uav_dq_nav.coverage.memory_file import stored_memory, update_file
from uav_dq_nav.coverage.records import Records
from uav_dq_nav.errors import InputError

_DIGEST = re.compile("#[0-9a-f]{8}$")
_HEADINGS = ("source", "reports", "no link", "doubtful", "heights (m)", "from (UTC)", "to")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a memory")
    parser.add_argument(
        "--drop",
        action="append",
        default=[],
        metavar="SOURCE",
        help="take out a log or a drone, named as in the list; repeatable",
    )


def run(args: argparse.Namespace) -> int:
    memory, lines = existing_memory(args.file), []

    def without_sources(stored: Memory | None) -> Memory:
        stored = stored or memory
        for source in dict.fromkeys([_find(stored, name, args.file) for name in args.drop]):
            dates = stored.measurements.records["date"][stored.measurements.of_source(source)]
            before = stored.drops.get(source, Drop(0, 0.0))
            stored.drops[source] = Drop(before.times + 1, float(dates.max(initial=before.until)))
            stored.drop(source)
            lines.append(f"dropped {_printable(source)}")
        return stored

    if args.drop:
        memory = update_file(args.file, without_sources)
    print(*lines, *listing(memory), sep="\n")
    return 0


def existing_memory(path: Path) -> Memory:
    memory = stored_memory(path.expanduser())
    if memory is None:
        raise InputError(f"{path}: no such memory file")
    return memory


def listing(memory: Memory) -> list[str]:
    site, measurements = memory.site, memory.measurements
    origin = f"origin {list(site.origin)}" if site.origin else "no origin"
    cells = len(set(measurements.cell_identities().tolist()) - {-1})
    lines = [f"area {list(site.area)}, {origin}; flights: {memory.flights}, cells: {cells}"]
    rows = [
        (_printable(name), *_summary(measurements.records[measurements.of_source(source)]))
        for source, name in _short_names(memory).items()
    ]
    if not rows:
        return [*lines, "no measurements"]
    widths = [max(map(len, column)) for column in zip(_HEADINGS, *rows, strict=True)]
    lines += ["  ".join(map(str.ljust, row, widths)).rstrip() for row in (_HEADINGS, *rows)]
    changes = sorted(measurements.changed.items())
    return lines + [f"cell {_printable(cell)} changed on {_day(date)}" for cell, date in changes]


def _summary(records: Records) -> tuple[str, ...]:
    counts = (records["reports"].sum(), records["unheard"].sum(), (records["reports"] == 0).sum())
    heights = dict.fromkeys(f"{z:.0f}" for z in (records["z"].min(), records["z"].max()))
    dates = (_day(records["date"].min()), _day(records["date"].max()))
    return (*(f"{count:,}" for count in counts), " to ".join(heights), *dates)


def _day(date: float) -> str:
    try:
        return f"{datetime.fromtimestamp(date, timezone.utc):%Y-%m-%d %H:%M}"
    except (OverflowError, OSError, ValueError):  # a clock that is not POSIX time
        return f"{date:g} s"


def _short_names(memory: Memory) -> dict[str, str]:
    """Each source's name, without the digest where no other source needs it told apart."""
    measurements = memory.measurements
    sources = sorted({measurements.sources[k] for k in np.unique(measurements.records["source"])})
    short = {source: _DIGEST.sub("", source) for source in sources}
    uses = Counter(short.values())
    return {source: name if uses[name] == 1 else source for source, name in short.items()}


def _find(memory: Memory, name: str, path: Path) -> str:
    """The source that a user means: by its name in the list, or by a log's path."""
    names = _short_names(memory)
    for text in (name, Path(name).name):
        found = [source for source in names if text in (source, _printable(names[source]))]
        found = found or [source for source in names if text == _DIGEST.sub("", source)]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(f"{path}: {name} may be {' or '.join(found)}; name one of them")
    raise InputError(f"{path}: no source {name}; it holds {', '.join(names.values()) or 'none'}")


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
