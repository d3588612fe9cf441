"""The navigator in one process, when the pose, the signal or the clock goes wrong."""

import math

import numpy as np
import pytest
from drone import Drone, nothing
from hypothesis import given, settings
from hypothesis import strategies as st

from uav_dq_nav import Reading, State

LIMITED = {"link.max_total_outage": 6}
BLOCK = {"no_fly.block": [90, 60, 130, 60, 130, 90, 90, 90]}
LEARNERS = pytest.mark.parametrize("kind", ["dyna", "tabular"])


@pytest.fixture
def drone():
    drone = Drone(LIMITED).take_off()
    drone.step(4)
    assert drone.is_moving
    return drone


def test_until_it_is_started_it_stays_put():
    drone = Drone()
    assert drone.step(3).state is State.IDLE
    assert not drone.is_moving


def test_it_flies_from_wherever_the_vehicle_is():
    drone = Drone(LIMITED)
    drone.position = np.array([150.0, 15.0])
    assert drone.take_off().fly_on().state is State.ARRIVED
    assert drone.navigator.path()[0].tolist() == [150, 15]
    assert math.dist(drone.position, (180, 50)) <= 5
    assert not drone.is_moving


def test_started_without_a_pose_it_waits_for_one():
    drone = Drone(LIMITED)
    drone.navigator.start(drone.t)
    status = drone.step(3, pose=nothing)
    assert (status.waiting_for, status.reason) == ("pose", "no pose has arrived")
    assert not drone.is_moving
    assert drone.fly_on().state is State.ARRIVED


def test_stop_ends_the_flight_and_a_restart_keeps_what_was_learned(drone):
    learned = drone.reports_learned
    drone.navigator.stop("asked to")
    status = drone.step()
    assert (status.state, status.reason, drone.is_moving) == (State.ABORTED, "asked to", False)
    assert drone.take_off().reports_learned > learned > 0
    assert drone.fly_on().state is State.ARRIVED
    assert drone.navigator.memory.flights == 2


@pytest.mark.parametrize("fault", ["no pose for", "not a finite number", "jumped"])
def test_a_bad_pose_stops_it_within_the_timeout_until_the_pose_is_back(drone, fault):
    observe = drone.navigator.observe_pose
    pose = {
        "no pose for": nothing,
        "not a finite number": lambda: observe(drone.t, math.nan, 50.0),
        "jumped": lambda: observe(drone.t, 100.0, 500.0 * (-1) ** round(10 * drone.t)),
    }[fault]
    status = drone.step(2, pose=pose)
    assert not drone.is_moving
    assert status.waiting_for == "pose"
    assert fault in status.reason
    learned = drone.reports_learned
    drone.step(4, pose=pose)
    assert drone.reports_learned == learned, "reports from nowhere teach nothing"
    assert drone.step().waiting_for == ""
    assert drone.fly_on().state is State.ARRIVED


def test_a_pose_that_never_returns_ends_in_a_timeout():
    drone = Drone({"mission.timeout": 5}).take_off()
    status = drone.fly_on(pose=nothing)
    assert (status.state, drone.t) == (State.TIMEOUT, 105)
    assert "5 s" in status.reason


def test_a_silent_signal_spends_the_budget_and_teaches_nothing(drone):
    learned = drone.reports_learned
    status = drone.step(5, signal=nothing)
    assert status.waiting_for == "signal"
    assert 2.5 <= status.total_outage <= 3  # the ledger rounds up to its next point
    assert status.outage_left == pytest.approx(6 - status.total_outage)
    assert drone.reports_learned == learned
    status = drone.fly_on()
    assert status.state is State.ARRIVED
    assert 2.6 <= status.total_outage <= 3.6


def test_a_signal_that_stays_silent_ends_the_flight_where_it_was_last_heard(drone):
    last_heard = drone.position
    status = drone.fly_on(signal=nothing)
    assert status.state is State.ABORTED
    assert "no signal reports" in status.reason
    assert math.dist(drone.position, last_heard) < 1


def test_a_report_of_no_station_is_an_outage_and_is_learned(drone):
    learned = drone.reports_learned
    status = drone.step(3, signal=lambda: drone.navigator.observe_signal(drone.t, []))
    assert (status.waiting_for, status.skipped_reports) == ("", 0)
    assert 1.5 <= status.outage <= 2
    assert drone.reports_learned == learned + 15


def test_so_it_is_at_once_in_a_hover_where_the_link_has_long_been_good(drone):
    drone.navigator.pause()
    drone.step(20)
    assert drone.step(2, signal=lambda: drone.navigator.observe_signal(drone.t, [])).outage >= 0.95


@pytest.mark.parametrize(
    ("age", "reading"),
    [
        pytest.param(0.0, Reading("cell", -30.0), id="repeated"),
        pytest.param(0.05, Reading("cell", -30.0), id="out of order"),
        pytest.param(30.0, Reading("cell", -30.0), id="late"),
        pytest.param(-1e9, Reading("cell", -30.0), id="from another clock"),
        pytest.param(-0.05, Reading("cell", math.nan), id="NaN"),
        pytest.param(-0.05, Reading("cell", -32768.0), id="a marker for unknown"),
        pytest.param(-0.05, Reading("cell", rsrp_dbm=-140.0), id="another quantity"),
    ],
)
def test_bad_reports_are_counted_and_skipped(drone, age, reading):
    def good_then_bad():
        drone.send_report()
        drone.navigator.observe_signal(drone.t - age, [reading])

    learned = drone.reports_learned
    drone.step(signal=good_then_bad)
    status = drone.step()
    assert (status.skipped_reports, status.total_outage) == (5, 0)
    assert drone.reports_learned == learned + 10


def test_time_that_runs_backwards_is_survived(drone):
    drone.t -= 90
    drone.decide()
    assert drone.step().waiting_for == ""
    status = drone.fly_on()
    assert (status.state, status.total_outage, status.skipped_reports) == (State.ARRIVED, 0, 0)


@LEARNERS
@pytest.mark.parametrize("y", [66.0, 59.5], ids=["zone", "margin"])
def test_pushed_into_a_zone_it_leaves_by_the_shortest_way(kind, y):
    drone = Drone(BLOCK | {"learner.kind": kind}).take_off()
    drone.navigator.pose_reset()
    drone.position, drone.command = np.array([110.0, y]), (0.0, 0.0, 0.0)
    assert "leaving" in drone.step().reason
    for _ in range(2):
        if "leaving" in drone.status.reason:
            drone.step()
    assert drone.position[0] == pytest.approx(110)
    assert 58 < drone.position[1] <= 59


@pytest.mark.parametrize("limit", [{}, LIMITED])
def test_from_the_ground_it_climbs_first_and_learns_only_at_altitude(limit):
    drone = Drone({"mission.altitude": 30} | limit)
    drone.altitude = 0.2
    assert drone.take_off().step(10).waiting_for == "altitude"
    assert (drone.position.tolist(), drone.reports_learned) == ([20, 50], 0)
    assert drone.fly_on().state is State.ARRIVED
    assert drone.altitude == pytest.approx(30, abs=0.5)
    assert drone.status.total_outage < 0.5 or not limit


def test_in_the_climb_outage_is_counted_as_it_is_heard():
    drone = Drone(LIMITED, level=lambda x, y: -5.0 if drone.altitude < 4 else 20.0)
    drone.altitude = 0.2
    status = drone.take_off().step(10)
    assert (status.outage, status.longest_outage, status.total_outage) == (0, 1.5, 1.5)


ANY = st.floats()
AGES = st.sampled_from([0.0, 0.05, 0.3]) | ANY
LEVELS = st.none() | st.floats(-30, 30) | ANY
READINGS = st.lists(st.builds(Reading, st.sampled_from(["", "a", "b"]), LEVELS, LEVELS), max_size=3)
OFFSETS = st.floats(-10, 10) | st.floats(-300, 300) | ANY
JUNK = st.one_of(
    st.tuples(st.just("pose"), AGES, OFFSETS, OFFSETS, st.none() | st.floats(0, 200) | ANY),
    st.tuples(st.just("signal"), AGES, READINGS),
    st.tuples(st.just("clock"), st.floats(-2, 2) | st.floats(-1e9, 1e9)),
    st.tuples(st.sampled_from(["good step", "pose_reset", "restart"])),
)


@pytest.mark.parametrize(("kind", "max_accel"), [("dyna", None), ("dyna", 3), ("rbf", 3)])
@settings(max_examples=15)
@given(events=st.lists(JUNK, min_size=8, max_size=25))
def test_whatever_it_is_told_each_command_is_finite_and_within_v_max(kind, max_accel, events):
    field = {"area": [0, 0, 80, 60], "mission.start": [10, 30], "mission.goal": [70, 30]}
    field |= {"no_fly.mast": [35, 25, 45, 25, 40, 35], "link.max_outage": 3}
    drone = Drone(field | {"learner.kind": kind, "mission.max_accel": max_accel}).take_off()
    navigator = drone.navigator
    for event in events:
        drone.t += 0.5
        match event:
            case "pose", age, dx, dy, z:
                navigator.observe_pose(drone.t - age, *(drone.position + np.array([dx, dy])), z)
            case "signal", age, readings:
                drone.send_pose()
                navigator.observe_signal(drone.t - age, readings)
            case "clock", change:
                drone.t += change
            case ("good step",):
                drone.step()
            case ("pose_reset",):
                navigator.pose_reset()
            case ("restart",):
                navigator.start(drone.t)
        assert math.hypot(*navigator.decide(drone.t)) <= 10 + 1e-9  # which NaN is not
        assert math.isfinite(drone.status.total_outage)
    records = navigator.memory.measurements.records
    assert all(np.isfinite(records[name]).all() for name in ("date", "x", "y", "z"))
    assert not np.isinf(records["sinr_db"]).any()
