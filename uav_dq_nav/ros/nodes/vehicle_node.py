"""`vehicle_sim`: moves the drone, owns the clock, and scores and reports the flights.

It leads the lockstep. It publishes a step's poses, and goes on only when the navigator has answered
with a command and a status for the step's last instant. So no result depends on timing.
"""

from __future__ import annotations

import math
import sys
import time
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import TransformStamped, TwistStamped
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import BatteryState

from uav_dq_nav.formats.rosbag.messages import values_of, velocity_of
from uav_dq_nav.formats.rosbag.stamps import stamp_of
from uav_dq_nav.navigation.status import State
from uav_dq_nav.report.run import RunWriter
from uav_dq_nav.ros import qos
from uav_dq_nav.ros.builders import header, odometry, pose_stamped
from uav_dq_nav.ros.nodes.displays import coverage_from
from uav_dq_nav.ros.options import VehicleOptions
from uav_dq_nav.ros.parameters import read_options, read_scenario
from uav_dq_nav.ros.runner import SELDOM, Program, run_node
from uav_dq_nav.simulation.channels.channel import make_channel
from uav_dq_nav.simulation.clock import seconds
from uav_dq_nav.simulation.judge import Claims, Judge
from uav_dq_nav.simulation.vehicles.vehicle import Pose, SimulatedVehicle

try:
    from tf2_msgs.msg import TFMessage
except ImportError:  # it comes with ROS and RViz, but has no wheel
    TFMessage = None

_PATIENCE = 30.0  # real seconds between reminders of whom it waits for


class VehicleNode(Program):
    def __init__(self) -> None:
        super().__init__("vehicle_sim")
        self._options = options = read_options(self, VehicleOptions)
        scenario = read_scenario(self)
        if not options.real_time_factor:
            self.poll_period = SELDOM
        self._vehicle = SimulatedVehicle(scenario, options.seed)
        self._judge = Judge(scenario.settings, make_channel(scenario), self._vehicle.battery)
        self._writer = RunWriter(options.out, scenario, options.flights, options.seed)
        # Relative names, so that a namespace keeps its clock and its frames to itself.
        self._clock_topic = self.create_publisher(Clock, "clock", qos.OUTPUT)
        self._odom = self.create_publisher(Odometry, "odom", qos.LOCKSTEP)
        self._tf = TFMessage and self.create_publisher(TFMessage, "tf", qos.OUTPUT)
        if self._vehicle.battery:
            self._battery = self.create_publisher(BatteryState, "battery", qos.LOCKSTEP)
        self._truth = self.create_publisher(Path, "sim/truth", qos.LOCKSTEP)
        self.create_subscription(TwistStamped, "cmd_vel", self._hear_answer, qos.LOCKSTEP)
        self.create_subscription(DiagnosticArray, "sim/status", self._hear_answer, qos.LOCKSTEP)
        self.create_subscription(OccupancyGrid, "coverage", self._hear_coverage, qos.LATCHED)
        self._coverage: OccupancyGrid | None = None
        self._waiting_since = time.monotonic()
        self._begin_flight()

    def poll(self) -> None:
        if self.exit_status is not None:
            return
        if TwistStamped in self._answers and DiagnosticArray in self._answers:
            self._take_answers()
        elif not self._unsent and time.monotonic() - self._waiting_since > _PATIENCE:
            self._waiting_since = time.monotonic()
            self.get_logger().info("waiting for navigator and radio_sim; both need lockstep:=true")
        self._send_due_poses()

    def close(self) -> None:
        self._writer.finish(coverage_from(self._coverage) if self._coverage else None)

    def _begin_flight(self) -> None:
        first = self._vehicle.begin_flight()
        self._flight_began = first.t_ns
        self._took_off_at = time.monotonic()
        self._step_ms: list[float] = []
        self._begin_step([first])

    def _begin_step(self, poses: list[Pose]) -> None:
        self._unsent = poses
        self._decision_time = poses[-1].t_ns
        self._answers: dict[type, Any] = {}
        self._waiting_since = time.monotonic()

    def _send_due_poses(self) -> None:
        factor = self._options.real_time_factor
        reached = (time.monotonic() - self._took_off_at) * factor if factor else math.inf
        due = [pose for pose in self._unsent if seconds(pose.t_ns - self._flight_began) <= reached]
        if not due:
            return
        del self._unsent[: len(due)]
        self._clock_topic.publish(Clock(clock=header(due[-1].t_ns).stamp))
        true_poses = [pose_stamped(pose.t_ns, pose.true) for pose in due]
        self._truth.publish(Path(header=header(self._flight_began), poses=true_poses))
        for pose in due:
            self._odom.publish(odometry(pose.t_ns, pose.measured))
            if pose.battery is not None:
                self._battery.publish(_battery_state(pose.t_ns, pose.battery))
        if self._tf:  # without it, RViz warns that the frame `map` does not exist
            self._tf.publish(TFMessage(transforms=[_transform(due[-1])]))

    def _hear_answer(self, message: Any) -> None:
        if stamp_of(message) == self._decision_time:
            self._answers.setdefault(type(message), message)

    def _hear_coverage(self, grid: OccupancyGrid) -> None:
        self._coverage = grid

    def _take_answers(self) -> None:
        status = values_of(self._answers[DiagnosticArray].status[0])
        has_ended = status["state"] != State.FLYING.value
        if has_ended and not (self._coverage and stamp_of(self._coverage) == self._decision_time):
            return  # the report is to show what this flight has learned too
        if not self._step_ms:
            self._took_off_at = time.monotonic()  # pre-flight planning takes no simulated time
        self._step_ms.append(float(status["step_ms"]))
        if has_ended:
            self._end_flight(status)
        else:
            self._begin_step(self._vehicle.step(*velocity_of(self._answers[TwistStamped])))

    def _end_flight(self, status: dict[str, str]) -> None:
        track, flight = self._vehicle.track(), self._vehicle.flight
        result = self._judge.judge_navigator(track, flight, _claims(status), self._step_ms)
        self._writer.add(result)
        if result.flight < self._options.flights:
            self._begin_flight()
        else:
            self.finish(0 if result.valid else 1)


def _claims(status: dict[str, str]) -> Claims:
    return Claims(
        status["phase"],
        status["reason"],
        (float(status["goal_x"]), float(status["goal_y"])),
        float(status["longest_outage"]),
        float(status["total_outage"]),
        int(status["shield_actions"]),
        int(status["headings"]),
        int(status["table_headings"]),
    )


def _battery_state(time: int, share: float) -> BatteryState:
    unmeasured = ("voltage", "temperature", "current", "charge", "capacity", "design_capacity")
    return BatteryState(
        header=header(time),
        percentage=share,
        present=True,
        power_supply_status=BatteryState.POWER_SUPPLY_STATUS_DISCHARGING,
        **dict.fromkeys(unmeasured, math.nan),
    )


def _transform(pose: Pose) -> TransformStamped:
    message = TransformStamped(header=header(pose.t_ns), child_frame_id="base_link")
    offset = message.transform.translation
    offset.x, offset.y, offset.z = map(float, pose.measured)
    return message


def main() -> int:
    return run_node(VehicleNode)


if __name__ == "__main__":
    sys.exit(main())
