"""When a message was true, given that its stamp may be empty or from another clock."""

from __future__ import annotations

from typing import Any

from uav_dq_nav.simulation.clock import SECOND

_MOST_AHEAD = 1 * SECOND  # on sim time, a message may come before its /clock
_MOST_BEHIND = 120 * SECOND  # a message is not this late: its clock is another
# This soon after a good stamp, a bad one is a stray message and not a change of clocks.
_TRUST_LASTS = 2 * SECOND
_LATE_FOR = 5 * SECOND  # until late stamps are taken for a clock that was set
_CLOCK_DRIFT = 1000  # the offset may grow by one part in this many; crystals are ten times better


def stamp_of(message: Any) -> int:
    stamp = message.header.stamp
    return int(stamp.sec) * SECOND + int(stamp.nanosec)


class StampChecker:
    """Follows the stamps of one topic, and their clock's offset. All times are in nanoseconds.

    The offset is the least lag seen, which is that of the message with the shortest way. Stamps
    that lag by more than `usable_lag` from the first one on are taken for another clock's.
    """

    def __init__(self, usable_lag: int = _MOST_BEHIND) -> None:
        self.lag: int | None = None  # of the newest message, from its time to its arrival
        self.offset = 0  # what is added to the stamps
        self.uses_arrival = False
        # A lag that grows may be a queue or a clock that was set. Nothing tells the two apart,
        # so while the vehicle is being steered it counts as a queue.
        self.is_steering = False
        self._usable_lag = usable_lag
        self._previous_stamp = 0
        self._trusted_at: int | None = None
        self._timely_at = 0

    def time_of(self, stamp: int, arrival: int) -> int | None:
        """The message's time on the navigator's clock, or None if it is to be skipped."""
        previous, self._previous_stamp = self._previous_stamp, stamp
        lag = arrival - stamp
        self.lag = lag - self.offset
        since = None if self._trusted_at is None else arrival - self._trusted_at
        is_stray = since is not None and 0 <= since < _TRUST_LASTS
        if stamp == 0 and arrival > 1:  # sim time may truly be zero
            self.uses_arrival = not is_stray
            return None if is_stray else arrival
        if self.offset and stamp == previous:
            return None  # a source that has frozen must not look fresh
        if -_MOST_AHEAD <= lag <= self._usable_lag:
            self.offset = 0
        elif since is None or not -_MOST_AHEAD <= self.lag <= _MOST_BEHIND:
            if is_stray or stamp <= previous:
                return None
            self.offset = lag
        elif not self.is_steering and stamp > previous and arrival - self._timely_at > _LATE_FOR:
            self.offset = lag
        elif self.offset:
            self.offset = min(self.offset + max(since, 0) // _CLOCK_DRIFT, lag)
        self.lag, self.uses_arrival, self._trusted_at = lag - self.offset, False, arrival
        if self.lag <= self._usable_lag:
            self._timely_at = arrival
        return stamp + self.offset
