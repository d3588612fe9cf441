"""What the launch files share. Only they import this, since it needs `launch` and `launch_ros`."""

from __future__ import annotations

import atexit
import re
import shutil
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    LogInfo,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
)
from launch.event_handlers import OnProcessExit, OnProcessIO, OnProcessStart
from launch_ros.actions import Node

from uav_dq_nav.ros.launch_support.launch_input import LaunchInput, read_launch
from uav_dq_nav.ros.launch_support.node_list import PACKAGE, NodeSpec
from uav_dq_nav.ros.launch_support.stack_options import LaunchOptions
from uav_dq_nav.ros.options import Options
from uav_dq_nav.scenario import schema

# Seconds to save and write the report after Ctrl-C, before launch turns to stronger signals.
_TIME_TO_FINISH = "60"
_STDERR_KEPT = 8192  # bytes


def launch_description(
    default_scenario: str,
    group: type[Options],
    make_actions: Callable[[LaunchInput[Options]], Sequence[Action]],
) -> LaunchDescription:
    """`group` declares the launch's own arguments."""

    def actions(context: LaunchContext) -> list[Action]:
        given = read_launch(context.launch_configurations, group, default_scenario)
        return [*(LogInfo(msg=note) for note in given.notes), *make_actions(given)]

    scenario = DeclareLaunchArgument(
        "scenario",
        default_value=default_scenario,
        description="A scenario file, or a bundled one's name",
    )
    arguments = [
        DeclareLaunchArgument(
            parameter.name,
            default_value="" if parameter.default is None else str(parameter.default),
            description=parameter.description.help,
        )
        for parameter in (*schema.declared(group), *schema.declared(LaunchOptions))
    ]
    # The declarations come last, or their defaults would pass for given and override `params_file`.
    return LaunchDescription([OpaqueFunction(function=actions), scenario, *arguments])


def scratch_folder() -> Path:
    """A folder for the nodes' parameter files, which lasts as long as the launch."""
    folder = tempfile.mkdtemp(prefix=f"{PACKAGE}_")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def supervised(nodes: Sequence[NodeSpec], given: LaunchInput[Any]) -> list[Action]:
    """Our nodes. When one ends the launch ends, and its last line is the cause of any failure."""
    supervisor = _Supervisor()
    actions = []
    for spec in nodes:
        node = Node(
            package=PACKAGE,
            executable=spec.executable,
            namespace=given.options.namespace,
            parameters=[spec.parameter_file],
            remappings=list(spec.remappings.items()),
            output="screen",
            sigterm_timeout=_TIME_TO_FINISH,
        )
        actions += [*supervisor.watch(spec, node), node]
    return actions


class _Supervisor:
    def __init__(self) -> None:
        self._running: set[str] = set()
        self._stderr: dict[str, bytes] = {}  # the end of it, by executable
        self._failed: tuple[NodeSpec, int] | None = None

    def watch(self, spec: NodeSpec, node: Node) -> list[Action]:
        def on_start(*_: Any) -> None:
            self._running.add(spec.executable)

        def on_stderr(event: Any) -> None:
            # A line may come in pieces.
            text = self._stderr.get(spec.executable, b"") + event.text
            self._stderr[spec.executable] = text[-_STDERR_KEPT:]

        def on_exit(event: Any, context: LaunchContext) -> list[Action]:
            return self._on_exit(spec, event.returncode, context.is_shutdown)

        handlers = (
            OnProcessStart(target_action=node, on_start=on_start),
            OnProcessIO(target_action=node, on_stderr=on_stderr),
            OnProcessExit(target_action=node, on_exit=on_exit),
        )
        return [RegisterEventHandler(handler) for handler in handlers]

    def _on_exit(self, spec: NodeSpec, status: int, is_shutdown: bool) -> list[Action]:
        self._running.discard(spec.executable)
        is_by_our_signal = is_shutdown and status < 0
        if status and not is_by_our_signal:
            self._failed = self._failed or (spec, status)
        if self._failed and not self._running:
            # Only an exception makes `ros2 launch` exit with a failing status.
            raise RuntimeError(self._cause(*self._failed))
        return [] if is_shutdown else [Shutdown(reason=f"{spec.executable} has ended")]

    def _cause(self, spec: NodeSpec, status: int) -> str:
        stderr = self._stderr.get(spec.executable, b"").decode(errors="replace")
        if errors := re.findall(r"^error: (.+)", stderr, re.MULTILINE):
            return f"{spec.executable}: {errors[-1]}"
        hint = f": {spec.meaning_of_1}" if status == 1 and spec.meaning_of_1 else ""
        return f"{spec.executable} failed with exit status {status}{hint}"
