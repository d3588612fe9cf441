"""Goals, pauses, the way home, the battery, the real link and a restart, in one process."""

import math

import numpy as np
import pytest
from drone import TICK, Drone, nothing
from hypothesis import given, settings
from hypothesis import strategies as st

from uav_dq_nav import InputError, Reading, State, load_memory, save_memory

START, GOAL = (20, 50), (180, 50)
LIMITED = {"link.max_total_outage": 6}
BLOCK = {"no_fly.block": [90, 30, 110, 30, 110, 70, 90, 70]}
RETURN = {"mission.on_abort": "return"}


def under_way(changes=None, steps=8, **arguments):
    drone = Drone(LIMITED | (changes or {}), **arguments).take_off()
    drone.step(steps)
    return drone


def lose_the_link(drone, steps):
    drone.navigator.observe_link(drone.t, False)
    status = drone.step(steps)
    drone.navigator.observe_link(drone.t, True)
    return status


def is_at(drone, place):
    return math.dist(drone.position, place) <= 5


def test_a_goal_set_before_the_start_is_flown_to_and_starts_nothing():
    drone = Drone(LIMITED)
    drone.navigator.set_goal(60, 90)
    assert (drone.step().state, drone.is_moving) == (State.IDLE, False)
    assert drone.take_off().fly_on().state is State.ARRIVED
    assert is_at(drone, (60, 90))


def test_the_outage_budget_belongs_to_the_flight_and_not_to_the_goal():
    drone = under_way()
    spent = lose_the_link(drone, 3).total_outage
    assert spent == pytest.approx(1.5, abs=0.5)
    drone.navigator.set_goal(40, 20)
    status = drone.fly_on()
    assert status.state is State.ARRIVED and is_at(drone, (40, 20))
    assert status.total_outage >= spent
    assert drone.navigator.memory.flights == 1
    assert drone.take_off().status.total_outage == 0


@pytest.mark.parametrize(
    ("goal", "reason"),
    [((100, 50), "no-fly zone block"), ((-5, 50), "outside the area"), ((math.inf, 1), "position")],
)
def test_a_bad_goal_is_refused_and_the_flight_goes_on(goal, reason):
    drone = under_way(BLOCK)
    with pytest.raises(InputError, match=reason):
        drone.navigator.set_goal(*goal)
    assert drone.fly_on().state is State.ARRIVED and is_at(drone, GOAL)


@pytest.mark.parametrize("request_", ["pause", "resume", "return_home"])
def test_without_a_flight_there_is_nothing_to_pause_or_return_from(request_):
    with pytest.raises(InputError, match="no flight"):
        getattr(Drone().navigator, request_)()


def test_a_pause_stops_the_time_limit_but_not_the_ledger():
    drone = under_way({"mission.timeout": 25})
    drone.navigator.pause()
    drone.navigator.set_goal(150, 20)
    status = drone.step(70)
    assert (status.state, status.phase, drone.is_moving) == (State.FLYING, "paused", False)
    assert lose_the_link(drone, 2).total_outage == pytest.approx(1, abs=0.5)
    drone.position = np.array([120.0, 90.0])  # by the pilot, faster than we would
    drone.step()
    drone.navigator.resume()
    assert drone.step().waiting_for == ""
    assert drone.fly_on().state is State.ARRIVED and is_at(drone, (150, 20))


@pytest.mark.parametrize("when", ["in flight", "paused", "arrived"])
def test_the_way_home_keeps_the_zones_and_the_outage_spent(when):
    drone = under_way(BLOCK)
    spent = lose_the_link(drone, 2).total_outage
    while drone.position[0] < 140:
        drone.step()
    {"in flight": nothing, "paused": drone.navigator.pause, "arrived": drone.fly_on}[when]()
    drone.navigator.return_home()
    assert (drone.step().state, drone.status.phase) == (State.FLYING, "returning")
    status = drone.fly_on()
    assert (status.state, status.phase, status.goal) == (State.ABORTED, "returned", GOAL)
    assert is_at(drone, START) and status.total_outage >= spent
    assert not any(90 < x < 110 and 30 < y < 70 for x, y in drone.navigator.path())


@pytest.mark.parametrize("limit", ["link.max_outage", "link.max_total_outage"])
@pytest.mark.parametrize(("on_abort", "phase"), [("hold", "aborted"), ("return", "returned")])
def test_a_goal_out_of_reach_ends_as_on_abort_says(limit, on_abort, phase):
    changes = {limit: 3, "mission.on_abort": on_abort, "mission.timeout": 30}
    drone = Drone(changes, lambda x, y: (90 - x) / 3)
    status = drone.take_off().fly_on()
    assert status.phase == phase or (on_abort, status.phase) == ("hold", "timeout")
    assert status.reason
    assert on_abort == "hold" or is_at(drone, START)


def test_with_on_abort_return_a_timeout_turns_home_but_a_stop_does_not():
    drone = under_way(RETURN | {"mission.timeout": 8})
    status = drone.fly_on()
    assert status.phase == "returned" and "8 s" in status.reason
    drone.take_off().step(4)
    drone.navigator.stop()
    assert (drone.step().phase, drone.is_moving) == ("aborted", False)


def drain(drone, fraction, per_second):
    """Fly on with a battery that reports in whole percent, and return what is left of it."""
    while drone.status.state is State.FLYING:
        drone.navigator.observe_battery(drone.t, round(fraction, 2))
        drone.step()
        fraction -= per_second * drone.settings.mission.dt
    return fraction


def test_a_start_that_the_battery_cannot_finish_is_refused_with_the_reason():
    drone = Drone({"mission.endurance": 100})
    drone.navigator.observe_battery(drone.t, 0.3)
    status = drone.take_off().status
    assert (status.state, drone.is_moving) == (State.ABORTED, False)
    assert all(part in status.reason for part in ("not started", "30%", "10 s", "22 s"))
    assert drone.navigator.memory.flights == 0
    drone.navigator.set_goal(50, 50)
    assert drone.take_off().fly_on().state is State.ARRIVED


def test_so_is_a_new_goal():
    drone = Drone({"mission.endurance": 20, "mission.goal": [80, 50]}).take_off()
    with pytest.raises(InputError, match="battery"):
        drone.navigator.set_goal(*GOAL)
    assert drone.fly_on().state is State.ARRIVED


@settings(max_examples=5)
@given(endurance=st.floats(20, 90), has_gauge=st.booleans())
def test_a_search_for_a_way_never_spends_the_reserve(endurance, has_gauge):
    changes = {"link.max_outage": 3, "mission.endurance": endurance}
    drone = Drone(changes, lambda x, y: (110 - x) / 3).take_off()
    began = drone.t
    drain(drone, 1.0, 1 / endurance) if has_gauge else drone.fly_on()
    assert drone.t - began <= 0.8 * endurance
    assert "battery" not in drone.status.reason or is_at(drone, START)


@pytest.mark.parametrize("endurance", [None, 3000])
def test_a_drain_that_is_faster_than_told_is_measured(endurance):
    slow = {
        "mission.v_max": 1,
        "mission.dt": 2,
        "mission.endurance": endurance,
    }  # 160 s to the goal
    drone = Drone(slow).take_off()
    assert drain(drone, 1.0, 1 / 150) >= 0.2
    assert drone.status.phase == "returned" and "battery" in drone.status.reason


@pytest.mark.parametrize(("x", "phase"), [(60, "returned"), (150, "arrived")])
def test_below_the_reserve_it_makes_for_the_nearer_of_goal_and_home(x, phase):
    drone = Drone().take_off()
    while drone.position[0] < x:
        drone.step()
    drain(drone, 0.1, 0.0)
    assert drone.status.phase == phase


def test_a_link_that_is_down_is_learned_as_a_hole_whatever_the_modem_says():
    drone, seconds_down = Drone().take_off(), 0.0
    while drone.status.state is State.FLYING:
        is_down = 80 <= drone.position[0] < 120
        drone.navigator.observe_link(drone.t, not is_down)
        seconds_down += 0.5 * is_down
        drone.step()
    assert drone.status.total_outage >= seconds_down >= 4
    coverage = drone.navigator.coverage()
    along = coverage.p_outage[:, abs(coverage.y - 50).argmin()]
    assert np.interp(100, coverage.x, along) > 0.8 > 0.2 > np.interp(50, coverage.x, along)


def test_frozen_reports_count_as_silence_from_their_last_change():
    drone = under_way({"link.max_total_outage": 30}, level=lambda x, y: 25 - x / 77 + y / 99)
    last = [Reading("cell", drone.level(*drone.position))]
    froze = drone.t

    def frozen():
        drone.navigator.observe_signal(drone.t, last)

    while (status := drone.step(signal=frozen)).waiting_for != "signal":
        assert drone.t < froze + 5
    assert "frozen" in status.reason
    assert status.total_outage == pytest.approx(drone.t - froze, abs=0.6)
    learned = drone.reports_learned
    drone.step(3, signal=frozen)
    assert drone.reports_learned == learned
    assert drone.fly_on().state is State.ARRIVED


def restarted(drone, file, seconds=20, changes=None):
    save_memory(file, drone.navigator.memory)
    new = Drone(LIMITED | (changes or {}), memory=load_memory(file, drone.settings))
    new.t, new.position = drone.t + seconds, drone.position
    return new


@pytest.mark.parametrize("seconds", [20, -90], ids=["later", "with a new clock"])
def test_a_restart_in_the_air_keeps_the_outage_home_and_goal(tmp_path, seconds):
    drone = under_way()
    drone.navigator.set_goal(150, 20)
    lose_the_link(drone, 4)
    before = drone.step(4)
    status = restarted(drone, tmp_path / "memory.npz", seconds).take_off().status
    assert status.total_outage == pytest.approx(before.total_outage, abs=TICK)
    assert status.longest_outage == pytest.approx(before.longest_outage, abs=TICK)
    assert (status.home, status.goal, status.phase) == (START, (150, 20), "flying")


def test_an_outage_goes_on_through_a_restart(tmp_path):
    drone = under_way()
    spent = lose_the_link(drone, 2).total_outage
    status = restarted(drone, tmp_path / "memory.npz", 3).take_off().status
    assert status.total_outage == pytest.approx(spent + 3, abs=0.5)


@pytest.mark.parametrize(("request_", "phase"), [("pause", "paused"), ("return_home", "returning")])
def test_so_do_a_pause_and_a_return(tmp_path, request_, phase):
    drone = under_way()
    getattr(drone.navigator, request_)()
    drone.step()
    assert restarted(drone, tmp_path / "memory.npz").take_off().status.phase == phase


def test_after_a_restart_it_can_be_sent_home_at_once(tmp_path):
    drone = restarted(under_way(), tmp_path / "memory.npz")
    drone.step()
    drone.navigator.return_home()
    assert drone.fly_on().phase == "returned" and is_at(drone, START)


@pytest.mark.parametrize("how", ["landed", "an hour later", "ended", "stopped", "damaged"])
def test_otherwise_a_restart_begins_a_new_flight(tmp_path, how):
    drone = under_way()
    lose_the_link(drone, 3)
    if how == "ended":
        drone.fly_on()
    if how == "damaged":
        drone.navigator.memory.flight = drone.navigator.memory.flight | {"home": "here"}
    new = restarted(drone, tmp_path / "memory.npz", 3600 if how == "an hour later" else 20)
    if how == "landed":
        new.altitude = 0.3
    if how == "stopped":
        new.navigator.stop()
    status = new.take_off().status
    assert (status.total_outage, status.home) == (0, tuple(drone.position))


REQUESTS = st.sampled_from(["pause", "resume", "return_home", "stop", "start", "battery", "link"])
PLACES = st.tuples(st.floats(-20, 220), st.floats(-20, 120))


@pytest.mark.parametrize("kind", ["dyna", "tabular"])
@settings(max_examples=6)
@given(events=st.lists(REQUESTS | PLACES, min_size=6, max_size=14))
def test_whatever_is_asked_it_keeps_out_of_zones_and_only_a_start_renews_the_budget(kind, events):
    drone = under_way(BLOCK | {"learner.kind": kind, "link.max_total_outage": 30})
    navigator, lost = drone.navigator, 0.0
    for event in events:
        try:
            if event == "start":
                lost *= drone.take_off().status.state is not State.FLYING
            elif event == "battery":
                navigator.observe_battery(drone.t, 0.1)
            elif event == "link":
                lost += 0.5 * (lose_the_link(drone, 2).state is State.FLYING)
            elif isinstance(event, str):
                getattr(navigator, event)()
            else:
                navigator.set_goal(*event)
        except InputError:
            pass
        status = drone.step(3)
        assert not (90 < drone.position[0] < 110 and 30 < drone.position[1] < 70)
        assert status.phase in ("flying", "returning") or not drone.is_moving
        assert status.state is not State.FLYING or status.total_outage >= lost
