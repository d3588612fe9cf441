"""Carries messages to the navigator and its decisions back. The pace says when."""

from __future__ import annotations

import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from geometry_msgs.msg import TwistStamped
from rclpy.node import Node
from std_msgs.msg import Empty, String

from uav_dq_nav.errors import InputError
from uav_dq_nav.formats.rosbag.messages import REQUEST_KEY, START, STOP, Decoder, Input, Request
from uav_dq_nav.navigation.navigator import Navigator
from uav_dq_nav.navigation.status import Command, Phase, State
from uav_dq_nav.ros import qos
from uav_dq_nav.ros.builders import velocity_command
from uav_dq_nav.ros.nodes.diagnostics import Diagnostics
from uav_dq_nav.ros.nodes.displays import Displays
from uav_dq_nav.ros.nodes.memory_file import MemoryFile
from uav_dq_nav.ros.nodes.recorder import Recorder
from uav_dq_nav.ros.options import NavigatorOptions
from uav_dq_nav.scenario.settings import Settings
from uav_dq_nav.simulation.clock import seconds


class Relay:
    """Times are in nanoseconds. Every command is one decision, so that a bag replays exactly."""

    def __init__(
        self,
        node: Node,
        settings: Settings,
        options: NavigatorOptions,
        navigator: Navigator,
        memory: MemoryFile,
        displays: Displays,
    ) -> None:
        self.navigator = navigator
        self.request = ""  # START or STOP, yet to be met
        self.is_moving = False
        self.in_control = True  # until an autopilot's adapter says otherwise
        self.is_paused = False
        self._phase: Phase | None = None
        self._flight_state = node.create_publisher(String, "flight_state", qos.LATCHED)
        self.missed_decisions = 0
        self._memory = memory
        self._displays = displays
        self._decoder = Decoder(settings.safety.pose_timeout)
        self._decided: int | None = None
        self._in_flight = False  # until the decision that ends it
        self._observing = 0.0  # seconds spent on observations since the last decision
        self._recorder = Recorder(node, Path(options.bag) if options.bag else None)
        self._diagnostics = Diagnostics(node, settings, self._decoder, options.lockstep)
        self._commands = node.create_publisher(
            TwistStamped, "cmd_vel", qos.LOCKSTEP if options.lockstep else qos.OUTPUT
        )

    @property
    def is_flying(self) -> bool:
        return self.navigator.status.state is State.FLYING

    def hear_control(self, message: Any) -> None:
        self.in_control = message.data
        if not self.in_control:
            self.is_paused = self.is_flying
            self.request = "" if self.request == START else self.request

    def publish_phase(self) -> None:
        phase = Phase.PAUSED if self.is_paused else Phase(self.navigator.status.state.value)
        if phase is not self._phase:
            self._phase = phase
            self._flight_state.publish(String(data=phase.value))

    def hear_pose(self, topic: str, message: Any, now: int) -> None:
        self._recorder.write(topic, message, self._arrival(now))
        self._observe(self._decoder.pose(message, self._arrival(now)))

    def hear_signal(self, message: Any, now: int) -> None:
        self._recorder.write("gbs/signal", message, self._arrival(now))
        self._observe(self._decoder.report(message, self._arrival(now)))

    def reset_pose(self, now: int) -> None:
        self._recorder.write("pose_reset", Empty(), self._arrival(now))
        self.navigator.pose_reset()

    def meet_request(self, now: int) -> None:
        kind, self.request, self.is_paused = self.request, "", False
        status = self._publish_status(now, {REQUEST_KEY: kind})
        self._recorder.write("/diagnostics", status, self._arrival(now))
        self._in_flight |= kind == START
        Request(seconds(now), kind).tell(self.navigator)

    def decide(self, now: int) -> None:
        began = time.perf_counter()
        velocity = Command() if self.is_paused else self.navigator.decide(seconds(now))
        step_ms = 1000 * (self._observing + time.perf_counter() - began)
        command = velocity_command(now, velocity)
        self.publish_phase()
        self._commands.publish(command)
        self.is_moving, self._decided, self._observing = any(velocity), now, 0.0
        has_ended = self._in_flight and not self.is_flying
        self._in_flight = self.is_flying
        if has_ended or (self._in_flight and self._memory.is_due(seconds(now))):
            self._save()
        self._displays.publish(now, at_once=has_ended)
        self._recorder.write("/diagnostics", self._publish_status(now, {"step_ms": step_ms}), now)
        self._decoder.follow(Phase(self.navigator.status.state.value))
        self._recorder.write("cmd_vel", command, now)

    def idle(self, now: int) -> None:
        """Keep people informed while no decision is due: δt may be long, or the clock stopped."""
        if self._diagnostics.is_due():
            self._publish_status(now, {})
            self._displays.publish(now)

    def close(self, now: int) -> None:
        try:
            if self.is_flying or self.is_moving:
                self.request = STOP
                self.meet_request(now)
                self.decide(now)
        finally:
            if self.is_moving:  # the navigator itself has failed
                self._commands.publish(velocity_command(now, (0, 0, 0)))
            self._recorder.close()
            self._memory.save(self.navigator.memory)

    def _observe(self, observation: Input | None) -> None:
        if observation is not None:
            began = time.perf_counter()
            observation.tell(self.navigator)
            self._observing += time.perf_counter() - began

    def _arrival(self, now: int) -> int:
        """Sim time may not have moved since the last decision, yet this came after it."""
        return now + 1 if now == self._decided else now

    def _publish_status(self, now: int, more: dict[str, object]) -> Any:
        status = self.navigator.status
        if not self.is_flying and self.navigator.pose_lost(seconds(now)):
            status = replace(status, waiting_for="pose")  # without which no flight could begin
        return self._diagnostics.publish(
            now, status, {"missed_decisions": self.missed_decisions, **more}
        )

    def _save(self) -> None:
        """A full disk must not end a flight."""
        try:
            self._memory.save(self.navigator.memory)
            self._diagnostics.trouble = ""
        except InputError as error:
            self._diagnostics.trouble = str(error)
