"""What each `radio.model` supplies. `channels.py` adds the effects that they all share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

# The quantity of a model that gives received power: it is the RSRP, and the SINR follows from it.
POWER = "power_dbm"


@dataclass(frozen=True)
class Source:
    stations: tuple[str, ...]
    quantity: str  # POWER, "sinr_db" or "rsrp_dbm"
    # For points[n, 2], a new array[n, stations] of mean levels; -inf where one is not heard.
    levels: Callable[[NDArray[np.float64]], NDArray[np.float64]]
    positions: NDArray[np.float64] | None = None  # x, y and height of each station
    sites: tuple[str, ...] | None = None  # each station's mast, where several share one
