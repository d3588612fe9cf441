"""From a `Stack` to a launch description. Only launch files import this."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction
from launch_ros.actions import Node

from uav_dq_nav.ros.launch_support.launch_actions import (
    launch_arguments,
    scratch_folder,
    supervised,
)
from uav_dq_nav.ros.launch_support.node_list import PACKAGE, write_parameters
from uav_dq_nav.ros.launch_support.stack_list import GATE, Stack
from uav_dq_nav.ros.launch_support.stack_options import StackOptions
from uav_dq_nav.ros.options import options_from
from uav_dq_nav.scenario.loader import Scenario, load_scenario

Options = TypeVar("Options", bound=StackOptions)


def stack_launch(
    default_scenario: str,
    group: type[Options],
    make_stack: Callable[[Scenario, Options], Stack],
    others: Callable[[Scenario, Options], Sequence[Action]] = lambda *_: (),
) -> LaunchDescription:
    """`group` declares the launch's arguments, and `others` starts what is not ours."""

    def actions(context: LaunchContext) -> list[Action]:
        options = options_from(group, context.launch_configurations)
        scenario = load_scenario(context.launch_configurations["scenario"])
        ours = _our_actions(make_stack(scenario, options), scenario.name, options.namespace)
        return [*others(scenario, options), *ours]

    scenario = DeclareLaunchArgument(
        "scenario",
        default_value=default_scenario,
        description="A scenario file, or a bundled one's name",
    )
    return LaunchDescription([scenario, *launch_arguments(group), OpaqueFunction(function=actions)])


def _our_actions(stack: Stack, name: str, namespace: str | None) -> list[Action]:
    folder = scratch_folder()
    arguments: dict[str, dict[str, Any]] = {
        executable: {
            "namespace": namespace,
            "parameters": [write_parameters(folder / executable, name, parameters)],
            "remappings": list(stack.remappings.items()),
        }
        for executable, parameters in stack.nodes.items()
    }
    actions = [LogInfo(msg=stack.warning)] if stack.warning else []
    if GATE in arguments:
        navigator = supervised("navigator", **arguments.pop("navigator"))
        actions.append(_gate(arguments.pop(GATE), navigator))
    for executable, own in arguments.items():
        actions += supervised(executable, **own)
    return actions


def _gate(arguments: dict[str, Any], following: Sequence[Action]) -> Action:
    def on_exit(event: Any, context: LaunchContext) -> list[Action]:
        if context.is_shutdown:
            return []
        if event.returncode != 0:
            raise RuntimeError(f"{GATE} failed with exit status {event.returncode}")
        return list(following)

    return Node(package=PACKAGE, executable=GATE, output="screen", on_exit=on_exit, **arguments)
