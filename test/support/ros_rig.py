"""A vehicle and a radio that share no code with ours, to fly the navigator node as a stranger."""

import math

from places import SMALL
from ros_helpers import Probe  # first, to skip without rclpy

# isort: split
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import ListParameters
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Bool, String

NAVIGATOR = "uav_dq_nav.ros.nodes.navigator_node"
BEST_EFFORT = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
LATCHED = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
START, GOAL, V_MAX = (170.0, 100.0), (430.0, 100.0), 10.0
TICK = 10**8  # ns
OPTIONAL_INPUTS = {
    "goal_pose": PoseStamped,
    "battery": BatteryState,
    "link_up": Bool,
    "in_control": Bool,
}


def nothing():
    pass


def stamp(time):
    return Time(sec=time // 10**9, nanosec=time % 10**9)


def time_of(message):
    return message.header.stamp.sec * 10**9 + message.header.stamp.nanosec


def speed(command):
    linear = command.twist.linear
    return math.hypot(linear.x, linear.y, linear.z)


def odometry(time, x, y, z=100.0):
    message = Odometry()
    message.header.stamp = stamp(time)
    position = message.pose.pose.position
    position.x, position.y, position.z = x, y, z
    return message


def goal_pose(x, y, frame="map"):
    message = PoseStamped()
    message.header.frame_id = frame
    message.pose.position.x, message.pose.position.y = x, y
    return message


def report(time, level="100.0"):
    message = DiagnosticArray()
    message.header.stamp = stamp(time)
    message.status = [DiagnosticStatus(name="cell", values=[KeyValue(key="sinr_db", value=level)])]
    return message


class Listener:
    """Starts a navigator, and keeps its commands and statuses."""

    def __init__(self, probe: Probe, parameters):
        self.probe = probe
        self.commands = probe.listen(TwistStamped, "cmd_vel")
        self.diagnostics = probe.listen(DiagnosticArray, "/diagnostics")
        self.states = probe.listen(String, "flight_state", LATCHED)
        self.parameters = parameters
        self.node = probe.start(NAVIGATOR, parameters, params_file=SMALL)

    def becomes(self, state):
        return self.probe.wait_for(lambda: self.states and self.states[-1].data == state)

    def status(self, time=None):
        """The newest status as a dictionary, or the one of the decision at `time`."""
        for message in reversed(self.diagnostics):
            entry = message.status[0]
            values = {pair.key: pair.value for pair in entry.values}
            is_wanted = time is None or (time_of(message) == time and "step_ms" in values)
            if is_wanted and entry.name == f"{self.probe.namespace}/navigator":
                return values | {"message": entry.message, "level": entry.level}
        return {}

    def says(self, text):
        return self.probe.wait_for(lambda: text in self.status().get("message", ""))


class Rig(Listener):
    """Owns sim time and waits for each decision, so a loaded machine changes nothing."""

    def __init__(self, probe, parameters=None, clock_offset=0):
        super().__init__(probe, {"use_sim_time": True, **(parameters or {})})
        self.time = 1000 * 10**9
        self.clock_offset = clock_offset  # of the poses' stamps
        self.publishers = {
            topic: probe.node.create_publisher(kind, topic, LATCHED)
            for topic, kind in OPTIONAL_INPUTS.items()
        }
        self.position, self.altitude = START, 100.0
        self.climb = 0.0
        self.velocity = (0.0, 0.0)
        self.clock = probe.node.create_publisher(Clock, "/clock", 10)
        self.odom = probe.node.create_publisher(Odometry, "odom", BEST_EFFORT)
        self.signal = probe.node.create_publisher(DiagnosticArray, "gbs/signal", BEST_EFFORT)
        probe.wait_for(self.odom.get_subscription_count)
        probe.wait_for(self.signal.get_subscription_count)
        probe.wait_for(self.status)
        self.dt = round((parameters or {}).get("mission.dt", 0.5) * 10**9)
        assert self.dt <= 10**9, "a step's messages precede its /clock, and may lead by 1 s at most"

    def send_pose(self):
        self.odom.publish(odometry(self.time + self.clock_offset, *self.position, self.altitude))

    def send_report(self):
        self.signal.publish(report(self.time))

    def tell(self, topic, message):
        """Publish one message, and wait until the node has it."""
        self.probe.wait_for(self.publishers[topic].get_subscription_count)
        self.publishers[topic].publish(message)
        self.let_it_read()

    def let_it_read(self):
        """A receipt takes seconds, but an answer too shows that the node has read what came."""
        self.probe.call("navigator/list_parameters", ListParameters)

    def send_battery(self, fraction):
        def is_heard():
            self.tell("battery", BatteryState(percentage=fraction))
            return abs(float(self.step()["battery"] or -1) - fraction) < 0.01

        self.probe.wait_for(is_heard)

    def restart(self, signal_number):
        self.node.stop(signal_number)
        self.velocity = (0.0, 0.0)
        self.diagnostics.clear()
        self.node = self.probe.start(NAVIGATOR, self.parameters, params_file=SMALL)
        self.becomes("idle")

    def fly_on(self):
        while (status := self.step())["state"] == "flying":
            pass
        return status

    def run(self, duration, pose=None, signal=None):
        """Let time pass. `pose` and `signal` stand in for what is sent at each tick."""
        if self.clock_offset:  # an offset is found from arrivals, so /clock must not move meanwhile
            self.send_pose()
            self.let_it_read()
            pose = nothing
        for _ in range(duration // TICK):
            self.time += TICK
            self.position = tuple(
                x + v * TICK / 1e9 for x, v in zip(self.position, self.velocity, strict=True)
            )
            self.altitude += self.climb * TICK / 1e9
            (pose or self.send_pose)()
            (signal or self.send_report)()

    def decision(self):
        """Wait for the decision of the present instant, obey it, and return its status."""

        def decided():
            self.clock.publish(Clock(clock=stamp(self.time)))
            is_commanded = self.commands and time_of(self.commands[-1]) == self.time
            return is_commanded and self.status(self.time)

        status = self.probe.wait_for(decided)
        self.obey()
        return status

    def obey(self):
        linear = self.commands[-1].twist.linear
        self.velocity, self.climb = (linear.x, linear.y), linear.z
        is_level = "mission.altitude_range" not in self.parameters  # else the climb is extra
        assert math.hypot(*self.velocity, self.climb * is_level) <= V_MAX + 1e-9  # which NaN is not

    def step(self, count=1, **faults):
        for _ in range(count):
            self.run(self.dt, **faults)
            status = self.decision()
        return status

    def ask(self, request):
        """Call a service such as `~/start`, and return the status of the decision that follows."""
        self.diagnostics.clear()
        before = len(self.commands)
        assert self.probe.call(f"navigator/{request}").success
        self.probe.wait_for(lambda: self.status(self.time) and len(self.commands) > before)
        return self.decision()

    def take_off(self, position=START):
        """From anywhere and after anything, to flying with a good pose."""
        if self.status().get("state") == "flying":
            self.ask("stop")
        self.position, self.velocity = position, (0.0, 0.0)
        while self.step()["waiting_for"] == "pose":
            pass
        self.ask("start")
        return self.step()

    @property
    def is_moving(self):
        return speed(self.commands[-1]) > 0
