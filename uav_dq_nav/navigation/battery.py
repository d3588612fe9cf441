"""How long the battery lasts until its reserve, and where that is still enough to fly."""

from __future__ import annotations

import math
from collections import deque
from itertools import combinations
from statistics import median

from uav_dq_nav.scenario.settings import Settings

_SAMPLE_PERIOD = 5.0  # seconds of flight between the readings from which the drain is measured
_LEAST_SAMPLES, _MOST_SAMPLES = 7, 36
# A way takes longer than planned: turns, braking, gusts, and a gauge that moves in steps.
_SPARE_SHARE, _SPARE_SECONDS = 0.15, 3.0


class BatteryGauge:
    """Counts down from the newest reading. With no readings, each flight begins full.

    The drain is that of `mission.endurance`, or the one measured in flight if that is faster.
    """

    def __init__(self, settings: Settings) -> None:
        endurance = settings.mission.endurance
        self.reserve = settings.safety.battery_reserve
        self.fraction = None if endurance is None else 1.0
        self._rated_drain = 0.0 if endurance is None else 1 / endurance
        self._measured_drain = 0.0
        self._has_readings = False
        self._counted_to: float | None = None  # None while no flight is under way
        self._samples: deque[tuple[float, float]] = deque(maxlen=_MOST_SAMPLES)

    def observe(self, t: float, fraction: float) -> None:
        if not (0 <= fraction <= 1 and math.isfinite(t)):
            return
        self.fraction, self._has_readings = float(fraction), True
        if self._counted_to is None:
            return
        self._counted_to = t
        if self._samples and t < self._samples[-1][0]:  # the clock has gone back
            self._samples.clear()
        if not self._samples or t - self._samples[-1][0] >= _SAMPLE_PERIOD:
            self._samples.append((t, fraction))
            if len(self._samples) >= _LEAST_SAMPLES:
                # Theil-Sen, so that a step of the gauge or a sag under load is not the trend.
                pairs = combinations(self._samples, 2)
                self._measured_drain = median((a[1] - b[1]) / (b[0] - a[0]) for a, b in pairs)

    def begin_flight(self, t: float) -> None:
        self._samples.clear()
        self._counted_to, self._measured_drain = t, 0.0
        self.assume(1.0, t)

    def assume(self, fraction: float, t: float) -> None:
        """What was left at `t`, unless readings tell."""
        if self.fraction is not None and not self._has_readings:
            self.fraction, self._counted_to = fraction, t

    def advance(self, t: float) -> None:
        """Bring the count up to `t`, with the vehicle in the air since the last call."""
        if self.fraction is not None and self._counted_to is not None:
            self.fraction = max(self.fraction - self._drain * max(t - self._counted_to, 0.0), 0.0)
        self._counted_to = t

    @property
    def seconds_left(self) -> float:
        """Until the reserve; infinite while nothing tells."""
        if self.fraction is None:
            return math.inf
        if self.fraction <= self.reserve:
            return 0.0
        return (self.fraction - self.reserve) / self._drain if self._drain else math.inf

    @property
    def is_limiting(self) -> bool:
        return self.seconds_left < math.inf

    def lasts_for(self, seconds: float) -> bool:
        """Whether a way that is planned to take this long leaves the reserve."""
        return _with_spare(seconds) <= self.seconds_left

    @property
    def level(self) -> str:
        return f"the battery is at {self.fraction:.0%}"

    def shortfall(self, to_goal: float) -> str:
        """In words, for a way to the goal that the battery does not last for."""
        if not self.seconds_left:
            return f"{self.level}, and its reserve is {self.reserve:.0%}"
        need = f"{math.ceil(_with_spare(to_goal))} s" if math.isfinite(to_goal) else "more"
        left = math.floor(self.seconds_left + 1e-6)
        return f"{self.level}, {left} s above its reserve, and the goal needs {need}"

    @property
    def _drain(self) -> float:
        return max(self._rated_drain, self._measured_drain)


def _with_spare(seconds: float) -> float:
    return seconds * (1 + _SPARE_SHARE) + _SPARE_SECONDS
