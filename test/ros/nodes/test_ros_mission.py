"""A whole mission with the running navigator node: goals, pauses, the way home, the battery."""

import pytest
from ros_helpers import Probe
from ros_rig import Rig

# isort: split
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Bool, String

OPEN_AIR = (260.0, 100.0)


@pytest.fixture(scope="module")
def rig():
    with Probe() as probe:
        yield Rig(probe)


def test_a_takeover_pauses_the_flight_and_only_a_request_resumes_it(rig):
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    in_control = rig.probe.node.create_publisher(Bool, "in_control", latched)
    states = rig.probe.listen(String, "flight_state", latched)
    rig.take_off(OPEN_AIR)
    rig.probe.wait_for(lambda: states and states[-1].data == "flying")
    rig.probe.wait_for(in_control.get_subscription_count)
    in_control.publish(Bool(data=False))
    in_control.wait_for_all_acked()
    rig.step(2)
    rig.probe.wait_for(lambda: states[-1].data == "paused")
    assert not rig.probe.call("navigator/resume").success
    in_control.publish(Bool(data=True))
    in_control.wait_for_all_acked()
    rig.step(2)
    assert not rig.is_moving
    assert rig.probe.call("navigator/resume").success
    rig.step(3)
    assert rig.is_moving
