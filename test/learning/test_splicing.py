"""A flown track is shortened only through coverage."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from worlds import station_world

from uav_dq_nav.learning.motion import length_of, resample
from uav_dq_nav.learning.splicing import spliced
from uav_dq_nav.scenario.lattice import Lattice

DOG_LEG = resample(np.array([[20.0, 20], [20, 90], [180, 90], [180, 20]]), 5.0)


def shortened(track, is_covered, changes=None):
    airspace = station_world(changes).settings.airspace
    lattice = Lattice(airspace, (20, 50), 5.0, 8)
    return spliced(track, lattice, is_covered(*lattice.points.T) & lattice.free, airspace, 5.0)


def test_in_coverage_a_detour_becomes_the_straight_line():
    assert length_of(shortened(DOG_LEG, lambda x, y: x >= 0)) == pytest.approx(160)


def test_a_gap_is_crossed_where_it_was_flown():
    line = shortened(DOG_LEG, lambda x, y: abs(x - 100) > 20)
    assert length_of(line) < 0.8 * length_of(DOG_LEG)
    assert line[abs(line[:, 0] - 100) <= 20, 1] == pytest.approx(90)


def test_it_goes_round_a_zone():
    zone = {"no_fly.block": [83, 0, 117, 0, 117, 62, 83, 62]}
    line = shortened(DOG_LEG, lambda x, y: x >= 0, zone)
    assert length_of(line) < 0.8 * length_of(DOG_LEG)
    assert station_world(zone).settings.airspace.allows(*line)


@given(st.integers(0, 10_000))
def test_it_keeps_the_ends_and_the_step_and_is_never_longer(seed):
    rng = np.random.default_rng(seed)
    track = resample(rng.uniform((5, 5), (195, 95), (5, 2)), 5.0)
    line = shortened(track, lambda x, y: rng.random(len(x)) < 0.7)
    assert line[[0, -1]] == pytest.approx(track[[0, -1]])
    assert np.hypot(*np.diff(line, axis=0).T).max() <= 5 + 1e-5
    assert length_of(line) <= length_of(track) + 1e-3
