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
from uav_dq_nav.navigation.status import Coverage
from uav_dq_nav.ros import qos
from uav_dq_nav.ros.builders import header, point, pose_stamped
from uav_dq_nav.scenario.settings import Settings

_PERIOD = 1.0  # real seconds
_MOST_POSES = 150  # of a path; rclpy is slow to build each
_RED = ColorRGBA(r=0.85, g=0.15, b=0.15, a=1.0)
_GREY = ColorRGBA(r=0.6, g=0.6, b=0.6, a=1.0)
_GREEN = ColorRGBA(r=0.1, g=0.75, b=0.25, a=1.0)


class Displays:
    def __init__(self, node: Node, settings: Settings, navigator: Navigator) -> None:
        self._navigator = navigator
        self._altitude = settings.mission.altitude
        self._marker_array = _markers(settings)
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
        self._plan.publish(self._route(now, self._navigator.plan()))
        self._path.publish(self._route(now, self._navigator.path()))
        self._coverage.publish(coverage_grid(now, self._navigator.coverage()))
        self._markers.publish(self._marker_array)

    def _route(self, now: int, points: NDArray[np.float64]) -> Path:
        rows = np.linspace(0, len(points) - 1, min(len(points), _MOST_POSES)).round().astype(int)
        poses = [pose_stamped(now, (x, y, self._altitude)) for x, y in points[rows]]
        return Path(header=header(now), poses=poses)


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


def _markers(settings: Settings) -> MarkerArray:
    mission = settings.mission
    line_width = math.dist(settings.area[:2], settings.area[2:]) / 400
    outlines = [("area", box(*settings.area), _GREY)]
    outlines += [("zones", zone, _RED) for zone in settings.zones.values()]
    markers = [
        Marker(
            ns=group,
            type=Marker.LINE_STRIP,
            points=[point(x, y, mission.altitude) for x, y in ring],
            scale=Vector3(x=line_width),
            color=colour,
        )
        for group, shape, colour in outlines
        for ring in _rings(shape)
    ]
    size = float(2 * max(mission.goal_radius, 2 * line_width))
    goal = Marker(
        ns="goal",
        type=Marker.SPHERE,
        pose=Pose(position=point(*mission.goal, mission.altitude)),
        scale=Vector3(x=size, y=size, z=size),
        color=_GREEN,
    )
    markers.append(goal)
    for number, marker in enumerate(markers):
        marker.header, marker.id = header(0), number
    return MarkerArray(markers=markers)


def _rings(shape: BaseGeometry) -> list[list[tuple[float, float]]]:
    boundary = shape.boundary
    return [list(ring.coords) for ring in getattr(boundary, "geoms", [boundary])]
