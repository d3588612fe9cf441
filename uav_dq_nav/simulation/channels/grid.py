"""A world given as levels on a grid, such as a ray tracer writes."""

from __future__ import annotations

import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import ArrayLike, NDArray

from uav_dq_nav.errors import InputError
from uav_dq_nav.scenario.world import MAX_STATIONS
from uav_dq_nav.simulation.channels.source import Source

MAX_BYTES = 512 * 2**20
_MAX_DB = 1000.0
_DAMAGED = (ValueError, EOFError, MemoryError, RuntimeError, TokenError, zipfile.BadZipFile)


def gridded_source(
    stations: Sequence[str], quantity: str, x: ArrayLike, y: ArrayLike, levels: ArrayLike
) -> Source:
    """`levels[stations, nx, ny]` over rising axes, read bilinearly and held beyond the edges."""
    axes = np.array(x, dtype=float), np.array(y, dtype=float)
    table = np.ascontiguousarray(np.moveaxis(np.asarray(levels), 0, -1), dtype=float)
    return Source(tuple(stations), quantity, lambda points: _bilinear(*axes, table, points))


def load_grid(path: Path, area: Sequence[float]) -> Source:
    try:
        arrays = _read_arrays(path)
        x, y = _axis(arrays, "x", area[0], area[2]), _axis(arrays, "y", area[1], area[3])
        levels = _levels(arrays, len(x), len(y))
        stations = _stations(arrays, len(levels))
    except InputError as error:
        raise InputError(f"{path}: radio.file: {error}") from None
    x_order, y_order = (slice(None, None, 1 if axis[0] < axis[-1] else -1) for axis in (x, y))
    return gridded_source(stations, "sinr_db", x[x_order], y[y_order], levels[:, x_order, y_order])


def _read_arrays(path: Path) -> dict[str, NDArray[Any]]:
    if path.exists() and not path.is_file():
        raise InputError("not a file")
    try:
        with zipfile.ZipFile(path) as archive:
            members = {info.filename.removesuffix(".npy"): info for info in archive.infolist()}
            missing = [name for name in ("x", "y", "sinr_db") if name not in members]
            if missing:
                held = ", ".join(map(repr, list(members)[:10])) or "nothing"
                raise InputError(f"no array named {' or '.join(missing)}; it holds {held}")
            names = [name for name in ("x", "y", "sinr_db", "stations") if name in members]
            if sum(members[name].file_size for name in names) > MAX_BYTES:
                raise InputError(f"unpacks to more than {MAX_BYTES >> 20} MB; use a coarser grid")
            return {
                name: np.lib.format.read_array(archive.open(members[name]), allow_pickle=False)
                for name in names
            }
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}") from None
    except (*_DAMAGED, zlib.error) as error:
        cause = " ".join(str(error).split())[:100]
        raise InputError(f"not a numpy.savez archive of plain arrays ({cause})") from None


def _numbers(arrays: dict[str, NDArray[Any]], name: str) -> NDArray[Any]:
    if arrays[name].dtype.kind not in "iuf":
        raise InputError(f"{name} must hold real numbers, not {arrays[name].dtype}")
    return arrays[name]


def _axis(arrays: dict[str, NDArray[Any]], name: str, low: float, high: float) -> NDArray[Any]:
    axis = np.squeeze(_numbers(arrays, name)).astype(float)
    if axis.ndim != 1 or len(axis) < 2:
        raise InputError(f"{name} must list two or more coordinates, not {arrays[name].shape}")
    if not np.isfinite(axis).all():
        raise InputError(f"{name} holds NaN or infinity")
    steps = np.diff(axis)
    if not ((steps > 0).all() or (steps < 0).all()):
        raise InputError(f"{name} must rise or fall throughout, with no repeats")
    slack = np.abs(steps).max() * 1.001  # grids of cell centres stop short of the edge
    if axis.min() - slack > low or axis.max() + slack < high:
        raise InputError(
            f"{name} spans {axis.min():g} to {axis.max():g} m, but the area {low:g} to {high:g}"
        )
    return axis


def _levels(arrays: dict[str, NDArray[Any]], nx: int, ny: int) -> NDArray[Any]:
    given = _numbers(arrays, "sinr_db")
    levels = given[None] if given.ndim == 2 else given
    if levels.shape[1:] != (nx, ny):
        raise InputError(
            f"sinr_db has the shape {given.shape}, not (stations, nx, ny) = (stations, {nx}, {ny})"
        )
    if not 1 <= len(levels) <= MAX_STATIONS:
        raise InputError(f"sinr_db has {len(levels)} stations, and may have 1 to {MAX_STATIONS}")
    if levels.size * 8 > MAX_BYTES:
        raise InputError(f"sinr_db has more than {MAX_BYTES // 8:,} values; use a coarser grid")
    wrong = ~(((levels >= -_MAX_DB) & (levels <= _MAX_DB)) | np.isneginf(levels))
    if wrong.any():
        index = np.unravel_index(wrong.argmax(), wrong.shape)
        raise InputError(
            f"sinr_db{[int(i) for i in index]} is {levels[index]:g}, which is no level in dB;"
            " write -inf where a station is not heard"
        )
    return levels


def _stations(arrays: dict[str, NDArray[Any]], count: int) -> list[str]:
    if "stations" not in arrays:
        return [f"gbs_{number + 1}" for number in range(count)]
    given = arrays["stations"]
    if given.dtype.kind in "iuSU" and given.shape == (count,):
        names = [
            name.decode(errors="replace") if isinstance(name, bytes) else str(name)
            for name in given.tolist()
        ]
        if len(set(names) - {""}) == count:
            return names
    raise InputError(f"stations must list {count} different names, one for each layer of sinr_db")


@njit(cache=True)
def _cell(axis: NDArray[np.float64], value: float) -> tuple[int, float]:
    index = min(max(int(np.searchsorted(axis, value)) - 1, 0), len(axis) - 2)
    return index, min(max((value - axis[index]) / (axis[index + 1] - axis[index]), 0.0), 1.0)


@njit(cache=True)
def _bilinear(
    x: NDArray[np.float64],
    y: NDArray[np.float64],
    table: NDArray[np.float64],
    points: NDArray[np.float64],
) -> NDArray[np.float64]:
    levels = np.zeros((len(points), table.shape[2]))
    for point in range(len(points)):
        i, u = _cell(x, points[point, 0])
        j, v = _cell(y, points[point, 1])
        for di in range(2):
            for dj in range(2):
                weight = (u if di else 1 - u) * (v if dj else 1 - v)
                if weight > 0:  # 0 * -inf would be NaN
                    for station in range(table.shape[2]):
                        levels[point, station] += weight * table[i + di, j + dj, station]
    return levels
