"""A recorded flight, as the navigator saw it. Needs no ROS."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from rosbags.typesys import Stores, get_typestore
from rosbags.typesys.store import Typestore

from uav_dq_nav.errors import naming
from uav_dq_nav.formats.rosbag.messages import (
    REQUEST_KEY,
    START,
    STOP,
    Decoder,
    Input,
    Pose,
    PoseReset,
    Report,
    Request,
    Velocity,
    values_of,
    velocity_of,
)
from uav_dq_nav.formats.rosbag.salvage import RawMessage
from uav_dq_nav.formats.rosbag.stamps import stamp_of
from uav_dq_nav.formats.rosbag.storage import is_bag, read_contents
from uav_dq_nav.formats.rosbag.topics import (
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


class Decision(NamedTuple):
    t: float
    velocity: Velocity


@dataclass(frozen=True)
class Bag:
    events: list[Input | Decision]  # in the order in which they were recorded
    warnings: list[str]

    @property
    def poses(self) -> list[Pose]:
        return [event for event in self.events if isinstance(event, Pose)]

    @property
    def reports(self) -> list[Report]:
        return [event for event in self.events if isinstance(event, Report)]


@cache
def typestore() -> Typestore:
    """The types that we read are the same in every distro, and Humble's bags do not hold them."""
    return get_typestore(Stores.ROS2_JAZZY)


def read_bag(path: Path, topics: Mapping[str, str | None] | None = None) -> Bag:
    """Read the poses and signal reports, and the decisions too if `topics` has the key `command`.

    `topics` may name the `pose`, `signal` and `command` topics. None has one found.
    """
    with naming(path):
        contents = read_contents(path, (ODOMETRY, POSE, TWIST, DIAGNOSTICS, EMPTY))
        names = find_topics(contents.counts, {"pose": None, "signal": None, **(topics or {})})
    roles = {topic: role for role, topic in names.items()}
    namespace = namespace_of(names.get("command", names["signal"]))
    roles.setdefault(f"{namespace}/pose_reset", "reset")
    wanted = [raw for raw in contents.messages if raw.topic in roles or raw.type == DIAGNOSTICS]
    # An input recorded in the same instant as a command came before it.
    wanted.sort(key=lambda raw: (raw.time, raw.type == TWIST))
    entries = list(_decoded(wanted, contents.warnings))
    return Bag(list(_events(entries, roles, _navigator(entries, namespace))), contents.warnings)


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
        if values_of(status).get(REQUEST_KEY) == START
    }
    likely = {node for node in nodes if namespace_of(node) == namespace} or nodes
    return likely.pop() if len(likely) == 1 else None


def _events(
    entries: list[tuple[RawMessage, Any]], roles: dict[str, str], navigator: str | None
) -> Iterator[Input | Decision]:
    decoder = Decoder()
    for (raw, message), arrival in zip(entries, _arrivals(entries), strict=True):
        role = roles.get(raw.topic)
        if role == "signal":
            yield decoder.report(message, arrival)
        elif role == "reset":
            yield PoseReset()
        elif role == "command":
            yield Decision(seconds(stamp_of(message)), velocity_of(message))
        elif role is None:
            for status in message.status:
                kind = values_of(status).get(REQUEST_KEY, "")
                if status.name == navigator and kind in (START, STOP):
                    yield Request(seconds(stamp_of(message)), kind)
        elif pose := decoder.pose(message, arrival):
            yield pose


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
