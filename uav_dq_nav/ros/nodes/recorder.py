"""Records what the navigator heard and said, in the order in which it did."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from rclpy.node import Node
from rclpy.serialization import serialize_message

from uav_dq_nav.errors import InputError

# A reader finds these by their names, since their types do not tell them apart.
_NEVER_REMAPPED = ("pose_reset", "battery", "link_up", "in_control")


class Recorder:
    """Without a folder it records nothing."""

    def __init__(self, node: Node, folder: Path | None) -> None:
        self._node = node
        self._folder = folder
        self._bag = None
        if folder is None:
            return
        try:
            # Only here, so that a vehicle without rosbags, which apt does not have, still flies.
            from uav_dq_nav.formats.rosbag.writer import BagWriter

            self._bag = BagWriter(folder)
        except ImportError as error:
            raise InputError(f"bag: recording needs rosbags, from pip: {error}") from None
        except OSError as error:
            raise InputError(f"bag: {folder}: {error.strerror}") from None

    def write(self, topic: str, message: Any, time: int) -> None:
        if self._bag is None:
            return
        kind = type(message)
        name = f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"
        resolved = self._node.resolve_topic_name(topic, only_expand=topic in _NEVER_REMAPPED)
        try:
            self._bag.write(resolved, name, time, serialize_message(message))
        except OSError as error:
            self._give_up(error)

    def close(self) -> None:
        try:
            if self._bag is not None:
                self._bag.close()
        except OSError as error:
            self._give_up(error)

    def _give_up(self, error: OSError) -> None:
        """A full disk must not end a flight, and what was written can still be read."""
        self._bag = None
        self._node.get_logger().error(f"{self._folder}: the recording ends here: {error.strerror}")
