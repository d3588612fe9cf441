"""Whole flights of `dyna`, scored on the true coverage."""

import math
import re
from functools import cache

import numpy as np
import pytest
from worlds import detour_world, station_world

from uav_dq_nav import Navigator, load_memory, load_scenario, save_memory, train
from uav_dq_nav.learning.bins import REPORTS
from uav_dq_nav.simulation.flight import Simulation
from uav_dq_nav.simulation.judge import gap
from uav_dq_nav.simulation.missions import random_mission
from uav_dq_nav.simulation.optimum import find_optimum


def limits(t1, t2):
    return {"link.max_outage": t1, "link.max_total_outage": t2}


def gets_within(share, best, scenario, flights=5):
    """Whether one of the first flights is that near `best` seconds. None may break a limit."""
    simulation, navigator = Simulation(scenario), Navigator(scenario.settings)
    for _ in range(flights):
        result = simulation.fly(navigator)
        assert result.within_limits and not result.entered_zone, result
        if gap(result, best) <= share:
            return True
    return False


@pytest.mark.parametrize(
    ("name", "t1", "t2", "best"),
    [
        ("map1", 15, None, 103.3),
        ("map1", None, 15, 112.1),
        ("map2", 15, None, 94.2),
        ("map2", None, 15, 105.3),
        ("map2", None, 0, 115.3),
    ],
)
def test_on_the_papers_maps_it_is_within_7_percent_by_flight_5(name, t1, t2, best):
    assert gets_within(0.07, best, load_scenario(name, limits(t1, t2)))


def test_both_limits_hold_together():
    """Under either limit alone, the best route breaks the other."""
    t1, t2 = 8, 25
    assert find_optimum(load_scenario("map1", limits(t1, None))).result.total_outage > t2
    assert find_optimum(load_scenario("map1", limits(None, t2))).result.longest_outage > t1
    scenario = load_scenario("map1", limits(t1, t2))
    assert gets_within(0.07, find_optimum(scenario).result.time, scenario)


@pytest.mark.parametrize(
    "changes", [{"learner.double": False}, {"radio.fading": "rayleigh"}], ids=str
)
def test_it_learns_the_detour_with_one_estimate_and_under_fading(changes):
    scenario = detour_world(limits(5, None) | changes)
    assert gets_within(0.1, find_optimum(scenario).result.time, scenario)


def test_more_headings_fly_a_shorter_way():
    def time(headings):
        changes = {"mission.start": [20, 15], "mission.goal": [180, 85]}
        return train(station_world(changes | {"learner.headings": headings}), 2)[-1].time_to_centre

    assert time(8) == pytest.approx((90 + 70 * math.sqrt(2)) / 10, rel=0.02)
    assert time(32) == pytest.approx(math.hypot(160, 70) / 10, rel=0.02)


def test_among_equally_good_headings_it_keeps_its_own():
    """Any mix of east and north-east is as short as the one with a single turn."""
    result = train(station_world({"mission.start": [20, 15], "mission.goal": [180, 85]}), 2)[-1]
    east, north = np.diff(result.track[:-10, 1:], axis=0).T
    assert result.valid
    assert np.count_nonzero(abs(np.diff(np.arctan2(north, east))) > 0.01) <= 2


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
    assert memory.measurements.dark == {memory.measurements.stations["relay"]}
    navigator = Navigator(scenario.settings, memory=memory)
    navigator.start(0.0)
    assert navigator.plan()[:, 1].max() > 85, "it plans the way round before hearing anything"

    (back_on_the_air,) = train(detour_world(with_relay), 1, memory=tmp_path / "memory")
    assert back_on_the_air.valid
    assert not load_memory(tmp_path / "memory", scenario.settings).measurements.dark


@pytest.mark.parametrize(("seed", "flights"), [(22, 1), (50, 2)])
def test_shadowing_is_not_taken_for_a_station_going_dark(seed, flights):
    """In these, some laws misplace a faint station, and expect it loud where it is not heard."""
    scenario = random_mission("shadowing", "T1", seed)
    simulation, navigator = Simulation(scenario), Navigator(scenario.settings)
    for _ in range(flights):
        simulation.fly(navigator)
        measurements = navigator.memory.measurements
        assert not measurements.dark
        assert measurements.bins["sinr_db"].summary[:, REPORTS].all(), "nothing was forgotten"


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


@pytest.mark.parametrize("seed", [2, 8])
def test_under_fading_laws_that_are_stuck_do_not_keep_it_from_the_goal(seed):
    """In these missions, some laws first put a station on the wrong side of the track."""
    assert any(result.valid for result in train(random_mission("rayleigh", "T1", seed), 2))
