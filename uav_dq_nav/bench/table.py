"""A table of results, as Markdown and CSV, and the ways that its numbers are written."""

from __future__ import annotations

import csv
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median


@dataclass(frozen=True)
class Table:
    name: str  # of its CSV file
    title: str  # empty for raw figures, which go to the CSV only
    rows: Sequence[Mapping[str, object]]  # each by column heading; a missing cell is blank
    note: str = ""

    def markdown(self) -> str:
        lines = [f"## {self.title} (`{self.name}`)", ""]
        if self.rows:
            cells = self._cells()
            widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
            cells.insert(1, ["-" * width for width in widths])
            lines += [f"| {' | '.join(map(str.ljust, row, widths))} |" for row in cells] + [""]
        return "\n".join(lines + ([self.note, ""] if self.note else []))

    def write_csv(self, folder: Path) -> None:
        with (folder / f"{self.name}.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(self._cells() if self.rows else [])

    def _cells(self) -> list[list[str]]:
        headings = list(dict.fromkeys(heading for row in self.rows for heading in row))
        return [headings, *([str(row.get(name, "")) for name in headings] for row in self.rows)]


def percent(share: float) -> str:
    """Infinite stands for a flight that did not arrive within its limits."""
    return f"{round(100 * share, 1) + 0:.1f} %" if math.isfinite(share) else "∞"


def count(number: float) -> str:
    return f"{number:.1f}".removesuffix(".0") if math.isfinite(number) else "never"


def out_of(flags: Iterable[object]) -> str:
    answers = list(map(bool, flags))
    return f"{sum(answers)} of {len(answers)}"


def share_of(flags: Iterable[object]) -> str:
    answers = list(map(bool, flags))
    return f"{percent(sum(answers) / len(answers))} ({out_of(answers)})"


def spread(values: Iterable[float], written: Callable[[float], str]) -> str:
    """The median, and the range if there is one."""
    ordered = sorted(values)
    low, middle, high = map(written, (ordered[0], median(ordered), ordered[-1]))
    return middle if low == high else f"{middle} ({low} to {high})"
