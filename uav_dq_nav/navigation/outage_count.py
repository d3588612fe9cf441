"""Tells the guidance's ledger of the outage that its map cannot know."""

from __future__ import annotations

import math

from uav_dq_nav.coverage.records import Floats
from uav_dq_nav.navigation.guidance import Guidance
from uav_dq_nav.navigation.listener import Listener
from uav_dq_nav.scenario.settings import Settings


class OutageCount:
    """That is silence, empty or frozen reports, a link that is down, and all below the map."""

    def __init__(self, settings: Settings, listener: Listener, guidance: Guidance) -> None:
        self._threshold, self._listener, self._guidance = (
            settings.link.threshold,
            listener,
            guidance,
        )
        # A little above the map's floor, so that the first reports are in when it sets off.
        self.working_height = listener.floor + (settings.mission.heights[0] - listener.floor) / 4
        self.begin(-math.inf)

    def begin(self, steady_t: float) -> None:
        """Steady time is the caller's plus `shift`, which keeps it from going back."""
        self._began = self._counted_to = steady_t
        self._was_frozen = False

    def advance(self, t: float, shift: float, position: Floats) -> bool:
        """At each decision of a flight. Says whether the newest news of the link is bad."""
        guidance, listener, now = self._guidance, self._listener, t + shift
        down_since = listener.down_since(self._counted_to - shift, t) + shift
        is_in_outage = down_since <= now or listener.level < self._threshold
        if listener.is_frozen and not self._was_frozen:  # found later than the ledger looks back
            run, longest, total = guidance.counted()
            lost = max(now - max(down_since, self._began), run)
            guidance.carry(lost, max(longest, lost), total - run + lost)
        if position[2] >= self.working_height:
            guidance.account(now, position, down_since)
        else:  # in a take-off or a landing, the reports count as they are heard
            run, longest, total = guidance.counted()
            lost = (now - self._counted_to) * is_in_outage
            guidance.carry((run + lost) * is_in_outage, max(longest, run + lost), total + lost)
        self._counted_to, self._was_frozen = now, listener.is_frozen
        return is_in_outage
