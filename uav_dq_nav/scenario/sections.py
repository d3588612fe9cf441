"""Which sections of a parameter file apply to one drone, and which of them overrides which."""

from __future__ import annotations

import re
from dataclasses import dataclass

from uav_dq_nav.errors import InputError
from uav_dq_nav.scenario.schema import find, members_of

_WILDCARDS = {"**": "(?:/[^/]+)*", "*": "/[^/]+"}
OUR_NODES = ("navigator", "radio_sim", "vehicle_sim")
_OTHER_PARTS = ("radio_sim", "vehicle_sim", "modem", "await_altitude")  # and the adapters


@dataclass(frozen=True)
class Section:
    path: tuple[str, ...]  # of `/drone1/navigator`, the two names
    parameters: dict[str, object]

    @property
    def node(self) -> str:
        return self.path[-1]

    @property
    def namespace(self) -> str:
        """Without its wildcards, so empty for `/**/navigator`."""
        return "/".join(part for part in self.path[:-1] if part not in _WILDCARDS)

    @property
    def is_ours(self) -> bool:
        """False for another program's node that shares the file."""
        if self.node in OUR_NODES or any(map(find, self.parameters)):
            return True
        has_our_groups = any(members_of(name.partition(".")[0]) for name in self.parameters)
        return self.node in _WILDCARDS and (has_our_groups or not self.namespace)

    @property
    def is_a_navigator(self) -> bool:
        """It may have been given another name."""
        if self.node in (*_WILDCARDS, *_OTHER_PARTS) or self.node.endswith("_adapter"):
            return False
        groups = {name.partition(".")[0] for name in self.parameters if find(name)}
        return bool(groups - {"radio", "vehicle"})

    def applies_in(self, namespace: str) -> bool:
        parts = self.path if self.node == "**" else self.path[:-1]
        pattern = "".join(_WILDCARDS.get(part, f"/{re.escape(part)}") for part in parts)
        return bool(re.fullmatch(pattern, f"/{namespace}".rstrip("/")))


def parameters_for(sections: list[Section], namespace: str | None) -> dict[str, object]:
    """One set for all of a drone's nodes. The section that names it more exactly overrides."""
    ranks: dict[tuple[int, bool], dict[str, object]] = {}
    for section in _chosen([section for section in sections if section.is_ours], namespace):
        depth = len(section.namespace.split("/")) if section.namespace else 0
        merged = ranks.setdefault((depth, section.node not in _WILDCARDS), {})
        for name, value in section.parameters.items():
            if merged.setdefault(name, value) != value and find(name):
                raise InputError(f"{name}: given twice, with different values, in two sections")
    return {name: value for rank in sorted(ranks) for name, value in ranks[rank].items()}


def _chosen(sections: list[Section], namespace: str | None) -> list[Section]:
    drones = _drones(sections)
    if not drones:  # the file is for whoever loads it
        return sections
    names = " and ".join(drone or "/" for drone in drones)
    wanted = (namespace or "").strip("/")
    if not wanted and (namespace is None or "" not in drones):
        if len(drones) > 1:
            raise InputError(
                f"it has sections for several drones, {names}; choose one with --namespace NAME, "
                "or start the node in its namespace"
            )
        return sections
    own = drones.get(wanted, [])
    others = [section for group in drones.values() for section in group if section not in own]
    home = own[0].namespace if own else wanted
    chosen = [
        section
        for section in sections
        if section in own
        or (section.applies_in(home) and not (own and section in others))
        or not (section.namespace or section in others)
    ]
    if not own and not any(section.namespace for section in chosen):
        raise InputError(f"it has no section for the namespace {wanted}, only for {names}")
    return chosen


def _drones(sections: list[Section]) -> dict[str, list[Section]]:
    """The sections that belong to one drone alone, by its name. Empty if none is singled out.

    A drone is a namespace, or else one of several navigators with different names in a namespace.
    """
    navigators: dict[str, set[str]] = {}
    for section in sections:
        if section.is_a_navigator:
            navigators.setdefault(section.namespace, set()).add(section.node)
    spaces = {section.namespace for section in sections}
    drones: dict[str, list[Section]] = {}
    for section in sections:
        space = section.namespace
        if section.is_a_navigator and len(navigators[space]) > 1:
            drones.setdefault(f"{space}/{section.node}".lstrip("/"), []).append(section)
        elif space:
            has_members = any(other.startswith(f"{space}/") for other in spaces)
            is_shared = has_members or len(navigators.get(space, ())) > 1
            if not (is_shared and set(section.path) & set(_WILDCARDS)):  # as `/fleet/**` is
                drones.setdefault(space, []).append(section)
        elif section.is_a_navigator and len(section.path) == 1:
            drones.setdefault("", []).append(section)
    return {} if list(drones) == [""] else drones
