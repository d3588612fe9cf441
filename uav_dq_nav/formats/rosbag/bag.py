"""A recorded flight, as the navigator saw it. Needs no ROS."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from rosbags.typesys import Stores, get_typestore
from rosbags.typesys.store import Typestore

from uav_dq_nav.errors import naming
from uav_dq_nav.formats.rosbag.flights import RecordedFlight, split_flights
from uav_dq_nav.formats.rosbag.messages import (
    Decision,
    Decoder,
    Event,
    LinkState,
    Pose,
    PoseReset,
    Report,
    battery_of,
    is_navigator_status,
    request_from,
    status_from,
    values_of,
    velocity_of,
)
from uav_dq_nav.formats.rosbag.salvage import RawMessage
from uav_dq_nav.formats.rosbag.stamps import stamp_of
from uav_dq_nav.formats.rosbag.storage import is_bag, read_contents
from uav_dq_nav.formats.rosbag.topics import (
    BATTERY,
    BOOL,
    DIAGNOSTICS,
    EMPTY,
    ODOMETRY,
    POSE,
    TWIST,
    find_topics,
    namespace_of,
)
from uav_dq_nav.simulation.clock import seconds

__all__ = ["Bag", "Decision", "is_bag", "read_bag", "typestore"]

_MOTION = (ODOMETRY, POSE, TWIST)
_OPTIONAL_INPUTS = {"pose_reset": EMPTY, "link_up": BOOL, "battery": BATTERY}


@dataclass(frozen=True)
class Bag:
    events: list[Event]  # in the order in which they were recorded
    warnings: list[str]

    @property
    def poses(self) -> list[Pose]:
        return [event for event in self.events if isinstance(event, Pose)]

    @property
    def reports(self) -> list[Report]:
        return [event for event in self.events if isinstance(event, Report)]

    @property
    def flights(self) -> list[RecordedFlight]:
        return split_flights(self.events)


@cache
def typestore() -> Typestore:
    """The types that we read are the same in every distro, and Humble's bags do not hold them."""
    return get_typestore(Stores.ROS2_JAZZY)


def read_bag(
    path: Path, topics: Mapping[str, str | None] | None = None, pose_timeout: float = 1.0
) -> Bag:
    """Read the navigator's inputs and status, and its decisions if `topics` has the key `command`.

    `topics` may name the `pose`, `signal` and `command` topics. None has one found.
    `pose_timeout` is the navigator's, and tells late poses from those of another clock.
    """
    with naming(path):
        contents = read_contents(path, (ODOMETRY, POSE, TWIST, DIAGNOSTICS, EMPTY, BOOL, BATTERY))
        names = find_topics(contents.counts, {"pose": None, "signal": None, **(topics or {})})
    roles = {topic: role for role, topic in names.items()}
    wanted = [raw for raw in contents.messages if raw.topic in roles or raw.type not in _MOTION]
    # An input recorded in the same instant as a command came before it.
    wanted.sort(key=lambda raw: (raw.time, raw.type == TWIST))
    entries = list(_decoded(wanted, contents.warnings))
    namespace = namespace_of(names.get("command", names["signal"]))
    navigator = _navigator(entries, namespace)
    for name, kind in _OPTIONAL_INPUTS.items():
        for place in {namespace, namespace_of(navigator or f"{namespace}/")}:
            if contents.counts[f"{place}/{name}", kind]:
                roles.setdefault(f"{place}/{name}", name)
    events = _events(entries, roles, navigator, Decoder(pose_timeout), contents.warnings)
    return Bag(list(events), contents.warnings)


def _decoded(raws: Iterable[RawMessage], warnings: list[str]) -> Iterator[tuple[RawMessage, Any]]:
    unreadable = 0
    for raw in raws:
        try:
            message = typestore().deserialize_cdr(raw.data, raw.type)
        except Exception:  # on damaged bytes, rosbags lets through errors of every kind
            unreadable += 1
        else:
            yield raw, message
    if unreadable:
        warnings.append(f"{unreadable} damaged messages were left out")


def _navigator(entries: list[tuple[RawMessage, Any]], namespace: str) -> str | None:
    """The name under which our navigator reports, among all the diagnostics."""
    nodes = {
        status.name
        for raw, message in entries
        if raw.type == DIAGNOSTICS
        for status in message.status
        if is_navigator_status(values_of(status))
    }
    likely = {node for node in nodes if namespace_of(node) == namespace} or nodes
    return likely.pop() if len(likely) == 1 else None


def _events(
    entries: list[tuple[RawMessage, Any]],
    roles: dict[str, str],
    navigator: str | None,
    decoder: Decoder,
    warnings: list[str],
) -> Iterator[Event]:
    unreadable = 0
    for (raw, message), arrival in zip(entries, _arrivals(entries), strict=True):
        role = roles.get(raw.topic)
        if role == "pose" and (pose := decoder.pose(message, arrival)):
            yield pose
        elif role == "signal":
            yield decoder.report(message, arrival)
        elif role == "command":
            yield Decision(seconds(stamp_of(message)), velocity_of(message))
        elif role == "pose_reset":
            yield PoseReset()
        elif role == "link_up":
            yield LinkState(seconds(arrival), bool(message.data))
        elif role == "battery" and (battery := battery_of(message, arrival)):
            yield battery
        elif role is None and raw.type == DIAGNOSTICS:
            t = seconds(stamp_of(message))
            for values in (values_of(entry) for entry in message.status if entry.name == navigator):
                try:
                    request, status = request_from(t, values), status_from(t, values)
                except (KeyError, ValueError):
                    unreadable += 1
                    continue
                if request is None:  # one with a request tells of the time before it
                    decoder.follow(status.phase)
                yield request or status
    if unreadable:
        warnings.append(f"{unreadable} damaged statuses of the navigator were left out")


def _arrivals(entries: list[tuple[RawMessage, Any]]) -> list[int]:
    """When each message arrived on the navigator's clock, which need not be the recorder's.

    Each command shows the offset between the two, and holds for the messages before it.
    """
    offsets = [
        stamp_of(message) - raw.time if raw.type == TWIST else None
        for raw, message in reversed(entries)
    ]
    offset = next((known for known in offsets if known is not None), 0)
    arrivals = []
    for (raw, _), known in zip(reversed(entries), offsets, strict=True):
        offset = offset if known is None else known
        arrivals.append(raw.time + offset)
    return arrivals[::-1]
