"""What RViz shows: the zones and the goal, the learned coverage, the plan and the path."""

from __future__ import annotations

import array
import math
import time

import numpy as np
from geometry_msgs.msg import Pose, Vector3
from nav_msgs.msg import OccupancyGrid, Path
from numpy.typing import NDArray
from rclpy.node import Node
from shapely.geometry import box
from shapely.geometry.base import BaseGeometry
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from uav_dq_nav.navigation.navigator import Navigator
from uav_dq_nav.navigation.status import Coverage, Status
from uav_dq_nav.ros import qos
from uav_dq_nav.ros.builders import header, point, pose_stamped
from uav_dq_nav.scenario.settings import Settings

_PERIOD = 1.0  # real seconds
_MOST_POSES = 150  # of a path; rclpy is slow to build each
_RED = ColorRGBA(r=0.85, g=0.15, b=0.15, a=1.0)
_GREY = ColorRGBA(r=0.6, g=0.6, b=0.6, a=1.0)
_GREEN = ColorRGBA(r=0.1, g=0.75, b=0.25, a=1.0)
_BLUE = ColorRGBA(r=0.2, g=0.45, b=0.9, a=1.0)
_MOST_POSTS = 24  # upright edges that are drawn of one ring


class Displays:
    def __init__(self, node: Node, settings: Settings, navigator: Navigator) -> None:
        self._navigator = navigator
        self._settings = settings
        self._outlines = _outlines(settings)
        self._published_at = -math.inf
        self._plan = node.create_publisher(Path, "plan", qos.LATCHED)
        self._path = node.create_publisher(Path, "path", qos.LATCHED)
        self._coverage = node.create_publisher(OccupancyGrid, "coverage", qos.LATCHED)
        self._markers = node.create_publisher(MarkerArray, "markers", qos.LATCHED)

    def publish(self, now: int, at_once: bool = False) -> None:
        """Again and again, since a volatile subscriber does not get what is latched."""
        if not at_once and time.monotonic() - self._published_at < _PERIOD:
            return
        self._published_at = time.monotonic()
        self._plan.publish(_route(now, self._navigator.plan(with_height=True)))
        self._path.publish(_route(now, self._navigator.path(with_height=True)))
        self._coverage.publish(coverage_grid(now, self._navigator.coverage()))
        places = _places(self._settings, self._navigator.status)
        self._markers.publish(MarkerArray(markers=self._outlines + places))


def _route(now: int, points: NDArray[np.float64]) -> Path:
    rows = np.linspace(0, len(points) - 1, min(len(points), _MOST_POSES)).round().astype(int)
    return Path(header=header(now), poses=[pose_stamped(now, place) for place in points[rows]])


def coverage_grid(now: int, coverage: Coverage) -> OccupancyGrid:
    """A cell for each point of the coverage, holding its chance of outage in percent."""
    grid = OccupancyGrid(header=header(now))
    cell = float(coverage.x[1] - coverage.x[0])
    grid.info.resolution = cell
    grid.info.width, grid.info.height = coverage.p_outage.shape
    grid.info.origin.position = point(coverage.x[0] - cell / 2, coverage.y[0] - cell / 2, 0)
    percent = np.nan_to_num(100 * coverage.p_outage.T, nan=-1).round().astype(np.int8)
    grid.data = array.array("b", percent.tobytes())
    return grid


def coverage_from(grid: OccupancyGrid) -> Coverage:
    """The inverse of `coverage_grid`, to the nearest percent."""
    info, corner = grid.info, grid.info.origin.position
    percent = np.array(grid.data, dtype=float).reshape(info.height, info.width).T
    return Coverage(
        corner.x + info.resolution * (np.arange(info.width) + 0.5),
        corner.y + info.resolution * (np.arange(info.height) + 0.5),
        np.where(percent < 0, np.nan, percent / 100),
    )


def _outlines(settings: Settings) -> list[Marker]:
    """The area and each zone, from the lowest to the highest height at which they matter."""
    lowest, highest = settings.mission.heights
    shapes = [("area", box(*settings.area), lowest, highest, _GREY)]
    for name, zone in settings.zones.items():
        floor, ceiling = settings.zone_heights.get(name, (lowest, highest))
        floor, ceiling = (min(max(z, lowest), highest) for z in (floor, ceiling))
        shapes.append(("zones", zone, floor, ceiling, _RED))
    markers: list[Marker] = []
    for group, shape, floor, ceiling, colour in shapes:
        for ring in _rings(shape):
            lines = [(Marker.LINE_STRIP, [(*xy, z) for xy in ring]) for z in {floor, ceiling}]
            if floor < ceiling:
                posts = ring[: -1 : math.ceil(len(ring) / _MOST_POSTS)]
                lines.append(
                    (Marker.LINE_LIST, [(*xy, z) for xy in posts for z in (floor, ceiling)])
                )
            for kind, points in lines:
                marker = Marker(
                    header=header(0), ns=group, id=len(markers), type=kind, color=colour
                )
                marker.points = [point(*place) for place in points]
                marker.scale.x = _line_width(settings)
                markers.append(marker)
    return markers


def _places(settings: Settings, status: Status) -> list[Marker]:
    """The goal and home, which are reached at any of the mission's heights."""
    lowest, highest = settings.mission.heights
    size = float(2 * max(settings.mission.goal_radius, 2 * _line_width(settings)))
    return [
        Marker(
            header=header(0),
            ns=name,
            type=Marker.CYLINDER if lowest < highest else Marker.SPHERE,
            pose=Pose(position=point(*place, (lowest + highest) / 2)),
            scale=Vector3(x=size, y=size, z=float(highest - lowest) or size),
            color=colour,
        )
        for name, place, colour in (("goal", status.goal, _GREEN), ("home", status.home, _BLUE))
        if place is not None
    ]


def _line_width(settings: Settings) -> float:
    return math.dist(settings.area[:2], settings.area[2:]) / 400


def _rings(shape: BaseGeometry) -> list[list[tuple[float, float]]]:
    boundary = shape.boundary
    return [list(ring.coords) for ring in getattr(boundary, "geoms", [boundary])]
