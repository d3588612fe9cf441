"""Whole flights of `dyna`, scored on the true coverage."""

import math
import re
from functools import cache

import numpy as np
import pytest
from worlds import detour_world, grid_world, station_world

from uav_dq_nav import Navigator, load_memory, load_scenario, save_memory, train
from uav_dq_nav.simulation.flight import Simulation
from uav_dq_nav.simulation.judge import gap
from uav_dq_nav.simulation.optimum import find_optimum


def limits(t1, t2):
    return {"link.max_outage": t1, "link.max_total_outage": t2}


def flights(scenario, count):
    """None of them may break a limit, and the tables must choose the headings."""
    results = train(scenario, count)
    for result in results:
        assert result.within_limits and not result.entered_zone, result
    assert sum(r.table_headings for r in results) >= 0.95 * sum(r.headings for r in results)
    return results


@pytest.mark.parametrize(
    ("name", "t1", "t2", "best"), [("map1", 15, None, 103.3), ("map2", None, 15, 105.3)]
)
def test_on_the_papers_maps_flight_3_is_within_7_percent(name, t1, t2, best):
    assert gap(flights(load_scenario(name, limits(t1, t2)), 3)[2], best) <= 0.07


def test_flights_2_to_5_of_make_sim_are_delivered():
    """The fifth crosses a gap at the notch between two cells, which must raise no doubt."""
    assert all(result.valid for result in flights(load_scenario("map1"), 5)[1:])


@pytest.mark.parametrize(
    "changes",
    [
        limits(5, None) | {"learner.double": False},
        limits(5, None) | {"radio.max_reported": 2},
        limits(None, 0),
        limits(3, 5),
    ],
    ids=str,
)
def test_flight_3_takes_the_detour_within_10_percent(changes):
    scenario = detour_world(changes)
    assert gap(flights(scenario, 3)[2], find_optimum(scenario).result.time) <= 0.1


@pytest.mark.parametrize("delay", [0.5, 1.0, 1.5])
def test_through_a_modem_flight_3_is_delivered_whatever_its_true_delay(delay):
    modem = {"radio.modem": "lte", "radio.lte.delay": delay, "link.report_delay": 1.0}
    results = flights(detour_world(limits(6, None) | modem), 3)
    assert results[2].valid
    assert all(r.counted_longest_outage >= r.longest_outage for r in results)


def test_under_fading_flight_3_is_delivered():
    assert flights(detour_world(limits(8, None) | {"radio.fading": "rayleigh"}), 3)[2].valid


def test_it_descends_where_only_a_lower_height_has_coverage(tmp_path):
    """From 80 to 140 m east there is outage above 70 m, and none below."""
    x, z = np.array([0, 70, 90, 130, 150, 200]), np.array([40, 100])
    levels = np.array([[8, 8, 4, 4, 8, 8], [4, 4, -4, -4, 4, 4]], float)
    arrays = {"x": x, "y": [0, 100], "z": z, "sinr_db": levels[:, None, :, None].repeat(2, axis=3)}
    assert find_optimum(grid_world(tmp_path, limits(4, None), **arrays)).result is None
    free = limits(4, None) | {"mission.altitude_range": [40, 100]}
    second = flights(grid_world(tmp_path, free, **arrays), 2)[1]
    assert second.valid
    assert 39 <= second.z.min() < 70 and second.z.max() <= 101


def test_more_headings_fly_a_shorter_way():
    def time(headings):
        changes = {"mission.start": [20, 15], "mission.goal": [180, 85]}
        return train(station_world(changes | {"learner.headings": headings}), 2)[-1].time_to_centre

    assert time(8) == pytest.approx((90 + 70 * math.sqrt(2)) / 10, rel=0.02)
    assert time(32) == pytest.approx(math.hypot(160, 70) / 10, rel=0.02)


def test_in_open_coverage_a_goal_on_a_heading_is_flown_to_in_a_straight_line():
    assert train(station_world(), 2)[1].time_to_centre == pytest.approx(16, abs=0.02)


def gap_of_13_s(limit, seconds):
    return detour_world({"radio.gbs.north": None, limit: seconds})


@cache
def given_up(limit):
    """A flight under a limit that cannot be kept, and the limit that it names instead."""
    (result,) = train(gap_of_13_s(limit, 6), 1)
    named = re.search(rf"no safe route.* {limit} of ([\d.]+) s", result.reason)
    assert named, result
    return result, float(named[1])


@pytest.mark.parametrize("limit", ["link.max_outage", "link.max_total_outage"])
def test_with_no_route_it_gives_up_in_coverage_and_names_the_least_limit(limit):
    result, least = given_up(limit)
    assert (result.outcome, result.within_limits) == ("aborted", True)
    assert result.level[-1] >= detour_world().settings.link.threshold
    assert 13 <= least <= 17


@pytest.mark.parametrize("limit", ["link.max_outage", "link.max_total_outage"])
def test_the_limit_that_it_names_can_be_flown(limit):
    assert any(result.valid for result in train(gap_of_13_s(limit, given_up(limit)[1]), 2))


def test_a_station_that_goes_dark_is_noticed_flown_around_and_remembered(tmp_path):
    with_relay = limits(5, None) | {"radio.gbs.relay": [250, 20, 25]}
    scenario = detour_world(with_relay | {"radio.dark_from.relay": 2})
    before, *after = train(scenario, 3, memory=tmp_path / "memory")
    assert before.valid and before.track[:, 2].max() < 80
    assert all(result.valid and result.track[:, 2].max() > 85 for result in after)

    memory = load_memory(tmp_path / "memory", scenario.settings)
    assert "relay" in memory.measurements.changed
    navigator = Navigator(scenario.settings, memory=memory)
    navigator.start(0.0)
    assert navigator.plan()[:, 1].max() > 85, "it plans the way round before hearing anything"


def test_what_one_mission_measured_serves_another_start_goal_and_limit(tmp_path):
    first = detour_world(limits(5, None))
    navigator = Navigator(first.settings)
    Simulation(first).fly(navigator)
    save_memory(tmp_path / "memory", navigator.memory)
    ends = {"mission.start": [430, 20], "mission.goal": [60, 20]}
    other = detour_world(ends | limits(None, 3))
    best = find_optimum(other).result.time
    (informed,), (ignorant,) = train(other, 1, memory=tmp_path / "memory"), train(other, 1)
    assert gap(informed, best) < min(0.04, gap(ignorant, best))


def test_a_seed_gives_the_same_flights_however_closely_they_are_watched():
    class Watched(Navigator):
        def decide(self, t):
            self.plan(), self.path(), self.pose_lost(t)
            if t % 5 == 0:
                self.coverage()
            return super().decide(t)

    messy = {"radio.fading": "rayleigh", "vehicle.pose_noise": 0.5, "mission.timeout": 12}
    scenario = detour_world(limits(5, None) | messy)

    def tracks(kind, seed):
        simulation, navigator = Simulation(scenario, seed), kind(scenario.settings, seed)
        return [simulation.fly(navigator).track.tolist() for _ in range(2)]

    assert tracks(Watched, 3) == tracks(Navigator, 3) != tracks(Navigator, 4)
