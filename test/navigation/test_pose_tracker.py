"""Where the navigator believes that the vehicle is."""

import math

import numpy as np
import pytest
from worlds import station_world

from uav_dq_nav.navigation.pose_tracker import PoseTracker

SETTINGS = station_world().settings
EAST = np.array([10.0, 0.0])


def flying_east():
    """Exactly as commanded, from x = 0 at time 0 to x = 10 at time 1."""
    tracker = PoseTracker(SETTINGS)
    tracker.commanded(0.0, EAST)
    for tick in range(11):
        tracker.update(tick / 10, tick, 0.0, 100.0)
    return tracker


def test_a_perfect_pose_passes_through_and_is_carried_forward():
    tracker = flying_east()
    assert tracker.estimate(1.0)[0].tolist() == [10, 0]
    assert np.ravel(tracker.estimate(1.3)) == pytest.approx([13, 0, 10, 0])
    assert (tracker.position_std, *tracker.drift) == (0, 0, 0)


def test_a_report_is_placed_only_where_a_pose_is_near_it_in_time():
    tracker = flying_east()
    assert tracker.position_at(0.25) == pytest.approx((2.5, 0))
    assert tracker.position_at(1.2) == pytest.approx((12, 0))
    assert tracker.position_at(-1.0) is tracker.position_at(3.0) is None
    tracker.update(5.0, 50.0, 0.0, 100.0)
    assert tracker.position_at(3.0) is None


def test_a_missing_pose_is_a_fault_within_the_timeout():
    assert "no pose" in PoseTracker(SETTINGS).fault(0.0)
    tracker = flying_east()
    assert tracker.fault(1.5) == ""
    assert tracker.fault(2.0) == "no pose for 1.0 s"


@pytest.mark.parametrize("pose", [(math.nan, 0, 100), (11, math.inf, 100), (11, 0, math.nan)])
def test_one_pose_that_is_no_number_is_counted_and_ridden_out(pose):
    tracker = flying_east()
    tracker.update(1.1, *pose)
    assert (tracker.skipped, tracker.fault(1.1), tracker.altitude) == (1, "", 100)
    assert tracker.estimate(1.1)[0] == pytest.approx([11, 0])


def test_a_jump_is_believed_only_once_it_has_lasted():
    tracker, faults = flying_east(), []
    for tick in range(11, 24):
        tracker.update(tick / 10, tick, 80.0, 100.0)
        faults.append(tracker.fault(tick / 10))
    assert faults[:10] == ["the pose jumped by 80 m"] * 10
    assert faults[-1] == ""
    assert tracker.estimate(2.3)[0] == pytest.approx([23, 80])


def test_a_single_wild_pose_leaves_no_trace():
    tracker = flying_east()
    tracker.update(1.1, 500.0, 500.0, 100.0)
    tracker.update(1.2, 12.0, 0.0, 100.0)
    assert (tracker.fault(1.2), tracker.skipped) == ("", 1)
    assert np.ravel(tracker.estimate(1.2)) == pytest.approx([12, 0, 10, 0])


def test_an_announced_jump_is_believed_at_once_and_a_later_one_is_not():
    tracker = flying_east()
    tracker.expect_jump()
    for tick in range(11, 30):
        tracker.update(tick / 10, tick, 80.0, 100.0)
        assert tracker.fault(tick / 10) == ""
    tracker.update(3.0, 30.0, 160.0, 100.0)
    assert "jumped" in tracker.fault(3.0)


@pytest.mark.parametrize("seed", range(3))
def test_it_sees_through_noise_wind_and_latency(seed):
    """Round a square, with 1 m of noise and 0.3 s of latency, which alone is 3 m."""
    rng, wind = np.random.default_rng(seed), np.array([1.5, -1.0])
    sides = np.array([[10.0, 0], [0, 10], [-10, 0], [0, -10]])
    tracker, track, errors = PoseTracker(SETTINGS), [np.zeros(2)] * 4, []
    for tick in range(600):
        tracker.update(tick / 10, *(track[-4] + rng.normal(size=2)), 100.0)
        errors.append(math.dist(tracker.estimate(tick / 10)[0], track[-1]))
        command = sides[tick // 80 % 4]
        tracker.commanded(tick / 10, command)
        track.append(track[-1] + (command + wind) / 10)
    assert np.mean(errors[300:]) < 1
    assert tracker.drift == pytest.approx(wind, abs=0.3)
    assert tracker.skipped == 0


@pytest.mark.parametrize("z", [None, 0.0])
def test_planar_odometry_has_no_altitude(z):
    tracker = flying_east()
    tracker.update(1.1, 11.0, 0.0, z)
    assert tracker.altitude is None
    assert tracker.altitude_at(1.1) is tracker.altitude_at(1.05) is None


@pytest.mark.parametrize("rate", [2, 10, 250])
def test_a_commanded_climb_has_no_lag_and_is_remembered_for_a_late_report(rate):
    tracker = PoseTracker(station_world({"link.report_delay": 20}).settings)
    tracker.commanded(0.0, np.array([10.0, 0.0, 3.0]))
    for time in np.arange(40 * rate + 1) / rate:
        tracker.update(time, 10 * time, 0.0, 30 + 3 * time)
    assert tracker.altitude == pytest.approx(150)
    assert tracker.altitude_at(40.3) == pytest.approx(150.9)
    assert tracker.altitude_at(18.01) == pytest.approx(84.03)
    assert tracker.position_at(18.01) == pytest.approx((180.1, 0))
    assert tracker.altitude_at(1.0) is None, "the history must not grow without end"


def test_a_pose_that_stands_still_under_way_is_lost_until_it_changes():
    tracker = flying_east()
    for tick in range(11, 20):
        tracker.update(tick / 10, 10.0, 0.0, 100.0)
    assert "stands exactly still" in tracker.fault(2.0)
    for tick in range(20, 400):  # we have stopped, so to stand still proves nothing
        tracker.commanded(tick / 10, np.zeros(3))
        tracker.update(tick / 10, 10.0, 0.0, 100.0)
        assert "stands exactly still" in tracker.fault(tick / 10)
    tracker.update(40.0, 20.0, 0.0, 100.0)
    assert tracker.fault(40.0) == ""
    assert tracker.drift == pytest.approx([0, 0], abs=0.3)


def test_a_pose_that_stands_still_in_a_climb_is_lost_too():
    tracker, faults = PoseTracker(SETTINGS), []
    tracker.commanded(0.0, np.array([0.0, 0.0, 2.0]))
    for tick in range(70):
        tracker.update(tick / 10, 5.0, 5.0, 20.0)
        faults.append(tracker.fault(tick / 10))
    assert not any(faults[:50])
    assert "stands exactly still" in faults[-1]


@pytest.mark.parametrize(("speed", "repeats"), [(0.0, 100), (10.0, 5)], ids=["hover", "held"])
def test_a_pose_may_repeat_in_a_hover_or_between_two_estimates(speed, repeats):
    tracker = PoseTracker(SETTINGS)
    tracker.commanded(0.0, np.array([speed, 0.0, 0.0]))
    for tick in range(100):
        tracker.update(tick / 10, speed * (tick - tick % repeats) / 10, 0.0, 100.0)
        assert tracker.fault(tick / 10) == ""
    assert tracker.estimate(10.0)[0] == pytest.approx([10 * speed, 0])


def test_a_slow_source_with_latency_is_not_lost_as_the_vehicle_sets_off():
    tracker = PoseTracker(SETTINGS)
    tracker.update(0.0, 0.0, 0.0, 100.0)
    tracker.commanded(0.0, EAST)
    for stamp in np.arange(0.5, 5, 0.5):
        tracker.update(stamp, 10 * (stamp - 0.5), 0.0, 100.0)
        assert tracker.fault(stamp + 0.5) == ""


def test_a_vehicle_may_stop_a_moment_early():
    tracker = flying_east()
    tracker.commanded(1.15, np.zeros(2))
    for tick in range(11, 50):
        tracker.update(tick / 10, 10.0, 0.0, 100.0)
        assert tracker.fault(tick / 10) == ""


def test_a_vehicle_that_was_held_gets_another_try():
    tracker = flying_east()
    tracker.commanded(2.0, np.zeros(2))
    for tick in range(11, 60):
        if tick == 30:
            tracker.trust_again()
        tracker.update(tick / 10, 10.0, 0.0, 100.0)
        assert bool(tracker.fault(tick / 10)) == (20 <= tick < 30)
