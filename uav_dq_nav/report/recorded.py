"""A flight from a bag, scored by what the drone measured, since the true coverage is unknown."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.coverage.readings import link_level
from uav_dq_nav.formats.rosbag.flights import RecordedFlight
from uav_dq_nav.formats.rosbag.messages import START, RecordedStatus
from uav_dq_nav.navigation.status import State
from uav_dq_nav.scenario.declaration import Point
from uav_dq_nav.scenario.settings import Settings
from uav_dq_nav.simulation.judge import FlightResult, enters_zone, within_limits

Floats = NDArray[np.float64]

UNKNOWN = "unknown"  # the outcome where the bag does not tell it
_SAME_OCCASION = 5.0  # seconds


class Happening(NamedTuple):
    t: float  # since the flight began
    text: str


def track_of(flight: RecordedFlight) -> Floats:
    """Rows of `t, x, y, z`, without the poses that are no numbers, repeated or out of order."""
    rows = np.array(flight.poses, dtype=float).reshape(-1, 4)
    rows = rows[np.isfinite(rows).all(axis=1)]
    return rows[rows[:, 0] > np.maximum.accumulate(np.append(-np.inf, rows[:, 0]))[:-1]]


def goal_of(flight: RecordedFlight, settings: Settings) -> Point:
    goals = [status.goal for status in flight.statuses if status.goal is not None]
    return goals[-1] if goals else settings.mission.goal


def score_flight(flight: RecordedFlight, number: int, settings: Settings) -> FlightResult:
    """Times are counted from the flight's first pose."""
    rows = track_of(flight)
    begin, end = rows[0, 0], rows[-1, 0]
    edges, levels = measured_levels(flight, begin, end, settings)
    lost = np.diff(np.r_[0, levels < settings.link.threshold, 0])
    outages = np.append(edges, end)[np.flatnonzero(lost)].reshape(-1, 2) - begin
    durations = outages[:, 1] - outages[:, 0]
    longest, total = float(durations.max(initial=0)), float(durations.sum())
    left = math.dist(rows[-1, 1:3], goal_of(flight, settings))
    last = flight.statuses[-1] if flight.statuses else None
    outcome, reason = _outcome(last)
    kept = within_limits(settings.link, longest, total)
    if kept and last and not within_limits(settings.link, last.longest_outage, last.total_outage):
        kept, reason = False, "; ".join(filter(None, ("by the navigator's own count", reason)))
    return FlightResult(
        flight=number,
        outcome=outcome,
        reason=reason,
        time=float(end - begin),
        time_to_centre=float(end - begin + left / settings.mission.v_max),
        longest_outage=longest,
        total_outage=total,
        within_limits=kept,
        entered_zone=enters_zone(settings, rows),
        step_ms_p99=math.nan,
        shield_actions=0,
        track=rows[:, :3] - [begin, 0, 0],
        level=levels[np.searchsorted(edges, rows[:, 0], "right") - 1],
        outages=outages,
        z=rows[:, 3],
        battery_left=last.battery if last else None,
        counted_longest_outage=last.longest_outage if last else None,
        counted_total_outage=last.total_outage if last else None,
    )


def measured_levels(
    flight: RecordedFlight, begin: float, end: float, settings: Settings
) -> tuple[Floats, Floats]:
    """Moments from `begin` on, and the link's level from each until the next.

    A report holds from when it was measured until the next one was, or for `signal_timeout` if
    that is sooner. In silence, and while `link_up` is false, the level is -inf.
    """
    link, timeout = settings.link, settings.safety.signal_timeout
    heard = {
        report.t: level
        for report in flight.reports
        if report.readings is not None
        and (level := link_level(report.readings, link.quantity)) is not None
        and not math.isnan(level)
    }
    stamps = sorted(heard)
    steps = {-math.inf: heard[stamps[0]] if stamps and stamps[0] - begin <= timeout else -math.inf}
    for stamp, following in zip(stamps, [*stamps[1:], end], strict=False):
        steps[stamp - link.report_delay] = heard[stamp]
        if following - stamp > timeout:
            steps[stamp - link.report_delay + timeout] = -math.inf
    up = {-math.inf: True} | {state.t: state.is_up for state in flight.link}
    edges = np.array([begin, *sorted(t for t in steps.keys() | up.keys() if begin < t < end)])
    return edges, np.where(_held(up, edges), _held(steps, edges), -np.inf)


def happenings(flight: RecordedFlight) -> list[Happening]:
    """The requests that the navigator got, and each change in what it said that it was doing."""
    found = list(_changes(flight.statuses))
    for request in flight.requests:
        if request.kind != START:
            place = " to ({:.0f}, {:.0f})".format(*request.goal) if request.goal else ""
            found.append((request.t, f"request: {request.kind.replace('_', ' ')}{place}"))
    is_up = True
    for state in flight.link:
        if state.is_up != is_up:
            found.append((state.t, f"link_up became {str(state.is_up).lower()}"))
        is_up = state.is_up
    begin = track_of(flight)[0, 0]
    # A request comes before the change that it causes in the same instant.
    found.sort(key=lambda entry: (entry[0], not entry[1].startswith("request")))
    return [Happening(max(t - begin, 0.0), text) for t, text in found]


def _changes(statuses: Sequence[RecordedStatus]) -> Iterator[tuple[float, str]]:
    """Each new phase, and each reason that was not also given a moment ago."""
    phase = None
    given: dict[str, float] = {}
    for status in statuses:
        kind = re.sub(r"\d+", "", status.reason)  # one that counts seconds is still the same one
        is_new = kind and status.t - given.get(kind, -math.inf) > _SAME_OCCASION
        if is_new or status.phase is not phase:
            yield status.t, status.phase.value + (f": {status.reason}" if status.reason else "")
        phase, given[kind] = status.phase, status.t


def _outcome(last: RecordedStatus | None) -> tuple[str, str]:
    if last is None:
        return UNKNOWN, "the bag has no status of the navigator"
    if last.state is State.FLYING:
        return UNKNOWN, "the recording ends during the flight"
    return last.phase.value, last.reason


def _held(steps: dict[float, float] | dict[float, bool], times: Floats) -> NDArray:
    """The value of the latest step at or before each of `times`."""
    moments, values = np.array(sorted(steps.items()), dtype=float).T
    return values[np.searchsorted(moments, times, "right") - 1]
