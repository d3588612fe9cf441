"""Publishes `cmd_vel`, and keeps it going while a slow computer is late with a decision."""

from __future__ import annotations

import threading
import time

from geometry_msgs.msg import TwistStamped
from rclpy.node import Node

from uav_dq_nav.ros import qos
from uav_dq_nav.scenario.settings import Settings

_LATE = 0.1  # seconds past δt
_GIVEN_UP = 3.0  # seconds past δt; a node that hangs must fall silent, for the autopilot's failsafe


class CommandStream:
    """On the wall clock, a thread repeats the last command with its stamp, and then sends zeros."""

    def __init__(self, node: Node, settings: Settings, lockstep: bool) -> None:
        self._publisher = node.create_publisher(
            TwistStamped, "cmd_vel", qos.LOCKSTEP if lockstep else qos.OUTPUT
        )
        self._dt, self._pose_timeout = settings.mission.dt, settings.safety.pose_timeout
        self._changed = threading.Condition()
        self._command: TwistStamped | None = None
        self._decided_at = self._sent_at = 0.0
        self._is_open = not (lockstep or node.get_parameter("use_sim_time").value)
        if self._is_open:
            threading.Thread(target=self._bridge_gaps, daemon=True).start()

    def publish(self, command: TwistStamped) -> None:
        with self._changed:
            self._publisher.publish(command)
            self._command = command
            self._decided_at = self._sent_at = time.monotonic()
            self._changed.notify()

    def close(self) -> None:
        """No more repeats; `publish` still works."""
        with self._changed:
            self._is_open = False
            self._changed.notify()

    def _bridge_gaps(self) -> None:
        with self._changed:
            while self._is_open:
                now = time.monotonic()
                overdue = now - self._decided_at - self._dt
                if self._command is None or overdue > _GIVEN_UP:
                    self._changed.wait()
                elif (wait := self._sent_at + self._dt + _LATE - now) > 0:
                    self._changed.wait(wait)
                else:
                    # Nobody is watching the pose, so motion lasts no longer than it would without.
                    is_fresh = now - self._decided_at < self._pose_timeout
                    zero = TwistStamped(header=self._command.header)
                    self._publisher.publish(self._command if is_fresh else zero)
                    self._sent_at = now
