"""A gap too long to try blindly is crossed once its far bank has been visited the long way."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from worlds import grid_world

from uav_dq_nav import train

STRAIGHT = 42.0  # seconds from start to goal


def walled_world(folder, changes):
    """Patchy ground, and a wall of outage 8 s thick. Its only gate is far to the north."""
    x, y = np.arange(0, 501, 4.0), np.arange(0, 301, 4.0)
    xs, ys = np.meshgrid(x, y, indexing="ij")
    into_wall = np.minimum(42 - abs(xs - 250), 210 - ys)
    patches = gaussian_filter(np.random.default_rng(0).standard_normal(xs.shape), 2)
    level = np.clip(-into_wall / 4, -6, 6) + 1.5 * patches / patches.std()
    layout = {"area": [0, 0, 500, 300], "mission.start": [40, 40], "mission.goal": [460, 40]}
    return grid_world(folder, layout | changes, x=x, y=y, sinr_db=level[None])


def flights(folder, changes):
    scenario = walled_world(folder, {"link.max_outage": 10} | changes)
    results = train(scenario, 8)
    assert all(result.within_limits for result in results)
    return results


def test_the_wall_is_crossed_once_both_banks_are_known(tmp_path):
    results = flights(tmp_path, {"learner.exploring_flights": 6})
    first = next(result for result in results if result.valid)
    assert first.track[:, 2].max() > 180  # through the gate
    assert results[-1].valid
    assert results[-1].time_to_centre == pytest.approx(STRAIGHT, rel=0.05)


def test_without_exploring_flights_it_keeps_to_the_way_it_knows(tmp_path):
    results = flights(tmp_path, {"learner.exploring_flights": 0})
    assert results[-1].valid
    assert results[-1].time_to_centre > 1.15 * STRAIGHT
