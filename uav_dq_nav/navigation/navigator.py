"""The navigator: observations in, velocity out. It has no clock, no ROS and no file of its own."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.coverage.memory import Memory
from uav_dq_nav.coverage.readings import Reading, link_level
from uav_dq_nav.errors import InputError
from uav_dq_nav.navigation.battery import BatteryGauge
from uav_dq_nav.navigation.controller import Controller
from uav_dq_nav.navigation.dyna_guidance import DynaGuidance
from uav_dq_nav.navigation.guidance import Guidance
from uav_dq_nav.navigation.inbox import Inbox
from uav_dq_nav.navigation.listener import Listener
from uav_dq_nav.navigation.mission_control import MissionControl
from uav_dq_nav.navigation.outage_count import OutageCount
from uav_dq_nav.navigation.paper_guidance import PaperGuidance
from uav_dq_nav.navigation.pose_tracker import PoseTracker
from uav_dq_nav.navigation.status import Command, Coverage, Status
from uav_dq_nav.scenario.settings import Settings

_LEVEL_RANGE = 1000.0  # dB; anything further from zero is a marker for "unknown"


class Navigator:
    """Call `observe_*` as messages come, `start` to begin a flight, and `decide` every δt.

    Times are seconds on any one clock. The same calls with the same seed and memory give the same
    commands, and reading `status`, `memory`, `plan`, `path` or `coverage` changes none of them.
    """

    def __init__(self, settings: Settings, seed: int = 0, memory: Memory | None = None) -> None:
        self.memory = memory or Memory(settings)
        if mismatch := self.memory.mismatch(settings):
            raise InputError(f"memory is of another site, learned with {mismatch}")
        self._settings = settings
        self._controller, self._tracker = Controller(settings), PoseTracker(settings)
        self._listener = Listener(settings, self.memory.measurements, self._tracker)
        kind = DynaGuidance if settings.learner.kind == "dyna" else PaperGuidance
        self._guidance: Guidance = kind(
            settings, seed, self.memory, self._listener, self._controller
        )
        dt, safety = settings.mission.dt, settings.safety
        self._poses: Inbox[tuple[float, float, float | None]] = Inbox(dt + safety.pose_timeout)
        self._reports: Inbox[list[Reading]] = Inbox(dt + safety.signal_timeout)
        self._malformed_reports = 0
        self._now = -math.inf
        self._clock_shift = 0.0  # makes up for each time that the clock went back
        self._position = np.array([*settings.mission.start, settings.mission.altitude], float)
        self._velocity = np.zeros(3)
        self._outage = OutageCount(settings, self._listener, self._guidance)
        self._battery = BatteryGauge(settings)
        self._mission = MissionControl(
            settings, self.memory, self._guidance, self._battery, self._controller
        )
        self._itinerary = self._mission.itinerary
        self._path: list[NDArray[np.float64]] = []
        self._decisions = 0
        self._remark = self._waiting_for = ""

    @property
    def settings(self) -> Settings:
        return self._settings

    def observe_pose(self, t: float, x: float, y: float, z: float | None = None) -> None:
        self._poses.put(t, (x, y, z))

    def observe_signal(self, t: float, readings: Iterable[Reading]) -> None:
        """One report: a reading for each station heard, and so none if none is."""
        usable = list({reading.station: _cleaned(reading) for reading in readings}.values())
        if link_level(usable, self._settings.link.quantity) is None:
            self.skip_report()
        else:
            self._reports.put(t, usable)

    def observe_battery(self, t: float, fraction: float) -> None:
        """The share of the charge that is left, from 0 to 1. Any other value is ignored."""
        self._battery.observe(t, fraction)

    def observe_link(self, t: float, is_up: bool) -> None:
        """Whether the real link works. False is outage until the next True."""
        self._listener.hear_link(t, is_up)

    def skip_report(self) -> None:
        """Count a report that could not be read."""
        self._malformed_reports += 1

    def pose_reset(self) -> None:
        """The estimator has announced a jump, so for a moment any pose is believed."""
        self._tracker.expect_jump()

    def pose_lost(self, t: float) -> bool:
        """Whether a decision at `t` would stop the drone for want of a pose."""
        waiting = self._poses.peek(t)
        tracker = copy.copy(self._tracker) if waiting else self._tracker
        for stamp, pose in waiting:
            tracker.update(stamp, *pose)
        return bool(tracker.fault(t))

    def start(self, t: float) -> None:
        """Begin a flight from wherever the vehicle is, or go on with the one in the memory.

        If the battery does not last to the goal, the state is ABORTED at once, with the reason.
        """
        if self._itinerary.is_under_way:
            self.stop("another flight was started")
        self._catch_up(t)
        self._tracker.trust_again()
        is_located = self._locate(t)
        self._mission.start(t, self._position, is_located)
        self._listener.last_covered = None
        self._outage.begin(t + self._clock_shift)
        self._path, self._decisions = [], 0
        self._remark = self._waiting_for = ""

    def set_goal(self, x: float, y: float) -> None:
        """Idle or in flight. It starts no flight. An `InputError` says why a goal is refused."""
        self._mission.set_goal((float(x), float(y)), self._position)

    def pause(self) -> None:
        """Command zero until `resume`. The outage and the battery go on being counted."""
        self._mission.pause()
        self._remark = ""

    def resume(self) -> None:
        """Go on from wherever the vehicle now is."""
        self._mission.resume()
        self._listener.last_covered = None
        self._tracker.trust_again()

    def return_home(self) -> None:
        """Fly back to where the flight began, also from a pause or after its end."""
        may_be_restarted = self._itinerary.home is None and not self._tracker.fault(self._now)
        if may_be_restarted and self._mission.record_to_go_on(self._now, self._position):
            self.start(self._now)
        was_under_way = self._itinerary.is_under_way
        self._mission.return_home()
        if not was_under_way:
            self._outage.begin(self._now + self._clock_shift)
        self._tracker.trust_again()

    def stop(self, reason: str = "stopped") -> None:
        self._mission.stop(self._position, reason)

    def shut_down(self) -> None:
        """Stop, but leave the flight in the memory for a navigator that is started after this."""
        flight = self.memory.flight
        self.stop("the navigator was shut down")
        if flight is not None:
            self.memory.flight = flight

    def decide(self, t: float) -> Command:
        """The velocity to fly until the next decision; zero in a pause and outside a flight."""
        self._catch_up(t)
        is_located = self._locate(t)
        velocity = self._fly(t, is_located) if self._itinerary.is_under_way else None
        command = (
            self._controller.halt() if velocity is None else self._controller.command(velocity)
        )
        self._tracker.commanded(t, np.array(command))
        return command

    @property
    def status(self) -> Status:
        guidance, itinerary = self._guidance, self._itinerary
        t1, t2 = self._settings.link.limits
        run, longest, total = guidance.counted()
        return Status(
            state=itinerary.state,
            reason=itinerary.reason(self._remark),
            waiting_for=self._waiting_for if itinerary.is_under_way else "",
            outage=run,
            longest_outage=longest,
            total_outage=total,
            outage_left=max(min(t1 - run, t2 - total), 0.0),
            skipped_reports=self._malformed_reports + self._reports.skipped,
            skipped_poses=self._tracker.skipped + self._poses.skipped,
            decisions=self._decisions,
            shield_actions=guidance.shield_actions,
            phase=itinerary.phase,
            goal=itinerary.goal,
            home=itinerary.home,
            battery=self._battery.fraction,
            headings=guidance.headings,
            table_headings=guidance.table_headings,
        )

    def plan(self, with_height: bool = False) -> NDArray[np.float64]:
        """The route now intended, as rows of x, y and, if asked, z; empty if there is none."""
        return self._guidance.plan()[:, : 2 + with_height]

    def path(self, with_height: bool = False) -> NDArray[np.float64]:
        """Where the drone was at each decision of the latest flight, in the same form."""
        return np.array(self._path).reshape(-1, 3)[:, : 2 + with_height]

    def coverage(self, height: float | None = None) -> Coverage:
        """At this height, or else at the drone's."""
        return self._guidance.coverage(self._position[2] if height is None else height)

    def _catch_up(self, t: float) -> None:
        if t < self._now:  # a bag that loops, or a simulator that was reset
            self._listener.shift_clock(t - self._now)
            self._clock_shift += self._now - t
            for part in (self._poses, self._reports, self._tracker):
                part.rewind()
        self._now = t
        for stamp, pose in self._poses.take(t):
            # Between flights and in a pause, the vehicle may be taken anywhere.
            self._tracker.update(stamp, *pose, may_jump=not self._itinerary.is_steering)
        self._listener.hear(self._reports.take(t))

    def _locate(self, t: float) -> bool:
        """Update the position and the velocity, and say whether the pose can be trusted."""
        if self._tracker.fault(t):
            return False
        position, velocity = self._tracker.estimate(t)
        height = self._tracker.altitude_at(t)
        if height is None:  # with no z in the pose, the commanded climb is all that is known
            height = self._position[2] + self._controller.climb * self._settings.mission.dt
        self._position = np.append(position, height)
        self._velocity = np.append(velocity, self._controller.climb)
        self._controller.drift = np.append(self._tracker.drift, 0.0)
        return True

    def _fly(self, t: float, is_located: bool) -> NDArray[np.float64] | None:
        """The velocity over the ground; None for a command of zero."""
        self._decisions += 1
        mission, position = self._mission, self._position
        is_in_outage = self._outage.advance(t, self._clock_shift, position)
        self._battery.advance(t)
        self._itinerary.advance(t + self._clock_shift)
        self._waiting_for = self._remark = ""
        if is_located:
            self._path.append(position)
            mission.note_position(t, position, is_in_outage)
        else:
            self._waiting_for, self._remark = "pose", self._tracker.fault(t)
        if self._itinerary.is_paused:
            self._remark = self._remark or mission.advice(t, position)
            return None
        if is_located and self._has_arrived():
            mission.arrive(position)
            return None
        mission.check(t, position, is_located)
        if not (is_located and self._itinerary.is_under_way):
            return None
        velocity = self._steer(t, mission.seconds_left)
        if self._guidance.reason_to_abort and self._controller.is_still:
            mission.give_up(position, self._guidance.reason_to_abort)
            return None
        return velocity

    def _steer(self, t: float, seconds_left: float) -> NDArray[np.float64]:
        mission, controller, position = self._settings.mission, self._controller, self._position
        is_limited = min(self._settings.link.limits) < math.inf
        if position[2] < (self._outage.working_height if is_limited else mission.heights[0] / 2):
            self._waiting_for, self._remark = "altitude", "climbing to the mission's altitude"
            climb = controller.climb_to(position[2], mission.altitude)
            return controller.reachable(np.array([0.0, 0.0, climb]))
        if (way_out := controller.way_out(position)) is not None:
            self._remark = "leaving a no-fly zone or the margin"
            return way_out
        velocity = self._guidance.steer(t, position, self._velocity, seconds_left)
        self._remark = self._guidance.remark
        if self._listener.is_silent(t):
            self._waiting_for = "signal"
            self._remark = f"no signal report with {self._settings.link.quantity}"
            if self._listener.is_frozen:
                self._remark = "the signal reports are frozen"
        elif self._listener.is_link_down:
            self._remark = "the link is down, as link_up says"
        return velocity

    def _has_arrived(self) -> bool:
        mission = self._settings.mission
        doubt = min(3 * self._tracker.position_std, 0.6 * mission.goal_radius)
        distance = math.dist(self._position[:2], self._itinerary.destination)
        return distance <= mission.goal_radius - doubt and self._controller.is_still


def _cleaned(reading: Reading) -> Reading:
    """The reading without any value that is not a level."""
    levels = {name: getattr(reading, name) for name in ("sinr_db", "rsrp_dbm", "rsrq_db")}
    bad: dict[str, Any] = {
        name: None for name, level in levels.items() if not abs(level or 0.0) < _LEVEL_RANGE
    }
    return replace(reading, **bad) if bad else reading
