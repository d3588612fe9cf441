"""The navigator: observations in, velocity out. It has no clock, no ROS and no file of its own."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.coverage.memory import Memory
from uav_dq_nav.coverage.readings import Reading, link_level
from uav_dq_nav.errors import InputError
from uav_dq_nav.navigation.controller import Controller
from uav_dq_nav.navigation.dyna_guidance import DynaGuidance
from uav_dq_nav.navigation.guidance import Guidance
from uav_dq_nav.navigation.inbox import Inbox
from uav_dq_nav.navigation.listener import Listener
from uav_dq_nav.navigation.paper_guidance import PaperGuidance
from uav_dq_nav.navigation.pose_tracker import PoseTracker
from uav_dq_nav.navigation.status import Command, Coverage, State, Status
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
        self._state = State.IDLE
        self._reset(0.0)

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
        """Begin a flight from wherever the vehicle is."""
        self.stop("another flight was started")
        self._catch_up(t)
        self._reset(t)
        self._state = State.FLYING
        self._locate(t)
        self._guidance.begin(t, self._position)

    def stop(self, reason: str = "stopped") -> None:
        if self._state is State.FLYING:
            self._finish(State.ABORTED, reason)

    def decide(self, t: float) -> Command:
        """The velocity to fly until the next decision; zero when no flight is under way."""
        if self._state is State.FLYING and self._decisions == 0:
            self._take_off(t)
        self._catch_up(t)
        command = self._fly(t) if self._state is State.FLYING else self._controller.halt()
        self._tracker.commanded(t, np.array(command))
        return command

    @property
    def status(self) -> Status:
        guidance, (t1, t2) = self._guidance, self._settings.link.limits
        run, longest, total = guidance.counted()
        return Status(
            state=self._state,
            reason=self._reason,
            waiting_for=self._waiting_for,
            outage=run,
            longest_outage=longest,
            total_outage=total,
            outage_left=max(min(t1 - run, t2 - total), 0.0),
            skipped_reports=self._malformed_reports + self._reports.skipped,
            skipped_poses=self._tracker.skipped + self._poses.skipped,
            decisions=self._decisions,
            shield_actions=guidance.shield_actions,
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

    def _take_off(self, t: float) -> None:
        """The flight's clock starts at its first decision, however long `start` took."""
        skipped = self._poses.skipped, self._reports.skipped
        self._catch_up(t)
        if t > self._started:
            self._poses.skipped, self._reports.skipped = skipped
        self._reset(t)

    def _reset(self, t: float) -> None:
        self._started = t
        self._path: list[NDArray[np.float64]] = []
        self._decisions = 0
        self._reason = self._waiting_for = ""

    def _catch_up(self, t: float) -> None:
        if t < self._now:  # a bag that loops, or a simulator that was reset
            self._started += t - self._now
            self._listener.stamp += t - self._now
            self._clock_shift += self._now - t
            for part in (self._poses, self._reports, self._tracker):
                part.rewind()
        self._now = t
        for stamp, pose in self._poses.take(t):
            # Between flights, the vehicle may be carried anywhere.
            self._tracker.update(stamp, *pose, may_jump=self._state is not State.FLYING)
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

    def _fly(self, t: float) -> Command:
        self._decisions += 1
        is_located, listener = self._locate(t), self._listener
        down_since = math.inf
        if listener.is_silent(t):
            down_since = listener.stamp - self._settings.link.report_delay + self._clock_shift
        self._guidance.account(t + self._clock_shift, self._position, down_since)
        self._waiting_for = self._reason = ""
        if is_located:
            self._path.append(self._position)
            if self._has_arrived():
                return self._finish(State.ARRIVED, "")
        timeout = self._settings.flight_timeout
        if t - self._started >= timeout:
            return self._finish(State.TIMEOUT, f"not at the goal after {timeout:.0f} s")
        if not is_located:
            self._waiting_for, self._reason = "pose", self._tracker.fault(t)
            return self._controller.halt()
        velocity = self._steer(t, self._started + timeout - t)
        if self._guidance.reason_to_abort and self._controller.is_still:
            return self._finish(State.ABORTED, self._guidance.reason_to_abort)
        return self._controller.command(velocity)

    def _steer(self, t: float, seconds_left: float) -> NDArray[np.float64]:
        mission, controller, position = self._settings.mission, self._controller, self._position
        if position[2] < min(mission.altitude / 2, mission.heights[0] - 5):
            self._waiting_for, self._reason = "altitude", "climbing to the mission's altitude"
            climb = controller.climb_to(position[2], mission.altitude)
            return controller.reachable(np.array([0.0, 0.0, climb]))
        if (way_out := controller.way_out(position)) is not None:
            self._reason = "leaving a no-fly zone or the margin"
            return way_out
        velocity = self._guidance.steer(t, position, self._velocity, seconds_left)
        self._reason = self._guidance.remark
        if self._listener.is_silent(t):
            self._waiting_for = "signal"
            self._reason = f"no signal report with {self._settings.link.quantity}"
        return velocity

    def _has_arrived(self) -> bool:
        mission = self._settings.mission
        doubt = min(3 * self._tracker.position_std, 0.6 * mission.goal_radius)
        is_there = math.dist(self._position[:2], mission.goal) <= mission.goal_radius - doubt
        return is_there and self._controller.is_still

    def _finish(self, state: State, reason: str) -> Command:
        self._state, self._reason, self._waiting_for = state, reason, ""
        self._guidance.end(self._position, state is State.ARRIVED)
        self.memory.flights += 1
        return self._controller.halt()


def _cleaned(reading: Reading) -> Reading:
    """The reading without any value that is not a level."""
    sinr, rsrp = reading.sinr_db, reading.rsrp_dbm
    good_sinr = sinr is None or abs(sinr) < _LEVEL_RANGE
    good_rsrp = rsrp is None or abs(rsrp) < _LEVEL_RANGE
    if good_sinr and good_rsrp:
        return reading
    return replace(
        reading, sinr_db=sinr if good_sinr else None, rsrp_dbm=rsrp if good_rsrp else None
    )
