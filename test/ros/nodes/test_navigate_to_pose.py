"""Nav2's action, where its messages are installed."""

import math

import pytest
from ros_helpers import Probe
from ros_rig import Rig, goal_pose

# isort: split
from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient
from std_msgs.msg import Bool

NavigateToPose = pytest.importorskip("nav2_msgs.action").NavigateToPose
OPEN_AIR = (260.0, 100.0)


class Nav2Rig(Rig):
    def __init__(self, probe):
        super().__init__(probe)
        self.client = ActionClient(probe.node, NavigateToPose, "navigate_to_pose")
        probe.wait_for(self.client.server_is_ready)
        self.feedback = []

    def wait(self, future):
        self.probe.wait_for(future.done)
        return future.result()

    def send(self, x, y):
        goal = NavigateToPose.Goal(pose=goal_pose(x, y))
        return self.wait(self.client.send_goal_async(goal, self.feedback.append))

    def outcome(self, handle, reason=""):
        answer = self.wait(handle.get_result_async())
        assert reason in getattr(answer.result, "error_msg", reason)  # Humble has no message
        return answer.status


@pytest.fixture(scope="module")
def node():
    with Probe() as probe:
        rig = Nav2Rig(probe)
        yield rig
        result = rig.send(400.0, 100.0).get_result_async()
        rig.step(2)
        assert rig.node.stop() == 0
        assert rig.wait(result).status == GoalStatus.STATUS_ABORTED


@pytest.fixture
def rig(node):
    node.take_off(OPEN_AIR)
    node.ask("stop")
    node.feedback.clear()
    return node


def test_it_starts_a_flight_tells_how_far_it_is_and_succeeds(rig):
    handle = rig.send(320.0, 100.0)
    assert rig.becomes("flying")
    rig.probe.wait_for(lambda: rig.feedback)
    feedback = rig.feedback[0].feedback
    assert feedback.distance_remaining == pytest.approx(60, rel=0.2)
    assert feedback.estimated_time_remaining.sec in (5, 6, 7)
    assert feedback.current_pose.pose.position.z == 100
    rig.fly_on()
    assert rig.outcome(handle) == GoalStatus.STATUS_SUCCEEDED
    assert math.dist(rig.position, (320, 100)) <= 5


def test_a_cancel_pauses_and_the_next_goal_keeps_the_outage_spent(rig):
    handle = rig.send(400.0, 100.0)
    assert rig.becomes("flying")
    rig.tell("link_up", Bool(data=False))
    rig.step(3)
    rig.tell("link_up", Bool(data=True))
    rig.wait(handle.cancel_goal_async())
    assert rig.outcome(handle) == GoalStatus.STATUS_CANCELED
    assert (rig.step()["phase"], rig.is_moving) == ("paused", False)
    rig.send(300.0, 150.0)
    assert rig.becomes("flying")
    assert float(rig.step()["total_outage"]) > 1


def test_a_new_goal_replaces_the_old_one_but_a_bad_one_does_not(rig):
    first, second = rig.send(400.0, 100.0), rig.send(280.0, 130.0)
    assert rig.outcome(first, "another goal") == GoalStatus.STATUS_ABORTED
    assert rig.outcome(rig.send(215.0, 100.0), "no-fly zone") == GoalStatus.STATUS_ABORTED
    rig.fly_on()
    assert rig.outcome(second) == GoalStatus.STATUS_SUCCEEDED


def test_a_flight_that_turns_home_fails_with_the_reason(rig):
    handle = rig.send(400.0, 100.0)
    assert rig.becomes("flying")
    rig.step(4)
    rig.ask("return_home")
    assert rig.outcome(handle, "returning home") == GoalStatus.STATUS_ABORTED
