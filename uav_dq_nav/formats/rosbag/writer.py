"""Writes a rosbag2 bag through rosbags."""

from __future__ import annotations

from pathlib import Path
from typing import Final

from rosbags.interfaces import Connection
from rosbags.rosbag2 import StoragePlugin, Writer

from uav_dq_nav.errors import InputError
from uav_dq_nav.formats.rosbag.bag import typestore

# Humble cannot parse version 9, which Jazzy writes; Jazzy reads both.
_METADATA_VERSION: Final = 8


class BagWriter:
    """MCAP, since what has been written of it survives a crash."""

    def __init__(self, folder: Path) -> None:
        if folder.exists():
            raise InputError(f"{folder}: exists already, and a recording is never overwritten")
        self._writer = Writer(folder, version=_METADATA_VERSION, storage_plugin=StoragePlugin.MCAP)
        self._writer.open()
        self._connections: dict[str, Connection] = {}
        self._last_time = 0
        self._shift = 0

    def write(self, topic: str, message_type: str, time: int, data: bytes) -> None:
        """`data` is CDR. Readers sort by time, so a clock that runs backwards is carried on."""
        if topic not in self._connections:
            self._connections[topic] = self._writer.add_connection(
                topic, message_type, typestore=typestore()
            )
        if time + self._shift < self._last_time:
            self._shift = self._last_time + 1 - time
        self._last_time = time + self._shift
        self._writer.write(self._connections[topic], self._last_time, data)

    def close(self) -> None:
        self._writer.close()
