"""A world given as levels on a grid, such as a ray tracer writes."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.scenario.world import Radio
from uav_dq_nav.simulation.channels.grid_file import Grid
from uav_dq_nav.simulation.channels.interpolation import interpolate
from uav_dq_nav.simulation.channels.source import Changes, Levels, Source, sinr_db


def grid_source(grid: Grid, radio: Radio) -> Source:
    """From RSRP and noise, the SINR is worked out at the grid's points and then interpolated."""
    derives_sinr = grid.noise_dbm is not None
    quantities = ("sinr_db", "rsrp_dbm") if derives_sinr else (grid.quantity,)

    @lru_cache(maxsize=1)
    def table(gain_db: tuple[float, ...]) -> NDArray[np.float64]:
        """The quantities one after the other on the last axis."""
        given = grid.levels + gain_db if any(gain_db) else grid.levels
        layers = {grid.quantity: given}
        if grid.noise_dbm is not None:
            layers["sinr_db"] = sinr_db(given, grid.noise_dbm, radio.interfering_share)
        if radio.lapse_db_per_m:
            layers["sinr_db"] = layers["sinr_db"] + (
                radio.lapse_db_per_m * (grid.z[-1] - grid.z)[:, None]
            )
        return np.concatenate([layers[quantity] for quantity in quantities], axis=-1)

    def levels(points: NDArray[np.float64], changes: Changes) -> Levels:
        values = interpolate((grid.x, grid.y, grid.z), table(changes.gain_db), points)
        return dict(zip(quantities, np.hsplit(values, len(quantities)), strict=True))

    return Source(grid.stations, quantities, levels)
