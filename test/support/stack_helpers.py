"""Runs a launch file's nodes in this process, over real DDS, on a clock that the test turns."""

import itertools
import json
import os

import numpy as np
import pytest

rclpy = pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseStamped, TwistStamped  # noqa: E402
from rclpy.executors import SingleThreadedExecutor, TimeoutException  # noqa: E402
from rosgraph_msgs.msg import Clock  # noqa: E402
from sensor_msgs.msg import BatteryState  # noqa: E402
from std_msgs.msg import Bool, String  # noqa: E402
from std_srvs.srv import Trigger  # noqa: E402

from uav_dq_nav.ros import qos  # noqa: E402
from uav_dq_nav.ros.builders import header, velocity_command  # noqa: E402
from uav_dq_nav.ros.gazebo.node import GazeboNode  # noqa: E402
from uav_dq_nav.ros.mavros.altitude_node import AltitudeNode  # noqa: E402
from uav_dq_nav.ros.mavros.ardupilot_node import ArdupilotNode  # noqa: E402
from uav_dq_nav.ros.mavros.node import MavrosNode  # noqa: E402
from uav_dq_nav.ros.nodes.navigator_node import NavigatorNode  # noqa: E402
from uav_dq_nav.ros.nodes.radio_node import RadioNode  # noqa: E402
from uav_dq_nav.ros.px4.node import Px4Node  # noqa: E402
from uav_dq_nav.simulation.channels.channel import make_channel  # noqa: E402
from uav_dq_nav.simulation.judge import Judge  # noqa: E402

NODES = {
    "navigator": NavigatorNode,
    "radio_sim": RadioNode,
    "px4_adapter": Px4Node,
    "gazebo_adapter": GazeboNode,
    "mavros_adapter": MavrosNode,
    "ardupilot_adapter": ArdupilotNode,
    "await_altitude": AltitudeNode,
}
# A short way round a zone. These tests are of the plumbing, so the outage limit is an easy one.
SHORT_MISSION = {
    "mission.goal": [110, 0],
    "no_fly.barn": [45, -15, 65, -15, 65, 10, 45, 10],
    "link.max_total_outage": 20,
    "link.min_rsrp_dbm": -110,
}
_numbers = itertools.count()


def fresh_namespace():
    return f"/stack_{os.getpid()}_{next(_numbers)}"


class Rig:
    """`vehicle` is a stand-in with `.step(dt)` and `.position`, set by the test."""

    def __init__(self, stack, folder, only=None, namespace=None, tick=0.1):
        self.namespace = namespace or fresh_namespace()
        sections = {
            f"/**/{name}": {
                "ros__parameters": {key: value for key, value in own.items() if value is not None}
                | {"use_sim_time": True}
            }
            for name, own in stack.nodes.items()
        }
        (folder / "stack.yaml").write_text(json.dumps(sections))
        rules = {**stack.remappings} | {"__ns": self.namespace, "/clock": f"{self.namespace}/clock"}
        arguments = [word for old, new in rules.items() for word in ("-r", f"{old}:={new}")]
        rclpy.init(args=["--ros-args", "--params-file", str(folder / "stack.yaml"), *arguments])
        self.node = rclpy.create_node("stand_in")
        self.nodes, self.vehicle, self.track = {}, None, []
        self.nanoseconds, self._tick = 10**11, tick
        self.navigator_state = ""
        self._clock = self.node.create_publisher(Clock, "/clock", 1)
        self.node.create_subscription(String, "flight_state", self._hear_state, qos.LATCHED)
        self._executor = SingleThreadedExecutor()
        self._join(self.node)
        self._names = only or list(stack.nodes)

    def __enter__(self):
        try:
            for name in self._names:
                self.add(name)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self._executor.shutdown()
        for node in (self.node, *self.nodes.values()):
            node.destroy_node()
        rclpy.shutdown()

    @property
    def t(self):
        return self.nanoseconds / 1e9

    def run(self, seconds):
        for _ in range(round(seconds / self._tick)):
            self.nanoseconds += round(self._tick * 1e9)
            self._clock.publish(Clock(clock=header(self.nanoseconds).stamp))
            self.vehicle.step(self._tick)
            self.settle()
            for node in self.nodes.values():
                node.poll()
            if self.navigator_state == "flying":
                self.track.append((self.t, *self.vehicle.position[:2]))

    def run_until(self, condition, at_most=200):
        """In simulated seconds."""
        deadline = self.t + at_most
        while not condition():
            assert self.t < deadline, f"waited in vain, at {self.vehicle.position}"
            self.run(self._tick)

    def fly(self, scenario):
        """Run until the navigator's flight ends, and judge it on the true coverage."""
        self.run_until(lambda: self.track and self.navigator_state != "flying")
        track = np.array(self.track) - (self.track[0][0], 0, 0)
        judge = Judge(scenario.settings, make_channel(scenario))
        return judge.judge(track, outcome=self.navigator_state)

    def listen(self, kind, topic, quality=100):
        messages = []
        self.node.create_subscription(kind, topic, messages.append, quality)
        return messages

    def call(self, service):
        answer = self.node.create_client(Trigger, service).call_async(Trigger.Request())
        self.run_until(answer.done)
        return answer.result()

    def end(self, name):
        """As on Ctrl-C. Gives the exit status."""
        node = self.nodes.pop(name)
        node.finish()
        node.close()
        self._executor.remove_node(node)
        self.settle()
        node.destroy_node()
        return node.exit_status

    def add(self, name):
        self.nodes[name] = self._join(NODES[name]())

    def _join(self, node):
        # Most of a test's time would go into waiting on services that it never calls.
        for service in list(node.services):
            if service.srv_type is not Trigger:
                node.destroy_service(service)
        self._executor.add_node(node)
        return node

    def _hear_state(self, state):
        self.navigator_state = state.data

    def settle(self):
        """Within one process DDS delivers at once, so a pass with no work means all is done."""
        idle_passes = 0
        while idle_passes < 2:  # the first may only be the end of a pass that had work
            try:
                task, _, _ = self._executor.wait_for_ready_callbacks(timeout_sec=0)
            except TimeoutException:
                idle_passes += 1
            else:
                task()
                task.result()
                idle_passes = 0


class ScriptedNavigator:
    """In the navigator's place, for tests of an adapter alone. It is ready once it says a state."""

    def __init__(self, rig):
        self._rig = rig
        self.poses = rig.listen(PoseStamped, "pose")
        self.batteries = rig.listen(BatteryState, "battery")
        self._control = rig.listen(Bool, "in_control", qos.LATCHED)
        self._states = rig.node.create_publisher(String, "flight_state", qos.LATCHED)
        self._commands = rig.node.create_publisher(TwistStamped, "cmd_vel", 10)

    @property
    def in_control(self):
        return bool(self._control) and self._control[-1].data

    def say(self, state):
        self._states.publish(String(data=state))
        self._rig.run(0.1)

    def command(self, velocity, seconds):
        for _ in range(round(seconds / 0.5)):
            self._commands.publish(velocity_command(self._rig.nanoseconds, velocity))
            self._rig.run(0.5)
