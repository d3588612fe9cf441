"""`radio_sim`: reports what a modem would hear at the vehicle's position."""

from __future__ import annotations

import math
import sys
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry, Path
from std_msgs.msg import Header

from uav_dq_nav.formats.rosbag.messages import position_of
from uav_dq_nav.formats.rosbag.stamps import stamp_of
from uav_dq_nav.ros import qos
from uav_dq_nav.ros.builders import header, signal_report
from uav_dq_nav.ros.options import RadioOptions
from uav_dq_nav.ros.parameters import read_options, read_scenario
from uav_dq_nav.ros.runner import SELDOM, Program, run_node
from uav_dq_nav.simulation.radio import SimulatedRadio


class RadioNode(Program):
    poll_period = SELDOM

    def __init__(self) -> None:
        super().__init__("radio_sim")
        options = read_options(self, RadioOptions)
        scenario = read_scenario(self)
        self._radio = SimulatedRadio(scenario, options.seed)
        assert scenario.radio is not None, "the channel has refused such a scenario"
        self._flight = 0
        self._flight_began: int | None = None
        self._position: tuple[float, float, float] | None = None
        self._signal = self.create_publisher(
            DiagnosticArray, "gbs/signal", qos.LOCKSTEP if options.lockstep else qos.OUTPUT
        )
        if options.lockstep:
            self._no_report = self.create_publisher(Header, "sim/no_report", qos.LOCKSTEP)
            self.create_subscription(Path, "sim/truth", self._report_along, qos.LOCKSTEP)
        else:
            self.create_subscription(Odometry, "odom", self._follow, qos.INPUT)
            self.create_subscription(PoseStamped, "pose", self._follow, qos.INPUT)
            self.create_timer(1 / scenario.radio.report_hz, self._report_now)

    def _report_along(self, truth: Path) -> None:
        """Answer each true pose of a step. The path's own stamp is its flight's beginning."""
        began = stamp_of(truth)
        self._flight += began != self._flight_began
        self._flight_began = began
        poses = [(stamp_of(pose), position_of(pose)) for pose in truth.poses]
        for (time, _), report in zip(poses, self._radio.reports(poses, self._flight), strict=True):
            if report is None:
                self._no_report.publish(header(time))
            else:
                self._signal.publish(signal_report(time, report))

    def _follow(self, pose: Any) -> None:
        if math.isfinite(sum(position_of(pose))):
            self._position = position_of(pose)

    def _report_now(self) -> None:
        if self._position is not None:
            now = self.get_clock().now().nanoseconds
            (report,) = self._radio.reports([(now, self._position)], flight=1)
            if report is not None:
                self._signal.publish(signal_report(now, report))


def main() -> int:
    return run_node(RadioNode)


if __name__ == "__main__":
    sys.exit(main())
