"""Where the vehicle is, from poses that may be noisy, late, missing or wrong."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.scenario.settings import Settings

_EXACT = 1e-6  # metres; a pose this near the prediction needs no filtering
_JUMP = 8.0  # metres beyond what speed and noise can explain
_POSITION_NOISE = 0.3  # m²/s, for what the model of the vehicle misses
_DRIFT_NOISE = 0.01  # (m/s)²/s
_LAG_NOISE = 1e-4  # s²/s
_ALTITUDE_SMOOTHING = 0.5  # seconds
_LEAST_SPEED = 0.2  # m/s; a slower command need not show in the pose
_UNANSWERED_SHARE = 0.6  # of `pose_timeout`; a vehicle may miss a shorter command, or its end
_UNANSWERED_CLIMB = 10.0  # metres; so many, since rotors take seconds to lift a vehicle
_STANDS_STILL = "the pose stands exactly still although motion was commanded"
_SPARE_HISTORY = 10.0  # seconds beyond the oldest report that can come


class _Fix(NamedTuple):
    stamp: float
    x: float
    y: float
    z: float | None


class PoseTracker:
    """A Kalman filter on x, y, the drift east and north, and the lag of the pose.

    It predicts with the commands that were sent, so wind shows up as drift, and latency together
    with the autopilot's slowness as lag. A perfect vehicle's pose passes through unchanged.
    """

    def __init__(self, settings: Settings) -> None:
        self._mission = settings.mission
        self._timeout = settings.safety.pose_timeout
        oldest_report = settings.mission.dt + settings.safety.signal_timeout
        self._history_span = oldest_report + settings.link.report_delay + _SPARE_HISTORY
        self.skipped = 0
        self.altitude: float | None = None  # at the newest good pose
        self._state = np.zeros(5)
        self._covariance = np.diag([1.0, 1.0, 1.0, 1.0, 0.04])
        self._stamp: float | None = None  # of the newest good pose, which the state belongs to
        self._velocity = np.zeros(2)  # that the commands should have given by then
        self._commands: deque[tuple[float, NDArray[np.float64], float]] = deque(maxlen=256)
        self._history: deque[_Fix] = deque()
        self._noise = 0.0  # m², on each axis
        self._corrections = 0
        self._last_surprise = np.zeros(2)
        self._fault = ""
        self._jumped: tuple[float, NDArray[np.float64]] | None = None  # since when, and to where
        self._believed_until = -math.inf  # infinite until the first pose after an announcement
        self._last_pose: tuple[float, float, float | None] | None = None  # as it was given
        self._unanswered = (0.0, 0.0)  # seconds of motion and metres of climb, since it changed
        self._froze_at: float | None = None  # the first repeat that was not believed
        self._is_frozen = False

    def __copy__(self) -> PoseTracker:
        twin = object.__new__(PoseTracker)
        twin.__dict__ = {
            name: value.copy() if isinstance(value, np.ndarray | deque) else value
            for name, value in vars(self).items()
        }
        return twin

    def expect_jump(self) -> None:
        """Believe poses for `pose_timeout`: the announcement may have overtaken old ones."""
        self._believed_until = math.inf
        self.trust_again()

    def trust_again(self) -> None:
        """Give a pose that stood still another try: the vehicle may only have been held."""
        self._last_pose = None

    def rewind(self) -> None:
        self.trust_again()
        self._stamp = self._jumped = None
        self._believed_until = -math.inf
        self._commands.clear()
        self._history.clear()

    def commanded(self, now: float, velocity: NDArray[np.float64]) -> None:
        """`velocity` is `[vx, vy, vz]`, or `[vx, vy]` for level flight."""
        self._commands.append((now, velocity[:2], float(velocity[2:].sum())))

    def update(
        self, stamp: float, x: float, y: float, z: float | None, may_jump: bool = False
    ) -> None:
        if not all(abs(value) < 1e8 for value in (x, y, z or 0.0)):
            self._skip("the pose is not a finite number")
            return
        if self._stands_still(stamp, (x, y, z)):
            self._fault = _STANDS_STILL  # it counts as no pose, so the timeout applies
            return
        measured = np.array([x, y], dtype=float)
        elapsed = math.inf if self._stamp is None else stamp - self._stamp
        if self._believed_until == math.inf:
            self._believed_until = stamp + self._timeout
        if self._stamp is None:
            self._restart(measured, np.zeros(2))
        else:
            position, velocity = self._predict(stamp)
            surprise = measured - position + self._state[4] * (velocity + self.drift)
            distance = math.hypot(*surprise)
            if (may_jump or stamp <= self._believed_until) and distance > _EXACT:
                self._restart(measured, velocity)
            elif distance <= self._plausible(min(elapsed, self._timeout / 2)):
                self._velocity = velocity
                self._correct(position, measured, surprise, elapsed)
            elif self._has_settled(stamp, measured, elapsed):
                self._restart(measured, velocity)
            else:
                self._skip(f"the pose jumped by {distance:.0f} m")
                return
        self._update_altitude(stamp, z, elapsed)
        self._stamp, self._fault, self._jumped = stamp, "", None
        x, y = self._as_seen(self._state[:2], self._velocity)
        self._history.append(_Fix(stamp, x, y, self.altitude))
        while self._history[0].stamp < stamp - self._history_span:
            self._history.popleft()

    def fault(self, now: float) -> str:
        """Why the position cannot be trusted; empty if it can."""
        if self._jumped is not None:
            return self._fault
        if self._stamp is None:
            return self._fault or "no pose has arrived"
        # From rest, the first repeated pose may be a true one, of a vehicle that is slow to answer.
        newest = self._stamp if self._froze_at is None or self._velocity.any() else self._froze_at
        if now - newest > 0.9 * self._timeout:  # early, so that the stop is out in time
            return self._fault or f"no pose for {now - self._stamp:.1f} s"
        return ""

    @property
    def drift(self) -> NDArray[np.float64]:
        return self._state[2:4].copy()

    @property
    def position_std(self) -> float:
        return math.sqrt(min(self._noise, self._covariance[0, 0]))

    def estimate(self, now: float) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The position from which a command sent now takes effect, and the ground velocity."""
        position, velocity = self._predict(now)
        return position, velocity + self.drift

    def position_at(self, stamp: float) -> tuple[float, float] | None:
        """Where a report with this stamp was heard; None if no good pose is near it in time."""
        fix = self._fix_at(stamp)
        return None if fix is None else (fix.x, fix.y)

    def altitude_at(self, stamp: float) -> float | None:
        """The same for z; None also where the poses have none."""
        fix = self._fix_at(stamp)
        return None if fix is None else fix.z

    def _fix_at(self, stamp: float) -> _Fix | None:
        if self._stamp is None:
            return None
        if stamp > self._stamp:
            if self.fault(stamp):
                return None
            return _Fix(stamp, *self._as_seen(*self._predict(stamp)), self._predict_altitude(stamp))
        index = bisect_left(self._history, stamp, key=lambda fix: fix.stamp)
        after = self._history[index]
        if after.stamp == stamp:
            return after
        if index == 0:
            return None
        before = self._history[index - 1]
        gap = after.stamp - before.stamp
        if gap > self._timeout or math.dist(before[1:3], after[1:3]) > self._plausible(gap):
            return None
        share = (stamp - before.stamp) / gap
        z = None if before.z is None or after.z is None else before.z + share * (after.z - before.z)
        x, y = before.x + share * (after.x - before.x), before.y + share * (after.y - before.y)
        return _Fix(stamp, x, y, z)

    def _stands_still(self, stamp: float, pose: tuple[float, float, float | None]) -> bool:
        """ArduPilot repeats a lost pose with fresh stamps. Only a change shows that it is back."""
        previous, self._last_pose = self._last_pose, pose
        if pose != previous or self._stamp is None:
            self._froze_at, self._is_frozen, self._unanswered = None, False, (0.0, 0.0)
            return False
        (seconds, climbed), is_moving = self._unanswered, False
        for span, level, climb in self._commands_until(stamp):
            # A command that only stands against the wind is no motion.
            speed = min(math.hypot(*level), math.hypot(*(level + self.drift)))
            is_moving = speed > _LEAST_SPEED
            seconds += span * is_moving
            climbed += span * climb * (self.altitude is not None)
        self._is_frozen |= seconds >= _UNANSWERED_SHARE * self._timeout
        self._is_frozen |= abs(climbed) > _UNANSWERED_CLIMB
        if is_moving or self._is_frozen:
            self._froze_at = stamp if self._froze_at is None else self._froze_at
            return True
        self._froze_at, self._unanswered = None, (seconds, climbed)
        return False

    def _skip(self, fault: str) -> None:
        self.skipped += 1
        self._fault = fault

    def _plausible(self, elapsed: float) -> float:
        return _JUMP + 2 * self._mission.v_max * elapsed + 5 * math.sqrt(self._noise)

    def _has_settled(self, stamp: float, measured: NDArray[np.float64], elapsed: float) -> bool:
        """Whether poses have agreed on the new place for long enough to believe them."""
        if self._jumped is None or math.dist(measured, self._jumped[1]) > self._plausible(
            min(elapsed, self._timeout / 2)
        ):
            self._jumped = (stamp, measured)
        self._jumped = (self._jumped[0], measured)
        return stamp - self._jumped[0] >= self._timeout

    def _restart(self, measured: NDArray[np.float64], velocity: NDArray[np.float64]) -> None:
        self._velocity = velocity
        self._state[:2] = measured + self._state[4] * (self._velocity + self.drift)
        self._covariance[:2] = self._covariance[:, :2] = 0
        self._covariance[0, 0] = self._covariance[1, 1] = 1 + self._noise

    def _as_seen(
        self, position: NDArray[np.float64], velocity: NDArray[np.float64]
    ) -> tuple[float, float]:
        x, y = (position - self._state[4] * (velocity + self._state[2:4])).tolist()
        return x, y

    def _commands_until(self, until: float) -> list[tuple[float, NDArray[np.float64], float]]:
        """Since the newest good pose: how long each held, its level part and its climb."""
        time, commands = self._stamp or 0.0, self._commands
        while len(commands) > 1 and commands[1][0] <= time:
            commands.popleft()
        held = []
        for index, (sent, level, climb) in enumerate(commands):
            end = until if index + 1 == len(commands) else min(commands[index + 1][0], until)
            if (span := end - max(sent, time)) > 0:
                held.append((span, level, climb))
        return held

    def _predict_altitude(self, until: float) -> float | None:
        if self.altitude is None:
            return None
        return self.altitude + sum(span * climb for span, _, climb in self._commands_until(until))

    def _predict(self, until: float) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Play the commands since the newest good pose, ramping at `max_accel`."""
        position, velocity = self._state[:2].copy(), self._velocity
        position += self._state[2:4] * (until - (self._stamp or 0.0))
        for span, command, _ in self._commands_until(until):
            if self._mission.max_accel is None:
                position += command * span
                velocity = command
                continue
            needed = math.hypot(*(command - velocity)) / self._mission.max_accel
            ramp = min(needed, span)
            reached = velocity + (command - velocity) * (ramp / needed if needed else 0.0)
            position += (velocity + reached) / 2 * ramp + reached * (span - ramp)
            velocity = reached
        return position, velocity

    def _correct(
        self,
        position: NDArray[np.float64],
        measured: NDArray[np.float64],
        surprise: NDArray[np.float64],
        elapsed: float,
    ) -> None:
        if math.hypot(*surprise) < _EXACT and not self._state[2:].any():
            self._state[:2] = measured
            return
        # White noise is what differs between one surprise and the next.
        self._corrections += 1
        jitter = float(np.sum((surprise - self._last_surprise) ** 2)) / 4
        self._noise += (jitter - self._noise) / min(self._corrections, 50)
        self._last_surprise = surprise
        self._state[:2] = position
        motion = np.eye(5)
        motion[0, 2] = motion[1, 3] = elapsed
        wander = [_POSITION_NOISE] * 2 + [_DRIFT_NOISE] * 2 + [_LAG_NOISE]
        covariance = motion @ self._covariance @ motion.T + elapsed * np.diag(wander)
        sensor = np.eye(2, 5)
        sensor[:, 4] = -(self._velocity + self.drift)
        spread = sensor @ covariance @ sensor.T + (self._noise + 1e-4) * np.eye(2)
        gain = np.linalg.solve(spread, sensor @ covariance).T
        self._state += gain @ surprise
        self._covariance = covariance - gain @ spread @ gain.T
        self._state[4] = min(max(self._state[4], 0.0), 1.5)
        # A vehicle that is held on the ground looks like a gale.
        strongest = 0.8 * self._mission.v_max
        self._state[2:4] *= strongest / max(math.hypot(*self._state[2:4]), strongest)

    def _update_altitude(self, stamp: float, z: float | None, elapsed: float) -> None:
        """Only what the commands do not explain is smoothed, so a commanded climb has no lag."""
        expected = self._predict_altitude(stamp)
        if not z:  # planar odometry gives exactly 0, and chasing that would climb for ever
            self.altitude = None
        elif expected is None:
            self.altitude = z
        else:
            self.altitude = expected + (z - expected) * min(elapsed / _ALTITUDE_SMOOTHING, 1.0)
