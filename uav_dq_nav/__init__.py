"""Fly a cellular-connected drone to its goal in the least time, within its outage limits.

The names in `__all__` and `uav_dq_nav.replay.replay` are the public Python interface. They load
on first use, so that the command line starts quickly.
"""

from __future__ import annotations

from importlib import import_module
from typing import Any

_HOMES = {
    "InputError": "errors",
    "Navigator": "navigation.navigator",
    "Reading": "coverage.readings",
    "State": "navigation.status",
    "load_memory": "coverage.memory_file",
    "load_scenario": "scenario.loader",
    "save_memory": "coverage.memory_file",
    "train": "simulation.train",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
