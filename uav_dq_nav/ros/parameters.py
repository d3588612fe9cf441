"""Reads a node's parameters, checked as on the command line, and declares them to ROS."""

from __future__ import annotations

import sys
from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from uav_dq_nav.errors import InputError
from uav_dq_nav.ros.launch_support.node_list import is_of_the_world
from uav_dq_nav.ros.options import Options, options_from
from uav_dq_nav.scenario import schema
from uav_dq_nav.scenario.declaration import Description
from uav_dq_nav.scenario.loader import (
    NODE_PARAMETERS,
    Scenario,
    flat_parameters,
    load_scenario,
    scenario_from_parameters,
)
from uav_dq_nav.scenario.settings import Settings
from uav_dq_nav.scenario.values import UNSET_WORDS, allowed
from uav_dq_nav.scenario.zones import WARNING

_SCENARIO = Description("A scenario file, or a bundled one's name; other parameters override it")


def read_options(node: Node, group: type[Options]) -> Options:
    """The node's own parameters. Read them before the scenario, which refuses unknown names."""
    options = options_from(group, _given(node))
    values = schema.flatten(options)
    for parameter in schema.declared(group):
        _declare(node, parameter.name, values[parameter.name], parameter.description)
    return options


def read_settings(node: Node, settable: Collection[str] = ()) -> Settings:
    """All that a navigator may know: any `radio.*` and `vehicle.*` are dropped unread."""
    return _read(node, with_world=False, settable=settable).settings


def read_scenario(node: Node) -> Scenario:
    return _read(node, with_world=True)


def _read(node: Node, with_world: bool, settable: Collection[str] = ()) -> Scenario:
    source = _given(node).get("scenario") or None
    if str(source).lower() in UNSET_WORDS:  # rcl takes the `null` of `ros2 param dump` for text
        source = None
    given = {
        name: value
        for name, value in _given(node).items()
        if not (node.has_parameter(name) or name.partition(".")[0] in NODE_PARAMETERS)
        and (with_world or not is_of_the_world(name))
    }
    if source is not None:
        scenario = load_scenario(str(source), given, node.get_namespace())
    elif not given:
        raise InputError("no scenario: give --ros-args --params-file FILE, or -p scenario:=FILE")
    elif file := _scenario_file():
        scenario = replace(scenario_from_parameters(given, str(file), file.parent), name=file.stem)
    else:
        scenario = scenario_from_parameters(given)
    for note in scenario.zone_notes:
        if note.startswith(WARNING):
            node.get_logger().warning(note.removeprefix(WARNING))
        else:
            node.get_logger().info(note)
    _declare(node, "scenario", source, _SCENARIO)
    unset = dict.fromkeys(schema.PARAMETERS)
    for name, value in (unset | flat_parameters(scenario)).items():
        if (parameter := schema.find(name)) and (with_world or not is_of_the_world(name)):
            _declare(node, name, value, parameter.description, name in settable)
    return scenario


def _given(node: Node) -> dict[str, object]:
    # Names such as `no_fly.<name>` are the user's, so they cannot be declared first and then read.
    return {name: parameter.value for name, parameter in node._parameter_overrides.items()}


def _scenario_file() -> Path | None:
    """Paths in a scenario are relative to its file, and rcl does not tell which file that was."""
    files = [Path(name) for flag, name in pairwise(sys.argv) if flag == "--params-file"]
    return next((file for file in files[::-1] if file.is_file() and _has_area(file)), None)


def _has_area(file: Path) -> bool:
    return b"area" in file.read_bytes()


def _declare(
    node: Node, name: str, value: object, description: Description, is_settable: bool = False
) -> None:
    value = (list(value) or None) if isinstance(value, tuple) else value
    descriptor = ParameterDescriptor(
        description=description.help + (f" ({description.unit})" if description.unit else ""),
        additional_constraints=allowed(description),
        read_only=not is_settable,
        # The only way to declare one that is unset, or that may be set to whole numbers.
        dynamic_typing=value is None or is_settable,
    )
    node.declare_parameter(name, value, descriptor, ignore_override=True)
