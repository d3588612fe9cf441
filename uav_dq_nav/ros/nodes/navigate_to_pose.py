"""Nav2's action `navigate_to_pose`: a goal and a start in one. It needs `nav2_msgs`."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from nav2_msgs.action import NavigateToPose
from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.task import Future

from uav_dq_nav.formats.rosbag.messages import PAUSE, RESUME, START, Point
from uav_dq_nav.navigation.status import Phase, State
from uav_dq_nav.ros.builders import pose_stamped
from uav_dq_nav.ros.nodes.goals import Goals
from uav_dq_nav.ros.nodes.pace import Pace
from uav_dq_nav.ros.nodes.relay import NOT_IN_CONTROL, Relay

_FEEDBACK_PERIOD = 0.5  # real seconds
_UNKNOWN_ERROR = 9000  # Nav2's code from Kilted on; Jazzy has the field, but names no errors


@dataclass
class _Task:
    handle: Any
    goal: Point
    began: int
    failure: Future = field(default_factory=Future)  # why it ended; empty if it arrived


class NavigateToPoseServer:
    """As in Nav2, a new goal replaces the one before, and a bad one is accepted and then aborted.

    A cancel pauses the flight, so that the next goal goes on with the outage already spent.
    """

    def __init__(self, node: Node, pace: Pace, relay: Relay, goals: Goals, v_max: float) -> None:
        self._node, self._pace, self._relay, self._goals = node, pace, relay, goals
        self._v_max = v_max
        self._task: _Task | None = None
        self._told_at = -math.inf
        self._server = ActionServer(
            node,
            NavigateToPose,
            "navigate_to_pose",
            self._execute,
            callback_group=ReentrantCallbackGroup(),
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )

    def poll(self) -> None:
        if (task := self._task) is None:
            return
        status = self._relay.navigator.status
        if status.goal != task.goal:
            self._end("another goal was given")
        elif status.phase is Phase.ARRIVED:
            self._end("")
        elif status.phase not in (Phase.FLYING, Phase.PAUSED):
            self._end(status.reason)
        elif task.handle.is_cancel_requested:
            self._pace.ask(PAUSE)
            self._end("canceled")
        elif time.monotonic() - self._told_at >= _FEEDBACK_PERIOD:
            self._told_at = time.monotonic()
            self._give_feedback(task)

    def close(self) -> None:
        if self._task is not None:
            self._end("the navigator is shutting down")
            for _ in range(10):  # for the result to be sent
                self._node.executor.spin_once(timeout_sec=0.002)
        self._server.destroy()

    async def _execute(self, handle: Any) -> Any:
        failure = self._begin(handle)
        if not failure:
            self._task = _Task(handle, self._relay.navigator.status.goal, self._pace.now())
            failure = await self._task.failure
        result = NavigateToPose.Result()
        if not failure:
            handle.succeed()
        elif handle.is_cancel_requested:
            handle.canceled()
        else:
            handle.abort()
            for name, value in (("error_code", _UNKNOWN_ERROR), ("error_msg", failure)):
                if hasattr(result, name):  # Humble's result has neither
                    setattr(result, name, value)
        return result

    def _begin(self, handle: Any) -> str:
        """The result is why the goal is refused. The goal before it then goes on."""
        if not self._relay.in_control:
            return self._relay.refuse(NOT_IN_CONTROL)
        if refusal := self._goals.set_from(handle.request.pose):
            return refusal
        self._end("another goal was given")
        status = self._relay.navigator.status
        if status.phase is Phase.PAUSED:
            return self._pace.ask(RESUME)
        return "" if status.state is State.FLYING else self._pace.ask(START)

    def _end(self, failure: str) -> None:
        if self._task is not None:
            self._task.failure.set_result(failure)
            self._task = None

    def _give_feedback(self, task: _Task) -> None:
        navigator, now = self._relay.navigator, self._pace.now()
        if not len(path := navigator.path(with_height=True)):
            return
        way = np.vstack([path[-1, :2], navigator.plan(), task.goal])
        distance = float(np.hypot(*np.diff(way, axis=0).T).sum())
        feedback = NavigateToPose.Feedback(
            current_pose=pose_stamped(now, path[-1]),
            navigation_time=Duration(nanoseconds=max(now - task.began, 0)).to_msg(),
            estimated_time_remaining=Duration(seconds=distance / self._v_max).to_msg(),
            distance_remaining=distance,
        )
        task.handle.publish_feedback(feedback)
