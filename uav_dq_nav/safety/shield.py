"""The safety rule: a move is allowed if sure coverage stays reachable within the outage budget.

This is the returnability of SafeMDP (Turchetta, Berkenkamp and Krause, 2016), with a budget.
"""

from __future__ import annotations

import math

import numpy as np

from uav_dq_nav.coverage.records import Floats
from uav_dq_nav.safety.geofence import Geofence, travel_time
from uav_dq_nav.safety.ledger import MOST_AHEAD, SPACING, Ledger
from uav_dq_nav.scenario.settings import Settings

_T1_TRIES = 3.0  # gaps in a flight at which T1 is at risk, which share `safety.risk`
_DOUBTED = 0.6  # added to the risk of a way that relies on older reports, while new ones belie them
MOST_REFUGES = 3
_REACTION = 0.35  # s, for the next report and the next decision


def usable_limits(settings: Settings) -> tuple[float, float]:
    """T1 and T2, less a reserve for errors in timing: of the vehicle, and of the delay told."""
    reserve = 0.15 + 0.3 * settings.link.report_delay
    reserve += 0.0 if settings.mission.max_accel is None else 0.2
    t1, t2 = settings.link.limits
    return max(t1 - reserve, 0.0), max(t2 - reserve, 0.0)


def blind_seconds(settings: Settings) -> float:
    """How long the drone flies on before it can have heard of an outage and begun to turn back."""
    mission = settings.mission
    turning = 0.1 * mission.v_max / (mission.max_accel or math.inf)
    return settings.link.report_delay + _REACTION + turning


def probing_speed(settings: Settings) -> float:
    """The most at which a vehicle with inertia can turn back within T1 from an unforeseen hole."""
    mission = settings.mission
    if mission.max_accel is None:
        return mission.v_max
    reversing = usable_limits(settings)[0] - 2 * (settings.link.report_delay + _REACTION)
    return float(np.clip(mission.max_accel * reversing / 2, mission.v_max / 3, mission.v_max))


class Shield:
    def __init__(self, settings: Settings, ledger: Ledger) -> None:
        self._mission, self._ledger, self._geofence = settings.mission, ledger, Geofence(settings)
        self._usable = usable_limits(settings)
        self._is_off = not settings.safety.shield or math.isinf(min(self._usable))
        self._wait = 0.5 + settings.link.report_delay  # at a refuge, for a report from there
        self._accepted = settings.safety.risk

    @property
    def _limits(self) -> tuple[float, float]:
        """An error of the delay counts twice in an outage that the drone turns back from."""
        (t1, t2), reserve = self._usable, 2 * self._ledger.delay_std
        return max(t1 - reserve, 0.0), max(t2 - reserve, 0.0)

    @property
    def accepted(self) -> float:
        """The most risk that a move may have. What has been spent cannot be helped."""
        return max(self._accepted, self._risk_so_far() + self._accepted / 10)

    @property
    def is_spent(self) -> bool:
        """Whether T2 leaves nothing for more outage."""
        return self._risk_so_far() > self._accepted

    def _risk_so_far(self) -> float:
        return float((self._ledger.spent.total > self._limits[1]).mean())

    def risks(
        self,
        position: Floats,
        velocity: Floats,
        command: Floats | None,
        refuges: list[Floats],
        seconds_left: float = math.inf,
    ) -> list[float]:
        """For each refuge, the chance of breaking a limit in flying `command` for δt and then
        through that refuge's waypoints. It is infinite where a zone is in the way, or the time
        would run out. Where one way is safe even in outage, the result is just `[0.0]`.
        The first refuge is the one on this flight's track."""
        if self._is_off:
            return [0.0] * len(refuges)
        step, seconds = np.zeros((0, 3)), np.zeros(0)
        if command is not None:
            count = min(math.ceil(self._mission.dt / SPACING), 20)
            seconds = np.full(count, self._mission.dt / count)
            mean = command if self._mission.max_accel is None else (velocity + command) / 2
            step = position + np.cumsum(seconds)[:, None] * mean
            position, velocity = step[-1], command
        found = [
            self._way(position, velocity, refuge, seconds_left - seconds.sum())
            for refuge in refuges
        ]
        ways, clear = [way for way in found if way], [way is not None for way in found]
        if not ways:
            return [math.inf] * len(refuges)
        t1, t2 = self._limits
        # Where the limits hold even if a whole way is outage, there is no need to sample it.
        spare = min(t1 - self._ledger.spent.run.max(), t2 - self._ledger.spent.total.max())
        doubt = _DOUBTED * self._ledger.is_in_doubt
        trusted = filter(None, found[:1] if doubt else found)
        quickest = min((times.sum() for _, times in trusted), default=math.inf)
        if command is not None and seconds.sum() + quickest <= spare:
            return [0.0]
        spent, ends = self._ledger.after(
            [(np.vstack([step, points]), np.append(seconds, times)) for points, times in ways]
        )
        # Between equal chances, the expected outage decides.
        chances = (
            _T1_TRIES * (end.longest > t1).mean()
            + (end.total > t2).mean()
            + 1e-3 * (end.total - spent.total).mean()
            for end in ends
        )
        return [
            float(next(chances)) + doubt * (k > 0) if ok else math.inf for k, ok in enumerate(clear)
        ]

    def _way(
        self, position: Floats, velocity: Floats, waypoints: Floats, seconds_left: float
    ) -> tuple[Floats, Floats] | None:
        """Points along the first turn and through `waypoints`, and the seconds between them."""
        mission, turn, change, after_turn = self._mission, 0.0, np.zeros(3), position
        for _ in range(3 if mission.max_accel else 0):  # where the turn ends changes its direction
            offset = waypoints[0] - after_turn
            change = offset / max(travel_time(mission, offset), 1.5) - velocity
            turn = float(np.linalg.norm(change)) / (mission.max_accel or math.inf)
            after_turn = position + (velocity + change / 2) * turn
        line = np.vstack([after_turn, waypoints])
        arrivals = turn + np.append(0, travel_time(mission, np.diff(line, axis=0)).cumsum())
        if arrivals[-1] > seconds_left or not self._geofence.allows(position, *waypoints):
            return None
        count = min(math.ceil(arrivals[-1] / SPACING + 1e-3), MOST_AHEAD // MOST_REFUGES - 21)
        times = np.linspace(0, arrivals[-1], count + 1)
        points = np.column_stack([np.interp(times[1:], arrivals, axis) for axis in line.T])
        turning = times[1:][times[1:] < turn, None]
        points[: len(turning)] = position + turning * (
            velocity + change * turning / (2 * turn + 1e-9)
        )
        return np.vstack([points, waypoints[-1]]), np.append(np.diff(times), self._wait)
