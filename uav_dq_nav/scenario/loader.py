"""From a scenario file, or from ROS parameters, to a checked `Scenario`."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from uav_dq_nav.errors import InputError, naming
from uav_dq_nav.scenario import schema
from uav_dq_nav.scenario.bundled import config_folder
from uav_dq_nav.scenario.geography import check_area, check_heights, check_mission, locate
from uav_dq_nav.scenario.parameter_file import dotted, read_parameter_file
from uav_dq_nav.scenario.settings import Settings
from uav_dq_nav.scenario.values import UNSET_WORDS, checked, means_unset
from uav_dq_nav.scenario.world import Radio, Vehicle
from uav_dq_nav.scenario.zones import with_zones

# Exactly one of each is given, and an override of one replaces the file's choice.
_ALTERNATIVES = (
    ("mission.start", "mission.start_geo"),
    ("mission.goal", "mission.goal_geo"),
    ("link.r_min", "link.min_sinr_db", "link.min_rsrp_dbm"),
)
# Parameters of ROS and of the nodes themselves, which may share a file with the scenario's.
NODE_PARAMETERS = (
    *("use_sim_time", "qos_overrides", "start_type_description_service"),
    *("autostart", "flights", "seed", "memory", "out", "record", "real_time_factor"),
    *("scenario", "lockstep", "bag"),
)
_MAX_BASES = 4


@dataclass(frozen=True)
class Scenario:
    name: str
    settings: Settings
    radio: Radio | None  # None where no `radio.*` is given: enough for all but simulating
    vehicle: Vehicle
    zone_notes: tuple[str, ...] = ()  # for the user: what was read, applied and left out


def load_scenario(
    source: str | Path, overrides: Mapping[str, object] | None = None, namespace: str | None = None
) -> Scenario:
    """Read a scenario file, or a bundled one by its name, such as `map1`.

    `overrides` go by dotted name, and None unsets a parameter. Their paths are relative to the
    working folder, as a shell completes them. A file with a `scenario` and no `area` holds only
    what differs from that scenario. Of a file for several drones, `namespace` chooses one.
    """
    path = scenario_path(source)
    with naming(f"{path}, as overridden"):
        changes = dotted(dict(overrides or {}))
    values = _overridden(path, changes, Path(), f"{path}, as overridden", namespace)
    with naming(path):
        return _scenario(path.stem, values)


def _overridden(
    path: Path,
    changes: Mapping[str, object],
    folder: Path,
    source: object,
    namespace: str | None,
    depth: int = 0,
) -> dict[str, Any]:
    """The checked values of a file, with `changes` that come from `source`, in `folder`."""
    given = read_parameter_file(path, namespace)
    base = None if "area" in given else given.get("scenario")
    given = _without_node_parameters(given)
    with naming(source):
        changed = _checked_values(changes, folder)
    replaced = set(changes).union(*(group for group in _ALTERNATIVES if changed.keys() & group))

    def kept(values: Mapping[str, object]) -> dict[str, object]:
        return {
            name: value
            for name, value in values.items()
            if not any(f"{name}.".startswith(f"{other}.") for other in replaced)
        }

    if base and str(base).lower() not in UNSET_WORDS:
        with naming(f"{path}: scenario"):
            if depth == _MAX_BASES:
                raise InputError(f"more than {_MAX_BASES} files are each based on another")
            base_path = scenario_path(str(base), path.parent)
        given = _overridden(base_path, given, path.parent, path, namespace, depth + 1)
    for name in changes.keys() - changed.keys() - given.keys():
        if (family := schema.find(name)) and family.is_family:
            raise InputError(
                f"{source}: {name}: cannot be unset, since the file has none of that name"
            )
    with naming(path):
        return _checked_values(kept(given), path.parent) | changed


def scenario_from_parameters(
    flat: Mapping[str, object], name: str = "parameters", folder: Path = Path()
) -> Scenario:
    """A scenario from values by dotted name. Relative paths start from `folder`."""
    with naming(name):
        return _scenario(name, _checked_values(_without_node_parameters(flat), folder))


def flat_parameters(scenario: Scenario) -> dict[str, object]:
    """The inverse of `scenario_from_parameters`, in values that rcl accepts."""
    values = schema.flatten(scenario.settings) | schema.flatten(scenario.vehicle, "vehicle.")
    if scenario.radio is not None:
        values |= schema.flatten(scenario.radio, "radio.")
    clean = _checked_values(values, Path())
    return {
        name: list(value) if isinstance(value, tuple) else value
        for name, value in clean.items()
        if value != ()
    }


def scenario_path(source: str | Path, folder: Path = Path()) -> Path:
    name = Path(os.path.expanduser(source))
    path = folder / name
    # Only a bare name is looked up: `map1.yaml` is the user's own file, or a mistake.
    if name.suffix or name.is_absolute() or (path.exists() and not path.is_dir()):
        return path
    bundled = config_folder() / f"{name}.yaml"
    if not bundled.is_file():
        raise InputError(f"{source}: no such file, nor a bundled scenario such as map1 or map2")
    return bundled


def _without_node_parameters(flat: Mapping[str, object]) -> dict[str, object]:
    return {name: flat[name] for name in flat if name.partition(".")[0] not in NODE_PARAMETERS}


def _checked_values(given: Mapping[str, object], folder: Path) -> dict[str, Any]:
    values = {}
    for name, value in given.items():
        with naming(name):
            parameter = schema.find(name)
            if parameter is None:
                _check_is_empty_group(name, value)
            elif not means_unset(parameter, value):
                values[name] = checked(parameter, value, folder)
    return values


def _check_is_empty_group(name: str, value: object) -> None:
    """A heading with nothing under it, such as `no_fly:`, is the one harmless unknown name."""
    members = schema.members_of(name)
    if not members:
        nearest = schema.nearest_name(name)
        raise InputError("unknown parameter" + (f"; did you mean {nearest}?" if nearest else ""))
    if str(value).lower() not in ("", "none", "null", "~", "[]", "{}"):
        raise InputError(f"takes no value itself, but parameters under it such as {members[0]}")


def _scenario(name: str, values: dict[str, Any]) -> Scenario:
    start_name, goal_name, _ = (_the_one_given(group, values) for group in _ALTERNATIVES)
    if "area" not in values:
        raise InputError("area: is missing; give [x_min, y_min, x_max, y_max] in metres")
    area, origin = values["area"], values.get("origin")
    check_area(area, origin)
    for end in (start_name, goal_name):
        if end.endswith("_geo"):
            values[end.removesuffix("_geo")] = locate(end, values.pop(end), origin, area)
    settings = schema.build(Settings, values)
    check_heights(settings)
    settings, zone_notes = with_zones(settings)
    check_mission(settings, start_name, goal_name)
    radio = None
    if any(key.startswith("radio.") for key in values):
        radio = schema.build(Radio, values, "radio.")
        for height in settings.mission.heights:
            radio.check_altitude(height)
    return Scenario(name, settings, radio, schema.build(Vehicle, values, "vehicle."), zone_notes)


def _the_one_given(alternatives: tuple[str, ...], values: Mapping[str, object]) -> str:
    given = [name for name in alternatives if name in values]
    if not given:
        raise InputError(
            f"{alternatives[0]}: is missing; give it or {' or '.join(alternatives[1:])}"
        )
    if len(given) > 1:
        raise InputError(f"{' and '.join(given)}: give only one of these")
    return given[0]
