"""Reads the files of a bag that rosbags refuses, from their start up to the damage.

A recorder that loses power leaves no index and no metadata.yaml, but most of the flight.
The MCAP records are those of https://mcap.dev/spec.
"""

from __future__ import annotations

import io
import sqlite3
import struct
import sys
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import BinaryIO, NamedTuple

from lz4.frame import LZ4FrameDecompressor  # type: ignore[import-untyped]

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_MCAP_MAGIC = b"\x89MCAP0\r\n"
_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK = 2, 3, 4, 5, 6
_MAX_RECORD_BYTES = 2**28
_DECOMPRESSORS = {"zstd": zstd.ZstdDecompressor, "lz4": LZ4FrameDecompressor}


class RawMessage(NamedTuple):
    topic: str
    type: str
    time: int  # when it was recorded, in nanoseconds
    data: bytes


class Damaged(Exception):
    """Raised after the last message that could be read."""


def salvage(file: Path) -> Iterator[RawMessage]:
    try:
        yield from _sqlite_messages(file) if file.suffix == ".db3" else _mcap_messages(file)
    except (
        sqlite3.Error,
        struct.error,
        zstd.ZstdError,
        KeyError,
        RuntimeError,  # lz4's
        UnicodeDecodeError,
    ) as error:
        raise Damaged from error


def _sqlite_messages(file: Path) -> Iterator[RawMessage]:
    with closing(sqlite3.connect(f"{file.absolute().as_uri()}?immutable=1", uri=True)) as database:
        # Only so does SQLite open a file that is shorter than its header says.
        database.execute("PRAGMA writable_schema = ON")
        topics = {row[0]: row[1:] for row in database.execute("SELECT id, name, type FROM topics")}
        rows = database.execute("SELECT topic_id, timestamp, data FROM messages ORDER BY id")
        for topic_id, time, data in rows:
            topic, message_type = topics[topic_id]
            yield RawMessage(topic, message_type, time, data)
        (page_size,) = database.execute("PRAGMA page_size").fetchone()
        database.execute("PRAGMA writable_schema = OFF")
        database.execute("SELECT count(*) FROM topics")
    if file.stat().st_size % page_size:
        raise Damaged


def _mcap_messages(file: Path) -> Iterator[RawMessage]:
    types: dict[int, str] = {}
    channels: dict[int, tuple[str, str]] = {}
    with file.open("rb") as stream:
        if stream.read(len(_MCAP_MAGIC)) != _MCAP_MAGIC:
            raise Damaged
        for kind, body in _records(stream):
            if kind == _SCHEMA:
                types[struct.unpack_from("<H", body)[0]] = _string(body, 2)
            elif kind == _CHANNEL:
                channel, schema = struct.unpack_from("<HH", body)
                channels[channel] = (_string(body, 4), types.get(schema, ""))
            elif kind == _MESSAGE:
                channel, _, time, _ = struct.unpack_from("<HIQQ", body)
                yield RawMessage(*channels[channel], time, body[22:])
            elif kind == _FOOTER:
                return
    raise Damaged


def _records(stream: BinaryIO, in_chunk: bool = False) -> Iterator[tuple[int, bytes]]:
    """Whole records, with those of a chunk in its place. A chunk that is cut short counts too."""
    while head := stream.read(9):
        kind, size = struct.unpack("<BQ", head)
        if kind == 0:  # the zeros that a file system leaves after a power cut
            raise Damaged
        body = stream.read(min(size, _MAX_RECORD_BYTES))
        if kind == _CHUNK and not in_chunk:
            yield from _records(io.BytesIO(_unpacked(body)), in_chunk=True)
        elif len(body) == size:
            yield kind, body
        if len(body) < size:
            raise Damaged


def _unpacked(chunk: bytes) -> bytes:
    compression = _string(chunk, 28)
    packed = chunk[40 + len(compression) :]
    if not compression:
        return packed
    return _DECOMPRESSORS[compression]().decompress(packed, max_length=_MAX_RECORD_BYTES)


def _string(body: bytes, offset: int) -> str:
    (length,) = struct.unpack_from("<I", body, offset)
    return body[offset + 4 : offset + 4 + length].decode()
