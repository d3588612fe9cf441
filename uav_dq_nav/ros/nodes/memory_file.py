"""Keeps the navigator node's memory on disk, in flight too, so that a restart loses little."""

from __future__ import annotations

import time
from pathlib import Path

from uav_dq_nav.coverage.memory import Memory
from uav_dq_nav.coverage.memory_file import load_memory, save_memory
from uav_dq_nav.scenario.settings import Settings

_SAVE_PERIOD = 2.0  # s of flight
_LEAST_PAUSE = 1.0  # real seconds between saves in flight, for sim time that runs fast


class MemoryFile:
    def __init__(self, path: str | None, settings: Settings) -> None:
        self.path = Path(path) if path else None
        self._settings = settings
        self._saved_t = 0.0
        self._saved_at = time.monotonic()

    def load(self) -> Memory:
        if self.path is None:
            return Memory(self._settings)
        memory = load_memory(self.path, self._settings)
        if not self.path.exists():
            self.save(memory)  # a place that cannot be written is better found before take-off
        return memory

    def is_due(self, t: float) -> bool:
        """Whether to save at this decision of a flight. A yes starts the next period."""
        now = time.monotonic()
        if abs(t - self._saved_t) < _SAVE_PERIOD or now - self._saved_at < _LEAST_PAUSE:
            return False
        self._saved_t, self._saved_at = t, now
        return True

    def save(self, memory: Memory) -> None:
        if self.path is not None:
            save_memory(self.path, memory)
