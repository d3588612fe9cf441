"""The two Q tables, on models set by hand, against sums and searches done here."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from worlds import station_world, with_zone_heights

from uav_dq_nav.coverage.measurements import Measurements
from uav_dq_nav.coverage.radio_map import RadioMap
from uav_dq_nav.learning.double_q import DoubleQ
from uav_dq_nav.learning.grid import Grid
from uav_dq_nav.learning.grid_map import GridMap
from uav_dq_nav.learning.move_model import ENTERS, EXTRA, STAYS, USED, WEIGHT, Attitude, MoveModel

START, NOTHING = np.array([20.0, 50.0, 100.0]), (0.0, 0.0)
WALL = {"no_fly.wall": [94, 20, 96, 20, 96, 100, 94, 100]}


def tables_for(changes=None):
    """On a model in which all is covered."""
    world = station_world(changes).settings
    grid = Grid(world, 16)
    model = MoveModel(GridMap(grid, RadioMap(world, Measurements(5.0))), Attitude(0, 0), 0)
    model.table[:] = 0
    return DoubleQ(world, model, world.mission.goal), model, grid.node_near(START, START)


def best(tables, node):
    tables.settle(node, NOTHING)
    return tables.values(node, NOTHING).mean(axis=0).min()


@settings(max_examples=10)
@given(st.integers(0, 999), st.sampled_from([8, 16, 32]))
def test_where_both_tables_see_the_same_costs_they_find_the_shortest_path(seed, headings):
    tables, model, start = tables_for(WALL | {"learner.headings": headings})
    grid = model.grid
    extra = np.random.default_rng(seed).uniform(0, 3, len(grid.points))
    model.table[:, :, EXTRA] = extra[:, None]
    node, move = np.nonzero(grid.neighbours >= 0)
    reached = grid.neighbours[node, move]
    graph = csr_matrix(
        (grid.seconds[move] * (1 + extra[reached]), (node, reached)), (len(extra),) * 2
    )
    goal = grid.node_near(*[np.array([180.0, 50, 100])] * 2)
    assert best(tables, start) == pytest.approx(dijkstra(graph, indices=start)[goal], rel=0.02)


def test_one_table_believes_its_luckiest_errors_and_two_do_not():
    """Each move truly costs twice its time, so 160 m cost 32 s. The tables see that with errors.

    No route is quicker than 32 s, and one that is chosen on errors is slower.
    """

    def value(double):
        tables, model, start = tables_for({"learner.double": double})
        model.table[:, :, EXTRA] = np.random.default_rng(0).uniform(0, 2, model.table.shape[:2])
        return best(tables, start)

    assert value(False) < 30 and value(True) >= 32


@pytest.mark.parametrize("limit", ["link.max_outage", "link.max_total_outage"])
@pytest.mark.parametrize(("seconds", "goes_round"), [(2, True), (9, False)])
def test_a_hole_is_crossed_only_if_the_budget_allows(limit, seconds, goes_round):
    tables, model, start = tables_for({limit: seconds})
    x, y, _ = model.grid.points.T
    in_hole = (abs(x - 100) <= 20) & (y > 15)
    for column in (USED, ENTERS, STAYS, WEIGHT):
        model.table[in_hole, :, column] = 1
    tables.settle(start, NOTHING)
    assert (in_hole[tables.route(start, NOTHING)].sum() <= 2) == goes_round


def test_the_tables_last_and_follow_a_change_of_the_model_both_ways():
    tables, model, start = tables_for()
    assert best(tables, start) == pytest.approx(16, abs=0.01)
    band = np.flatnonzero(model.grid.points[:, 0] == 100)
    for extra in (300, 0):
        model.table[band, :, EXTRA] = extra
        tables.mark(band)
        assert best(tables, start) == pytest.approx(16 + extra, abs=0.3)


def test_no_move_crosses_a_zone_and_one_with_a_ceiling_is_flown_over():
    free = WALL | {"mission.altitude_range": [60, 120]}
    world = with_zone_heights(station_world(free), wall=(-math.inf, 90.0)).settings
    grid = Grid(world, 16)
    node, move = np.nonzero(grid.neighbours >= 0)
    a, b = grid.points[node], grid.points[grid.neighbours[node, move]]
    crosses = ((a[:, 0] < 95) != (b[:, 0] < 95)) & (np.minimum(a[:, 1], b[:, 1]) > 20)
    assert np.minimum(a[crosses, 2], b[crosses, 2]).min() == 100
    assert {(n, m) for n, m in zip(node, grid.neighbours[node, move], strict=True)} == {
        (m, n) for n, m in zip(node, grid.neighbours[node, move], strict=True)
    }
