"""`await_altitude`: ends with status 0 once the vehicle is at `mission.altitude`.

For a launch file of your own that remaps `cmd_vel` straight to an autopilot, and so must start the
navigator only then: any velocity command, even zero, cuts ArduCopter's take-off short.
"""

from __future__ import annotations

import sys
from typing import Any

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry

from uav_dq_nav.formats.rosbag.messages import position_of
from uav_dq_nav.formats.rosbag.stamps import StampChecker
from uav_dq_nav.ros import qos
from uav_dq_nav.ros.adapter import Adapter
from uav_dq_nav.ros.following import at_altitude
from uav_dq_nav.ros.nodes.hints import input_hint
from uav_dq_nav.ros.parameters import read_settings
from uav_dq_nav.ros.runner import run_node


class AltitudeNode(Adapter):
    def __init__(self) -> None:
        super().__init__("await_altitude", "at altitude")
        self._settings = read_settings(self)
        self._has_pose = self._is_there = False
        self.create_subscription(Odometry, "odom", self._hear, qos.INPUT)
        self.create_subscription(PoseStamped, "pose", self._hear, qos.INPUT)

    def close(self) -> None:
        self.exit_status = 0 if self._is_there else 1  # being stopped is not being there

    def _hear(self, pose: Any) -> None:
        self._has_pose = True
        if at_altitude(position_of(pose)[2], self._settings.mission.altitude):
            self._is_there = True
            self.finish()

    def trouble(self) -> str:
        if not self._has_pose:
            timeout = self._settings.safety.pose_timeout
            return f"waiting for pose: {input_hint(self, 'pose', StampChecker(), timeout)}"
        altitude = self._settings.mission.altitude
        return "" if self._is_there else f"waiting for mission.altitude, {altitude:g} m"


def main() -> int:
    return run_node(AltitudeNode)


if __name__ == "__main__":
    sys.exit(main())
