"""`navigator`: poses and signal reports in, a velocity command every δt out."""

from __future__ import annotations

import sys

from std_msgs.msg import Bool
from std_srvs.srv import Trigger

from uav_dq_nav.errors import InputError
from uav_dq_nav.formats.rosbag.messages import START, STOP
from uav_dq_nav.navigation.navigator import Navigator
from uav_dq_nav.ros import qos
from uav_dq_nav.ros.nodes.displays import Displays
from uav_dq_nav.ros.nodes.memory_file import MemoryFile
from uav_dq_nav.ros.nodes.pace import ClockPace, LockstepPace
from uav_dq_nav.ros.nodes.relay import Relay
from uav_dq_nav.ros.options import NavigatorOptions
from uav_dq_nav.ros.parameters import read_options, read_settings
from uav_dq_nav.ros.runner import SELDOM, Program, run_node

_NOT_IN_CONTROL = "the autopilot is not in the mode that obeys the navigator"


class NavigatorNode(Program):
    def __init__(self) -> None:
        super().__init__("navigator")
        options = read_options(self, NavigatorOptions)
        settings = read_settings(self)
        self._memory = MemoryFile(options.memory, settings)
        self._navigator = Navigator(settings, options.seed, self._memory.load())
        displays = Displays(self, settings, self._navigator)
        self._relay = Relay(self, settings, options, self._navigator, self._memory, displays)
        if options.lockstep:
            self.poll_period = SELDOM
        pace = LockstepPace if options.lockstep else ClockPace
        self._pace = pace(self, self._relay, settings, options.autostart)
        self.create_subscription(Bool, "in_control", self._relay.hear_control, qos.LATCHED)
        # Only now, so that a service's presence means that the node is ready.
        self.create_service(Trigger, "~/start", self._start)
        self.create_service(Trigger, "~/stop", self._stop)
        self.create_service(Trigger, "~/save", self._save)
        self.create_service(Trigger, "~/resume", self._resume)
        self._relay.publish_phase()

    def poll(self) -> None:
        self._pace.poll()

    def close(self) -> None:
        self._relay.close(self._pace.now())

    def _start(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        if not self._relay.in_control:
            response.message = _NOT_IN_CONTROL
            return response
        if self._relay.request == STOP:
            response.message = "still stopping"
            return response
        response.success = True
        response.message = "already flying" if self._relay.is_flying else "starting"
        if not self._relay.is_flying:
            self._relay.request = START  # planning takes a while, so it follows the answer
        return response

    def _resume(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        if not self._relay.in_control:
            response.message = _NOT_IN_CONTROL
        elif not self._relay.is_flying:
            response.message = "no flight is under way"
        else:
            self._relay.is_paused, response.success = False, True
        return response

    def _stop(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        if isinstance(self._pace, ClockPace):  # a simulation goes on to its next flight
            self._pace.autostart = False
        self._relay.request = STOP if self._relay.is_flying else ""
        response.success = True
        response.message = "stopping" if self._relay.is_flying else "not flying"
        return response

    def _save(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        try:
            self._memory.save(self._navigator.memory)
        except InputError as error:
            response.message = str(error)
            return response
        response.success = self._memory.path is not None
        response.message = (
            f"saved {self._memory.path}" if response.success else "the parameter `memory` is unset"
        )
        return response


def main() -> int:
    return run_node(NavigatorNode)


if __name__ == "__main__":
    sys.exit(main())
