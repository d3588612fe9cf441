"""What is kept between runs, and how several memories of one site become one."""

from __future__ import annotations

import copy
import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from uav_dq_nav.coverage.measurements import Measurements, bin_size, union
from uav_dq_nav.coverage.records import Floats, Survey
from uav_dq_nav.scenario.settings import Settings

MAX_TASKS = 16  # sets of Algorithm 1's weights
_SAME_ORIGIN = 1e-6  # degrees, about 0.1 m


@dataclass(frozen=True)
class Site:
    """What tells one site from another."""

    origin: tuple[float, ...] | None
    area: tuple[float, ...]
    zones: frozenset[int]  # checksums

    @classmethod
    def of(cls, settings: Settings) -> Site:
        zones = (np.round(zone, 1).astype("<f8").tobytes() for zone in settings.no_fly.values())
        return cls(settings.origin, tuple(settings.area), frozenset(map(zlib.crc32, zones)))

    def mismatch(self, other: Site) -> str:
        """Why this site is not the other; empty if it is."""
        if self.origin and other.origin and math.dist(self.origin, other.origin) <= _SAME_ORIGIN:
            return ""
        if self.origin or other.origin:
            return f"origin {_listed(self.origin)}, not {_listed(other.origin)}"
        # Without an origin, the area and the zones are all that tell one site from another.
        if self.area != other.area:
            return f"area {_listed(self.area)}, not {_listed(other.area)}"
        if min(len(self.zones), len(other.zones)) > 1 and not self.zones & other.zones:
            return f"{len(self.zones)} no_fly zones, none of them the same"
        return ""


def _listed(values: tuple[float, ...] | None) -> str:
    return str(list(values)) if values else "none"


class Drop(NamedTuple):
    """Tells a program that still holds a dropped source what it must not save again."""

    times: int  # that the source has been dropped
    until: float  # the date of its newest record then


class Memory:
    """Empty when made; `load_memory` reads one from a file."""

    def __init__(self, site: Settings | Site) -> None:
        self.site = site if isinstance(site, Site) else Site.of(site)
        self.drone_name = "" if isinstance(site, Site) else site.drone_name
        self.measurements = Measurements(bin_size(site.area))
        self.flights = 0
        self.mission_flights: dict[str, int] = {}  # for each start, goal and limits
        self.imported: dict[str, str] = {}  # the source that holds each log, by the log's digest
        self.weights: dict[str, Floats] = {}  # of Algorithm 1
        self.drops: dict[str, Drop] = {}
        self.in_progress: dict[str, dict[str, Any]] = {}  # flights, by drone
        self.has_set_flight = False  # if not, a save leaves the file's flights alone

    @property
    def flight(self) -> dict[str, Any] | None:
        """This drone's flight in progress, for a restart in the air. It is saved as JSON."""
        return self.in_progress.get(self.drone_name)

    @flight.setter
    def flight(self, flight: dict[str, Any] | None) -> None:
        self.has_set_flight = True
        self.in_progress.pop(self.drone_name, None)
        if flight is not None:
            self.in_progress[self.drone_name] = flight

    def mismatch(self, settings: Settings) -> str:
        """Why this memory is not of the site in `settings`; empty if it is."""
        return self.site.mismatch(Site.of(settings))

    def add_log(self, name: str, digest: str, survey: Survey) -> str:
        """Add a log as a source of its own, and return that source's name."""
        source = self.imported[digest] = source_name(name, digest)
        self.measurements.add_survey(survey, source)
        return source

    def drop(self, source: str, until: float = math.inf) -> None:
        """Take out a source's measurements up to a date. A log can then be imported again."""
        self.measurements.drop(source, until)
        self.imported = {digest: name for digest, name in self.imported.items() if name != source}

    def snapshot(self) -> Memory:
        """A copy for another thread to save, which later changes leave alone."""
        return copy.deepcopy(self, {id(self.measurements): self.measurements.snapshot()})


def source_name(name: str, digest: str) -> str:
    """Many logs are called `log.csv`, so a part of the digest tells them apart."""
    return f"{name}#{digest[:8]}"


def merge_memories(memories: Sequence[Memory]) -> Memory:
    """All that the memories of one site have learned. Their order does not matter."""
    sites = [memory.site for memory in memories]
    origin = min((site.origin for site in sites if site.origin), default=None)
    areas = np.array([site.area for site in sites])
    area = (*areas[:, :2].min(axis=0).tolist(), *areas[:, 2:].max(axis=0).tolist())
    merged = Memory(Site(origin, area, frozenset().union(*(site.zones for site in sites))))

    # Of sorted pairs, a dict keeps the largest value for each key.
    logs = dict(sorted(item for m in memories for item in _own_sources(m).items()))
    merged.imported = dict(sorted(item for m in memories for item in m.imported.items())) | logs
    merged.mission_flights = dict(sorted(i for m in memories for i in m.mission_flights.items()))
    merged.flights = max(memory.flights for memory in memories)
    merged.measurements = union([_with_log_names(m, logs) for m in memories], set(logs.values()))

    # Weights cannot be joined, so each task keeps the set that has flown most.
    tasks = [(task, m) for m in memories for task in m.weights if f"{task}_flights" in m.weights]
    for task, memory in sorted(
        tasks, key=lambda t: (t[0], task_flights(t[1], t[0]), t[1].weights[t[0]].tobytes())
    ):
        merged.weights |= {name: memory.weights[name].copy() for name in (task, f"{task}_flights")}
    return merged


def task_flights(memory: Memory, task: str) -> float:
    return float(np.sum(memory.weights.get(f"{task}_flights", 0.0)))


def _own_sources(memory: Memory) -> dict[str, str]:
    """Those of `imported` that hold one log alone, as the source from a version 1 file does not."""
    pairs = memory.imported.items()
    return {digest: name for digest, name in pairs if name.endswith(source_name("", digest))}


def _with_log_names(memory: Memory, names: dict[str, str]) -> Measurements:
    """The same log may have been imported under two names."""
    renamed = {source: names[digest] for digest, source in _own_sources(memory).items()}
    measurements = memory.measurements.snapshot()
    measurements.sources = [renamed.get(source, source) for source in measurements.sources]
    return measurements
