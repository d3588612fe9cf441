"""The navigator's services: start, stop, pause, resume, return home and save."""

from __future__ import annotations

from concurrent import futures
from functools import partial

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future
from std_srvs.srv import Trigger

from uav_dq_nav.formats.rosbag.messages import PAUSE, RESUME, RETURN_HOME, START, STOP
from uav_dq_nav.navigation.navigator import Navigator
from uav_dq_nav.navigation.status import Phase, State
from uav_dq_nav.ros.nodes.memory_file import MemoryFile
from uav_dq_nav.ros.nodes.pace import Pace

_ANSWERS = {
    START: "starting",
    STOP: "stopping",
    PAUSE: "paused",
    RESUME: "resumed",
    RETURN_HOME: "returning home",
}


class Services:
    def __init__(self, node: Node, pace: Pace, navigator: Navigator, memory: MemoryFile) -> None:
        self._pace, self._navigator, self._memory = pace, navigator, memory
        self._saves: list[tuple[futures.Future[str], Future]] = []
        for kind in _ANSWERS:
            node.create_service(Trigger, f"~/{kind}", partial(self._ask, kind))
        # In a group of its own, or nothing would be heard while it waits for the disk.
        node.create_service(Trigger, "~/save", self._save, callback_group=ReentrantCallbackGroup())

    def poll(self) -> None:
        """Wake the calls whose save has ended, from this thread, since rclpy's are not safe."""
        for saving, waiting in self._saves:
            if saving.done():
                waiting.set_result(saving.result())
        self._saves = [pair for pair in self._saves if not pair[1].done()]

    def _ask(self, kind: str, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        status = self._navigator.status
        is_flying = status.state is State.FLYING
        if kind == START and status.phase is Phase.PAUSED:
            return _answer(response, False, "a flight is paused; resume it, or stop it first")
        if kind == START and is_flying:
            return _answer(response, True, "already flying")
        refusal = self._pace.ask(kind)
        if kind == STOP and not is_flying:
            return _answer(response, True, "not flying")
        return _answer(response, not refusal, refusal or _ANSWERS[kind])

    async def _save(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        saving, waiting = self._memory.save_soon(self._navigator.memory), Future()
        if saving is None:
            return _answer(response, False, "the parameter `memory` is unset")
        self._saves.append((saving, waiting))
        trouble = await waiting
        return _answer(response, not trouble, trouble or f"saved {self._memory.path}")


def _answer(response: Trigger.Response, success: bool, message: str) -> Trigger.Response:
    response.success, response.message = success, message
    return response
