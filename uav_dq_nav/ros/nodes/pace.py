"""When the navigator decides: by a clock, or in lockstep with the simulated vehicle."""

from __future__ import annotations

import time
from collections import deque
from functools import partial
from typing import Any, Protocol

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Bool, Empty, Header

from uav_dq_nav.errors import InputError
from uav_dq_nav.formats.rosbag.messages import PAUSE, RETURN_HOME, SET_GOAL, START, STOP, Point
from uav_dq_nav.formats.rosbag.stamps import stamp_of
from uav_dq_nav.navigation.status import Phase
from uav_dq_nav.ros import qos
from uav_dq_nav.ros.nodes.relay import Relay
from uav_dq_nav.scenario.settings import Settings
from uav_dq_nav.simulation.clock import SECOND, nanoseconds, seconds

_ROUNDING = nanoseconds(1e-5)  # a simulator's tick may fall just short of a decision's time
_POSE_CHECKS = 25  # in each pose timeout
_STRAGGLERS = 0.005  # real seconds for a tick's pose and report to follow its /clock


class Pace(Protocol):
    def now(self) -> int:
        """In nanoseconds."""

    def poll(self) -> None:
        """Decide, if a decision is due."""

    def ask(self, kind: str, goal: Point | None = None) -> str:
        """Make a request of the navigator. The result is why it is refused, or empty."""


class ClockPace:
    """Decides every δt of the node's clock, and at once on a request or when the pose is lost.

    It polls, since a ROS timer would fire before the queued inputs are read, and never at all
    while sim time stands still.
    """

    def __init__(self, node: Node, relay: Relay, settings: Settings, autostart: bool) -> None:
        self._autostart = autostart
        self._node = node
        self._relay = relay
        self._dt = nanoseconds(settings.mission.dt)
        self._pose_timeout = nanoseconds(settings.safety.pose_timeout)
        self._on_sim_time = node.get_parameter("use_sim_time").value
        self._decided: int | None = None
        self._due = self._pose_checked = 0
        self._stragglers_until: float | None = None
        self._odom_heard: int | None = None
        self._stamps: dict[str, int] = {}  # the newest of each input
        node.create_subscription(Empty, "pose_reset", self._hear_reset, qos.OUTPUT)
        node.create_subscription(Odometry, "odom", partial(self._hear_pose, "odom"), qos.INPUT)
        node.create_subscription(PoseStamped, "pose", partial(self._hear_pose, "pose"), qos.INPUT)
        node.create_subscription(DiagnosticArray, "gbs/signal", self._hear_signal, qos.INPUT)
        node.create_subscription(BatteryState, "battery", self._hear_battery, qos.INPUT)
        node.create_subscription(Bool, "link_up", self._hear_link, qos.INPUT)
        node.create_subscription(Bool, "in_control", self._hear_control, qos.CONTROL)

    def now(self) -> int:
        return self._node.get_clock().now().nanoseconds

    def poll(self) -> None:
        now = self.now()
        if self._is_due(now) or abs(now - self._pose_checked) >= self._pose_timeout / _POSE_CHECKS:
            self._read_queued_inputs()
            now = self.now()
            if self._awaits_stragglers(now):
                return
            self._pose_checked, self._stragglers_until = now, None
            may_start = self._autostart and self._relay.in_control and "signal" in self._stamps
            if may_start and not self._pose_lost(now):
                self._ask(START)
            elif self._is_due(now) or (self._relay.is_moving and self._pose_lost(now)):
                self._decide(now)
        self._relay.idle(now)

    def ask(self, kind: str, goal: Point | None = None) -> str:
        self._read_queued_inputs()
        return self._ask(kind, goal)

    def _ask(self, kind: str, goal: Point | None = None) -> str:
        """The decision follows at the next poll, with the inputs that have come meanwhile."""
        refusal = self._relay.ask(self.now(), kind, goal)
        if self._relay.is_flying or kind == STOP or (kind == START and self._relay.in_control):
            self._autostart = False
        # A goal waits for the beat, since a stream of them must not outrun `max_accel`.
        if kind != SET_GOAL and not refusal:
            self._decided = None
        return refusal

    def _is_due(self, now: int) -> bool:
        return self._decided is None or not self._decided <= now < self._due

    def _pose_lost(self, now: int) -> bool:
        return self._relay.navigator.pose_lost(seconds(now))

    def _decide(self, now: int) -> None:
        if self._decided is None or now < self._decided:
            self._due = now + self._dt - _ROUNDING
        elif now >= self._due:
            missed = (now - self._due) // self._dt
            self._due += (missed + 1) * self._dt
            self._relay.missed_decisions += missed if self._relay.is_moving else 0
        self._decided = now
        self._relay.decide(now)

    def _read_queued_inputs(self) -> None:
        """The executor takes one message a topic at a time, so it lags after a long decision."""
        for subscription in self._node.subscriptions:
            for _ in range(qos.INPUT.depth):
                with subscription.handle:
                    taken = subscription.handle.take_message(subscription.msg_type, False)
                if taken is None:
                    break
                subscription.callback(taken[0])

    def _awaits_stragglers(self, now: int) -> bool:
        if not self._on_sim_time or min(self._stamps.values(), default=0) >= now:
            return False
        self._stragglers_until = self._stragglers_until or time.monotonic() + _STRAGGLERS
        return time.monotonic() < self._stragglers_until

    def _hear_pose(self, topic: str, message: Any) -> None:
        arrival = self.now()
        if topic == "odom":
            self._odom_heard = arrival
        elif self._odom_heard is not None and abs(arrival - self._odom_heard) < self._pose_timeout:
            return  # two sources need not agree, so `pose` only stands in for `odom`
        self._stamps["pose"] = stamp_of(message)
        self._relay.hear_pose(topic, message, arrival)

    def _hear_signal(self, message: DiagnosticArray) -> None:
        self._stamps["signal"] = stamp_of(message)
        self._relay.hear_signal(message, self.now())

    def _hear_battery(self, message: BatteryState) -> None:
        self._relay.hear_battery(message, self.now())

    def _hear_link(self, message: Bool) -> None:
        self._relay.hear_link(message, self.now())

    def _hear_control(self, message: Bool) -> None:
        self._relay.hear_control(message, self.now())
        phase = self._relay.navigator.status.phase
        if not message.data and phase in (Phase.FLYING, Phase.RETURNING):
            self._ask(PAUSE)

    def _hear_reset(self, _: Empty) -> None:
        self._relay.reset_pose(self.now())


class LockstepPace:
    """Makes the calls of `Simulation.fly`, in its order, however the messages arrive.

    Each pose has one report, or a `sim/no_report` with its stamp, and with `mission.endurance`
    a battery state. The pose after a flight's end begins the next flight.
    """

    def __init__(self, node: Node, relay: Relay, settings: Settings, autostart: bool) -> None:
        self._autostart = autostart
        self._request = ""  # START or STOP, which wait for the vehicle's next step
        self._relay = relay
        self._dt = nanoseconds(settings.mission.dt)
        self._now = 0
        self._due = 0
        self._poses: deque[Odometry] = deque()
        self._reports: deque[DiagnosticArray] = deque()
        self._batteries: deque[BatteryState] = deque()
        self._has_battery = settings.mission.endurance is not None
        if self._has_battery:
            node.create_subscription(
                BatteryState, "battery", lambda state: self._batteries.append(state), qos.LOCKSTEP
            )
        self._unreported: set[int] = set()  # stamps
        node.create_subscription(Header, "sim/no_report", self._hear_no_report, qos.LOCKSTEP)
        node.create_subscription(
            Odometry, "odom", lambda pose: self._poses.append(pose), qos.LOCKSTEP
        )
        node.create_subscription(
            DiagnosticArray, "gbs/signal", lambda report: self._reports.append(report), qos.LOCKSTEP
        )

    def now(self) -> int:
        return self._now

    def poll(self) -> None:
        relay = self._relay
        while self._poses and (relay.is_flying or self._autostart or self._request):
            if self._has_battery and not self._batteries:
                break
            stamp = stamp_of(self._poses[0])
            if stamp in self._unreported:
                self._unreported.remove(stamp)
                self._step(self._poses.popleft(), None)
            elif self._reports and stamp_of(self._reports[0]) <= stamp:
                self._step(self._poses.popleft(), self._reports.popleft())
            else:
                break
        relay.idle(self._now)

    def ask(self, kind: str, goal: Point | None = None) -> str:
        if kind in (START, STOP):
            self._request = kind if kind == START or self._relay.is_flying else ""
            return ""
        if kind == RETURN_HOME and not self._relay.is_flying:
            return "no flight is under way"  # and the vehicle is back at its start
        return self._relay.ask(self._now, kind, goal)

    def _hear_no_report(self, header: Header) -> None:
        self._unreported.add(header.stamp.sec * SECOND + header.stamp.nanosec)

    def _step(self, pose: Odometry, report: DiagnosticArray | None) -> None:
        relay = self._relay
        if not self._now < stamp_of(pose) == stamp_of(report or pose):
            raise InputError(
                "lockstep: another simulation publishes odom or gbs/signal here; "
                "use another namespace or ROS_DOMAIN_ID"
            )
        self._now = stamp_of(pose)
        if not relay.is_flying:
            relay.reset_pose(self._now)
            self._request, self._due = START, self._now
        relay.hear_pose("odom", pose, self._now)
        if self._has_battery:
            relay.hear_battery(self._batteries.popleft(), self._now)
        if report is not None:
            relay.hear_signal(report, self._now)
        if self._now >= self._due:
            self._due += self._dt
            if self._request:
                relay.ask(self._now, self._request)
                self._request = ""
            relay.decide(self._now)
