"""A route for other programs: CSV, GeoJSON, and a QGroundControl mission with its geofence."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from shapely.geometry import LineString, Polygon, box
from shapely.geometry.base import BaseGeometry

from uav_dq_nav.scenario.airspace import polygons
from uav_dq_nav.scenario.coordinates import Frame, subdivided
from uav_dq_nav.scenario.settings import Settings

ROUTE_FILES = ("route.csv", "route.geojson", "route.plan")

# From MAVLink's common message set.
_WAYPOINT, _TAKEOFF, _CHANGE_SPEED = 16, 22, 178
_NO_POSITION, _ABOVE_HOME = 2, 3
_QUADROTOR, _GROUND_SPEED = 2, 1
_AUTOPILOTS = {"generic": 0, "ardupilot": 3, "px4": 12}
_RELATIVE_ALTITUDE = 1  # QGroundControl's own altitude mode
# Autopilots draw a fence's edge straight in degrees, which is centimetres off at this length.
_LONGEST_EDGE = 1000.0
_EDGE_ALLOWANCE = 0.05  # metres, so that a start on the area's edge is inside the fence
_THINNEST = 1e-3  # metres; a sliver under this would not survive being written in degrees


def write_route(out: Path, name: str, settings: Settings, track: NDArray[np.float64]) -> list[Path]:
    """Write `track`, rows of `t, x, y, z`; with no z, it is flown at `mission.altitude`.

    Without an origin, only the CSV can be made.
    """
    if track.shape[1] == 3:
        track = np.column_stack([track, np.full(len(track), settings.mission.altitude)])
    texts = ["t,x,y,z\n" + "".join(",".join(map(repr, row)) + "\n" for row in track.tolist())]
    if settings.origin is not None:
        frame = Frame(settings.origin)
        documents = _geojson(name, settings, frame, track), _plan(settings, frame, track[:, 1:])
        texts += [json.dumps(document, indent=2) + "\n" for document in documents]
    paths = [out / file for file in ROUTE_FILES[: len(texts)]]
    for path, text in zip(paths, texts, strict=True):
        path.write_text(text, encoding="utf-8")
    return paths


def _geojson(
    name: str, settings: Settings, frame: Frame, track: NDArray[np.float64]
) -> dict[str, Any]:
    # A third coordinate would mean height above the ellipsoid, which is not known.
    line = [position[::-1] for position in _degrees(frame, track[:, 1:3])]
    properties = {
        "name": name,
        "altitude": settings.mission.altitude,
        "altitudes": track[:, 3].tolist(),
        "speed": settings.mission.v_max,
        "time": float(track[-1, 0]),
    }
    geometry = {"type": "LineString", "coordinates": line}
    feature = {"type": "Feature", "properties": properties, "geometry": geometry}
    return {"type": "FeatureCollection", "features": [feature]}


def _plan(settings: Settings, frame: Frame, route: NDArray[np.float64]) -> dict[str, Any]:
    """`route` has rows of `x, y, z`."""
    speed = settings.mission.v_max
    waypoints = np.column_stack([_degrees(frame, route[:, :2]), route[:, 2]]).tolist()
    # The start is a waypoint too, since a multirotor may climb from wherever it stands.
    commands: list[tuple[int, int, list[float | None]]] = [
        (_TAKEOFF, _ABOVE_HOME, [0, 0, 0, None, *waypoints[0]]),
        (_CHANGE_SPEED, _NO_POSITION, [_GROUND_SPEED, speed, -1, 0, 0, 0, 0]),
        *((_WAYPOINT, _ABOVE_HOME, [0, 0, 0, None, *place]) for place in waypoints),
    ]
    shown = {"AltitudeMode": _RELATIVE_ALTITUDE, "AMSLAltAboveTerrain": None}
    items = [
        {
            "type": "SimpleItem",
            "doJumpId": number,
            "command": command,
            "frame": reference,
            "params": parameters,
            "autoContinue": True,
            **({"Altitude": parameters[-1], **shown} if reference == _ABOVE_HOME else {}),
        }
        for number, (command, reference, parameters) in enumerate(commands, 1)
    ]
    return {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "QGroundControl",
        "mission": {
            "version": 2,
            "firmwareType": _AUTOPILOTS[settings.mission.autopilot],
            "vehicleType": _QUADROTOR,
            "globalPlanAltitudeMode": _RELATIVE_ALTITUDE,
            "cruiseSpeed": speed,
            "hoverSpeed": speed,
            "plannedHomePosition": [*waypoints[0][:2], 0],
            "items": items,
        },
        "geoFence": {"version": 2, "circles": [], "polygons": _fence(settings, frame, route)},
        "rallyPoints": {"version": 2, "points": []},
    }


def _fence(settings: Settings, frame: Frame, route: NDArray[np.float64]) -> list[dict[str, Any]]:
    """Keep in the area, and out of each zone in it.

    A fence holds at every height, so a zone that the route passes over or under is left out.
    """
    line = LineString([*route[:, :2], route[-1, :2]])  # a route may have a single waypoint
    zones = [
        zone
        for name, zone in settings.zones.items()
        if name not in settings.zone_heights or not zone.intersects(line) or zone.touches(line)
    ]
    area = box(*settings.area)
    beyond = area.buffer(10, join_style=2)  # a zone overlaps the area's edge, leaving no gap
    keep_out = [
        piece
        for zone in zones
        for piece in _without_holes(zone.intersection(beyond))
        if piece.intersects(area) and not piece.buffer(-_THINNEST / 2).is_empty
    ]
    return [
        {
            "version": 1,
            "inclusion": index == 0,
            "polygon": _degrees(frame, subdivided(shape.exterior.coords, _LONGEST_EDGE)[:-1]),
        }
        for index, shape in enumerate([area.buffer(_EDGE_ALLOWANCE, join_style=2), *keep_out])
    ]


def _without_holes(shape: BaseGeometry) -> list[Polygon]:
    """The same region in pieces, cut through each hole: a fence's polygon cannot have one."""
    whole, to_cut = [], polygons(shape)
    while to_cut:
        piece = to_cut.pop()
        holes = (Polygon(ring).bounds for ring in piece.interiors)
        cuts = [(left + right) / 2 for left, _, right, _ in holes if right - left > _THINNEST]
        if not cuts:
            whole.append(piece)
            continue
        west, south, east, north = piece.buffer(1).bounds
        for half in (box(west, south, cuts[0], north), box(cuts[0], south, east, north)):
            to_cut += polygons(piece.intersection(half))
    return whole


def _degrees(frame: Frame, points: ArrayLike) -> list[list[float]]:
    """Rows of latitude and longitude, to a tenth of a millimetre."""
    return np.column_stack(frame.to_geo(*np.asarray(points).T)).round(9).tolist()
