"""From a `Stack` to a launch description. Only launch files import this."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeVar

from launch import Action, LaunchDescription

from uav_dq_nav.ros.launch_support.launch_actions import (
    launch_description,
    scratch_folder,
    supervised,
)
from uav_dq_nav.ros.launch_support.launch_input import LaunchInput
from uav_dq_nav.ros.launch_support.stack_list import Stack
from uav_dq_nav.ros.launch_support.stack_options import StackOptions
from uav_dq_nav.scenario.loader import Scenario

Options = TypeVar("Options", bound=StackOptions)


def stack_launch(
    default_scenario: str,
    group: type[Options],
    make_stack: Callable[[Scenario, Options], Stack],
    others: Callable[[Scenario, Options], Sequence[Action]] = lambda *_: (),
) -> LaunchDescription:
    """`group` declares the launch's arguments, and `others` starts what is not ours."""

    def actions(given: LaunchInput[Options]) -> list[Action]:
        stack = make_stack(given.scenario, given.options)
        nodes = stack.written(scratch_folder(), given.scenario.name, given.shared)
        return [*others(given.scenario, given.options), *supervised(nodes, given)]

    return launch_description(default_scenario, group, actions)
