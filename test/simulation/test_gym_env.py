"""The Gymnasium environment."""

import re

import numpy as np
import pytest
from places import ROOT
from worlds import station_world, striped_world

from uav_dq_nav.simulation.optimum import find_optimum

gymnasium = pytest.importorskip("gymnasium")
env_checker = pytest.importorskip("gymnasium.utils.env_checker")

ENV = "uav_dq_nav.simulation.gym_env:uav_dq_nav/Mission-v0"
EAST, NORTH = 0, 2


def episode(world, actions):
    env = gymnasium.make(ENV, scenario=world)
    env.reset(seed=0)
    steps = []
    for action in actions:
        steps.append(env.step(action))
        if steps[-1][2] or steps[-1][3]:
            break
    return steps, sum(step[1] for step in steps), steps[-1][4].get("result")


@pytest.mark.filterwarnings("error")
def test_it_passes_the_checker_with_all_the_noise_on():
    overrides = {"radio.fading": "rayleigh", "vehicle.pose_noise": 1, "learner.headings": 16}
    env = gymnasium.make(ENV, scenario="map2", overrides=overrides)
    env_checker.check_env(env.unwrapped)
    assert env.action_space.n == 16


def test_the_return_is_minus_the_time_and_the_budget_is_the_judges(tmp_path):
    limits = {"link.max_outage": 4, "link.max_total_outage": 10}
    world = striped_world(tmp_path, [(42, 72), (120, 140)], limits)
    steps, score, result = episode(world, [EAST] * 99)
    assert result.valid
    assert score == pytest.approx(-find_optimum(world).result.time)
    assert steps[7][0] == pytest.approx([0.3, 0.5, -1 / 3, 1.8 / 4, 1.8 / 10])
    assert steps[-1][0][3:] == pytest.approx([0, result.total_outage / 10])


def test_every_failure_scores_under_any_arrival(tmp_path):
    changes = {"link.max_outage": 2, "mission.timeout": 30}
    world = striped_world(tmp_path, [(40, 70)], changes)
    steps, broke, result = episode(world, [EAST] * 99)
    assert (result.outcome, result.within_limits, steps[-1][2:4]) == (
        "aborted",
        False,
        (True, False),
    )
    steps, idled, result = episode(world, [NORTH] * 99)
    assert (result.outcome, steps[-1][2:4]) == ("timeout", (False, True))
    assert broke == idled == -60


def test_a_step_into_a_zone_is_refused_but_momentum_can_still_carry_it_in():
    wall = {"no_fly.wall": [100, 20, 101, 20, 101, 80, 100, 80]}
    steps, _, result = episode(station_world(wall), [EAST] * 30)
    assert steps[-1][4]["refused"] and result is None
    assert steps[-1][0][0] * 200 == pytest.approx(95)
    _, _, result = episode(station_world(wall | {"vehicle.max_accel": 2}), [EAST] * 30)
    assert result.entered_zone and not result.valid


def test_a_long_step_stops_in_the_goal():
    _, _, result = episode(station_world({"mission.dt": 15}), [EAST] * 2)
    assert result.valid
    assert np.allclose(result.track[-1], (30, 180, 50))


def test_the_example_in_the_docs_runs(capsys):
    page = (ROOT / "docs" / "gymnasium.md").read_text(encoding="utf-8")
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], {})
    assert capsys.readouterr().out == "aborted broke an outage limit inf\n"


def test_through_the_modem_a_step_with_no_report_keeps_the_last_level():
    steps, _, _ = episode("urban", [EAST] * 4)
    assert [len(step[4]["reports"]) for step in steps] == [0, 1, 0, 1]
    ((_, readings),) = steps[1][4]["reports"]
    assert steps[2][0][2] == steps[1][0][2] == pytest.approx((readings[0].sinr_db - 1) / 30)


def test_an_episode_ends_when_it_spends_the_reserve():
    _, _, result = episode(station_world({"mission.endurance": 10}), [EAST] * 99)
    assert (result.time, result.spent_reserve, result.valid) == (8.5, True, False)
