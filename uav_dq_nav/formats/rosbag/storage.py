"""The raw messages of a rosbag2 bag: a folder, or a bare .mcap or .db3 file, whole or damaged."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

import yaml
from rosbags.rosbag2 import Reader

from uav_dq_nav.errors import InputError
from uav_dq_nav.formats.rosbag.salvage import Damaged, RawMessage, salvage

MAX_MESSAGES = 5_000_000  # of the types asked for; images and the like do not count
_SUFFIXES = (".mcap", ".db3")


@dataclass
class Contents:
    counts: Counter[tuple[str, str]] = field(default_factory=Counter)  # by topic and type
    messages: list[RawMessage] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def is_bag(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() in _SUFFIXES or path.name == "metadata.yaml"


def read_contents(path: Path, types: Collection[str]) -> Contents:
    """The messages of these types, and a count of all."""
    if not path.exists():
        raise InputError("no such file or folder")
    if not is_bag(path):
        raise InputError("not a ROS 2 bag: expected its folder, or an .mcap or .db3 file")
    if path.name == "metadata.yaml":
        path = path.parent
    try:
        contents, listed = _read_whole(path, types)
    except (InputError, PermissionError):
        raise
    except Exception as error:  # on a damaged file, rosbags lets through errors of every kind
        return _read_damaged(path, types, error)
    if path.is_dir():
        _add_unlisted_parts(contents, path, listed, types)
    return contents


def _add_unlisted_parts(
    contents: Contents, folder: Path, listed: set[str], types: Collection[str]
) -> None:
    """A recorder that is killed, or started again, leaves parts that metadata.yaml lacks."""
    for file in _parts(folder):
        if file.name not in listed:
            count = _add_part(contents, file, types)
            contents.warnings.append(
                f"{file}: is missing from metadata.yaml; its {count} messages were read too"
            )
    for file in sorted(folder.glob("*.zstd")):
        if file.stem not in listed and not file.with_suffix("").exists():
            contents.warnings.append(
                f"{file}: is missing from metadata.yaml, and was not read; unpack it with zstd"
            )


def _read_whole(path: Path, types: Collection[str]) -> tuple[Contents, set[str]]:
    """Also the names of the parts that were read."""
    contents = Contents()
    with Reader(path) as reader:
        for connection in reader.connections:
            contents.counts[connection.topic, connection.msgtype] += connection.msgcount
        wanted = [connection for connection in reader.connections if connection.msgtype in types]
        promised = sum(connection.msgcount for connection in wanted)
        _check_size(promised)
        if wanted:  # to rosbags, none means all
            contents.messages = [
                RawMessage(connection.topic, connection.msgtype, time, bytes(data))
                for connection, time, data in reader.messages(wanted)
            ]
    if len(contents.messages) < promised:
        contents.warnings.append(
            f"{path}: is incomplete; it holds {len(contents.messages)} of its {promised} messages"
        )
    return contents, _listed_parts(path) if path.is_dir() else set()


def _listed_parts(folder: Path) -> set[str]:
    metadata = yaml.safe_load((folder / "metadata.yaml").read_bytes())
    names = metadata["rosbag2_bagfile_information"]["relative_file_paths"]
    return {Path(name).name.removesuffix(".zstd") for name in names}


def _parts(folder: Path) -> list[Path]:
    files = [file for file in folder.iterdir() if file.suffix in _SUFFIXES and file.name[0] != "."]
    return sorted(files, key=lambda file: (len(file.name), file.name))  # _9 before _10


def _add_part(contents: Contents, file: Path, types: Collection[str]) -> int:
    """Add all that can be read of the file, and return the number of its messages."""
    count = 0
    try:
        for message in salvage(file):
            count += 1
            contents.counts[message.topic, message.type] += 1
            if message.type in types:
                contents.messages.append(message)
                _check_size(len(contents.messages))
    except Damaged:
        contents.warnings.append(
            f"{file}: truncated or damaged; only its first {count} messages can be read"
        )
    return count


def _read_damaged(path: Path, types: Collection[str], refusal: Exception) -> Contents:
    files = _parts(path) if path.is_dir() else [path]
    if not files:
        inner = sorted(metadata.parent for metadata in path.glob("*/metadata.yaml"))
        hint = f"; did you mean {inner[0]}?" if inner else ""
        raise InputError(f"not a ROS 2 bag: it holds no .mcap or .db3 file{hint}")
    contents = Contents()
    for file in files:
        _add_part(contents, file, types)
    cause = " ".join(str(refusal).split())[:200]
    if not contents.counts:
        raise InputError(f"not a ROS 2 bag, or truncated before its first message ({cause})")
    if path.is_dir() and not contents.warnings:
        contents.warnings.append(f"{path}: read file by file, and may be incomplete ({cause})")
    return contents


def _check_size(count: int) -> None:
    if count > MAX_MESSAGES:
        raise InputError(f"more than {MAX_MESSAGES} poses, reports and commands; split the bag")
