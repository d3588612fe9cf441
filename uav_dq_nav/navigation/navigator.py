"""The navigator: observations in, velocity out. It has no clock, no ROS and no file of its own."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.coverage.readings import Reading
from uav_dq_nav.errors import InputError
from uav_dq_nav.learning.memory import Memory
from uav_dq_nav.learning.motion import Motion
from uav_dq_nav.learning.paper_baseline.algorithm1 import Algorithm1
from uav_dq_nav.navigation.guidance import Guidance
from uav_dq_nav.navigation.inbox import Inbox
from uav_dq_nav.navigation.ledger import Ledger
from uav_dq_nav.navigation.pilot import Pilot
from uav_dq_nav.navigation.pose_tracker import PoseTracker
from uav_dq_nav.navigation.shielded import ShieldedGuidance
from uav_dq_nav.navigation.status import Command, Coverage, State, Status
from uav_dq_nav.navigation.warm_up import warm_up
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
        self._motion = Motion(settings.mission)
        self._pilot = Pilot(settings, self._motion)
        self._guidance = self._make_guidance(seed)
        self._tracker = PoseTracker(settings)
        dt, safety = settings.mission.dt, settings.safety
        self._poses: Inbox[tuple[float, float, float | None]] = Inbox(dt + safety.pose_timeout)
        self._reports: Inbox[list[Reading]] = Inbox(dt + safety.signal_timeout)
        self._malformed_reports = 0
        self._newest_report = (-math.inf, -math.inf)  # its stamp and best level
        self._now = -math.inf
        self._state = State.IDLE
        self._reset(0.0)

    def observe_pose(self, t: float, x: float, y: float, z: float | None = None) -> None:
        self._poses.put(t, (x, y, z))

    def observe_signal(self, t: float, readings: Iterable[Reading]) -> None:
        """One report: a reading for each station heard, and so none if none is."""
        readings = list(readings)
        usable = {reading.station: _cleaned(reading) for reading in readings}.values()
        quantity = self._settings.link.quantity
        if readings and all(getattr(reading, quantity) is None for reading in usable):
            self.skip_report()
        else:
            self._reports.put(t, list(usable))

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
        """Begin a flight from wherever the vehicle is. Planning it can take a second or two."""
        self.stop("another flight was started")
        self._catch_up(t)
        self._reset(t)
        self._state = State.FLYING
        self._guidance.begin(self._locate(t))

    def stop(self, reason: str = "stopped") -> None:
        if self._state is State.FLYING:
            self._finish(State.ABORTED, reason)

    def decide(self, t: float) -> Command:
        """The velocity to fly until the next decision; zero when no flight is under way."""
        if self._state is State.FLYING and self._decisions == 0:
            self._take_off(t)
        self._catch_up(t)
        command = self._fly(t) if self._state is State.FLYING else self._pilot.halt()
        self._tracker.commanded(t, np.array(command[:2]))
        return command

    @property
    def status(self) -> Status:
        ledger = self._ledger
        return Status(
            state=self._state,
            reason=self._reason,
            waiting_for=self._waiting_for,
            outage=ledger.outage,
            longest_outage=ledger.longest_outage,
            total_outage=ledger.total_outage,
            outage_left=ledger.outage_left,
            skipped_reports=self._malformed_reports + self._reports.skipped,
            skipped_poses=self._tracker.skipped + self._poses.skipped,
            decisions=self._decisions,
            shield_actions=self._guidance.shield_actions,
        )

    def plan(self) -> NDArray[np.float64]:
        """The route now intended, as `[n, 2]`; empty if there is none."""
        return self._guidance.plan().copy()

    def path(self) -> NDArray[np.float64]:
        """Where the drone was at each decision of the latest flight, as `[n, 2]`."""
        return np.array(self._path).reshape(-1, 2)

    def coverage(self) -> Coverage:
        return self._guidance.coverage()

    def _make_guidance(self, seed: int) -> Guidance:
        settings, memory = self._settings, self.memory
        if settings.learner.kind == "dyna":
            warm_up()
            return ShieldedGuidance(settings, seed, memory, self._motion, self._pilot)
        learner = Algorithm1(settings, np.random.default_rng(seed), memory)
        return Guidance(settings, memory, self._pilot, learner)

    def _take_off(self, t: float) -> None:
        """The flight's clock starts at its first decision, however long `start` took to plan."""
        skipped = self._poses.skipped, self._reports.skipped
        self._catch_up(t)
        if t > self._started:
            self._poses.skipped, self._reports.skipped = skipped
        self._reset(t)
        stamp, level = self._newest_report
        if t - stamp <= self._settings.safety.signal_timeout:
            self._ledger.hear(stamp, level)

    def _reset(self, t: float) -> None:
        self._started = t
        self._ledger = Ledger(self._settings, t)
        self._path: list[NDArray[np.float64]] = []
        self._decisions = 0
        self._reason = self._waiting_for = ""

    def _catch_up(self, t: float) -> None:
        if t < self._now:  # a bag that loops, or a simulator that was reset
            self._started += t - self._now
            self._ledger.shift_clock(t - self._now)
            self._newest_report = (-math.inf, -math.inf)
            for part in (self._poses, self._reports, self._tracker):
                part.rewind()
        self._now = t
        flying = self._state is State.FLYING
        for stamp, pose in self._poses.take(t):
            # Between flights, the vehicle may be carried anywhere.
            self._tracker.update(stamp, *pose, may_jump=not flying)
        quantity = self._settings.link.quantity
        for stamp, readings in self._reports.take(t):
            levels = (getattr(reading, quantity) for reading in readings)
            level = max((level for level in levels if level is not None), default=-math.inf)
            self._newest_report = (stamp, level)
            if flying:
                self._ledger.hear(stamp, level)
            place = self._tracker.position_at(stamp)
            if place is not None and self._is_worth_learning(*place):
                self._guidance.hear(*place, readings)
            else:
                self.memory.measurements.interrupt()

    def _is_worth_learning(self, x: float, y: float) -> bool:
        """The map is of one altitude, and of the area and its surroundings."""
        x_min, y_min, x_max, y_max = self._settings.area
        altitude = self._settings.mission.altitude
        at_altitude = abs((self._tracker.altitude or altitude) - altitude) <= max(altitude / 5, 5)
        return at_altitude and max(x_min - x, x - x_max, y_min - y, y - y_max) < 100

    def _locate(self, t: float) -> NDArray[np.float64] | None:
        if self._tracker.fault(t):
            return None
        position, self._motion.velocity = self._tracker.estimate(t)
        self._motion.drift = self._tracker.drift
        return position

    def _fly(self, t: float) -> Command:
        self._decisions += 1
        position = self._locate(t)
        self._guidance.account(t, position, self._ledger)
        self._waiting_for = self._reason = ""
        if position is not None:
            self._path.append(position)
            if self._has_arrived(position):
                return self._finish(State.ARRIVED, "")
        if t - self._started >= self._settings.flight_timeout:
            return self._finish(
                State.TIMEOUT, f"not at the goal after {self._settings.flight_timeout:.0f} s"
            )
        if position is None:
            self._waiting_for, self._reason = "pose", self._tracker.fault(t)
            return self._pilot.halt()
        velocity = self._steer(position)
        if self._guidance.reason_to_abort and self._pilot.is_still:
            return self._finish(State.ABORTED, self._guidance.reason_to_abort)
        return self._pilot.command(velocity, self._tracker.altitude)

    def _steer(self, position: NDArray[np.float64]) -> NDArray[np.float64]:
        altitude, hover = self._settings.mission.altitude, np.zeros(2)
        if (self._tracker.altitude or altitude) < altitude / 2:
            self._waiting_for, self._reason = "altitude", "climbing to the mission's altitude"
            return self._pilot.reachable(hover)
        if (way_out := self._pilot.way_out(position)) is not None:
            self._reason = "leaving a no-fly zone or the margin"
            return self._pilot.reachable(way_out)
        velocity = self._guidance.steer(position, self._ledger)
        self._reason = self._guidance.remark
        if not self._ledger.is_hearing:
            self._waiting_for = "signal"
            self._reason = f"no signal report with {self._settings.link.quantity}"
        return self._pilot.fenced(position, velocity)

    def _has_arrived(self, position: NDArray[np.float64]) -> bool:
        mission = self._settings.mission
        doubt = min(3 * self._tracker.position_std, 0.6 * mission.goal_radius)
        is_there = math.dist(position, mission.goal) <= mission.goal_radius - doubt
        return is_there and self._pilot.is_still

    def _finish(self, state: State, reason: str) -> Command:
        self._state, self._reason, self._waiting_for = state, reason, ""
        self._guidance.end(self._path[-1] if self._path else None, self._ledger, state)
        self.memory.flights += 1
        return self._pilot.halt()


def _cleaned(reading: Reading) -> Reading:
    """The reading without any value that is not a level."""
    sinr, rsrp = reading.sinr_db, reading.rsrp_dbm
    good_sinr = sinr is None or abs(sinr) < _LEVEL_RANGE
    good_rsrp = rsrp is None or abs(rsrp) < _LEVEL_RANGE
    if good_sinr and good_rsrp:
        return reading
    return Reading(reading.station, sinr if good_sinr else None, rsrp if good_rsrp else None)
