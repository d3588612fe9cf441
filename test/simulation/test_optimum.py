"""The search for the best route, and the random missions that rest on it."""

import math
import re

import numpy as np
import pytest
from worlds import grid_world, station_world, striped_world, with_zone_heights

from uav_dq_nav.scenario.loader import load_scenario
from uav_dq_nav.simulation import optimum
from uav_dq_nav.simulation.channels.channel import make_channel
from uav_dq_nav.simulation.judge import Judge
from uav_dq_nav.simulation.optimum import RouteFinder, find_optimum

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


RANGE = {"mission.altitude_range": [60, 100], "link.max_total_outage": 0}


def world_covered_only_low_in_the_middle(folder, changes=None):
    """From x = 80 to 120, only under 65 m."""
    levels = np.full((3, 1, 6, 2), 10.0)
    levels[1:, :, 2:4] = -10
    axes = {"x": [0, 79.9, 80.1, 119.9, 120.1, 200], "y": [0, 100], "z": [60, 70, 100]}
    return grid_world(folder, RANGE | (changes or {}), sinr_db=levels, **axes)


@pytest.mark.parametrize(("climb_rate", "time"), [(10, 16), (2, 30), (0.5, 90)])
def test_it_descends_at_the_climb_rate_to_where_the_coverage_is(tmp_path, climb_rate, time):
    world = world_covered_only_low_in_the_middle(tmp_path, {"mission.climb_rate": climb_rate})
    result = find_optimum(world).result
    assert result.valid
    assert (result.z[0], result.z[-1]) == (100, 60)
    least = max(35 / climb_rate, 6) + 10  # down to 65 m by x = 80, and then 100 m more
    assert least - 1e-6 <= result.time <= time + 1e-6


def test_held_level_the_same_mission_has_no_route(tmp_path):
    level = world_covered_only_low_in_the_middle(tmp_path, {"mission.altitude_range": None})
    assert find_optimum(level).least_limits == pytest.approx((4, 4), abs=0.05)


def test_where_height_gains_nothing_the_route_is_level():
    result = find_optimum(station_world(RANGE)).result
    assert result.time == pytest.approx(16)
    assert set(result.z) == {100}


@pytest.mark.parametrize(("band", "passes_at"), [((-INF, 115), 120), ((85, INF), 80)])
def test_it_passes_over_a_ceiling_and_under_a_floor(band, passes_at):
    wall = {"no_fly.wall": [120, 0, 130, 0, 130, 95, 120, 95], "mission.altitude_range": [80, 120]}
    result = find_optimum(with_zone_heights(station_world(wall), wall=band)).result
    assert result.valid
    assert result.time == pytest.approx(16)
    assert np.interp([119, 131], result.track[:, 1], result.z).tolist() == [passes_at] * 2


def test_in_urban_the_straight_line_breaks_the_limit_and_a_route_has_a_decibel_in_hand():
    urban = load_scenario("urban")
    mission, link = urban.settings.mission, urban.settings.link
    line = [(0, *mission.start), (math.dist(mission.start, mission.goal) / 10, *mission.goal)]
    straight = Judge(urban.settings, make_channel(urban)).judge(line)
    assert not straight.within_limits
    assert find_optimum(
        load_scenario("urban", {"link.min_sinr_db": link.threshold + 1})
    ).result.valid
