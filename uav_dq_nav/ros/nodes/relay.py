"""Carries messages to the navigator and its decisions back. The pace says when."""

from __future__ import annotations

import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from rclpy.node import Node
from std_msgs.msg import Empty, String

from uav_dq_nav.formats.rosbag.messages import (
    PAUSE,
    RESUME,
    RETURN_HOME,
    SHUT_DOWN,
    START,
    STOP,
    Decoder,
    Input,
    LinkState,
    Point,
    Request,
    battery_of,
)
from uav_dq_nav.navigation.navigator import Navigator
from uav_dq_nav.navigation.status import Phase, State
from uav_dq_nav.ros import qos
from uav_dq_nav.ros.builders import velocity_command
from uav_dq_nav.ros.nodes.command_stream import CommandStream
from uav_dq_nav.ros.nodes.diagnostics import Diagnostics
from uav_dq_nav.ros.nodes.displays import Displays
from uav_dq_nav.ros.nodes.memory_file import MemoryFile
from uav_dq_nav.ros.nodes.recorder import Recorder
from uav_dq_nav.ros.options import NavigatorOptions
from uav_dq_nav.scenario.settings import Settings
from uav_dq_nav.simulation.clock import seconds

NOT_IN_CONTROL = "the autopilot is not in the mode that obeys the navigator"


class Relay:
    """Times are in nanoseconds. Every command is one decision, so that a bag replays exactly."""

    def __init__(
        self,
        node: Node,
        settings: Settings,
        options: NavigatorOptions,
        navigator: Navigator,
        memory: MemoryFile,
    ) -> None:
        self.navigator = navigator
        self.in_control = True  # until an autopilot's adapter says otherwise
        self.is_moving = False
        self.missed_decisions = 0
        self._memory = memory
        self._is_simulated = options.lockstep
        self._decoder = Decoder(settings.safety.pose_timeout)
        self._decided: int | None = None
        self._in_flight = False  # until the decision that ends it
        self._phase: Phase | None = None  # as published
        self._observing = 0.0  # seconds spent on observations since the last decision
        self.displays = Displays(node, settings, navigator)
        self._recorder = Recorder(node, Path(options.bag) if options.bag else None)
        self.diagnostics = Diagnostics(node, settings, self._decoder, options.lockstep)
        self._flight_state = node.create_publisher(String, "flight_state", qos.LATCHED)
        self._commands = CommandStream(node, settings, options.lockstep)

    @property
    def is_flying(self) -> bool:
        return self.navigator.status.state is State.FLYING

    def hear_pose(self, topic: str, message: Any, now: int) -> None:
        self._recorder.write(topic, message, self._arrival(now))
        self._observe(self._decoder.pose(message, self._arrival(now)))

    def hear_signal(self, message: Any, now: int) -> None:
        self._recorder.write("gbs/signal", message, self._arrival(now))
        self._observe(self._decoder.report(message, self._arrival(now)))

    def hear_battery(self, message: Any, now: int) -> None:
        self._recorder.write("battery", message, self._arrival(now))
        battery = battery_of(message, self._arrival(now))
        self.diagnostics.is_battery_unreadable = battery is None
        self._observe(battery)

    def hear_link(self, message: Any, now: int) -> None:
        self._recorder.write("link_up", message, self._arrival(now))
        self._observe(LinkState(seconds(self._arrival(now)), message.data))

    def hear_control(self, message: Any, now: int) -> None:
        self._recorder.write("in_control", message, self._arrival(now))
        self.in_control = message.data

    def reset_pose(self, now: int) -> None:
        self._recorder.write("pose_reset", Empty(), self._arrival(now))
        self.navigator.pose_reset()

    def ask(self, now: int, kind: str, goal: Point | None = None) -> str:
        """Make a request of the navigator. The result is why it is refused, or empty."""
        if kind in (START, RESUME, RETURN_HOME) and not self.in_control:
            return self.refuse(NOT_IN_CONTROL)
        request = Request(seconds(now), kind, goal)
        status = self._publish_status(now, request.values())
        self._recorder.write("/diagnostics", status, self._arrival(now))
        refusal = request.tell(self.navigator)
        self._in_flight |= kind == START or self.is_flying
        if kind not in (PAUSE, STOP, SHUT_DOWN):
            self.refuse(refusal)
        return refusal

    def refuse(self, reason: str) -> str:
        """Show why a request was refused, since a topic has no answer. Empty clears it."""
        self.diagnostics.show_refusal(reason)
        return reason

    def decide(self, now: int) -> None:
        began = time.perf_counter()
        velocity = self.navigator.decide(seconds(now))
        step_ms = 1000 * (self._observing + time.perf_counter() - began)
        command = velocity_command(now, velocity)
        self._decoder.follow(self.publish_phase())  # first, since adapters obey only in a flight
        self._commands.publish(command)
        self.is_moving, self._decided, self._observing = any(velocity), now, 0.0
        has_ended = self._in_flight and not self.is_flying
        self._in_flight = self.is_flying
        if has_ended or (self._in_flight and self._memory.is_due(seconds(now))):
            self._memory.save_soon(self.navigator.memory)
        self.displays.publish(now, at_once=has_ended)
        self._recorder.write("/diagnostics", self._publish_status(now, {"step_ms": step_ms}), now)
        self._recorder.write("cmd_vel", command, now)

    def idle(self, now: int) -> None:
        """Keep people informed while no decision is due: δt may be long, or the clock stopped."""
        if self.diagnostics.is_due():
            self._publish_status(now, {})
            self.displays.publish(now)

    def close(self, now: int) -> None:
        try:
            if self.is_flying or self.is_moving:
                # A simulated vehicle ends with the node, but a real one is still in the air.
                self.ask(now, STOP if self._is_simulated else SHUT_DOWN)
                self.decide(now)
        finally:
            self._commands.close()
            if self.is_moving:  # the navigator itself has failed
                self._commands.publish(velocity_command(now, (0, 0, 0)))
            self._recorder.close()
            self._memory.close(self.navigator.memory)

    def _observe(self, observation: Input | None) -> None:
        if observation is not None:
            began = time.perf_counter()
            observation.tell(self.navigator)
            self._observing += time.perf_counter() - began

    def _arrival(self, now: int) -> int:
        """Sim time may not have moved since the last decision, yet this came after it."""
        return now + 1 if now == self._decided else now

    def publish_phase(self) -> Phase:
        phase = self.navigator.status.phase
        if phase is not self._phase:
            self._phase = phase
            self._flight_state.publish(String(data=phase.value))
        return phase

    def _publish_status(self, now: int, more: dict[str, object]) -> Any:
        status = self.navigator.status
        if not self.is_flying and self.navigator.pose_lost(seconds(now)):
            status = replace(status, waiting_for="pose")  # without which no flight could begin
        self.diagnostics.trouble = self._memory.trouble
        own = {"missed_decisions": self.missed_decisions, "in_control": self.in_control}
        return self.diagnostics.publish(now, status, own | more)
