"""The search for the best route, and the random missions that rest on it."""

import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from worlds import station_world, striped_world

from uav_dq_nav.errors import InputError
from uav_dq_nav.scenario.loader import flat_parameters, load_scenario
from uav_dq_nav.simulation import optimum
from uav_dq_nav.simulation.channels.channel import make_channel
from uav_dq_nav.simulation.missions import random_mission
from uav_dq_nav.simulation.optimum import RouteFinder, find_optimum
from uav_dq_nav.simulation.route_search import label_search
from uav_dq_nav.simulation.route_search.edge_outages import THROUGHOUT

INF = math.inf
LIMITS = [(15, INF), (8, INF), (INF, 25), (INF, 15), (INF, 10), (INF, 0), (INF, INF)]
# Seconds under each of LIMITS with 8 headings and no margin, from a search written separately.
BEST = {
    "map1": [103.3, 107.4, 107.1, 112.1, None, None, 83.3],
    "map2": [94.2, 102.0, 84.3, 105.3, 108.9, 115.3, 39.5],
}


@pytest.mark.parametrize("name", BEST)
def test_the_two_maps_agree_with_the_known_best_times(name):
    finder = RouteFinder(load_scenario(name, {"safety.margin": 0}))
    for limits, best in zip(LIMITS, BEST[name], strict=True):
        result = finder.fastest(limits)
        if best is None:
            assert result is None
        else:
            assert result.time == pytest.approx(best, rel=0.01)
            assert result.longest_outage <= limits[0] and result.total_outage <= limits[1]
            assert result.outcome == "arrived" and not result.entered_zone


def test_more_headings_come_near_the_known_time_for_48():
    world = load_scenario("map1", {"safety.margin": 0, "link.max_total_outage": 25})
    sixteen, thirty_two = (find_optimum(world, headings).result for headings in (16, 32))
    assert sixteen.valid and thirty_two.valid
    assert thirty_two.time < sixteen.time < 107.1
    assert thirty_two.time == pytest.approx(102.7, rel=0.01)


@pytest.mark.parametrize(("t1", "t2"), [(None, 10), (3, None), (6.5, 10), (1, 1)])
def test_the_least_limit_that_is_named_can_be_flown_and_a_smaller_one_cannot(t1, t2):
    limits = {"link.max_outage": t1, "link.max_total_outage": t2, "safety.margin": 30}
    none = find_optimum(load_scenario("map1", limits))
    assert none.result is None
    named = {name: float(s) for name, s in re.findall(r"(link\.\w+) = ([\d.]+) s", none.reason)}
    name = list(named)[-1]
    advice = named if " with " in none.reason else {name: named[name]}
    assert find_optimum(load_scenario("map1", limits | advice)).result.valid
    smaller = advice | {name: named[name] - 0.2}
    assert find_optimum(load_scenario("map1", limits | smaller)).result is None


def test_an_outage_too_thin_for_the_raster_is_not_missed(tmp_path):
    world = striped_world(tmp_path, [(100.75, 101.75)], {"link.max_total_outage": 0})
    assert find_optimum(world).least_limits == pytest.approx((0.1, 0.1), abs=0.05)


def test_the_margin_is_kept_from_a_concave_zone():
    cup = [100, 20, 160, 20, 160, 30, 110, 30, 110, 70, 160, 70, 160, 80, 100, 80]
    world = station_world({"no_fly.cup": cup, "mission.goal": [131.3, 52.2], "safety.margin": 8})
    result = find_optimum(world).result
    assert world.settings.airspace.allows(*result.track[:, 1:])
    assert result.track[[0, -1], 1:].tolist() == [[20, 50], [131.3, 52.2]]
    assert np.hypot(*np.diff(result.track[:, 1:], axis=0).T) == pytest.approx(
        10 * np.diff(result.track[:, 0])
    )


def test_a_gap_narrower_than_a_cell_is_reported_as_such():
    low, high = [90, 0, 95, 0, 95, 51, 90, 51], [90, 54, 95, 54, 95, 100, 90, 100]
    none = find_optimum(station_world({"no_fly.low": low, "no_fly.high": high}))
    assert (none.result, none.least_limits) == (None, (INF, INF))
    assert "5 m cells" in none.reason


def test_a_start_within_the_margin_is_joined_to_the_lattice():
    result = find_optimum(station_world({"mission.start": [0, 50], "safety.margin": 3})).result
    assert result.valid
    assert result.time == pytest.approx(18)


def test_a_large_area_gets_coarser_cells():
    large = {"area": [0, 0, 20_000, 20_000], "mission.goal": [19_020, 50]}
    result = find_optimum(station_world(large)).result
    assert result.time == pytest.approx(1900)
    assert len(result.track) == 19_000 / 50 + 1


def test_short_of_labels_the_search_gives_up_exactness_not_the_limit(monkeypatch):
    monkeypatch.setattr(optimum, "_MAX_LABELS", 60_000)
    result = find_optimum(load_scenario("map2")).result
    assert result.valid
    assert result.time == pytest.approx(105.3, rel=0.05)


def every_walk(neighbours, lengths, outages, node, depth, length=0, streak=0, longest=0, total=0):
    if node == len(neighbours) - 1:
        yield length, longest, total
    elif depth:
        for move, reached in enumerate(neighbours[node]):
            leading, trailing, _, spent = outages[node, move]
            after = streak + leading if trailing == THROUGHOUT else trailing
            state = length + lengths[node, move], after, max(longest, streak + leading, after)
            yield from every_walk(
                neighbours, lengths, outages, reached, depth - 1, *state, total + spent
            )


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.sampled_from([2, 4, INF]), st.sampled_from([4, 8, INF]))
def test_the_label_search_agrees_with_trying_every_walk(seed, t1, t2):
    rng = np.random.default_rng(seed)
    # Nodes 0 to 7 in a row, with edges that skip ahead; 8 is the start and 9 the goal.
    ahead = np.array([*range(8), -1, 9])[:, None] + rng.integers(1, 4, (10, 3))
    neighbours = np.where(ahead > 7, 9, ahead).astype(np.int32)
    lengths = rng.integers(1, 9, (10, 3)).astype(float)
    leading, trailing = rng.integers(0, 3, (2, 10, 3)).astype(float)
    whole = rng.random((10, 3)) < 0.4
    trailing[whole] = 0
    ends = np.where(whole, THROUGHOUT, trailing)
    outages = np.stack([leading, ends, np.maximum(leading, trailing), leading + trailing], -1)
    walks = [w for w in every_walk(neighbours, lengths, outages, 8, 9) if w[1] <= t1 and w[2] <= t2]
    tables = neighbours, lengths, outages, np.zeros(10), np.zeros(10)
    for objective in (label_search.LENGTH, label_search.LONGEST_OUTAGE, label_search.TOTAL_OUTAGE):
        _, cost = label_search.search(*tables, objective, (float(t1), float(t2)), 1e-9, 1000)
        assert cost == min((walk[objective] for walk in walks), default=INF)


@pytest.mark.parametrize(
    ("world", "limit"), [("paper", "T2"), ("shadowing", "T1"), ("sectors", "T1")]
)
def test_a_random_mission_can_be_flown_and_its_limit_matters(world, limit):
    mission = random_mission(world, limit, 2)
    link, ends = mission.settings.link, mission.settings.mission
    assert 5 <= link.limits[limit == "T2"] <= 40
    assert link.limits[limit == "T1"] == INF
    assert (make_channel(mission).mean_level([ends.start, ends.goal]) > link.threshold).all()
    zones = mission.settings.zones.values()
    assert len(zones) >= 2
    assert all(zone.area < 0.9 * zone.convex_hull.area for zone in zones)
    finder = RouteFinder(mission)
    assert finder.fastest(link.limits).valid
    assert not finder.fastest().within_limits


def test_a_seed_fixes_the_mission_and_fading_leaves_it_as_it_is():
    paper, rayleigh, other = (
        flat_parameters(random_mission(world, "T1", seed))
        for world, seed in [("paper", 1), ("rayleigh", 1), ("paper", 2)]
    )
    assert rayleigh == paper | {"radio.fading": "rayleigh"}
    assert other["radio.gbs.gbs_1"] != paper["radio.gbs.gbs_1"]
    with pytest.raises(InputError, match="paper, rayleigh"):
        random_mission("rician", "T1", 0)
