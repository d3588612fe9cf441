"""When a message was true, given that its stamp may be empty or from another clock."""

from __future__ import annotations

from typing import Any

from uav_dq_nav.simulation.clock import SECOND

# A stamp this close to the time of arrival is taken to be on the navigator's clock.
_MOST_AHEAD = 1 * SECOND
_MOST_BEHIND = 120 * SECOND
# This soon after a good stamp, a bad one is a stray message and not a change of clocks.
_TRUST_LASTS = 2 * SECOND


def stamp_of(message: Any) -> int:
    stamp = message.header.stamp
    return int(stamp.sec) * SECOND + int(stamp.nanosec)


class StampChecker:
    """Follows the stamps of one topic. All times are in nanoseconds."""

    def __init__(self) -> None:
        self.lag: int | None = None  # of the newest message, from its stamp to its arrival
        self.uses_arrival = False
        self._previous_stamp = 0
        self._trusted_at: int | None = None

    def time_of(self, stamp: int, arrival: int) -> int | None:
        """The message's time on the navigator's clock, or None if it is to be skipped."""
        previous, self._previous_stamp = self._previous_stamp, stamp
        self.lag = arrival - stamp
        is_empty = stamp == 0 and arrival > 1  # sim time may truly be zero
        if not is_empty and -_MOST_AHEAD <= self.lag <= _MOST_BEHIND:
            self._trusted_at = arrival
            self.uses_arrival = False
            return stamp
        if self._trusted_at is not None and 0 <= arrival - self._trusted_at < _TRUST_LASTS:
            return None
        self.uses_arrival = True
        # A source that has frozen must not look fresh just because its messages still arrive.
        return arrival if is_empty or stamp > previous else None
