"""Finds the navigator's topics in a bag, whatever they were called."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from uav_dq_nav.errors import InputError

ODOMETRY = "nav_msgs/msg/Odometry"
POSE = "geometry_msgs/msg/PoseStamped"
TWIST = "geometry_msgs/msg/TwistStamped"
DIAGNOSTICS = "diagnostic_msgs/msg/DiagnosticArray"
EMPTY = "std_msgs/msg/Empty"
BOOL = "std_msgs/msg/Bool"
BATTERY = "sensor_msgs/msg/BatteryState"

Counts = Mapping[tuple[str, str], int]  # of messages, by topic and type


class _Role(NamedTuple):
    types: tuple[str, ...]
    usual_names: tuple[str, ...]  # the first is preferred


_ROLES = {
    "signal": _Role((DIAGNOSTICS,), ("gbs/signal",)),
    "pose": _Role((ODOMETRY, POSE), ("odom", "pose")),
    "command": _Role((TWIST,), ("cmd_vel",)),
}
_OTHER_USES = ("diagnostics", "goal_pose")  # of the same types


def find_topics(counts: Counts, given: Mapping[str, str | None]) -> dict[str, str]:
    """A topic for each role in `given`, which holds the user's choice or None."""
    candidates = {role: _candidates(counts, role, name) for role, name in given.items()}
    missing = [_wanted(role, given[role]) for role in given if not candidates[role]]
    if missing:
        raise InputError(f"it has no {' and no '.join(missing)}; it holds {_listing(counts)}")
    # In a bag of several drones, one topic that is beyond doubt tells whose flight is meant.
    namespaces = {namespace_of(names[0]) for names in candidates.values() if len(names) == 1}
    return {role: _choose(role, names, namespaces) for role, names in candidates.items()}


def namespace_of(topic: str) -> str:
    return topic.removesuffix("/signal").rpartition("/")[0]


def _candidates(counts: Counts, role: str, name: str | None) -> list[str]:
    topics = sorted({t for (t, kind), n in counts.items() if n and kind in _ROLES[role].types})
    if name is not None:
        return [topic for topic in topics if topic.strip("/") == name.strip("/")]
    for usual in _ROLES[role].usual_names:
        if named := [topic for topic in topics if f"/{topic}".endswith(f"/{usual}")]:
            return named
    return [topic for topic in topics if not topic.rpartition("/")[2].startswith(_OTHER_USES)]


def _choose(role: str, names: list[str], namespaces: set[str]) -> str:
    likely = [name for name in names if namespace_of(name) in namespaces] or names
    if len(likely) > 1:
        raise InputError(
            f"the {role} topic may be {' or '.join(likely)}; choose with --{role}-topic"
        )
    return likely[0]


def _wanted(role: str, name: str | None) -> str:
    types, usual_names = _ROLES[role]
    return f"{role} topic ({name or ' or '.join(usual_names)}, of type {' or '.join(types)})"


def _listing(counts: Counts) -> str:
    entries = (f"{topic} ({n} {kind})" for (topic, kind), n in sorted(counts.items()))
    return ", ".join(entries) or "no topics"
