"""A zone as every file format gives it: shapes in degrees, each between two heights."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.errors import InputError

Ring = NDArray[np.float64]  # rows of longitude, latitude; the last is the first again
Bounds = tuple[float, float, float, float]  # west, south, east, north

UNCLEAR_REACH = 30_000.0  # metres; few zones around an airfield are wider
_MAX_RADIUS = 1e6
_METRES_IN_A_DEGREE = 110_000  # of latitude; rounded down, so that bounds err outwards


@dataclass(frozen=True)
class Outline:
    rings: list[Ring]  # the outer one, then its holes

    @property
    def bounds(self) -> Bounds:
        corners = np.vstack(self.rings)
        (west, south), (east, north) = corners.min(axis=0), corners.max(axis=0)
        bulge = (east - west) ** 2 / 900  # the most that a great circle strays from a parallel
        return west, south - min(bulge, 1), east, north + min(bulge, 1)


@dataclass(frozen=True)
class Circle:
    longitude: float
    latitude: float
    radius: float

    @property
    def bounds(self) -> Bounds:
        north = self.radius / _METRES_IN_A_DEGREE
        east = north / math.cos(math.radians(min(abs(self.latitude) + north, 89.9)))
        x, y = self.longitude, self.latitude
        return x - east, y - north, x + east, y + north


@dataclass(frozen=True)
class Unclear:
    """A shape that is not understood, though its place is. It matters only if it may be near."""

    cause: str
    corners: NDArray[np.float64]
    reach: float = 0.0  # metres that it may extend from them, by what the file says

    @property
    def bounds(self) -> Bounds:
        west, south, east, north = Outline([self.corners]).bounds
        latitude = max(abs(south), abs(north))
        _, _, wider, top = Circle(0, latitude, max(self.reach, UNCLEAR_REACH)).bounds
        return west - wider, south - (top - latitude), east + wider, north + (top - latitude)

    @property
    def place(self) -> str:
        longitude, latitude = self.corners[0]
        return f"latitude {latitude:.5f}, longitude {longitude:.5f}"


@dataclass(frozen=True)
class Volume:
    shape: Outline | Circle | Unclear
    # Metres above the ground; infinite where the file does not tell.
    heights: tuple[float, float] = (-math.inf, math.inf)


@dataclass(frozen=True)
class Zone:
    name: str
    volumes: list[Volume]
    keep_in: bool = False  # then all that is outside the shape is forbidden


def unclear(error: InputError, positions: object, reach: float = 0.0) -> Unclear:
    """What is known of a shape that raised `error`. If not even its place is, the error stands."""
    try:
        return Unclear(str(error), checked_positions(positions), reach)
    except InputError:
        raise error from None


def title(text: object) -> str:
    """A name from a file, safe to print."""
    return " ".join("".join(c if c.isprintable() else " " for c in str(text)[:500]).split())[:80]


def outline(rings: object, latitude_first: bool = False) -> Outline:
    """A polygon from lists of positions. A ring need not repeat its first corner."""
    if not isinstance(rings, list) or not rings:
        raise InputError("the polygon has no corners")
    return Outline([_ring(ring, latitude_first) for ring in rings])


def closed_line(positions: object) -> Outline:
    """A boundary drawn as a line. Unlike a ring, it is an area only if it ends where it began."""
    corners = checked_positions(positions)
    if len(corners) < 4 or (corners[0] != corners[-1]).any():
        raise InputError("a line that is not closed encloses no area")
    return outline([positions])


def circle(centre: object, radius: Any, latitude_first: bool = False) -> Circle:
    ((longitude, latitude),) = checked_positions([centre], latitude_first)
    metres = number(radius)
    if metres is None or not 0 < metres <= _MAX_RADIUS:
        raise InputError(
            f"a circle's radius must be above 0 and at most {_MAX_RADIUS:.0f} m, not {radius!s:.30}"
        )
    return Circle(float(longitude), float(latitude), metres)


def number(value: Any) -> float | None:
    """A finite number, which some publishers write in quotes."""
    try:
        return float(value) if math.isfinite(float(value)) and not isinstance(value, bool) else None
    except (TypeError, ValueError, OverflowError):
        return None


def checked_positions(positions: Any, latitude_first: bool = False) -> NDArray[np.float64]:
    """Rows of longitude and latitude, without any altitude."""
    try:
        is_plain = all(len(position) <= 4 for position in positions)
        corners = np.array([position[:2] for position in positions], dtype=float)
    except (TypeError, ValueError, KeyError, OverflowError):
        is_plain = False
    if not is_plain or corners.shape[1:] != (2,) or not np.isfinite(corners).all():
        raise InputError("its positions must each be a pair of finite numbers")
    if latitude_first:
        corners = corners[:, ::-1]
    longitude, latitude = np.abs(corners).max(axis=0)
    if longitude <= 90 < latitude <= 180:
        order = "latitude, longitude" if latitude_first else "longitude, latitude"
        raise InputError(f"latitude and longitude look swapped; this format's order is {order}")
    if longitude > 360 or latitude > 90:
        raise InputError("its positions are not degrees; export the file in WGS 84 (EPSG:4326)")
    return corners


def _ring(positions: object, latitude_first: bool) -> Ring:
    corners = checked_positions(positions, latitude_first)
    if (corners[0] != corners[-1]).any():
        corners = np.vstack([corners, corners[0]])
    if (corners[1:] != corners[:-1]).any(axis=1).sum() < 3:
        raise InputError("a polygon needs at least three different corners")
    # An edge across the date line goes the short way, unless it is a side of the whole world.
    steps = np.diff(corners[:, 0])
    turns = np.where(np.abs(steps) < 360, np.round(steps / 360), 0)
    if turns.sum() == 0:
        corners[1:, 0] -= 360 * np.cumsum(turns)
    return corners
