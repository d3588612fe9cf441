"""A memory as bytes: a NumPy `.npz` with a JSON header and no pickle."""

from __future__ import annotations

import json
import math
import zipfile
import zlib
from collections.abc import Mapping
from typing import Any, BinaryIO

import numpy as np

from uav_dq_nav.coverage.measurements import Measurements, places_of
from uav_dq_nav.coverage.memory import Drop, Memory, Site
from uav_dq_nav.coverage.migration import measurements_of_version_1
from uav_dq_nav.coverage.records import RECORD
from uav_dq_nav.errors import InputError

FORMAT = "uav_dq_nav memory"
VERSION = 2
MAX_BYTES = 1 << 30  # unpacked
_SIGNS_OF_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    OSError,
    EOFError,
    LookupError,
    TypeError,
    ValueError,
    OverflowError,  # a count that is infinite
    RuntimeError,  # zipfile's word for a flag that it does not know
    MemoryError,  # an array that claims an absurd shape
)


def write_memory(file: BinaryIO, memory: Memory) -> None:
    measurements = memory.measurements
    header = {
        "format": FORMAT,
        "version": VERSION,
        "origin": memory.site.origin,
        "area": memory.site.area,
        "zones": sorted(memory.site.zones),
        "bin_size": measurements.size,
        "sources": measurements.sources,
        "stations": measurements.stations,
        "changed": measurements.changed,
        "imported": memory.imported,
        "drops": memory.drops,
        "flights": memory.flights,
        "mission_flights": memory.mission_flights,
        "in_progress": memory.in_progress,
        "weights": list(memory.weights),
    }
    arrays = {
        "header": np.frombuffer(json.dumps(header).encode(), np.uint8),
        "records": measurements.records,
        **{f"weights.{n}": array for n, array in enumerate(memory.weights.values())},
    }
    if sum(array.nbytes + 1000 for array in arrays.values()) > MAX_BYTES:
        raise InputError(f"memory would unpack to more than {MAX_BYTES >> 20} MB; drop a source")
    # Most slots are empty, so even the fastest compression saves nine tenths.
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def read_memory(file: BinaryIO) -> Memory:
    try:
        with zipfile.ZipFile(file) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise InputError(f"memory unpacks to more than {MAX_BYTES >> 20} MB")
        file.seek(0)
        with np.load(file, allow_pickle=False) as arrays:
            header = json.loads(bytes(arrays["header"]))
            if header["format"] != FORMAT:
                raise ValueError("another format")
            if header["version"] > VERSION:
                raise InputError(
                    f"memory has format version {header['version']}, newer than the "
                    f"{VERSION} that this release reads; upgrade uav_dq_nav"
                )
            return _memory(header, arrays)
    except InputError:
        raise
    except _SIGNS_OF_DAMAGE as error:
        raise InputError("damaged, or not a memory file; it is left as it is") from error


def _memory(header: dict[str, Any], arrays: Mapping[str, Any]) -> Memory:
    origin = None if header["origin"] is None else _numbers(header["origin"], 2)
    zones = frozenset(map(int, header.get("zones", ())))
    memory = Memory(Site(origin, _numbers(header["area"], 4), zones))
    memory.flights = int(header["flights"])
    memory.mission_flights = {key: int(n) for key, n in dict(header["mission_flights"]).items()}
    memory.weights = {
        str(key): np.asarray(arrays[f"weights.{n}"], float)
        for n, key in enumerate(header["weights"])
    }
    if header["version"] == 1:
        memory.measurements = measurements_of_version_1(header, arrays)
        (source,) = memory.measurements.sources
        memory.imported = dict.fromkeys(map(str, header["imported"]), source)
    else:
        names = (list(map(str, header[key])) for key in ("sources", "stations"))
        memory.measurements = Measurements(float(header["bin_size"]), arrays["records"], *names)
        memory.measurements.changed = {k: float(v) for k, v in dict(header["changed"]).items()}
        memory.imported = {k: str(source) for k, source in dict(header["imported"]).items()}
        memory.drops = {k: Drop(int(n), float(t)) for k, (n, t) in dict(header["drops"]).items()}
        memory.in_progress = {k: dict(own) for k, own in dict(header["in_progress"]).items()}
    if not _is_sound(memory.measurements):
        raise ValueError("arrays that do not fit together")
    return memory


def _numbers(values: Any, count: int) -> tuple[float, ...]:
    if len(values) != count or not all(map(math.isfinite, values)):
        raise ValueError("not a place")
    return tuple(map(float, values))


def _is_sound(measurements: Measurements) -> bool:
    records = measurements.records
    if not isinstance(records, np.ndarray) or (records.dtype, records.ndim) != (RECORD, 1):
        return False
    cells = np.append(records["cell"], records["serving"])
    return bool(
        1 <= measurements.size < math.inf
        and np.isfinite(places_of(records)).all()
        and np.isfinite([*measurements.changed.values()]).all()
        and np.isfinite(records["date"]).all()
        and ((records["source"] >= 0) & (records["source"] < len(measurements.sources))).all()
        and ((cells >= -1) & (cells < len(measurements.stations))).all()
        and ((records["unheard"] >= 0) & (records["unheard"] <= records["reports"])).all()
    )
