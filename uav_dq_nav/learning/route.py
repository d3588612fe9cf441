"""Whole routes from the same tables that fly, with no flight."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from uav_dq_nav.coverage.radio_map import RadioMap
from uav_dq_nav.coverage.records import Floats
from uav_dq_nav.learning.double_q import DoubleQ, table_shape
from uav_dq_nav.learning.grid import Grid
from uav_dq_nav.learning.grid_map import GridMap
from uav_dq_nav.learning.move_model import Attitude, MoveModel
from uav_dq_nav.scenario.settings import Settings

_PENALTY = 200.0  # a fixed route cannot find out that it has too much outage, and turn


class Routes:
    """The map is read once, for any number of routes."""

    def __init__(self, settings: Settings, radio_map: RadioMap) -> None:
        self._settings = settings
        self._grid = Grid(settings, math.prod(table_shape(settings)))
        self._model = MoveModel(GridMap(self._grid, radio_map), Attitude(0.0, 0.0), 0)

    def best(self, limits: tuple[float, float], caution: float = 0.0) -> Floats | None:
        """Rows of x, y, z from the start to the goal; None if the zones leave no way.

        It keeps (T1, T2) on the map less `caution` standard deviations, or else exceeds them by
        the least. Whether it keeps them at a given risk is for the caller to judge.
        """
        t1, t2 = (None if math.isinf(limit) else limit for limit in limits)
        link = replace(self._settings.link, max_outage=t1, max_total_outage=t2, report_delay=0.0)
        mission, grid, spent = self._settings.mission, self._grid, (0.0, 0.0)
        self._model.attitude = Attitude(-caution, 0.0)
        self._model.update()
        settings = replace(self._settings, link=link)
        tables = DoubleQ(settings, self._model, mission.goal, _PENALTY, can_turn_back=False)
        start = np.array([*mission.start, mission.altitude])
        node = grid.node_near(start, start)
        tables.settle(node, spent)
        nodes = tables.route(node, spent)
        if not tables.is_last(nodes[-1]):
            return None
        return np.vstack([start, grid.points[nodes], (*mission.goal, grid.points[nodes[-1], 2])])
