"""`navigator`: poses and signal reports in, a velocity command every δt out."""

from __future__ import annotations

import sys
import time
from importlib.util import find_spec

from uav_dq_nav.navigation.navigator import Navigator
from uav_dq_nav.ros.nodes.goals import GOAL_PARAMETER, Goals
from uav_dq_nav.ros.nodes.memory_file import MemoryFile
from uav_dq_nav.ros.nodes.pace import ClockPace, LockstepPace, Pace
from uav_dq_nav.ros.nodes.relay import Relay
from uav_dq_nav.ros.nodes.services import Services
from uav_dq_nav.ros.options import NavigatorOptions
from uav_dq_nav.ros.parameters import read_options, read_settings
from uav_dq_nav.ros.runner import SELDOM, Program, run_node


class NavigatorNode(Program):
    def __init__(self) -> None:
        super().__init__("navigator")
        options = read_options(self, NavigatorOptions)
        settings = read_settings(self, settable=[GOAL_PARAMETER])
        began = time.monotonic()
        if not options.lockstep:  # there, the vehicle tells of the flights
            self.get_logger().info("reading the memory and planning; wait before you take off")
        memory = MemoryFile(options.memory, settings)
        navigator = Navigator(settings, options.seed, memory.load())
        self._relay = relay = Relay(self, settings, options, navigator, memory)
        make_pace = LockstepPace if options.lockstep else ClockPace
        self._pace: Pace = make_pace(self, relay, settings, options.autostart)
        relay.displays.publish(self._pace.now())  # the first are the slowest
        # Only now, so that a service's presence means that the node is ready.
        self._goals = Goals(self, self._pace, relay)
        self._trigger_services = Services(self, self._pace, navigator, memory)
        self._action = None
        if options.lockstep:
            self.poll_period = SELDOM
        elif find_spec("nav2_msgs"):
            from uav_dq_nav.ros.nodes.navigate_to_pose import NavigateToPoseServer

            v_max = settings.mission.v_max
            self._action = NavigateToPoseServer(self, self._pace, relay, self._goals, v_max)
        relay.publish_phase()
        if not options.lockstep:
            self.get_logger().info(f"ready after {time.monotonic() - began:.1f} s")

    def poll(self) -> None:
        self._goals.poll()
        self._pace.poll()
        self._trigger_services.poll()
        if self._action is not None:
            self._action.poll()

    def close(self) -> None:
        try:
            if self._action is not None:
                self._action.close()
        finally:
            self._relay.close(self._pace.now())


def main() -> int:
    return run_node(NavigatorNode)


if __name__ == "__main__":
    sys.exit(main())
