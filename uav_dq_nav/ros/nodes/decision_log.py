"""Listens to a simulation from outside, and notes each decision."""

from __future__ import annotations

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import TwistStamped
from rclpy.executors import SingleThreadedExecutor

from uav_dq_nav.formats.rosbag.messages import values_of
from uav_dq_nav.formats.rosbag.stamps import stamp_of
from uav_dq_nav.navigation.status import State
from uav_dq_nav.ros import qos
from uav_dq_nav.simulation.clock import nanoseconds


class DecisionLog:
    def __init__(self, namespace: str, dt: float) -> None:
        self.flights = 0  # that have ended
        self.step_ms: list[float] = []
        self._dt = nanoseconds(dt)
        self._owed: set[int] = set()  # times at which a flight needed a command
        self._commanded: set[int] = set()
        self._context = rclpy.Context()
        rclpy.init(args=[], context=self._context)
        self._node = rclpy.create_node("decision_log", namespace=namespace, context=self._context)
        self._node.create_subscription(TwistStamped, "cmd_vel", self._hear_command, qos.LOCKSTEP)
        self._node.create_subscription(
            DiagnosticArray, "sim/status", self._hear_status, qos.LOCKSTEP
        )
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self._node)

    @property
    def commands_missing(self) -> int:
        last = max(self._commanded, default=0)
        return sum(time <= last for time in self._owed - self._commanded)

    def listen(self) -> None:
        self._executor.spin_once(timeout_sec=0.25)

    def close(self) -> None:
        self._executor.shutdown()
        self._node.destroy_node()
        rclpy.shutdown(context=self._context)

    def _hear_command(self, command: TwistStamped) -> None:
        self._commanded.add(stamp_of(command))

    def _hear_status(self, message: DiagnosticArray) -> None:
        status = values_of(message.status[0])
        self.step_ms.append(float(status["step_ms"]))
        if status["state"] == State.FLYING.value:
            self._owed.add(stamp_of(message) + self._dt)
        else:
            self.flights += 1
