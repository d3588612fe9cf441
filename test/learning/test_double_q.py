"""The two value estimates of `dyna`, on made-up maps, against sums and searches done here."""

import heapq
import math

import numpy as np
import pytest
from shapely.geometry import LineString, Polygon
from worlds import station_world

from uav_dq_nav.learning.double_q import TARGET_A, TARGET_B, TOLERANCE, targets
from uav_dq_nav.learning.learner import Situation
from uav_dq_nav.learning.memory import Memory
from uav_dq_nav.learning.motion import Motion, distances_along
from uav_dq_nav.learning.move_model import PRICE_A, PRICE_B
from uav_dq_nav.learning.outlook import Outlook
from uav_dq_nav.learning.planner import Planner, budget_for, finish
from uav_dq_nav.learning.radio_map import RadioMap

# At 1 m/s, metres are seconds. The lattice of so small a field has 2.5 m cells.
CELL, START, GOAL = 2.5, (5.0, 20.0), (55.0, 20.0)
ISLAND = [(21, 16), (39, 16), (39, 24), (21, 24)]
FIELD = {
    "area": [0, 0, 60, 40],
    "mission.start": list(START),
    "mission.goal": list(GOAL),
    "mission.v_max": 1,
    "safety.margin": 0,
    "no_fly.island": np.ravel(ISLAND).tolist(),
}
AT_START = Situation(np.array(START), 0.0, 0.0, 0.0)
NO_LIMITS = (math.inf, math.inf)


def planned(view, limits=NO_LIMITS, changes=None):
    """`view` maps the nodes' x and y to the margin and the resampling, with a std of 1 dB."""
    settings = station_world(FIELD | (changes or {})).settings
    radio_map = RadioMap(settings, Memory(settings).measurements)
    planner = Planner(settings, radio_map, Motion(settings.mission))
    assert planner.lattice.cell == CELL
    ones = np.ones(len(planner.lattice.points))
    margin, resampled = view(*planner.lattice.points.T)
    outlook = Outlook(margin * ones, ones, resampled * ones)
    plan = finish(planner.plan(outlook, AT_START, 0.0, budget_for(limits, 0.0, 0.0)))
    return planner, plan


def test_each_estimate_chooses_and_the_other_values():
    q_a, q_b = np.array([5.0, 3.0, 4.0]), np.array([2.0, 7.0, 6.0])
    assert targets(q_a, q_b) == (7, 5)
    assert targets(q_a, q_a) == (3, 3)


@pytest.mark.parametrize("double", [True, False])
def test_every_entry_of_a_sweep_is_that_update(double):
    rng = np.random.default_rng(0)
    planner, plan = planned(
        lambda x, y: (0, rng.normal(size=len(x))), changes={"learner.double": double}
    )
    points, prices = planner.lattice.points, plan.model.spots[:, [PRICE_A, PRICE_B]]
    order = plan.tables.newest  # with no limit, a node has one entry at most
    values = plan.tables.entries[order][:, [TARGET_A, TARGET_B]]
    checked = disagreements = 0
    for node in np.flatnonzero((order >= 0) & (np.hypot(*(points - GOAL).T) > 3 * CELL)):
        q = np.array(
            [
                math.dist(points[node], points[other]) * (prices[node] + prices[other]) / 2
                + values[other]
                for other in planner.lattice.neighbours[node]
                if other >= 0 and 0 <= order[other] < order[node]
            ]
        )
        choice_a, choice_b = q.argmin(axis=0)
        expected = (q[choice_a, 1], q[choice_b, 0]) if double else (q[choice_a, 0],) * 2
        assert values[node] == pytest.approx(expected)
        checked, disagreements = checked + 1, disagreements + (choice_a != choice_b)
    assert checked > 100
    assert disagreements > 10 or not double


@pytest.mark.parametrize("sign", [1, -1], ids=["against B", "against A"])
@pytest.mark.parametrize("side", [1, -1], ids=["north", "south"])
def test_the_heading_is_the_best_by_the_mean(side, sign):
    """One estimate has a slight doubt of this side, and the other a grave one of the far side."""

    def view(x, y):
        return 0, sign * np.where(side * (y - 20) > 0, -0.4, 3.0) * (y != 20)

    planner, plan = planned(view)
    here, there = (
        plan.model.spots[np.sign(planner.lattice.points[:, 1] - 20) == which][0, [PRICE_A, PRICE_B]]
        for which in (side, -side)
    )
    assert sorted(here < there) == [False, True], "the estimates disagree"
    assert here.mean() < there.mean()
    assert (side * (plan.route(AT_START).points[:, 1] - 20)).min() == 0
    at_the_fork = Situation(np.array([17.5, 20.0]), 0.0, 0.0, 0.0)
    values = plan.heading_values(at_the_fork, CELL * planner.directions, np.ones(8))
    assert side * planner.directions[values.argmin(), 1] > 0


def in_outage(x, y):
    """Two tongues from the south, which reach further north than the island."""
    return ((x > 11) & (x < 19) & (y < 31)) | ((x > 41) & (x < 46) & (y < 36))


def dijkstra(t1, t2):
    """The least time, over states of place and outage spent. Coverage ends between two nodes."""
    island, seen = Polygon(ISLAND), {}
    moves = [(CELL * i, CELL * j) for i in (-1, 0, 1) for j in (-1, 0, 1) if i or j]
    queue = [(0.0, 0.0, 0.0, START)]
    while queue:
        time, run, total, here = heapq.heappop(queue)
        if here == GOAL:
            return time
        if any(r <= run + 1e-9 and t <= total + 1e-9 for r, t in seen.setdefault(here, [])):
            continue
        seen[here].append((run, total))
        for dx, dy in moves:
            x, y = there = (here[0] + dx, here[1] + dy)
            seconds = math.hypot(dx, dy)
            lost = seconds * (in_outage(*here) + in_outage(x, y)) / 2
            is_free = 0 <= x <= 60 and 0 <= y <= 40
            if is_free and abs(x - 30) < 12 and abs(y - 20) < 7:
                is_free = not LineString([here, there]).intersects(island)
            if is_free and run + lost <= t1 and total + lost <= t2:
                spent = (run + lost) * in_outage(x, y) * (t1 < math.inf)
                heapq.heappush(
                    queue, (time + seconds, spent, (total + lost) * (t2 < math.inf), there)
                )
    return math.inf


LIMITS = [NO_LIMITS, (5.5, math.inf), (0.5, math.inf), (math.inf, 5.5), (math.inf, 0.5), (5.5, 9.5)]


@pytest.mark.parametrize("limits", LIMITS, ids=str)
def test_the_sweep_finds_the_route_that_dijkstra_does(limits):
    best = dijkstra(*limits)
    assert best == pytest.approx(dijkstra(*(limit + TOLERANCE for limit in limits)))
    assert limits == NO_LIMITS or best > 1.05 * dijkstra(*NO_LIMITS), "the limits matter"
    _, plan = planned(lambda x, y: (np.where(in_outage(x, y), -1e4, 1e4), 0), limits)
    route = plan.route(AT_START)
    assert route.points[[0, -1]].tolist() == [list(START), list(GOAL)]
    assert route.value == pytest.approx(best, rel=0.01)  # a second in outage has a 1 % surcharge
    # The last move goes straight to the goal from up to two cells away.
    assert distances_along(route.points)[-1] == pytest.approx(best, abs=0.2 * CELL)


@pytest.mark.parametrize("limits", [(7.0, math.inf), (math.inf, 7.0)], ids=str)
def test_a_gap_wider_than_the_limit_has_no_plan(limits):
    _, plan = planned(lambda x, y: (np.where((x > 41) & (x < 51), -1e4, 1e4), 0), limits)
    assert plan is None
