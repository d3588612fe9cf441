"""The running navigator node, flown by a stranger's vehicle and radio, and its faults."""

import math
import re
import signal
import time

import pytest
from places import ROOT
from ros_helpers import Probe
from ros_rig import (
    BEST_EFFORT,
    GOAL,
    NAVIGATOR,
    SMALL,
    TICK,
    Listener,
    Rig,
    nothing,
    odometry,
    report,
    speed,
    time_of,
)

# isort: split
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from nav_msgs.msg import Path as Route
from rcl_interfaces.srv import DescribeParameters, ListParameters
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import deserialize_message
from rosbags.rosbag2 import Reader
from std_msgs.msg import Empty
from visualization_msgs.msg import MarkerArray

from uav_dq_nav.coverage.memory_file import load_memory
from uav_dq_nav.replay import replay
from uav_dq_nav.scenario import schema
from uav_dq_nav.scenario.loader import load_scenario

MANUAL = (ROOT / "docs" / "ros.md").read_text(encoding="utf-8")
OPEN_AIR = (260.0, 100.0)


def places_heard(memory):
    return len(load_memory(memory, load_scenario(SMALL).settings).measurements.records)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("navigator")


@pytest.fixture(scope="module")
def rig(folder):
    """One node meets all the faults in turn, as on a bad day."""
    with Probe() as probe:
        rig = Rig(probe, {"memory": folder / "memory.npz", "bag": folder / "bag"})
        rig.step(3)
        assert not any(map(speed, rig.commands)), "it must wait for ~/start"
        yield rig
        rig.take_off(OPEN_AIR)
        assert rig.is_moving
        rig.node.popen.send_signal(signal.SIGINT)
        assert rig.node.stop() == 0  # `ros2 launch` sends it twice
        probe.wait_for(lambda: not rig.is_moving)
    result = replay(SMALL, folder / "bag")
    assert result.identical, f"the bag of all these faults replays as {result.first_difference}"


def test_it_flies_round_the_zone_to_the_goal_and_shows_how(rig):
    shown = {
        topic: rig.probe.listen(kind, topic)
        for topic, kind in (
            ("plan", Route),
            ("path", Route),
            ("coverage", OccupancyGrid),
            ("markers", MarkerArray),
        )
    }
    status = rig.take_off()
    rig.probe.wait_for(lambda: shown["plan"] and len(shown["plan"][-1].poses) > 1)
    while status["state"] == "flying":
        status = rig.step()
        assert not (200 < rig.position[0] < 230 and 80 < rig.position[1] < 130)
    assert status["state"] == "arrived"
    assert math.dist(rig.position, GOAL) <= 5
    assert not rig.is_moving
    assert {command.header.frame_id for command in rig.commands} == {"map"}
    rig.probe.wait_for(lambda: all(shown.values()) and time_of(shown["path"][-1]) == rig.time)
    end = shown["path"][-1].poses[-1].pose.position
    assert math.dist((end.x, end.y), GOAL) <= 5
    grid = shown["coverage"][-1]
    assert len(grid.data) == grid.info.width * grid.info.height
    assert grid.info.width * grid.info.resolution == pytest.approx(600, abs=30)
    assert {marker.ns for marker in shown["markers"][-1].markers} == {
        "area",
        "zones",
        "goal",
        "home",
    }


@pytest.mark.parametrize("fault", ["no pose for", "finite", "jumped", "in the past"])
def test_a_bad_pose_stops_it_until_the_pose_is_back(rig, fault):
    def send(time, x):
        rig.odom.publish(odometry(time, x, rig.position[1]))

    pose = {
        "no pose for": nothing,
        "finite": lambda: send(rig.time, math.nan),
        "jumped": lambda: send(rig.time, rig.position[0] + 60 + rig.time // TICK % 2 * 60),
        "in the past": lambda: send(rig.time - 30 * TICK, rig.position[0]),
    }[fault]
    rig.take_off(OPEN_AIR)
    assert rig.is_moving
    status = rig.step(2, pose=pose)
    assert not rig.is_moving
    assert (status["waiting_for"], status["level"]) == ("pose", DiagnosticStatus.ERROR)
    assert fault in status["message"]
    assert rig.step(4)["waiting_for"] == ""
    assert rig.is_moving


def test_an_announced_jump_is_flown_on_from(rig):
    reset = rig.probe.node.create_publisher(Empty, "pose_reset", 10)
    rig.probe.wait_for(reset.get_subscription_count)
    rig.take_off(OPEN_AIR)
    rig.run(2 * TICK)
    time.sleep(0.3)  # for these poses from before the jump to arrive before its announcement
    reset.publish(Empty())
    reset.wait_for_all_acked()
    rig.position = (300.0, 170.0)
    rig.run(3 * TICK)
    assert rig.decision()["waiting_for"] == ""
    for _ in range(6):  # a scout holds while it plans from the new place
        if rig.is_moving:
            break
        assert rig.step()["waiting_for"] == ""
    assert rig.is_moving


def test_a_silent_radio_spends_the_budget_and_teaches_nothing(rig, folder):
    rig.take_off((260.0, 20.0))
    rig.step(signal=nothing)
    assert rig.probe.call("navigator/save").success
    before = places_heard(folder / "memory.npz")
    status = rig.step(8, signal=nothing)
    assert status["waiting_for"] == "signal"
    assert float(status["total_outage"]) >= 3
    assert float(status["outage_left"]) <= 12
    assert rig.probe.call("navigator/save").success
    assert places_heard(folder / "memory.npz") == before


@pytest.mark.parametrize(
    ("age", "level"),
    [(-1, "strong"), (-1, "nan"), (0, "0.0"), (TICK // 2, "0.0"), (300 * TICK, "0.0")],
    ids=["malformed", "NaN", "repeated", "out of order", "late"],
)
def test_bad_reports_are_counted_and_skipped(rig, age, level):
    def good_then_bad():
        rig.send_report()
        rig.signal.publish(report(rig.time - age, level))

    before = rig.take_off(OPEN_AIR)
    rig.step(signal=good_then_bad)
    after = rig.step()
    assert int(after["skipped_reports"]) - int(before["skipped_reports"]) == 5
    assert float(after["total_outage"]) == 0


def test_time_that_runs_backwards_is_survived(rig):
    rig.take_off(OPEN_AIR)
    rig.time -= 400 * 10**9
    rig.decision()
    status = rig.step(8)
    assert (status["state"], status["waiting_for"]) == ("flying", "")
    assert rig.is_moving


def test_from_inside_a_zone_it_leaves_by_the_shortest_way(rig):
    rig.take_off((215.0, 122.0))
    assert rig.velocity[1] > 0
    assert rig.velocity[0] == pytest.approx(0, abs=1e-6)
    rig.step(3)
    assert rig.position[1] > 130


def test_a_memory_that_cannot_be_saved_does_not_end_the_flight(rig, folder):
    memory = folder / "memory.npz"
    rig.take_off(OPEN_AIR)
    memory.unlink()
    memory.mkdir()
    assert "Is a directory" in rig.probe.call("navigator/save").message
    while "Is a directory" not in (status := rig.step())["message"]:
        assert status["state"] == "flying"
        time.sleep(0.3)  # saves are a real second apart at least
    assert rig.is_moving
    memory.rmdir()
    assert rig.probe.call("navigator/save").success


def test_stop_ends_the_flight_at_once(rig):
    rig.take_off(OPEN_AIR)
    assert rig.probe.call("navigator/start").message == "already flying"
    assert rig.ask("stop")["state"] == "aborted"
    rig.step(2)
    assert not rig.is_moving


def test_parameters_are_described_and_hold_nothing_of_the_world(rig):
    names = rig.probe.call("navigator/list_parameters", ListParameters).result.names
    assert {"no_fly.tower", "link.max_outage", "autostart"} <= set(names)
    assert not [name for name in names if name.startswith(("radio.", "vehicle."))]
    request = DescribeParameters.Request(names=["mission.v_max"])
    answer = rig.probe.call("navigator/describe_parameters", DescribeParameters, request)
    assert answer.descriptors[0].description == "Top speed (m/s)"
    assert answer.descriptors[0].read_only
    own = {n for n in names if n not in schema.PARAMETERS and not schema.find(n)}
    assert own - {"use_sim_time", "start_type_description_service"} == set(table("Parameters"))


def table(heading):
    """The first two cells of each row of the manual's first table under a heading."""
    section = re.search(rf"# {heading}\n.*?\n(\|.*?)\n\n", MANUAL, re.DOTALL)[1]
    return dict(re.findall(r"^\| `(\S+)` \| `?([^|`]*?)`? \|", section, re.MULTILINE))


def test_the_manual_lists_exactly_its_topics_and_services(rig):
    node, namespace = rig.probe.node, rig.probe.namespace

    def names(query):
        return {
            name.replace(f"{namespace}/navigator/", "~/").removeprefix(f"{namespace}/"): re.sub(
                "/(msg|srv)/", "/", kinds[0]
            )
            for name, kinds in query("navigator", namespace)
            if not re.search("parameter|rosout|/clock|type_description|_action", name)
        }

    assert names(node.get_subscriber_names_and_types_by_node) == table("Inputs")
    assert names(node.get_publisher_names_and_types_by_node) == table("Outputs")
    assert names(node.get_service_names_and_types_by_node) == table("Services")


def test_zero_comes_within_the_timeout_of_a_long_dt_and_a_kill_loses_little(tmp_path):
    memory = tmp_path / "memory.npz"
    with Probe() as probe:
        rig = Rig(probe, {"mission.dt": 1.0, "safety.pose_timeout": 0.5, "memory": memory})
        rig.take_off((20.0, 30.0))
        assert rig.is_moving
        rig.run(5 * TICK, pose=nothing)
        assert rig.decision()["waiting_for"] == "pose"
        assert not rig.is_moving
        rig.run(5 * TICK)
        rig.decision()
        while places_heard(memory) < 5:
            time.sleep(0.3)  # saves are a real second apart at least
            assert rig.step()["state"] == "flying"
        rig.node.stop(signal.SIGKILL)
    assert places_heard(memory) >= 5


def test_on_the_wall_clock_it_says_what_it_waits_for_and_flies_without_stamps():
    with Probe() as probe:
        node = probe.node
        navigator = Listener(probe, {"autostart": True, "mission.dt": 0.1})
        navigator.says(f"waiting for pose: nothing publishes {probe.namespace}/odom")
        node.create_publisher(PoseStamped, "local_position/pose", 1)
        navigator.says(f"-r pose:={probe.namespace}/local_position/pose")
        wrong = node.create_publisher(PoseStamped, "odom", 1)
        navigator.says("odom is published as geometry_msgs/msg/PoseStamped")
        node.destroy_publisher(wrong)
        # PX4/PX4-Autopilot#21310: MAVROS publishes best-effort.
        poses = node.create_publisher(PoseStamped, "pose", BEST_EFFORT)
        navigator.says("nothing has arrived; compare the QoS")
        assert not probe.call("navigator/save").success

        pose = PoseStamped()
        pose.header.frame_id = "base_link"  # ArduPilot/ardupilot#33993: a world pose all the same
        pose.pose.position.x, pose.pose.position.y = OPEN_AIR
        node.create_timer(0.05, lambda: poses.publish(pose))
        navigator.says("waiting for signal: nothing publishes")
        radio = probe.start("uav_dq_nav.ros.nodes.radio_node", params_file=SMALL)
        reports = probe.listen(DiagnosticArray, "gbs/signal")
        navigator.says("times of arrival are used")
        probe.wait_for(lambda: reports and any(map(speed, navigator.commands)))
        assert [status.name for status in reports[0].status] in (["west", "east"], ["east", "west"])
        assert navigator.node.stop(signal.SIGTERM) == radio.stop() == 0
        probe.wait_for(lambda: not speed(navigator.commands[-1]))


def test_it_learns_from_a_bag_played_at_it(tmp_path):
    """As `ros2 bag play --clock` does, but waiting for the node."""
    kinds = {"/odom": Odometry, "/gbs/signal": DiagnosticArray}
    with Probe() as probe, Reader(SMALL.with_name("regression.mcap")) as bag:
        rig = Rig(probe, {"autostart": True, "memory": tmp_path / "memory.npz"})
        rig.says("waiting for /clock")
        rig.time = bag.start_time - rig.dt  # what overtakes the first /clock would count as late
        rig.decision()
        publishers = {"/odom": rig.odom, "/gbs/signal": rig.signal}
        for connection, rig.time, data in bag.messages():
            if connection.topic in kinds:
                message = deserialize_message(bytes(data), kinds[connection.topic])
                publishers[connection.topic].publish(message)
            elif connection.topic == "/cmd_vel":
                status = rig.decision()
        assert (status["waiting_for"], status["skipped_reports"]) == ("", "0")
        # The recording ends just inside the goal, and the node may want to be surer than that.
        rig.position = GOAL
        for _ in range(4):
            rig.velocity = (0.0, 0.0)
            status = rig.step()
        assert status["state"] == "arrived"
        assert rig.node.stop() == 0
    assert places_heard(tmp_path / "memory.npz") > 45  # 5 m bins along 280 m


def test_a_listener_that_cannot_hear_the_commands_is_named(rig):
    durable = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    listener = rig.probe.node.create_subscription(TwistStamped, "cmd_vel", lambda _: None, durable)
    rig.says("QoS mismatch: probe wants")
    rig.probe.node.destroy_subscription(listener)


@pytest.mark.parametrize(
    ("parameters", "text", "complaint"),
    [
        ({"mission.vmax": 3}, None, "did you mean mission.v_max"),
        ({"seed": -1}, None, "seed: must be at least 0"),
        ({}, "/**:\n  ros__parameters:\n    area: [0, 0, 9.5, 9]\n", "-p scenario:=FILE"),
    ],
)
def test_bad_parameters_exit_2_with_one_line(parameters, text, complaint, tmp_path):
    file = tmp_path / "site.yaml"
    file.write_text(text or SMALL.read_text())
    with Probe() as probe:
        node = probe.start(NAVIGATOR, parameters, params_file=file)
        assert node.wait() == 2
        assert complaint in node.output.splitlines()[-1]
        assert "Traceback" not in node.output
