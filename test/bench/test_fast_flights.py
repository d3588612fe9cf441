"""The compiled loop against the learner that the navigator steps, and against the judge."""

import numpy as np
import pytest

from uav_dq_nav.bench.discs import coverage_discs
from uav_dq_nav.bench.fast_flights import FastFlights
from uav_dq_nav.bench.missions import on_map
from uav_dq_nav.navigation.navigator import Navigator
from uav_dq_nav.simulation.flight import Simulation

# A goal near enough for random flights to find, beyond a stretch of outage and beside a zone.
NEAR_GOAL = {
    "mission.start": [270.0, 190.0],
    "mission.goal": [322.0, 213.0],
    "mission.goal_radius": 30.0,
    "radio.report_hz": 0.5,
    "learner.epsilon": 0.5,
    "learner.epsilon_decay": 0.9,
    "learner.alpha": 0.2,
}


@pytest.mark.parametrize(
    ("kind", "double", "limit", "dt"),
    [
        ("fsr", True, "T2", 0.5),
        ("rbf", True, "both", 3.0),
        ("tabular", True, "T1", 15.0),
        ("rbf", False, "T2", 5.0),
    ],
)
def test_the_compiled_loop_makes_the_navigators_updates(kind, double, limit, dt):
    chosen = {"learner.kind": kind, "learner.double": double, "mission.dt": dt}
    mission = on_map("map1", limit, 8.0).changed(NEAR_GOAL | chosen | {"mission.timeout": 60 * dt})
    scenario = mission.scenario()
    simulation, navigator = Simulation(scenario, 3), Navigator(scenario.settings, 3)
    results = [simulation.fly(navigator) for _ in range(8)]
    flyer = FastFlights(scenario, 3)
    arrived, time, excess, _ = np.hstack([flyer.fly(3), flyer.fly(5)])

    assert list(flyer.memory.weights) == list(navigator.memory.weights)
    for key, weights in navigator.memory.weights.items():
        assert weights.any()
        np.testing.assert_allclose(flyer.memory.weights[key], weights, rtol=1e-8, atol=1e-8)
    assert 0 < arrived.sum() < len(results)
    assert arrived.tolist() == [result.outcome == "arrived" for result in results]
    assert time == pytest.approx([result.time for result in results])
    assert flyer.track[-1] == pytest.approx(results[-1].track[-1])
    t1, t2 = scenario.settings.link.limits
    judged = [max(r.longest_outage - t1, r.total_outage - t2, 0) for r in results]
    assert excess == pytest.approx(judged, abs=0.1)


@pytest.mark.parametrize(
    "world", [{"radio.interference": True}, {"radio.shadowing_db": 3}, {"radio.fading": "rayleigh"}]
)
def test_a_world_that_is_not_made_of_discs_is_refused(world):
    with pytest.raises(ValueError, match="discs"):
        coverage_discs(on_map("map1", "T1").changed(world).scenario())
