"""What `vehicle_sim` publishes beside the pose. The test stands in for the navigator."""

import math

import pytest
from places import SMALL
from ros_helpers import Probe

# isort: split
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import BatteryState

from uav_dq_nav.formats.rosbag.stamps import stamp_of
from uav_dq_nav.ros import qos
from uav_dq_nav.ros.builders import header, key_values, velocity_command

FLYING = DiagnosticStatus(values=key_values({"state": "flying", "step_ms": 1}))


def climb_until(probe, folder, has_heard):
    """Start the vehicle, and answer each decision with a climb. Returns its poses by stamp."""
    commands = probe.node.create_publisher(TwistStamped, "cmd_vel", qos.LOCKSTEP)
    statuses = probe.node.create_publisher(DiagnosticArray, "sim/status", qos.LOCKSTEP)
    poses = {}

    def answer(pose):
        poses[stamp_of(pose)] = pose
        commands.publish(velocity_command(stamp_of(pose), (0, 0, 1)))
        statuses.publish(DiagnosticArray(header=header(stamp_of(pose)), status=[FLYING]))

    probe.node.create_subscription(Odometry, "odom", answer, qos.LOCKSTEP)
    given = {"scenario": SMALL, "out": folder, "mission.endurance": 50.0, "radio.report_hz": 2.0}
    probe.start("uav_dq_nav.ros.nodes.vehicle_node", given)
    probe.wait_for(lambda: len(poses) > 3 and has_heard())
    return poses


def test_the_battery_and_the_clock_stay_in_the_namespace(tmp_path):
    with Probe() as probe:
        batteries = probe.listen(BatteryState, "battery", qos.LOCKSTEP)
        ticks = probe.listen(Clock, "clock")
        poses = climb_until(probe, tmp_path, lambda: len(batteries) > 2 and ticks)
        topics = probe.node.get_publisher_names_and_types_by_node("vehicle_sim", probe.namespace)
    assert "/clock" not in dict(topics)
    assert [stamp_of(battery) for battery in batteries[:3]] == list(poses)[:3]
    assert [battery.percentage for battery in batteries[:3]] == pytest.approx([1, 0.99, 0.98])
    assert math.isnan(batteries[0].voltage)


def test_the_transform_puts_the_drone_at_its_height(tmp_path):
    messages = pytest.importorskip("tf2_msgs.msg")
    with Probe() as probe:
        heard = probe.listen(messages.TFMessage, "tf")
        poses = climb_until(probe, tmp_path, lambda: len(heard) > 1)
        (transform,) = heard[1].transforms
        pose = probe.wait_for(lambda: poses.get(stamp_of(transform))).pose.pose
    assert (transform.header.frame_id, transform.child_frame_id) == ("map", "base_link")
    assert transform.transform.translation.z == pose.position.z > 100
    assert transform.transform.rotation.w == 1
