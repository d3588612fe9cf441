"""From a launch's arguments and its `params_file` to a checked scenario and options.

The file is read here, and not handed to the nodes. So every node gets the same scenario, the
launch's own checks see it, and paths in it are relative to the file, as in a scenario.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Generic

from uav_dq_nav.errors import naming
from uav_dq_nav.ros.launch_support.stack_options import LaunchOptions
from uav_dq_nav.ros.options import Options, options_from
from uav_dq_nav.scenario import schema
from uav_dq_nav.scenario.loader import (
    NODE_PARAMETERS,
    Scenario,
    load_scenario,
    scenario_from_parameters,
    scenario_path,
)
from uav_dq_nav.scenario.parameter_file import read_parameter_file, read_sections
from uav_dq_nav.scenario.values import UNSET_WORDS, checked, means_unset

_VEHICLE_NODES = ("px4_adapter", "mavros_adapter", "ardupilot_adapter", "gazebo_adapter", "modem")
_NO_BASE = ("", *UNSET_WORDS)


@dataclass(frozen=True)
class LaunchInput(Generic[Options]):
    scenario: Scenario
    options: Options
    shared: dict[str, object]  # parameters for every node
    notes: tuple[str, ...]  # for the log


def read_launch(
    arguments: Mapping[str, str], group: type[Options], default_scenario: str
) -> LaunchInput[Options]:
    """`arguments` are those that were really given. They override the file's values."""
    arguments = {name: value for name, value in arguments.items() if value != ""}
    namespace = getattr(options_from(group, arguments), "namespace", None)
    params_file = options_from(LaunchOptions, arguments).params_file
    values: dict[str, object] = {}
    notes = []
    if params_file is None:
        scenario = load_scenario(arguments.get("scenario", default_scenario), None, namespace)
    else:
        file = Path(params_file)
        names = {each.name for each in schema.declared(group)}
        values = read_parameter_file(file, namespace) | _of_vehicle_nodes(file, namespace)
        changes = {name: value for name, value in values.items() if name not in names}
        scenario = _scenario(arguments.get("scenario"), default_scenario, file, changes, namespace)
        if not values:
            notes.append(f"{file} has no section for these nodes, so it changes nothing")
    with naming(params_file):  # the arguments have passed already
        options = options_from(group, values | arguments)
        use_sim_time = options_from(LaunchOptions, values | arguments).use_sim_time
    shared: dict[str, object] = {} if use_sim_time is None else {"use_sim_time": use_sim_time}
    return LaunchInput(scenario, options, shared, (*notes, *scenario.zone_notes))


def _of_vehicle_nodes(file: Path, namespace: str | None) -> dict[str, object]:
    """The reader of scenarios passes over a section that holds only such a node's own options."""
    values: dict[str, object] = {}
    for section in read_sections(file):
        is_here = section.applies_in((namespace or "").strip("/")) or len(section.path) == 1
        if section.node in _VEHICLE_NODES and is_here:
            values |= {
                name: value for name, value in section.parameters.items() if not schema.find(name)
            }
    return values


def _scenario(
    named: str | None, default: str, file: Path, values: dict[str, object], namespace: str | None
) -> Scenario:
    """A file with an `area` is a whole scenario. Otherwise it holds changes to one."""
    if named is None and "area" in values:
        return replace(scenario_from_parameters(values, str(file), file.parent), name=file.stem)
    source: str | Path = named or default
    changes = {}
    with naming(file):
        if named is None and (base := str(values.get("scenario", ""))).lower() not in _NO_BASE:
            source = scenario_path(base, file.parent)
        for name, value in values.items():
            parameter = schema.find(name)
            if parameter and parameter.description.is_path and not means_unset(parameter, value):
                with naming(name):
                    value = checked(parameter, value, file.parent)
            if name.partition(".")[0] not in NODE_PARAMETERS:
                changes[name] = value
        return load_scenario(source, changes, namespace)
