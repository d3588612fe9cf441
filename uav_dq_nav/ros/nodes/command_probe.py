"""Plays a vehicle for a navigator in another process, and times the commands that arrive."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from std_srvs.srv import Trigger

from uav_dq_nav.coverage.readings import Reading
from uav_dq_nav.formats.rosbag.messages import values_of
from uav_dq_nav.formats.rosbag.stamps import stamp_of
from uav_dq_nav.ros import builders, qos
from uav_dq_nav.ros.launch_support.node_list import NodeSpec
from uav_dq_nav.ros.launch_support.processes import prepare_ros, start_node

Radio = Callable[[float, float], list[Reading]]

_POSE_PERIOD, _REPORT_PERIOD = 0.05, 1.0
_WATCHED = 3.0  # seconds after an event
_PATIENCE = 60.0


@contextmanager
def probed_navigator(
    parameter_file: Path, start: Sequence[float], radio: Radio
) -> Iterator[CommandProbe]:
    prepare_ros()
    namespace = f"bench_{os.getpid()}"
    node = NodeSpec("navigator", parameter_file)
    with ExitStack() as at_end:
        child = start_node(node, namespace)
        at_end.callback(child.wait)
        at_end.callback(child.terminate)
        context = rclpy.Context()
        rclpy.init(args=[], context=context)
        at_end.callback(rclpy.shutdown, context=context)
        probe = CommandProbe(context, namespace, start, radio)
        at_end.callback(probe.close)
        probe.await_navigator()
        yield probe


class CommandProbe:
    def __init__(
        self, context: rclpy.Context, namespace: str, start: Sequence[float], radio: Radio
    ) -> None:
        self._node = node = rclpy.create_node("command_probe", namespace=namespace, context=context)
        self._position, self._velocity, self._radio = np.array(start), np.zeros(3), radio
        self._arrivals: list[float] = []
        self._decisions: list[float] = []  # the arrivals of commands that were no repeats
        self._stamp = 0
        self._status: dict[str, str] = {}
        self._poses = node.create_publisher(Odometry, "odom", qos.OUTPUT)
        self._reports = node.create_publisher(DiagnosticArray, "gbs/signal", qos.OUTPUT)
        self._goals = node.create_publisher(PoseStamped, "goal_pose", qos.OUTPUT)
        self._services = {
            name: node.create_client(Trigger, f"navigator/{name}")
            for name in ("start", "stop", "save")
        }
        node.create_subscription(TwistStamped, "cmd_vel", self._hear, qos.OUTPUT)
        node.create_subscription(DiagnosticArray, "/diagnostics", self._hear_status, qos.OUTPUT)
        node.create_timer(_POSE_PERIOD, self._move)
        node.create_timer(_REPORT_PERIOD, self._report)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(node)

    def await_navigator(self) -> None:
        def is_there() -> bool:
            listens = self._goals.get_subscription_count() > 0
            return listens and all(client.service_is_ready() for client in self._services.values())

        self._spin_until(is_there, "offer its services and hear goal_pose")

    def longest_gaps_after(self, cause: Callable[[], None]) -> tuple[float, float]:
        """Seconds between commands, and between decisions, from before `cause` until well after.

        They differ where the node repeats its last command because a decision is late.
        """
        self._await_decision(after=time.monotonic())
        del self._arrivals[:-1], self._decisions[:-1]
        cause()
        self._await_decision(after=time.monotonic() + _WATCHED)
        return float(np.diff(self._arrivals).max()), float(np.diff(self._decisions).max())

    def call(self, service: str) -> None:
        answer = self._services[service].call_async(Trigger.Request())
        self._spin_until(answer.done, f"answer ~/{service}")
        if not answer.result().success:
            raise RuntimeError(f"the navigator refused ~/{service}: {answer.result().message}")

    def send_goal(self, x: float, y: float) -> None:
        """In flight, or a short gap would show nothing."""
        self._goals.publish(builders.pose_stamped(time.time_ns(), (x, y, 0.0)))
        self._await_status("take the goal", state="flying", goal_x=str(x), goal_y=str(y))

    def close(self) -> None:
        self._executor.shutdown()
        self._node.destroy_node()

    def _await_status(self, what: str, **values: str) -> None:
        self._spin_until(lambda: values.items() <= self._status.items(), what)

    def _await_decision(self, after: float) -> None:
        self._spin_until(lambda: max(self._decisions[-1:], default=0) > after, "send a command")

    def _spin_until(self, done: Callable[[], bool], what: str) -> None:
        deadline = time.monotonic() + _PATIENCE
        while not done():
            if time.monotonic() > deadline:
                raise RuntimeError(f"the navigator did not {what} within {_PATIENCE:g} s")
            self._executor.spin_once(timeout_sec=_POSE_PERIOD)

    def _hear(self, command: TwistStamped) -> None:
        self._arrivals.append(time.monotonic())
        if stamp_of(command) != self._stamp:
            self._decisions.append(self._arrivals[-1])
        self._stamp = stamp_of(command)
        linear = command.twist.linear
        self._velocity = np.array([linear.x, linear.y, linear.z])

    def _hear_status(self, message: DiagnosticArray) -> None:
        for status in message.status:
            if self._node.get_namespace() + "/" in status.name:
                self._status = values_of(status)

    def _move(self) -> None:
        self._position += _POSE_PERIOD * self._velocity
        self._poses.publish(builders.odometry(time.time_ns(), self._position.tolist()))

    def _report(self) -> None:
        readings = self._radio(*self._position[:2].tolist())
        self._reports.publish(builders.signal_report(time.time_ns(), readings))
