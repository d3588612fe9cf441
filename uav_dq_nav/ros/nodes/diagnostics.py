"""The navigator's status on `/diagnostics` and in the log: what it does, and what it waits for."""

from __future__ import annotations

import time
from collections.abc import Mapping
from dataclasses import asdict

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.node import Node

from uav_dq_nav.formats.rosbag.messages import Decoder, point_values
from uav_dq_nav.navigation.status import Phase, State, Status
from uav_dq_nav.ros import qos
from uav_dq_nav.ros.builders import header, key_values
from uav_dq_nav.ros.nodes.hints import command_hint, input_hint
from uav_dq_nav.scenario.settings import Settings
from uav_dq_nav.simulation.clock import seconds

# Real seconds.
_PERIOD = 1.0  # the longest silence
_REMINDER = 10.0  # between log lines about the same trouble
_REFUSAL_SHOWN = 10.0
_DISCOVERY = 2.0  # until a topic's absence is worth a log line


class Diagnostics:
    def __init__(self, node: Node, settings: Settings, decoder: Decoder, lockstep: bool) -> None:
        self.trouble = ""  # of the node's own, beside the navigator's
        self.is_battery_unreadable = False
        self._refusal, self._refused_at = "", 0.0
        self._node = node
        self._name = node.get_fully_qualified_name()
        self._lockstep = lockstep
        self._inputs = {
            "pose": (decoder.pose_stamps, settings.safety.pose_timeout),
            "signal": (decoder.signal_stamps, settings.safety.signal_timeout),
        }
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", qos.OUTPUT)
        if lockstep:
            self._reply = node.create_publisher(DiagnosticArray, "sim/status", qos.LOCKSTEP)
        self._published_at = self._began_at = self._ticked_at = self._logged_at = time.monotonic()
        self._time = 0
        self._logged: tuple[object, ...] = ()

    def is_due(self) -> bool:
        return time.monotonic() - self._published_at >= _PERIOD

    def show_refusal(self, reason: str) -> None:
        self._refusal, self._refused_at = reason, time.monotonic()
        if reason:
            self._node.get_logger().warning(f"refused: {reason}")

    def publish(self, now: int, status: Status, more: Mapping[str, object]) -> DiagnosticArray:
        self._published_at = time.monotonic()
        if now != self._time:
            self._time, self._ticked_at = now, self._published_at
        problems = [self.trouble] if self._lockstep else self._problems(status)
        problems = [problem for problem in problems if problem]
        state = f"{status.state.value}: {status.reason}" if status.reason else status.state.value
        if status.phase.value != status.state.value:
            state = status.reason  # which begins with the phase
        if status.state is State.IDLE:
            state += f" until {self._name}/start is called"
        is_recent = self._published_at - self._refused_at < _REFUSAL_SHOWN
        refusals = [f"refused: {self._refusal}"] if self._refusal and is_recent else []
        values = _values(status) | {"refused": self._refusal, **more}
        entry = DiagnosticStatus(
            level=self._level(status, bool(problems or refusals)),
            name=self._name,
            message="; ".join([state, *refusals, *problems]),
            hardware_id="uav_dq_nav",
            values=key_values(values),
        )
        message = DiagnosticArray(header=header(now), status=[entry])
        self._publisher.publish(message)
        if self._lockstep and "step_ms" in more:
            self._reply.publish(message)
        if problems or not self._lockstep:  # there, the vehicle tells of the flights
            self._log(entry, (status.phase, status.waiting_for, len(problems)))
        return message

    def _problems(self, status: Status) -> list[str]:
        problems = [self.trouble, command_hint(self._node)]
        if self._published_at - self._ticked_at >= _PERIOD:
            problems.append("waiting for /clock: use_sim_time is set, and the time stands still")
        if self.is_battery_unreadable:
            problems.append("battery has neither a percentage nor a charge, and is not used")
        for name, (stamps, timeout) in self._inputs.items():
            if name == status.waiting_for or stamps.lag is None:
                hint = input_hint(self._node, name, stamps, timeout)
                problems.append(f"waiting for {name}: {hint}")
            elif stamps.uses_arrival:
                problems.append(f"{name} stamps are zero, so times of arrival are used")
            elif stamps.offset:
                side = "behind" if stamps.offset > 0 else "ahead of"
                problems.append(
                    f"{name} stamps are {abs(seconds(stamps.offset)):.1f} s {side} this node's "
                    "clock, and are corrected by that"
                )
        return problems

    @staticmethod
    def _level(status: Status, has_problems: bool) -> bytes:
        is_blind = status.state is State.FLYING and status.waiting_for == "pose"
        if is_blind or status.phase in (Phase.ABORTED, Phase.TIMEOUT):
            return DiagnosticStatus.ERROR
        has_problems |= status.phase in (Phase.RETURNING, Phase.RETURNED)
        return DiagnosticStatus.WARN if has_problems else DiagnosticStatus.OK

    def _log(self, entry: DiagnosticStatus, gist: tuple[Phase, str, int]) -> None:
        phase, _, problems = gist
        now = self._published_at
        if phase is Phase.IDLE and problems and now - self._began_at < _DISCOVERY:
            return
        if gist == self._logged and not (problems and now - self._logged_at >= _REMINDER):
            return
        self._logged, self._logged_at = gist, now
        # Two calls, since rclpy refuses a change of severity at one call site.
        if entry.level == DiagnosticStatus.OK:
            self._node.get_logger().info(entry.message)
        else:
            self._node.get_logger().warning(entry.message)


def _values(status: Status) -> dict[str, object]:
    values: dict[str, object] = asdict(status)
    values |= {"state": status.state.value, "phase": status.phase.value}
    del values["goal"], values["home"]
    values |= point_values("goal", status.goal) | point_values("home", status.home)
    return {key: "" if value is None else value for key, value in values.items()}
