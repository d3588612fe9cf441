"""Zones' floors and ceilings, the range of heights, and where a goal may be."""

import json
import math

import numpy as np
import pytest

from uav_dq_nav.errors import InputError
from uav_dq_nav.formats.missions.route_files import write_route
from uav_dq_nav.scenario.coordinates import Frame
from uav_dq_nav.scenario.goals import why_not_a_goal
from uav_dq_nav.scenario.loader import scenario_from_parameters

ORIGIN = (47.0, 8.0)


@pytest.fixture
def site(tmp_path):
    """Each wall is `(x from, x to, floor, ceiling)`, and runs across the whole area."""

    def wall(west, east, lower, upper):
        latitude, longitude = Frame(ORIGIN).to_geo([west, east, east, west], [-50, -50, 150, 150])
        limits = {"lower": lower, "upper": upper, "lowerReference": "AGL", "upperReference": "AGL"}
        return {
            "properties": {"name": "wall", "uom": "m", **limits},
            "geometry": {"type": "Polygon", "coordinates": [np.c_[longitude, latitude].tolist()]},
        }

    def load(*walls, **changes):
        path = tmp_path / "walls.json"
        path.write_text(json.dumps({"features": [wall(*numbers) for numbers in walls]}))
        values = {
            "origin": ORIGIN,
            "area": [0, 0, 600, 100],
            "mission.start": [30, 50],
            "mission.goal": [570, 50],
            "mission.altitude": 40,
            "link.min_sinr_db": 0,
            "no_fly_files": [path],
        }
        changes = {name.replace("__", "."): value for name, value in changes.items()}
        return scenario_from_parameters(values | changes).settings

    return load


def test_a_zone_is_kept_within_the_vertical_margin_of_its_limits(site):
    for walls in [(200, 300, 0, 30), (200, 300, 65, 120)]:
        with pytest.raises(InputError, match="walled off"):
            site(walls)
        assert not site(walls, safety__vertical_margin=5).zones
    assert not site((200, 300, 0, 30), mission__altitude=61).zones
    with pytest.raises(InputError, match=r"inside the no-fly zone wall.*vertical_margin of 30 m"):
        site((0, 100, 0, 30))


def test_a_range_keeps_every_zone_that_it_meets_with_its_own_band(site):
    walls = (200, 250, 0, 30), (350, 400, 120, 150), (450, 500, 200, 300)
    settings = site(*walls, mission__altitude_range=[30, 120])
    assert sorted(settings.zone_heights.values()) == [(-30, 60), (90, 180)]
    assert not settings.airspace.allows((225, 50))
    assert settings.airspace_between(70, 80).allows((30, 50), (570, 50))
    assert not settings.airspace_between(70, 90).allows((375, 50))


def test_a_way_over_one_wall_and_under_the_next_needs_room_to_descend_between_them(site):
    over, heights = (200, 250, 0, 60), {"mission__altitude_range": [30, 120]}
    assert why_not_a_goal(site(over, (300, 350, 90, 200), **heights), (570, 50)) is None
    with pytest.raises(InputError, match=r"walled off from the start by no-fly zones$"):
        site(over, (240, 350, 90, 200), **heights)
    with pytest.raises(InputError, match=r"by no-fly zones and the safety\.margin of 1 m"):
        site(over, (251, 350, 90, 200), **heights)


def test_the_goal_may_be_over_a_zone_but_the_start_is_at_the_missions_altitude(site):
    assert site((500, 650, 0, 30), mission__altitude_range=[30, 90]).zones
    with pytest.raises(InputError, match=r"mission\.goal: .* inside the no-fly zone wall"):
        site((500, 650, 0, 60), mission__altitude_range=[30, 90])
    with pytest.raises(InputError, match=r"mission\.start: .* inside the no-fly zone wall"):
        site((0, 100, 0, 30), mission__altitude_range=[30, 90])


def test_a_goal_given_later_is_judged_from_where_the_drone_is(site):
    settings = site((200, 300, 0, 500), mission__goal=[100, 50])
    assert why_not_a_goal(settings, (150, 20)) is None
    assert why_not_a_goal(settings, (500, 50), start=(400, 50), height=0) is None
    assert "walled off" in why_not_a_goal(settings, (500, 50))
    assert "inside the no-fly zone wall (walls.json)" in why_not_a_goal(settings, (250, 50))
    assert "outside the area" in why_not_a_goal(settings, (700, 50))
    assert "not a position" in why_not_a_goal(settings, (math.nan, 50))


@pytest.mark.parametrize(
    ("heights", "kind", "message"),
    [
        ([90, 30], "dyna", "lowest, highest"),
        ([0, 90], "dyna", "above 0"),
        ([50, 90], "dyna", "must hold mission.altitude"),
        ([30, 90], "rbf", "only learner.kind dyna"),
    ],
)
def test_a_wrong_range_is_refused(site, heights, kind, message):
    with pytest.raises(InputError, match=f"mission.altitude_range: .*{message}"):
        site(mission__altitude_range=heights, learner__kind=kind)


@pytest.mark.parametrize(("autopilot", "firmware"), [("generic", 0), ("ardupilot", 3), ("PX4", 12)])
def test_route_files_carry_each_height_and_the_autopilot(site, tmp_path, autopilot, firmware):
    settings = site(
        (200, 300, 0, 30), mission__altitude_range=[30, 90], mission__autopilot=autopilot
    )
    track = np.array([[0, 30, 50, 40], [15, 180, 50, 70], [54, 570, 50, 70.0]])
    table, line, plan = write_route(tmp_path, "site", settings, track)
    assert table.read_text().startswith("t,x,y,z\n")
    assert (np.loadtxt(table, delimiter=",", skiprows=1) == track).all()
    assert json.loads(line.read_text())["features"][0]["properties"]["altitudes"] == [40, 70, 70]
    plan = json.loads(plan.read_text())
    placed = [item for item in plan["mission"]["items"] if "Altitude" in item]
    assert [(item["params"][6], item["Altitude"]) for item in placed] == [
        (z, z) for z in (40, 40, 70, 70)
    ]
    assert plan["mission"]["firmwareType"] == firmware
    # A fence around the zone below would stop the mission.
    assert [polygon["inclusion"] for polygon in plan["geoFence"]["polygons"]] == [True]
