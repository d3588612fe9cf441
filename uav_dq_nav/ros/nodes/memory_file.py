"""Keeps the navigator node's memory on disk, in flight too, so that a restart loses little."""

from __future__ import annotations

import time
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from uav_dq_nav.coverage.memory import Memory
from uav_dq_nav.coverage.memory_file import load_memory, save_memory
from uav_dq_nav.errors import InputError
from uav_dq_nav.scenario.settings import Settings

_SAVE_PERIOD = 2.0  # s of flight
_LEAST_PAUSE = 1.0  # real seconds between saves in flight, for sim time that runs fast


class MemoryFile:
    """It writes a snapshot from a thread of its own, so that a slow disk holds up no command."""

    def __init__(self, path: str | None, settings: Settings) -> None:
        self.path = Path(path) if path else None
        self.trouble = ""  # why the newest save failed; a full disk must not end a flight
        self._settings = settings
        self._saved_t = 0.0
        self._saved_at = time.monotonic()
        self._writer = ThreadPoolExecutor(max_workers=1)
        self._saving: Future[str] | None = None

    def load(self) -> Memory:
        if self.path is None:
            return Memory(self._settings)
        memory = load_memory(self.path, self._settings)
        if not self.path.exists():
            save_memory(self.path, memory)  # a place that cannot be written is found on the ground
        return memory

    def is_due(self, t: float) -> bool:
        """Whether to save at this decision of a flight. A yes starts the next period."""
        now = time.monotonic()
        if abs(t - self._saved_t) < _SAVE_PERIOD or now - self._saved_at < _LEAST_PAUSE:
            return False
        if self._saving is not None and not self._saving.done():
            return False
        self._saved_t, self._saved_at = t, now
        return True

    def save_soon(self, memory: Memory) -> Future[str] | None:
        """The result is why the save failed, or empty. None without a file."""
        if self.path is not None:
            self._saving = self._writer.submit(self._write, self.path, memory.snapshot())
        return self._saving

    def close(self, memory: Memory) -> None:
        self._writer.shutdown()
        if self.path is not None:
            save_memory(self.path, memory)

    def _write(self, path: Path, snapshot: Memory) -> str:
        try:
            save_memory(path, snapshot)
            self.trouble = ""
        except Exception as error:  # nobody else would see it in this thread
            is_explained = isinstance(error, InputError)
            self.trouble = str(error) if is_explained else f"{path}: cannot be saved: {error!r}"
        return self.trouble
