"""The judge, and the flight loop that ends with it."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from worlds import station_world, striped_world, with_zone_heights

from uav_dq_nav.simulation.channels.channel import make_channel
from uav_dq_nav.simulation.judge import Judge, gap
from uav_dq_nav.simulation.vehicles.battery import battery_of

STRAIGHT = [(0, 20, 50), (16, 180, 50)]
STRIPES = [(40, 70), (100, 101), (120, 140)]


def judge(world, track, **claims):
    return Judge(world.settings, make_channel(world), battery_of(world)).judge(track, **claims)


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


RANGE = {"mission.altitude_range": [60, 120]}


@pytest.mark.parametrize(
    ("middle", "faults"),
    [
        (120.9, []),
        (121.1, ["left the altitude range"]),
        (76, []),
        (75, ["passed the climb rate"]),
    ],
)
def test_the_range_and_the_climb_rate_are_judged_only_where_there_is_a_range(middle, faults):
    track = [(0, 20, 50, 100), (8, 100, 50, middle), (16, 180, 50, middle)]
    result = judge(station_world(RANGE), track)
    assert (result.faults, result.valid) == (faults, not faults)
    assert (result.track.shape, result.z.tolist()) == ((3, 3), [100, middle, middle])
    assert judge(station_world(), track).valid


@pytest.mark.parametrize(
    ("band", "entered"),
    [((0, 107.9), False), ((0, 108.1), True), ((110.1, 500), False), ((109.9, 500), True),
     ((108.5, 108.6), True)],
)  # fmt: skip
def test_a_zones_floor_and_ceiling_are_judged_between_rows(band, entered):
    world = station_world(RANGE | {"no_fly.wall": [100, 10, 120, 10, 120, 90, 100, 90]})
    climbing = [(0, 20, 50, 100), (16, 180, 50, 116)]  # through the zone from 108 to 110 m
    assert judge(with_zone_heights(world, wall=band), climbing).entered_zone is entered


def test_outage_is_judged_at_the_height_flown():
    over_the_mast = [(0, 0, 0, 100), (10, 0, 0, 120)]  # 10 s, of which the last 5 over 110 m
    (level,) = make_channel(station_world(RANGE)).mean_level([(0, 0, 110)])
    result = judge(station_world(RANGE | {"link.min_sinr_db": level}), over_the_mast)
    assert result.outages == pytest.approx(np.array([(5, 10)]), abs=0.01)


def test_a_return_is_confirmed_and_is_no_arrival():
    out_and_back = [(0, 20, 50), (5, 70, 50), (9.6, 24, 50)]
    home = judge(station_world(), out_and_back, outcome="returned", reason="low battery")
    assert (home.outcome, home.reason, home.faults) == ("returned", "low battery", [])
    assert gap(home, 16) == math.inf
    lost = judge(station_world(), out_and_back[:2], outcome="returned")
    assert lost.outcome == "aborted"
    assert "50.0 m from home" in lost.reason


@pytest.mark.parametrize(
    ("battery", "left", "spent"),
    [
        ({}, None, False),
        ({"mission.endurance": 20}, 0.2, False),
        ({"mission.endurance": 40, "vehicle.endurance": 19.9}, 1 - 16 / 19.9, True),
        ({"mission.endurance": 10, "safety.battery_reserve": 0}, 0, True),
    ],
)
def test_the_reserve_may_be_reached_but_not_spent(battery, left, spent):
    result = judge(station_world(battery), STRAIGHT)
    assert result.battery_left == pytest.approx(left)
    assert result.spent_reserve is spent is not result.valid
