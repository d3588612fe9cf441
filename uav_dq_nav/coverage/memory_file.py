"""The memory's file, which several programs may share and a kill leaves whole."""

from __future__ import annotations

import fcntl
import os
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from uav_dq_nav.coverage.memory import MAX_TASKS, Memory, Site, merge_memories, task_flights
from uav_dq_nav.coverage.memory_format import read_memory, write_memory
from uav_dq_nav.errors import InputError, naming
from uav_dq_nav.scenario.settings import Settings

PathLike = str | os.PathLike[str]
_LONGEST_WAIT = 60.0  # seconds, for another program's save


def load_memory(path: PathLike, settings: Settings) -> Memory:
    """The memory in the file, or an empty one if there is no file yet."""
    memory, site = stored_memory(path), Site.of(settings)
    if memory is None:
        return Memory(settings)
    check_site(path, memory, site)
    # A site's zones change one by one.
    memory.site = replace(memory.site, zones=site.zones or memory.site.zones)
    memory.drone_name = settings.drone_name
    return memory


def save_memory(path: PathLike, memory: Memory) -> None:
    """Add the memory to what the file holds by now. `memory` itself does not change."""
    update_file(path, lambda stored: _joined(path, stored, memory.snapshot()))


def stored_memory(path: PathLike) -> Memory | None:
    """The memory in the file, of whatever site; None if there is no file."""
    try:
        with naming(path), open(path, "rb") as file:
            return read_memory(file)
    except FileNotFoundError:
        return None
    except OSError as error:
        raise InputError(f"{path}: memory cannot be read: {error.strerror}") from error


def check_site(path: PathLike, memory: Memory, site: Site) -> None:
    if mismatch := memory.site.mismatch(site):
        raise InputError(f"{path}: memory is of another site, learned with {mismatch}")


def update_file(path: PathLike, change: Callable[[Memory | None], Memory]) -> Memory:
    """Read, change and replace the file while no other program can; return what was written."""
    target = Path(path).resolve()
    draft = target.with_name(f".{target.name}.tmp")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with _locked(draft) as file:
            try:
                memory = change(stored_memory(path))
                with naming(path):
                    write_memory(file, memory)
                file.flush()
                os.fsync(file.fileno())
                with suppress(OSError):  # a first save, or a disk that keeps no permissions
                    shutil.copymode(target, draft)
                draft.replace(target)
            finally:
                if _is_named(file, draft):
                    draft.unlink()
    except OSError as error:
        raise InputError(f"{path}: memory cannot be saved: {error.strerror}") from error
    return memory


@contextmanager
def _locked(draft: Path) -> Iterator[BinaryIO]:
    """The draft is the lock too, so no file is left over. The system unlocks after a kill."""
    deadline = time.monotonic() + _LONGEST_WAIT
    while time.monotonic() < deadline:
        with open(os.open(draft, os.O_RDWR | os.O_CREAT, 0o666), "r+b") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                time.sleep(0.02)
                continue
            if _is_named(file, draft):  # or it has become the memory since it was opened
                file.truncate()
                yield file
                return
    raise TimeoutError(None, f"another program has been saving it for {_LONGEST_WAIT:g} s")


def _is_named(file: BinaryIO, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(file.fileno()), path.stat())
    except FileNotFoundError:
        return False


def _joined(path: PathLike, stored: Memory | None, ours: Memory) -> Memory:
    stored = stored or ours
    check_site(path, stored, ours.site)
    for source, drop in stored.drops.items():
        if drop != ours.drops.get(source):
            ours.drop(source, drop.until)
    joined = merge_memories([stored, ours])
    joined.site, joined.drops, joined.in_progress = ours.site, stored.drops, stored.in_progress
    if ours.has_set_flight:
        joined.drone_name, joined.flight = ours.drone_name, ours.flight

    # Our weights may have learned within a flight, and they are in the order of their last use.
    for name, array in ours.weights.items():
        task, theirs = name.removesuffix("_flights"), joined.weights.pop(name, array)
        is_behind = task_flights(ours, task) < task_flights(stored, task)
        joined.weights[name] = theirs if is_behind else array
    joined.weights = dict(list(joined.weights.items())[-2 * MAX_TASKS :])
    return joined
