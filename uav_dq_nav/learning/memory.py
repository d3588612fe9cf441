"""What is kept between runs, and its file: a NumPy `.npz` with a JSON header and no pickle."""

from __future__ import annotations

import json
import math
import os
import zipfile
import zlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.errors import InputError
from uav_dq_nav.learning.bins import Bins
from uav_dq_nav.learning.fading import Fading
from uav_dq_nav.learning.measurements import QUANTITIES, Measurements, bin_size
from uav_dq_nav.scenario.settings import Settings

FORMAT = "uav_dq_nav memory"
VERSION = 1
MAX_BYTES = 1 << 30  # unpacked
_SAME_ALTITUDE = 0.5  # metres
_SAME_ORIGIN = 1e-6  # degrees, about 0.1 m


class FlownTrack(NamedTuple):
    points: NDArray[np.float64]
    is_needed: bool  # since a later flight did not arrive


class Memory:
    """Empty when made; `load_memory` reads one from a file."""

    def __init__(self, settings: Settings) -> None:
        self.origin = settings.origin
        self.area = settings.area
        self.altitude = settings.mission.altitude
        self.zones = _zone_digests(settings)
        self.measurements = Measurements(bin_size(settings.area))
        self.flights = 0
        self.mission_flights: dict[str, int] = {}  # by `dyna`, for each start, goal and limits
        self.tracks: dict[str, FlownTrack] = {}  # the same missions' shortest valid ones
        self.imported: set[str] = set()  # digests of the logs that it holds
        self.weights: dict[str, NDArray[np.float64]] = {}  # of Algorithm 1

    def mismatch(self, settings: Settings) -> str:
        """Why this memory is not of the site in `settings`; empty if it is."""
        if abs(self.altitude - settings.mission.altitude) > _SAME_ALTITUDE:
            return f"mission.altitude {self.altitude:g}, not {settings.mission.altitude:g}"
        if self.origin and settings.origin:
            same = math.dist(self.origin, settings.origin) <= _SAME_ORIGIN
        else:
            same = self.origin == settings.origin
        if not same:
            return f"origin {_listed(self.origin)}, not {_listed(settings.origin)}"
        if self.origin:
            return ""
        # Without an origin, the area and the zones are all that tell one site from another.
        if tuple(self.area) != tuple(settings.area):
            return f"area {_listed(self.area)}, not {_listed(settings.area)}"
        zones = _zone_digests(settings)
        if min(len(zones), len(self.zones)) > 1 and not zones & self.zones:
            return f"{len(self.zones)} no_fly zones, none of which is in this scenario"
        return ""


def _zone_digests(settings: Settings) -> set[int]:
    return {
        zlib.crc32(np.round(zone, 1).astype("<f8").tobytes()) for zone in settings.no_fly.values()
    }


def _listed(values: tuple[float, ...] | None) -> str:
    return str(list(values)) if values else "none"


def save_memory(path: str | os.PathLike[str], memory: Memory) -> None:
    """Replace the file in one step, so that a kill during the save leaves the old one whole."""
    target = Path(path).resolve()
    draft = target.with_name(f".{target.name}.{os.getpid()}.tmp")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("wb") as file:
                np.savez(file, **_arrays(memory))
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: memory cannot be saved: {error.strerror}") from error


def _arrays(memory: Memory) -> dict[str, Any]:
    measurements = memory.measurements
    header = {
        "format": FORMAT,
        "version": VERSION,
        "origin": memory.origin,
        "area": memory.area,
        "altitude": memory.altitude,
        "zones": sorted(memory.zones),
        "flights": memory.flights,
        "mission_flights": memory.mission_flights,
        "tracks": {mission: track.is_needed for mission, track in memory.tracks.items()},
        "imported": sorted(memory.imported),
        "stations": list(measurements.stations),
        "dark": sorted(measurements.dark),
        "bin_size": measurements.bins[QUANTITIES[0]].size,
        "weights": list(memory.weights),
    }
    arrays: dict[str, Any] = {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)}
    for quantity, bins in measurements.bins.items():
        arrays |= {f"{quantity}.{name}": getattr(bins, name) for name in Bins.ARRAYS}
        arrays[f"{quantity}.fading"] = np.array(measurements.fading[quantity].sums)
    arrays |= {f"tracks.{n}": track.points for n, track in enumerate(memory.tracks.values())}
    return arrays | {f"weights.{n}": array for n, array in enumerate(memory.weights.values())}


def load_memory(path: str | os.PathLike[str], settings: Settings) -> Memory:
    """The memory in the file, or an empty one if there is no file yet."""
    memory = Memory(settings)
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise InputError(f"{path}: memory unpacks to more than {MAX_BYTES >> 20} MB")
        with np.load(path, allow_pickle=False) as arrays:
            header = json.loads(arrays["header"].tobytes())
            if header["format"] != FORMAT:
                raise ValueError("another format")
            if header["version"] > VERSION:
                raise InputError(
                    f"{path}: memory has format version {header['version']}, newer than the "
                    f"{VERSION} that this release reads; upgrade uav_dq_nav"
                )
            _fill(memory, header, arrays)
    except FileNotFoundError:
        return memory
    except InputError:
        raise
    except (PermissionError, IsADirectoryError, NotADirectoryError) as error:
        raise InputError(f"{path}: memory cannot be read: {error.strerror}") from error
    except _SIGNS_OF_DAMAGE as error:
        raise InputError(f"{path}: damaged, or not a memory file; it is left as it is") from error
    if mismatch := memory.mismatch(settings):
        raise InputError(f"{path}: memory is of another site, learned with {mismatch}")
    memory.zones = _zone_digests(settings) or memory.zones  # a site's zones change one by one
    return memory


_SIGNS_OF_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    OSError,
    EOFError,
    KeyError,
    TypeError,
    ValueError,
    OverflowError,  # a count that is infinite
    RuntimeError,  # zipfile's word for a flag that it does not know
    MemoryError,  # an array that claims an absurd shape
)


def _fill(memory: Memory, header: dict[str, Any], arrays: Any) -> None:
    if header["origin"] is None:
        memory.origin = None
    else:
        latitude, longitude = map(float, header["origin"])
        memory.origin = (latitude, longitude)
    x_min, y_min, x_max, y_max = map(float, header["area"])
    memory.area = (x_min, y_min, x_max, y_max)
    memory.altitude = float(header["altitude"])
    memory.zones = set(map(int, header.get("zones", ())))
    memory.flights = int(header["flights"])
    memory.mission_flights = {key: int(n) for key, n in dict(header["mission_flights"]).items()}
    memory.imported = set(map(str, header["imported"]))
    memory.weights = {str(key): arrays[f"weights.{n}"] for n, key in enumerate(header["weights"])}
    measurements = memory.measurements
    measurements.stations = {str(name): n for n, name in enumerate(header["stations"])}
    measurements.dark = set(map(int, header["dark"]))
    # The compiled code checks no index, so nothing may point outside its array.
    sound = 1 <= header["bin_size"] < math.inf
    sound &= math.isfinite(memory.altitude)  # NaN would pass for any altitude
    sound &= measurements.dark <= set(measurements.stations.values())
    for quantity in QUANTITIES:
        stored = {name: arrays[f"{quantity}.{name}"] for name in Bins.ARRAYS}
        for name, blank in Bins.blank(len(stored["cell"])).items():
            sound &= (stored[name].shape, stored[name].dtype) == (blank.shape, blank.dtype)
            sound &= bool(np.isfinite(stored[name]).all())
        sound &= stored["station"].max(initial=-1) < len(measurements.stations)
        measurements.bins[quantity] = Bins(float(header["bin_size"]), stored)
        sound &= len(measurements.bins[quantity]) == len(stored["cell"])
        sums = arrays[f"{quantity}.fading"]
        sound &= sums.shape == (3,) and bool(np.isfinite(sums).all())
        measurements.fading[quantity] = Fading(sums)
    for n, (mission, is_needed) in enumerate(dict(header.get("tracks", {})).items()):
        points = arrays[f"tracks.{n}"].astype(float)
        sound &= points.shape[1:] == (2,) and len(points) > 0 and bool(np.isfinite(points).all())
        memory.tracks[mission] = FlownTrack(points, bool(is_needed))
    if not sound:
        raise ValueError("arrays that do not fit together")
