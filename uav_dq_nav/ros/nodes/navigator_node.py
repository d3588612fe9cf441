"""`navigator`: poses and signal reports in, a velocity command every δt out."""

from __future__ import annotations

import sys

from std_srvs.srv import Trigger

from uav_dq_nav.errors import InputError
from uav_dq_nav.formats.rosbag.messages import START, STOP
from uav_dq_nav.navigation.navigator import Navigator
from uav_dq_nav.ros.nodes.displays import Displays
from uav_dq_nav.ros.nodes.memory_file import MemoryFile
from uav_dq_nav.ros.nodes.pace import ClockPace, LockstepPace
from uav_dq_nav.ros.nodes.relay import Relay
from uav_dq_nav.ros.options import NavigatorOptions
from uav_dq_nav.ros.parameters import read_options, read_settings
from uav_dq_nav.ros.runner import SELDOM, Program, run_node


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
        # Only now, so that a service's presence means that the node is ready.
        self.create_service(Trigger, "~/start", self._start)
        self.create_service(Trigger, "~/stop", self._stop)
        self.create_service(Trigger, "~/save", self._save)

    def poll(self) -> None:
        self._pace.poll()

    def close(self) -> None:
        self._relay.close(self._pace.now())

    def _start(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        if self._relay.request == STOP:
            response.message = "still stopping"
            return response
        response.success = True
        response.message = "already flying" if self._relay.is_flying else "starting"
        if not self._relay.is_flying:
            self._relay.request = START  # planning takes a while, so it follows the answer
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
