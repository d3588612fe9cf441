"""A modem's report, and the level of the link that it shows."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Reading:
    """One cell's part of a signal report."""

    station: str
    sinr_db: float | None = None
    rsrp_dbm: float | None = None
    serving: bool = False
    rsrq_db: float | None = None


def link_level(readings: Sequence[Reading], quantity: str) -> float | None:
    """The link's `sinr_db` or `rsrp_dbm`: -inf if no cell is heard, None if the report omits it.

    Where cells are marked as serving, the link needs each of them, as 5G needs its LTE anchor,
    so the weakest counts. With none marked, the best cell does.
    """
    if not readings:
        return -math.inf
    serving = [reading for reading in readings if reading.serving]
    levels = [getattr(reading, quantity) for reading in serving or readings]
    return (min if serving else max)((level for level in levels if level is not None), default=None)
