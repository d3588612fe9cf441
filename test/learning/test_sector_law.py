"""The sector law: its derivatives, and that it learns a network of side lobes from one track."""

import numpy as np
import pytest

from uav_dq_nav import train
from uav_dq_nav.learning import sector_fit as fit
from uav_dq_nav.learning.learner import Situation
from uav_dq_nav.learning.memory import Memory
from uav_dq_nav.learning.motion import Motion, length_of, resample
from uav_dq_nav.learning.planner import Planner, budget_for, finish
from uav_dq_nav.learning.radio_map import RadioMap
from uav_dq_nav.learning.thin_outages import NO_RASTER
from uav_dq_nav.scenario.loader import scenario_from_parameters
from uav_dq_nav.simulation.channels.channel import make_channel
from uav_dq_nav.simulation.optimum import find_optimum

NETWORK = {
    "area": [0, 0, 1000, 800],
    "mission.start": [100, 100],
    "mission.goal": [900, 100],
    "link.min_sinr_db": 0.0,
    "radio.model": "3gpp",
    "radio.max_reported": 4,
    "radio.azimuth": 17,
    "radio.gbs.a": [200, 300, 25],
    "radio.gbs.b": [820, 240, 25],
    "radio.gbs.c": [480, 780, 25],
}
UNUSUAL = {"radio.elements": 10, "radio.downtilt": 7, "radio.beamwidth": 72}


def learned(changes, rounds):
    """The map after one zigzag, and the true level and the map's on a grid over the area."""
    scenario = scenario_from_parameters(NETWORK | changes)
    channel, measurements = make_channel(scenario), Memory(scenario.settings).measurements
    track = resample(np.array([[100.0, 100], [350, 520], [560, 150], [900, 480]]), 1.0)
    for (x, y), report in zip(track, channel.reports(track, np.random.default_rng(0)), strict=True):
        measurements.add_report(x, y, report)
    radio_map = RadioMap(scenario.settings, measurements)
    radio_map.fit(rounds)
    grid = np.stack(np.meshgrid(np.arange(100, 900, 20.0), np.arange(50, 600, 20.0)), -1)
    return radio_map, channel.mean_level(grid), radio_map.predict(grid)


@pytest.mark.parametrize("antenna", [{}, UNUSUAL], ids=["usual", "unusual"])
def test_one_track_gives_the_coverage_far_from_it(antenna):
    radio_map, true, prediction = learned(antenna, 10)
    assert radio_map.masts is not None and radio_map.is_exact
    assert 0.15 < np.mean(true < 0) < 0.85
    assert np.median(abs(prediction.level - true)) < 0.2
    assert np.mean((prediction.level < 0) == (true < 0)) > 0.95
    law = radio_map.masts.layouts[0].law
    assert law[fit.ELEMENTS] == pytest.approx(antenna.get("radio.elements", 8), abs=0.5)


def test_a_frugal_route_is_charged_for_the_thin_outages_where_cells_meet():
    scenario = scenario_from_parameters(NETWORK | {"link.max_total_outage": 60})
    settings, channel = scenario.settings, make_channel(scenario)
    planner = Planner(settings, learned({}, 10)[0], Motion(settings.mission), fine=True)
    origin = Situation(np.array([100.0, 100]), 1.0, 0.0, 0.0)

    def unbooked(outlook):
        budget = budget_for((np.inf, 60), 0.0, 60.0)
        plan = finish(planner.plan(outlook, origin, 0.0, budget, np.array([350.0, 520])))
        route = plan.route(origin)
        share = np.mean(channel.mean_level(resample(route.points, 0.2)) < 0)
        return share * length_of(route.points) / 10 - route.total_outage

    outlook = finish(planner.look())
    assert -1 < unbooked(outlook) < 0.1  # doubt is booked too
    assert unbooked(outlook._replace(ripple=NO_RASTER)) > 0.5


def test_under_shadowing_the_map_knows_that_it_is_unsure():
    radio_map, true, prediction = learned({"radio.shadowing_db": 4}, 4)
    assert not radio_map.is_exact
    assert np.mean(abs(prediction.level - true) < 2 * prediction.std) > 0.85


def test_the_gradient_is_that_of_the_loss():
    rng = np.random.default_rng(1)
    cells = np.array([rng.permutation(5)[:3] for _ in range(20)])
    places, shares = rng.uniform(0, 900, (2, 20)), rng.uniform(-15, -1, (20, 3))
    problem = fit.Problem(*places, cells, shares, 2.0, fit.usual_antenna(100))
    law = np.append(problem.expected + fit.SPREAD / 3, [200, 300, 0.3, 820, 240, 1.4])
    slots, normal = np.array([0, 1, 2, 4, 5]), np.zeros((len(law) + 1, len(law)))
    fit._evaluate(problem, law, slots, np.empty((20, 4)), normal)
    numeric = [
        (fit.loss_of(problem, law + step, slots) - fit.loss_of(problem, law - step, slots)) / 2e-6
        for step in 1e-6 * np.eye(len(law))
    ]
    assert 2 * normal[-1] == pytest.approx(numeric, rel=0.02, abs=0.02)


def test_flights_among_side_lobes_keep_the_limit_and_near_the_optimum():
    scenario = scenario_from_parameters(NETWORK | {"link.max_outage": 7.5})
    best, flights = find_optimum(scenario).result, train(scenario, 3)
    free = find_optimum(scenario_from_parameters(NETWORK)).result
    assert best.time > 1.02 * free.time
    assert all(flight.within_limits for flight in flights)
    assert flights[-1].valid and flights[-1].time_to_centre < 1.1 * best.time
