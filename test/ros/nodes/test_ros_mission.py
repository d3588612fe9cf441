"""A whole mission with the running navigator node: goals, pauses, the way home, the battery."""

import math
import os
import signal

import pytest
from ros_helpers import Probe
from ros_rig import GOAL, SMALL, Rig, goal_pose, odometry, time_of

# isort: split
from nav_msgs.msg import Path
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.parameter import Parameter
from std_msgs.msg import Bool
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from uav_dq_nav.replay import replay
from uav_dq_nav.scenario.loader import load_scenario

OPEN_AIR = (260.0, 100.0)
IN_THE_ZONE = (215.0, 100.0)


@pytest.fixture(scope="module")
def node(tmp_path_factory):
    """One node serves all the requests in turn, and its bag must replay them."""
    bag = tmp_path_factory.mktemp("mission") / "bag"
    with Probe() as probe:
        rig = Rig(probe, {"bag": bag})
        assert rig.becomes("idle")
        assert not probe.call("navigator/return_home").success
        yield rig
        assert rig.node.stop() == 0
    result = replay(SMALL, bag)
    assert result.identical, result.first_difference


@pytest.fixture
def rig(node):
    node.tell("goal_pose", goal_pose(*GOAL))
    node.take_off(OPEN_AIR)
    return node


def set_goal_parameter(rig, value):
    parameter = Parameter("mission.goal", value=value).to_parameter_msg()
    request = SetParameters.Request(parameters=[parameter])
    return rig.probe.call("navigator/set_parameters", SetParameters, request).results[0]


def goal_of(status):
    return float(status["goal_x"]), float(status["goal_y"])


def lose_the_link(rig, steps):
    rig.tell("link_up", Bool(data=False))
    status = rig.step(steps)
    rig.tell("link_up", Bool(data=True))
    return status


def test_a_new_goal_is_flown_to_with_the_outage_already_spent(rig):
    spent = float(lose_the_link(rig, 3)["total_outage"])
    assert 1.25 <= spent <= 2  # the ledger has a point every 0.5 s
    rig.tell("goal_pose", goal_pose(270.0, 150.0))
    status = rig.fly_on()
    assert (status["state"], goal_of(status)) == ("arrived", (270, 150))
    assert math.dist(rig.position, (270, 150)) <= 5
    assert spent <= float(status["total_outage"]) <= spent + 1
    request = GetParameters.Request(names=["mission.goal"])
    (shown,) = rig.probe.call("navigator/get_parameters", GetParameters, request).values
    assert list(shown.double_array_value) == [270, 150]


def test_a_goal_starts_no_flight_by_itself(rig):
    rig.ask("stop")
    assert set_goal_parameter(rig, [300, 40]).successful
    status = rig.step(2)
    assert (status["state"], goal_of(status), rig.is_moving) == ("aborted", (300, 40), False)


@pytest.mark.parametrize(
    ("goal", "reason"),
    [
        (goal_pose(*IN_THE_ZONE), "inside the no-fly zone tower"),
        (goal_pose(700.0, 100.0), "outside the area"),
        (goal_pose(math.nan, 100.0), "not a position"),
        (goal_pose(300.0, 100.0, "base_link"), "in the frame 'base_link'"),
    ],
    ids=["zone", "outside", "NaN", "frame"],
)
def test_a_bad_goal_is_refused_with_the_reason_and_the_flight_goes_on(rig, goal, reason):
    rig.tell("goal_pose", goal)
    status = rig.step(2)
    assert reason in status["refused"] and reason in status["message"]
    assert (status["state"], goal_of(status), rig.is_moving) == ("flying", GOAL, True)


@pytest.mark.parametrize(
    ("value", "reason"),
    [([*IN_THE_ZONE], "no-fly zone"), ([1.0], "two numbers"), ("12", "two numbers")],
)
def test_so_is_a_bad_goal_parameter(rig, value, reason):
    result = set_goal_parameter(rig, value)
    assert not result.successful and reason in result.reason
    assert goal_of(rig.step()) == GOAL


def test_pause_holds_at_once_until_resume(rig):
    status = rig.ask("pause")
    assert (status["state"], status["phase"], rig.is_moving) == ("flying", "paused", False)
    assert "paused" in rig.probe.call("navigator/start").message
    rig.step(4)
    assert not rig.is_moving and rig.becomes("paused")
    rig.ask("resume")
    rig.step()
    assert rig.is_moving and rig.becomes("flying")


def test_a_takeover_pauses_the_flight_and_only_a_request_resumes_it(rig):
    rig.tell("in_control", Bool(data=False))
    assert rig.becomes("paused")
    for request in ("resume", "return_home"):
        assert "autopilot" in rig.probe.call(f"navigator/{request}").message
    rig.tell("in_control", Bool(data=True))
    assert rig.step(2)["phase"] == "paused"
    rig.ask("stop")
    rig.tell("in_control", Bool(data=False))
    assert "autopilot" in rig.probe.call("navigator/start").message
    rig.tell("in_control", Bool(data=True))


def test_it_returns_home_when_asked(rig):
    rig.step(8)
    assert rig.ask("return_home")["phase"] == "returning"
    status = rig.fly_on()
    assert (status["state"], status["reason"]) == ("aborted", "returned home: asked to")
    assert math.dist(rig.position, OPEN_AIR) <= 5 and rig.becomes("returned")


def test_a_pose_that_stands_exactly_still_stops_it(rig):
    last = rig.position
    status = rig.step(6, pose=lambda: rig.odom.publish(odometry(rig.time, *last)))
    assert (status["waiting_for"], rig.is_moving) == ("pose", False)
    assert "stands exactly still" in status["message"]
    assert math.dist(rig.position, last) <= 10
    assert rig.step(4)["waiting_for"] == ""


def test_a_start_that_the_battery_cannot_finish_is_refused(rig):
    rig.ask("stop")
    rig.send_battery(0.15)
    answer = rig.probe.call("navigator/start")
    assert not answer.success and "the battery is at 15%" in answer.message
    rig.send_battery(1.0)


@pytest.mark.parametrize("death", [signal.SIGKILL, signal.SIGTERM])
def test_a_restart_in_the_air_goes_on_with_the_same_flight(tmp_path, death):
    with Probe() as probe:
        rig = Rig(probe, {"memory": tmp_path / "memory.npz"})
        rig.take_off(OPEN_AIR)
        rig.tell("goal_pose", goal_pose(400.0, 40.0))
        lose_the_link(rig, 4)
        spent = float(rig.step(6)["total_outage"])
        if death == signal.SIGKILL:
            assert probe.call("navigator/save").success
        rig.restart(death)
        status = rig.take_off(rig.position)
    assert float(status["total_outage"]) == pytest.approx(spent, abs=0.01) and spent > 1.8
    assert (float(status["home_x"]), float(status["home_y"])) == OPEN_AIR
    assert goal_of(status) == (400, 40)


def test_commands_go_on_while_a_save_waits_for_the_disk(tmp_path):
    """A pipe in the file's place blocks the save, which reads it first, until it is opened."""
    memory = tmp_path / "memory.npz"
    with Probe() as probe:
        rig = Rig(probe, {"memory": memory})
        client = probe.node.create_client(Trigger, "navigator/save")
        probe.wait_for(client.service_is_ready)
        # A client's first request may be held up by discovery, and be overtaken by a flight's save.
        probe.wait_for(client.call_async(Trigger.Request()).done)
        memory.unlink()
        os.mkfifo(memory)
        answer = client.call_async(Trigger.Request())
        rig.take_off(OPEN_AIR)
        assert rig.step(6)["state"] == "flying"
        assert rig.is_moving and not answer.done()
        memory.write_bytes(b"")
        probe.wait_for(answer.done)
        assert not answer.result().success


def test_it_flies_with_a_clock_that_is_off_and_shows_its_heights(tmp_path):
    heights = {"mission.altitude_range": [90.0, 110.0]}
    with Probe() as probe:
        rig = Rig(probe, {"bag": tmp_path / "bag"} | heights, clock_offset=-30 * 10**9)
        paths, markers = probe.listen(Path, "path"), probe.listen(MarkerArray, "markers")
        rig.altitude = 104.0
        rig.tell("goal_pose", goal_pose(300.0, 100.0))
        assert "30.0 s behind this node's clock" in rig.take_off(OPEN_AIR)["message"]
        assert rig.fly_on()["state"] == "arrived"
        assert math.dist(rig.position, (300, 100)) <= 5
        probe.wait_for(lambda: markers and paths and time_of(paths[-1]) == rig.time)
        assert rig.node.stop() == 0
    assert paths[-1].poses[0].pose.position.z == pytest.approx(104, abs=0.1)
    zone = {point.z for m in markers[-1].markers if m.ns == "zones" for point in m.points}
    (goal,) = (marker for marker in markers[-1].markers if marker.ns == "goal")
    assert (zone, goal.pose.position.x, goal.scale.z) == ({90, 110}, 300, 20)
    assert replay(load_scenario(SMALL, heights), tmp_path / "bag").identical
