"""A goal at run time, from the topic `goal_pose` or the parameter `mission.goal`."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence

from geometry_msgs.msg import PoseStamped
from rcl_interfaces.msg import SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from uav_dq_nav.formats.rosbag.messages import SET_GOAL, position_of
from uav_dq_nav.ros import qos
from uav_dq_nav.ros.builders import FRAME
from uav_dq_nav.ros.nodes.pace import Pace
from uav_dq_nav.ros.nodes.relay import Relay

GOAL_PARAMETER = "mission.goal"


class Goals:
    def __init__(self, node: Node, pace: Pace, relay: Relay) -> None:
        self._node, self._pace, self._relay = node, pace, relay
        self._heard: deque[PoseStamped] = deque()
        self._shown = relay.navigator.status.goal  # by the parameter
        self._is_showing = False
        # They wait for `poll`, since a request first reads all queued messages, these too.
        node.create_subscription(
            PoseStamped, "goal_pose", lambda pose: self._heard.append(pose), qos.OUTPUT
        )
        node.add_on_set_parameters_callback(self._set_parameters)

    def poll(self) -> None:
        for _ in range(len(self._heard)):
            self.set_from(self._heard.popleft())
        if (goal := self._relay.navigator.status.goal) != self._shown:
            self._shown, self._is_showing = goal, True
            self._node.set_parameters([Parameter(GOAL_PARAMETER, value=[*map(float, goal)])])
            self._is_showing = False

    def set_from(self, pose: PoseStamped) -> str:
        """The result is why the goal is refused, or empty. Its z and its heading are not used."""
        frame = pose.header.frame_id
        if frame.lstrip("/") not in ("", FRAME):
            return self._relay.refuse(
                f"the goal is in the frame {frame!r}, and only {FRAME!r} is known"
            )
        return self._pace.ask(SET_GOAL, position_of(pose)[:2])

    def _set_parameters(self, parameters: Sequence[Parameter]) -> SetParametersResult:
        refusal = ""
        for parameter in parameters:
            if parameter.name != GOAL_PARAMETER or self._is_showing:
                continue
            is_list = parameter.type_ in (Parameter.Type.DOUBLE_ARRAY, Parameter.Type.INTEGER_ARRAY)
            if is_list and len(parameter.value) == 2:
                x, y = map(float, parameter.value)
                refusal = self._pace.ask(SET_GOAL, (x, y))
            else:
                refusal = f"{GOAL_PARAMETER} must be two numbers, such as [400.0, 250.0]"
        return SetParametersResult(successful=not refusal, reason=refusal)
