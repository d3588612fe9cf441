"""A scenario as a Gazebo world: the ground, the zones, the stations, the goal and the drone."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from itertools import pairwise
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import shapely.geometry
from shapely.geometry.base import BaseGeometry

from uav_dq_nav.ros.following import acceleration_limit
from uav_dq_nav.ros.gazebo.drone import drone_model
from uav_dq_nav.ros.gazebo.sdf import box, cylinder, element, system, visual
from uav_dq_nav.scenario.airspace import polygons
from uav_dq_nav.scenario.loader import Scenario

_WALL_TOLERANCE = 0.2  # m; saves most of the walls of a circle
_GROUND_BORDER = 50.0  # m
_GRASS = (0.45, 0.55, 0.4, 1.0)
_ZONE_RED = (0.9, 0.1, 0.1, 0.35)
_STATION_BLUE = (0.1, 0.3, 0.9, 1.0)
_GOAL_YELLOW = (1.0, 0.8, 0.0, 0.5)


def world_sdf(scenario: Scenario) -> str:
    """The world's frame is the map's: x east, y north."""
    settings, mission = scenario.settings, scenario.settings.mission
    area = shapely.geometry.box(*settings.area)
    zones = {name: zone.intersection(area) for name, zone in settings.zones.items()}
    stations = scenario.radio.gbs if scenario.radio else {}
    physics = element("physics", "default", max_step_size=0.004, real_time_factor=1)
    physics.set("type", "ignored")
    sun = element("light", "sun", diffuse=(0.9, 0.9, 0.9, 1), direction=(-0.4, 0.2, -0.9))
    sun.set("type", "directional")
    world = element(
        "world",
        "mission",
        physics,
        system("physics", "Physics"),
        system("scene-broadcaster", "SceneBroadcaster"),
        system("user-commands", "UserCommands"),
        sun,
        _ground(*settings.area),
        _pillar("goal", *mission.goal, mission.altitude, mission.goal_radius, _GOAL_YELLOW),
        drone_model(*mission.start, acceleration_limit(mission)),
    )
    for number, (name, zone) in enumerate(zones.items(), 1):
        # Only for the eye: a zone is not solid, and a flight that enters one should be seen to.
        if walls := list(_walls(zone, 1.2 * mission.heights[1])):
            world.append(_fixture(_model_name("zone", number, name), *walls))
    for number, (name, (x, y, height)) in enumerate(stations.items(), 1):
        mast = _model_name("station", number, name)
        world.append(_pillar(mast, x, y, max(height, 1.0), 1.0, _STATION_BLUE))
    root = Element("sdf", version="1.8")
    root.append(world)
    ElementTree.indent(root)
    return '<?xml version="1.0"?>\n' + ElementTree.tostring(root, "unicode") + "\n"


def _model_name(kind: str, number: int, name: str) -> str:
    """SDF gives `::` a meaning, and Gazebo makes topics of names. The number keeps them apart."""
    return "_".join([kind, str(number), *re.findall("[A-Za-z0-9]+", name)])


def _fixture(name: str, *parts: Element) -> Element:
    return element("model", name, element("link", "link", *parts), static="true")


def _ground(x_min: float, y_min: float, x_max: float, y_max: float) -> Element:
    size = (x_max - x_min + 2 * _GROUND_BORDER, y_max - y_min + 2 * _GROUND_BORDER, 1.0)
    pose = ((x_min + x_max) / 2, (y_min + y_max) / 2, -0.5, 0.0, 0.0, 0.0)
    collision = element("collision", "surface", pose=pose, geometry=box(*size))
    return _fixture("ground", collision, visual("ground", box(*size), _GRASS, *pose))


def _pillar(
    name: str, x: float, y: float, height: float, radius: float, colour: tuple[float, ...]
) -> Element:
    return _fixture(name, visual("pillar", cylinder(radius, height), colour, x, y, height / 2))


def _walls(zone: BaseGeometry, height: float) -> Iterator[Element]:
    """A thin box on each edge, which unlike an extruded outline can show holes."""
    edges = (
        edge
        for polygon in polygons(zone.simplify(_WALL_TOLERANCE))
        for ring in (polygon.exterior, *polygon.interiors)
        for edge in pairwise(point[:2] for point in ring.coords)
    )
    for number, ((x1, y1), (x2, y2)) in enumerate(edges):
        shape = box(math.hypot(x2 - x1, y2 - y1), 0.2, height)
        pose = ((x1 + x2) / 2, (y1 + y2) / 2, height / 2, 0, 0, math.atan2(y2 - y1, x2 - x1))
        yield visual(f"wall_{number}", shape, _ZONE_RED, *pose)
