"""PX4's frames and topic names, in ours. No ROS in here."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from pyproj import Geod

from uav_dq_nav.scenario.coordinates import Frame, is_on_earth

# PX4 projects from this sphere. Taking its metres for WGS 84's would be up to 0.6 % off.
_PX4_EARTH = Geod(a=6_371_000.0, f=0.0)


@dataclass(frozen=True)
class Estimate:
    """Where PX4 believes the vehicle is, in the map's frame."""

    position: tuple[float, float, float]
    velocity: tuple[float, float]
    yaw: float
    epoch: tuple[int, ...]  # changes when the estimator jumps


def swap_enu_ned(first: float, second: float, third: float) -> tuple[float, float, float]:
    """From east, north, up to north, east, down, or back."""
    return float(second), float(first), -float(third)


def topic_name(base: str, message_type: type) -> str:
    """From 1.16, a topic carries its message's version unless that is zero."""
    version = getattr(message_type, "MESSAGE_VERSION", 0)
    return f"{base}_v{version}" if version else base


def read_estimate(local: Any, frame: Frame | None) -> Estimate | None:
    """A `VehicleLocalPosition` in the map's frame, or None if PX4 does not stand by it.

    Without a `frame`, the map's origin is PX4's own.
    """
    numbers = (local.x, local.y, local.z, local.vx, local.vy)
    is_valid = local.xy_valid and local.z_valid and local.v_xy_valid
    if not (is_valid and all(map(math.isfinite, numbers))):
        return None
    east, north, up = swap_enu_ned(local.x, local.y, local.z)
    if frame is not None:
        if not (local.xy_global and is_on_earth(local.ref_lat, local.ref_lon)):
            return None
        bearing, distance = math.degrees(math.atan2(east, north)), math.hypot(east, north)
        longitude, latitude, _ = _PX4_EARTH.fwd(local.ref_lon, local.ref_lat, bearing, distance)
        east, north = map(float, frame.to_xy(latitude, longitude))
    return Estimate(
        position=(east, north, up),
        velocity=swap_enu_ned(local.vx, local.vy, 0.0)[:2],
        yaw=math.pi / 2 - local.heading if math.isfinite(local.heading) else 0.0,
        epoch=(local.xy_reset_counter, local.z_reset_counter),
    )
