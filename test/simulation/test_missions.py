"""Random missions."""

import math

import pytest

from uav_dq_nav.errors import InputError
from uav_dq_nav.scenario.loader import flat_parameters
from uav_dq_nav.simulation.channels.channel import make_channel
from uav_dq_nav.simulation.missions import random_mission
from uav_dq_nav.simulation.optimum import RouteFinder

INF = math.inf


@pytest.mark.parametrize(
    ("world", "limit"), [("paper", "T2"), ("shadowing", "T1"), ("sectors", "T1")]
)
def test_a_random_mission_can_be_flown_and_its_limit_matters(world, limit):
    mission = random_mission(world, limit, 2)
    link, ends = mission.settings.link, mission.settings.mission
    assert 5 <= link.limits[limit == "T2"] <= 40
    assert link.limits[limit == "T1"] == INF
    assert (make_channel(mission).mean_level([ends.start, ends.goal]) > link.threshold).all()
    zones = mission.settings.zones.values()
    assert len(zones) >= 2
    assert all(zone.area < 0.9 * zone.convex_hull.area for zone in zones)
    finder = RouteFinder(mission)
    assert finder.fastest(link.limits).valid
    assert not finder.fastest().within_limits


def test_a_seed_fixes_the_mission_and_fading_leaves_it_as_it_is():
    paper, rayleigh, other = (
        flat_parameters(random_mission(world, "T1", seed))
        for world, seed in [("paper", 1), ("rayleigh", 1), ("paper", 2)]
    )
    assert rayleigh == paper | {"radio.fading": "rayleigh"}
    assert other["radio.gbs.gbs_1"] != paper["radio.gbs.gbs_1"]
    with pytest.raises(InputError, match="paper, rayleigh"):
        random_mission("rician", "T1", 0)


def test_with_a_range_the_limit_is_set_for_routes_within_it():
    mission = random_mission("paper", "T2", 0, altitude_range=(90, 100))
    assert mission.settings.mission.heights == (90, 100)
    finder = RouteFinder(mission)
    assert finder.fastest(mission.settings.link.limits).valid
    assert not finder.fastest().within_limits
