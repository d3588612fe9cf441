"""The geofence of a QGroundControl `.plan` file."""

from __future__ import annotations

from typing import Any

from uav_dq_nav.errors import InputError, naming
from uav_dq_nav.formats.zones.zone import Circle, Outline, Volume, Zone, circle, outline


def read_geofence(plan: dict[str, Any]) -> list[Zone]:
    fence = plan.get("geoFence")
    if not isinstance(fence, dict) or not fence.keys() & {"polygon", "polygons", "circles"}:
        raise InputError("the plan has no geoFence of polygons and circles")
    if fence.get("version", 2) not in (1, 2):
        raise InputError(f"geoFence: version {fence['version']!s:.30} is not understood")
    zones = []
    if fence.get("polygon"):  # version 1 has a single keep-in polygon
        with naming("geoFence"):
            shape = outline([fence["polygon"]], latitude_first=True)
        zones.append(Zone("the fence", [Volume(shape)], keep_in=True))
    for kind in ("polygon", "circle"):
        entries = fence.get(f"{kind}s", [])
        if not isinstance(entries, list):
            raise InputError(f"geoFence: `{kind}s` must be a list")
        for count, entry in enumerate(entries, 1):
            name = f"fence {kind} {count}"
            with naming(name):
                if not isinstance(entry, dict) or not isinstance(entry.get("inclusion"), bool):
                    raise InputError("`inclusion` must be true (keep in) or false (keep out)")
                volume = Volume(_shape(kind, entry.get(kind)))
                zones.append(Zone(name, [volume], keep_in=entry["inclusion"]))
    return zones


def _shape(kind: str, value: object) -> Outline | Circle:
    if kind == "polygon":
        return outline([value], latitude_first=True)
    if not isinstance(value, dict):
        raise InputError("has no shape")
    return circle(value.get("center"), value.get("radius"), latitude_first=True)
