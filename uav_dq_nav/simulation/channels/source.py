"""What each `radio.model` supplies. `channel.py` adds the effects that they all share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# Arrays of [points, stations] under "sinr_db", "rsrp_dbm" or both; -inf where one is not heard.
Levels = dict[str, NDArray[np.float64]]
# The key of a model that has only received power. It is the RSRP, and the SINR follows from it.
POWER = "power_dbm"


class Changes(NamedTuple):
    """How each station differs in one flight from how it was built."""

    gain_db: tuple[float, ...]  # -inf for one that is off
    tilt: tuple[float, ...]  # degrees further down


@dataclass(frozen=True)
class Source:
    stations: tuple[str, ...]
    quantities: tuple[str, ...]  # the keys of its levels
    levels: Callable[[NDArray[np.float64], Changes], Levels]  # new arrays, for rows of x, y, z
    positions: NDArray[np.float64] | None = None  # x, y and height of each station
    sites: tuple[str, ...] | None = None  # each station's mast, where several share one


def sinr_db(power_dbm: NDArray[np.float64], noise_dbm: float, load: float) -> NDArray[np.float64]:
    """The stations are on the last axis, and interfere for the share `load` of the time."""
    if not load:
        return power_dbm - noise_dbm
    power = np.exp(np.log(10) / 10 * power_dbm)
    others = power.sum(axis=-1, keepdims=True) - power
    return power_dbm - 10 * np.log10(load * others + 10 ** (noise_dbm / 10))
