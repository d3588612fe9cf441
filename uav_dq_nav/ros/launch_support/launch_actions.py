"""What the launch files share. Only they import this, since it needs `launch` and `launch_ros`."""

from __future__ import annotations

import atexit
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from launch import Action, LaunchContext
from launch.actions import DeclareLaunchArgument, RegisterEventHandler, Shutdown
from launch.event_handlers import OnProcessExit
from launch_ros.actions import Node

from uav_dq_nav.ros.launch_support.node_list import PACKAGE
from uav_dq_nav.scenario import schema

# Seconds to save and write the report after Ctrl-C, before launch turns to stronger signals.
_TIME_TO_FINISH = "60"


def launch_arguments(group: type) -> list[Action]:
    """An argument for each parameter that a dataclass declares."""
    return [
        DeclareLaunchArgument(
            parameter.name,
            default_value="" if parameter.default is None else str(parameter.default),
            description=parameter.description.help,
        )
        for parameter in schema.declared(group)
    ]


def scratch_folder() -> Path:
    """A folder for the nodes' parameter files, which lasts as long as the launch."""
    folder = tempfile.mkdtemp(prefix=f"{PACKAGE}_")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def supervised(executable: str, **arguments: Any) -> Sequence[Action]:
    """One of our nodes. When it ends the launch ends, with a failing status if the node failed."""

    def on_exit(event: Any, context: LaunchContext) -> list[Action]:
        if context.is_shutdown and event.returncode <= 0:  # ended by the launch's own signal
            return []
        if event.returncode != 0:
            # Only an exception makes `ros2 launch` exit with a failing status.
            raise RuntimeError(f"{executable} failed with exit status {event.returncode}")
        return [Shutdown(reason=f"{executable} has finished")]

    node = Node(
        package=PACKAGE,
        executable=executable,
        output="screen",
        sigterm_timeout=_TIME_TO_FINISH,
        **arguments,
    )
    return [RegisterEventHandler(OnProcessExit(target_action=node, on_exit=on_exit)), node]
