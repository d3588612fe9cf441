"""Which rows line up with the header. In one that does not, a value stands under another's name."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.errors import InputError
from uav_dq_nav.formats.signal_logs.columns import Columns, is_neighbour, key_of
from uav_dq_nav.formats.signal_logs.values import Floats, number

Mask = NDArray[np.bool_]

# How far a value of an irregular row may lie from those of the regular rows.
_SLACK = {"lat": 1.0, "lon": 1.0, "altitude": 30.0, "sinr": 40.0, "rsrp": 50.0}
_OFTEN_EMPTY = re.compile("notes?|comments?|remarks?|events?|labels?|tags?|errors?|messages?|")
_LEAST_HABIT = 3  # short rows; fewer are accidents


class Alignment:
    """Is shown the rows a block at a time, and then judges them by how the whole file is written.

    Some programs leave out the empty fields at the end of a row, and some add a delimiter.
    """

    def __init__(self, header: Sequence[str], columns: Columns) -> None:
        self._columns = columns
        self._keys = [key_of(name) for name in header]
        self._width = len(header)
        # For each row: its length, whether it has values past the header, and its last field.
        self._facts: list[NDArray[np.float64]] = []
        self._example: list[str] | None = None

    def fit(self, rows: list[list[str]]) -> None:
        """Cut or pad the rows to the header's length."""
        width = self._width
        lengths = np.fromiter(map(len, rows), float, len(rows))
        texts = [row[-1] if len(row) < width else row[width - 1] for row in rows]
        numbers = {text: number(text) if text.strip() else np.inf for text in set(texts)}
        overflows = np.zeros(len(rows))
        for index in np.flatnonzero(lengths != width).tolist():
            row = rows[index]
            if self._example is None and len(row) > 1:
                self._example = row
            overflows[index] = bool("".join(row[width:]).strip())
            rows[index] = row[:width] + [""] * (width - len(row))
        self._facts.append(np.column_stack([lengths, overflows, [numbers[t] for t in texts]]))

    def aligned(self, values: dict[tuple[str, int], Floats]) -> Mask:
        """`values` has some columns' numbers, by role and position. Most rows must line up."""
        lengths, overflows, last = np.concatenate(self._facts).T
        is_blank = np.isinf(last)  # in the header's last column, or where a short row ends
        regular = lengths == self._width
        padded = (lengths > self._width) & (overflows == 0) & (not self._is_split_by_commas())
        if padded.sum() > regular.sum():  # each row ends with a delimiter
            usual = lengths == np.median(lengths[padded])
            regular = (padded & usual) | (regular & ~is_blank)
        # If the last column may be empty, a field too many or too few can hide behind it.
        always_filled = not is_blank[regular].any()
        likely = padded & always_filled & ~is_blank
        short = (lengths < self._width) & (lengths > 1)
        likely |= short & self._lack_only_optional_columns(lengths)
        is_habit = short.sum() >= _LEAST_HABIT and (regular.any() or np.ptp(lengths[short]) > 0)
        if always_filled and is_habit:
            # A row that ends with the last column's kind of value has lost a field before it.
            trimmed = short & ~_among(last, last[regular], 0.0, otherwise=False)
            trimmed[-1] &= (lengths == lengths[-1]).sum() > 1  # or else it was cut off
            likely |= trimmed
        for (role, _), column in values.items():
            if role in _SLACK:
                likely &= np.isnan(column) | _among(column, column[regular], _SLACK[role], True)
        aligned = regular | likely
        if aligned.sum() < (lengths > 1).sum() / 2 or not aligned.any():
            raise InputError(self._cause(int((~aligned).sum())))
        return aligned

    def _lack_only_optional_columns(self, lengths: Floats) -> Mask:
        """Such as those of neighbours that were not heard. No neighbour may be there in part."""
        may_end = np.zeros(self._width + 1, bool)
        for length in range(self._width - 1, 0, -1):
            key = self._keys[length]
            if not (is_neighbour(key) or _OFTEN_EMPTY.fullmatch(key)):
                break
            slots = (slot.values() for slot in self._columns.neighbours)
            may_end[length] = not any(min(slot) < length <= max(slot) for slot in slots)
        return may_end[np.minimum(lengths, self._width).astype(int)]

    def _is_split_by_commas(self) -> bool:
        """Whether the first irregular row has whole numbers where a latitude should be."""
        row, places = self._example or [], self._columns.roles["lat"] + self._columns.roles["lon"]
        pair = ",".join(row[min(places) :][:2]) if places else ""
        return len(row) > self._width and bool(re.fullmatch(r"-?\d{1,3},\d{3,}", pair))

    def _cause(self, count: int) -> str:
        row = self._example or [""]
        cause = (
            f"{count:,} rows do not line up with the header: it has {self._width} fields, and the "
            f"first of them has {len(row)}"
        )
        if len(row) > self._width and not re.search(r"\d[.,]\d", " ".join(row)):
            return f"{cause}. Decimal commas seem to split the numbers; save it with semicolons"
        if len(row) > self._width:
            return f"{cause}. A name is missing from the header, or decimal commas split numbers"
        return f"{cause}. Remove from the header the names that have no values"


def _among(values: Floats, others: Floats, slack: float, otherwise: bool) -> Mask:
    """Whether each value lies where the others do; `otherwise` if there are no others."""
    others = others[np.abs(others) < 1e15]
    if not len(others):
        return np.full(len(values), otherwise)
    low, high = np.percentile(others, [2, 98])
    slack = max(slack, (high - low) / 4)
    return (values >= low - slack) & (values <= high + slack)
