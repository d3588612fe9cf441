"""Divides what a bag recorded into flights."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from uav_dq_nav.formats.rosbag.messages import (
    START,
    Event,
    LinkState,
    Pose,
    RecordedStatus,
    Report,
    Request,
)
from uav_dq_nav.navigation.status import NOT_STARTED, State


@dataclass(frozen=True)
class RecordedFlight:
    """From a start to the status that tells of its end, with the way home if there was one."""

    poses: list[Pose]  # the first is the last one before the start
    reports: list[Report]
    statuses: list[RecordedStatus]
    requests: list[Request]  # refused ones too
    link: list[LinkState]


def split_flights(events: Sequence[Event]) -> list[RecordedFlight]:
    """A bag without the navigator's status is one flight. A refused start is none."""
    if not any(isinstance(event, RecordedStatus) for event in events):
        return [_flight(events)]
    flights: list[list[Event]] = []
    newest: dict[type, Event] = {}  # what was known when a flight began
    for number, event in enumerate(events):
        is_start = isinstance(event, Request) and event.kind == START and _was_met(events, number)
        # A recorder may have been started in the middle of a flight.
        if is_start or (not flights and _is_flying(event)):
            flights.append(list(newest.values()))
        if flights:
            flights[-1].append(event)
        if isinstance(event, Pose | Report | LinkState):
            newest[type(event)] = event
    return [_flight(_until_its_end(flight)) for flight in flights]


def _is_flying(event: Event) -> bool:
    return isinstance(event, RecordedStatus) and event.state is State.FLYING


def _was_met(events: Sequence[Event], start: int) -> bool:
    later = (events[number] for number in range(start, len(events)))
    status = next((event for event in later if isinstance(event, RecordedStatus)), None)
    return status is not None and not status.reason.startswith(NOT_STARTED)


def _until_its_end(events: list[Event]) -> list[Event]:
    statuses = [n for n, event in enumerate(events) if isinstance(event, RecordedStatus)]
    last_flying = max((n for n in statuses if _is_flying(events[n])), default=-1)
    return events[: next((n + 1 for n in statuses if n > last_flying), None)]


def _flight(events: Sequence[Event]) -> RecordedFlight:
    return RecordedFlight(
        [event for event in events if isinstance(event, Pose)],
        [event for event in events if isinstance(event, Report)],
        [event for event in events if isinstance(event, RecordedStatus)],
        [event for event in events if isinstance(event, Request)],
        [event for event in events if isinstance(event, LinkState)],
    )
