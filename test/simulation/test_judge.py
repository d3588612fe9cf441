"""The judge, and the flight loop that ends with it."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from worlds import station_world, striped_world

from uav_dq_nav.navigation.navigator import Navigator
from uav_dq_nav.simulation.channels.channel import make_channel
from uav_dq_nav.simulation.flight import Simulation
from uav_dq_nav.simulation.judge import Judge, gap

STRAIGHT = [(0, 20, 50), (16, 180, 50)]
STRIPES = [(40, 70), (100, 101), (120, 140)]


def judge(world, track, **claims):
    return Judge(world.settings, make_channel(world)).judge(track, **claims)


@given(st.lists(st.floats(0, 16), max_size=8))
def test_outage_is_found_between_rows_wherever_they_fall(tmp_path_factory, times):
    world = striped_world(tmp_path_factory.mktemp("world"), STRIPES, {"radio.fading": "rayleigh"})
    result = judge(world, [(t, 20 + 10 * t, 50) for t in sorted([0, *times, 16])])
    assert result.outages == pytest.approx(np.array([(2, 5), (8, 8.1), (10, 12)]), abs=0.005)
    assert (result.longest_outage, result.total_outage) == pytest.approx((3, 5.1), abs=0.02)


def test_hovering_in_outage_counts_up_to_the_end(tmp_path):
    track = [(0, 20, 50), (3, 50, 50), (10, 50, 50)]
    result = judge(striped_world(tmp_path, STRIPES), track, outcome="timeout")
    assert result.longest_outage == result.total_outage == pytest.approx(8)


@pytest.mark.parametrize(
    ("t1", "t2", "kept"), [(None, None, True), (3, 5.1, True), (2.99, 9, False), (9, 5.09, False)]
)
def test_each_limit_may_be_reached_but_not_passed(tmp_path, t1, t2, kept):
    limits = {"link.max_outage": t1, "link.max_total_outage": t2}
    result = judge(striped_world(tmp_path, STRIPES, limits), STRAIGHT)
    assert result.within_limits is result.valid is kept
    assert gap(result, 16) == (0 if kept else math.inf)


def test_arrival_is_confirmed_and_the_gap_counts_the_distance_left():
    near = judge(station_world(), [(0, 20, 50), (15.6, 176, 50)])
    assert gap(near, 10) == pytest.approx(0.6)
    short = judge(station_world(), [(0, 20, 50), (15.4, 174, 50)])
    assert short.outcome == "aborted"
    assert "6.0 m from the goal" in short.reason


def test_zones_are_judged_between_rows_and_without_the_margin():
    def entered(wall_from, track=STRAIGHT):
        wall = [99, wall_from, 99.1, wall_from, 99.1, 90, 99, 90]
        return judge(station_world({"no_fly.wall": wall, "safety.margin": 5}), track).entered_zone

    assert entered(49.9)
    assert not entered(50.1)
    assert entered(80, [(0, 20, 50), (9, 90, -1), (20, 180, 50)])


def test_a_seed_repeats_its_flights_and_a_station_goes_dark_on_time():
    noisy = {"radio.fading": "rayleigh", "vehicle.pose_noise": 0.5, "radio.dark_from.a": 2}
    world = station_world(noisy | {"learner.kind": "tabular", "mission.timeout": 10})

    def run(seed):
        simulation, navigator = Simulation(world, seed), Navigator(world.settings, 0)
        return [simulation.fly(navigator) for _ in range(2)]

    first, second = run(1)
    assert (first.outcome, first.time, first.total_outage) == ("timeout", 10, 0)
    assert (second.flight, second.total_outage) == (2, 10)
    assert second.track[0].tolist() == [0, 20, 50]
    assert first.step_ms_p99 > 0
    assert np.array_equal(second.track, run(1)[1].track)
    assert not np.array_equal(second.track, run(2)[1].track)
