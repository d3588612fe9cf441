"""A planned route only promises a length. Among patches the shield may refuse it every time."""

from __future__ import annotations

import math

_KEPT = 1.03  # times the promise; a track up to this long has kept it


class Promises:
    def __init__(self) -> None:
        self._latest = self._broken = 0.0  # metres

    def make(self, length: float) -> None:
        self._latest = length

    def judge(self, flown: float) -> None:
        """Before a flight, when the shortest valid track is `flown` metres long."""
        if flown > _KEPT * self._latest:
            self._broken = max(self._broken, self._latest)
        self._latest = 0.0

    def believed(self, length: float) -> float:
        """Infinite if it is no more modest than one that was broken."""
        return length if length > _KEPT * self._broken else math.inf
