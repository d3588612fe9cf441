"""The cells' names. One cell has one name, however a log writes it.

A name has those parts of the modem node's `technology-channel-id` that the log gives, and the
memory takes `101` and `1300-101` for its `lte-1300-101`.
"""

from __future__ import annotations

import math
import re
import unicodedata

import numpy as np

from uav_dq_nav.formats.signal_logs.states import says_no_service
from uav_dq_nav.formats.signal_logs.values import Floats, is_missing, is_no_id, plain

_LONGEST_NAME = 64
_NUMBER = re.compile(r"(?:pci[ :=]*)?0*(\d+)(?:[.,]0+)?(?:,.*)?")  # of a list, the first
_IN_PARTS = re.compile(r"(lte|4g|5gnr|nr5g|5g|nr)(?:[-_ :/]+0*(\d+))?[-_ :/]+0*(\d+)")


def cell_name(text: str) -> str:
    """Empty if the field names no cell."""
    words = " ".join(plain(text[:200]).split())
    if whole := _NUMBER.fullmatch(words):
        name = whole[1]
    elif re.fullmatch(r"0x[\da-f]+", words):
        name = str(int(words, 16))
    elif parts := _IN_PARTS.fullmatch(words):
        technology = "lte" if parts[1] in ("lte", "4g") else "5gnr"
        name = "-".join(filter(None, (technology, parts[2], parts[3])))
    else:
        name = " ".join(unicodedata.normalize("NFC", text).replace("\u200b", "").split())
    is_none = (
        is_missing(name) or is_no_id(name) or says_no_service(name) or words in ("true", "false")
    )
    return "" if is_none else name[:_LONGEST_NAME]


class Cells:
    """Numbers the names, so that a column of cells is an array. The unknown cell is NaN, or 0."""

    def __init__(self) -> None:
        self.names = [""]
        self._numbers = {"": 0}
        self._fields: dict[str, float] = {}

    def number(self, field: str) -> float:
        if field not in self._fields:
            self._fields[field] = self._number(cell_name(field)) or math.nan
        return self._fields[field]

    def joined(self, first: Floats, second: Floats) -> Floats:
        """The cells `first-second` where a row has both and the second is a bare number."""
        size = len(self.names)
        both = np.isfinite(first) & np.isfinite(second)
        pairs, which = np.unique(
            (first[both] * size + second[both]).astype(int), return_inverse=True
        )
        names = ((self.names[pair // size], self.names[pair % size]) for pair in pairs.tolist())
        numbers = [self._number(f"{a}-{b}" if b.isdecimal() else b) for a, b in names]
        joined = second.copy()
        joined[both] = np.array(numbers, float)[which]
        return joined

    def _number(self, name: str) -> int:
        if name.casefold() not in self._numbers:
            self._numbers[name.casefold()] = len(self.names)
            self.names.append(name)
        return self._numbers[name.casefold()]
