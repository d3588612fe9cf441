"""Reads and checks the `.npz` file of `radio.model: grid`."""

from __future__ import annotations

import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.errors import InputError, naming
from uav_dq_nav.scenario.declaration import Point
from uav_dq_nav.scenario.world import MAX_STATIONS

MAX_BYTES = 512 * 2**20
_MAX_DB = 1000.0
_DAMAGED = (ValueError, EOFError, MemoryError, RuntimeError, TokenError, zipfile.BadZipFile)


@dataclass(frozen=True)
class Grid:
    x: NDArray[np.float64]  # the axes rise
    y: NDArray[np.float64]
    z: NDArray[np.float64]  # a single height stands for every height
    stations: tuple[str, ...]
    quantity: str
    levels: NDArray[np.float64]  # [x, y, z, stations]
    noise_dbm: float | None = None  # with RSRP, where the SINR is to follow from it


def read_grid(path: Path, area: Sequence[float], heights: Point) -> Grid:
    """The grid must span the area and, if it has several heights, the mission's."""
    with naming(f"{path}: radio.file"):
        arrays = _read_arrays(path)
        quantity = "sinr_db" if "sinr_db" in arrays else "rsrp_dbm"
        axes = [_axis(arrays, "x", area[0], area[2]), _axis(arrays, "y", area[1], area[3])]
        axes.append(_heights(arrays, quantity, heights))
        levels = _levels(arrays, quantity, *map(len, axes))
        stations = _stations(arrays, levels.shape[-1], quantity)
        noise_dbm = _noise(arrays) if quantity == "rsrp_dbm" else None
    falling = tuple(number for number, axis in enumerate(axes) if axis[0] > axis[-1])
    table = np.ascontiguousarray(np.flip(levels, falling), dtype=float)
    x, y, z = map(np.sort, axes)
    return Grid(x, y, z, stations, quantity, table, noise_dbm)


def _read_arrays(path: Path) -> dict[str, NDArray[Any]]:
    if path.exists() and not path.is_file():
        raise InputError("not a file")
    try:
        with zipfile.ZipFile(path) as archive:
            members = {info.filename.removesuffix(".npy"): info for info in archive.infolist()}
            has_power = "sinr_db" not in members and "rsrp_dbm" in members
            needed = ["x", "y", *(["rsrp_dbm", "noise_dbm"] if has_power else ["sinr_db"])]
            if missing := [name for name in needed if name not in members]:
                held = ", ".join(map(repr, list(members)[:10])) or "nothing"
                wanted = " or ".join(missing).replace("sinr_db", "sinr_db or rsrp_dbm")
                raise InputError(f"no array named {wanted}; it holds {held}")
            names = [name for name in (*needed, "z", "stations") if name in members]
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


def _coordinates(arrays: dict[str, NDArray[Any]], name: str, least: int) -> NDArray[Any]:
    axis = np.atleast_1d(np.squeeze(_numbers(arrays, name))).astype(float)
    if axis.ndim != 1 or len(axis) < least:
        raise InputError(f"{name} must list {least} or more coordinates, not {arrays[name].shape}")
    if not np.isfinite(axis).all():
        raise InputError(f"{name} holds NaN or infinity")
    steps = np.diff(axis)
    if not ((steps > 0).all() or (steps < 0).all()):
        raise InputError(f"{name} must rise or fall throughout, with no repeats")
    return axis


def _axis(arrays: dict[str, NDArray[Any]], name: str, low: float, high: float) -> NDArray[Any]:
    axis = _coordinates(arrays, name, least=2)
    slack = np.abs(np.diff(axis)).max() * 1.001  # grids of cell centres stop short of the edge
    if axis.min() - slack > low or axis.max() + slack < high:
        raise InputError(
            f"{name} spans {axis.min():g} to {axis.max():g} m, but the area {low:g} to {high:g}"
        )
    return axis


def _heights(arrays: dict[str, NDArray[Any]], quantity: str, flown: Point) -> NDArray[Any]:
    if arrays[quantity].ndim != 4:
        return np.zeros(1)
    if "z" not in arrays:
        raise InputError(f"{quantity} has four axes, so an array named z must list its heights")
    z = _coordinates(arrays, "z", least=1)
    for height in flown:
        if not z.min() <= height <= z.max():
            raise InputError(
                f"z spans {z.min():g} to {z.max():g} m, but the mission flies at {height:g}"
            )
    return z


def _levels(arrays: dict[str, NDArray[Any]], name: str, nx: int, ny: int, nz: int) -> NDArray[Any]:
    """As `[x, y, z, stations]`."""
    given = _numbers(arrays, name)
    levels = given.reshape((1,) * (4 - given.ndim) + given.shape)
    if levels.ndim != 4 or (levels.shape[0], *levels.shape[2:]) != (nz, nx, ny):
        heights, count = ("nz, ", f"{nz}, ") if given.ndim > 3 else ("", "")
        raise InputError(
            f"{name} has the shape {given.shape},"
            f" not ({heights}stations, nx, ny) = ({count}stations, {nx}, {ny})"
        )
    if not 1 <= levels.shape[1] <= MAX_STATIONS:
        raise InputError(f"{name} has {levels.shape[1]} stations, and may have 1 to {MAX_STATIONS}")
    if levels.size * 8 > MAX_BYTES:
        raise InputError(f"{name} has more than {MAX_BYTES // 8:,} values; use a coarser grid")
    wrong = ~(((given >= -_MAX_DB) & (given <= _MAX_DB)) | np.isneginf(given))
    if wrong.any():
        index = np.unravel_index(wrong.argmax(), wrong.shape)
        raise InputError(
            f"{name}{[int(i) for i in index]} is {given[index]:g}, which is no level in dB;"
            " write -inf where a station is not heard"
        )
    return levels.transpose(2, 3, 0, 1)


def _noise(arrays: dict[str, NDArray[Any]]) -> float:
    noise = _numbers(arrays, "noise_dbm")
    if noise.size != 1 or not abs(float(noise.flat[0])) <= _MAX_DB:
        raise InputError("noise_dbm must be one level in dBm")
    return float(noise.flat[0])


def _stations(arrays: dict[str, NDArray[Any]], count: int, quantity: str) -> tuple[str, ...]:
    if "stations" not in arrays:
        return tuple(f"gbs_{number + 1}" for number in range(count))
    given = arrays["stations"]
    if given.dtype.kind in "iuSU" and given.shape == (count,):
        names = tuple(
            name.decode(errors="replace") if isinstance(name, bytes) else str(name)
            for name in given.tolist()
        )
        if len(set(names) - {""}) == count:
            return names
    raise InputError(f"stations must list {count} different names, one for each of {quantity}")
