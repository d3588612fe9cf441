"""What the radio map learns from reports, against the truth that made them."""

from itertools import pairwise

import numpy as np
import pytest
from maps import FIELD, mapped, measure
from worlds import detour_world, station_world

from uav_dq_nav import Reading
from uav_dq_nav.coverage.measurements import Measurements
from uav_dq_nav.coverage.radio_map import RadioMap
from uav_dq_nav.simulation.channels.channel import make_channel

DAY = 86_400.0
TRACK = [(x, 50.0, 100.0) for x in range(0, 201, 5)]


def waves(x, y):
    return 2 + 3 * np.sin(x / 15) * np.cos(y / 20)


def at(*points):
    return np.array(points, float)


def heard_along(scenario, corners):
    """The simulator's reports at each metre of a line through `corners`."""
    legs = pairwise(corners)
    xy = np.vstack([np.linspace(a, b, int(np.hypot(*np.subtract(a, b)))) for a, b in legs])
    places, measurements = np.insert(xy, 2, 100, axis=1), Measurements(5.0)
    reports = make_channel(scenario).reports(places, np.random.default_rng(0), 1)
    measurements.add_reports("drone", np.arange(len(places)) / 10, places, reports)
    return measurements


def test_its_intervals_hold_the_truth_and_it_finds_the_noise():
    _, radio_map = mapped(waves, noise=1.0, places=FIELD[::3])
    points = np.insert(np.random.default_rng(1).uniform(0, (200, 100), (400, 2)), 2, 100, axis=1)
    predicted = radio_map.predict(points)
    errors = predicted.level - waves(*points[:, :2].T)
    assert radio_map.noise == pytest.approx(1.0, abs=0.2)
    assert errors.std() < 0.7
    assert (abs(errors) < 1.645 * predicted.std).mean() > 0.85


def test_joint_samples_agree_with_the_predictions():
    _, radio_map = mapped(waves, noise=1.0, places=TRACK)
    points = at((50, 50, 100), (50, 80, 100), (52, 80, 100))
    samples, predicted = (
        radio_map.sample_along(points, 4000, np.random.default_rng(0)),
        radio_map.predict(points),
    )
    assert (samples >= 0).mean(axis=0) == pytest.approx(predicted.p_covered, abs=0.08)
    assert np.corrcoef(samples.T)[1, 2] > 0.8


def test_doubt_grows_with_distance_height_and_age():
    settings, radio_map = mapped(waves, places=TRACK)
    here, aside, above = radio_map.predict(at((100, 50, 100), (100, 95, 100), (100, 50, 140))).std
    old = RadioMap(settings, radio_map.measurements, date=365 * DAY)
    assert min(aside, above, *old.predict(at((100, 50, 100))).std) > 3 * here


def test_an_empty_map_is_sure_of_nothing():
    radio_map = RadioMap(station_world().settings, Measurements(5.0))
    assert 0.3 < radio_map.predict(at((100, 50, 100))).p_covered[0] < 0.8


def test_neighbours_tell_of_coverage_that_was_never_visited():
    scenario = detour_world()
    radio_map = RadioMap(scenario.settings, heard_along(scenario, [(90, 50), (90, 160), (170, 60)]))
    east, north, between = radio_map.predict(
        at((440, 60, 100), (250, 230, 100), (250, 10, 100))
    ).p_covered
    assert min(east, north) > 0.95 and between < 0.05


def test_a_cell_that_is_never_reported_may_still_be_there():
    scenario = detour_world({"radio.max_reported": 1})
    radio_map = RadioMap(scenario.settings, heard_along(scenario, [(20, 50), (90, 120), (130, 60)]))
    assert radio_map.predict(at((460, 60, 100))).p_covered[0] > 0.1


def test_under_fading_it_learns_the_local_mean():
    scenario, corners = detour_world({"radio.fading": "rayleigh"}), [(20, 50), (180, 50)] * 5
    radio_map = RadioMap(scenario.settings, heard_along(scenario, corners))
    points = np.linspace((30, 50, 100), (170, 50, 100), 15)
    errors = radio_map.predict(points).level - make_channel(scenario).mean_level(points)
    assert abs(errors.mean()) < 0.6


def test_fading_is_known_where_cells_overlap_and_the_best_of_them_scatters_less():
    scenario = detour_world({"radio.fading": "rayleigh"})
    radio_map = RadioMap(scenario.settings, heard_along(scenario, [(250, 10), (250, 60)] * 10))
    points = np.linspace((250, 15, 100), (250, 55, 100), 9)
    errors = radio_map.predict(points).level - make_channel(scenario).mean_level(points)
    assert radio_map.noise == pytest.approx(5.57, abs=0.3)
    assert -1 < errors.mean() < 0.3


def test_fading_on_ground_flown_before_is_no_fall_of_the_network():
    scenario, corners = detour_world({"radio.fading": "rayleigh"}), [(20, 50), (120, 50)] * 5
    measurements, falls = heard_along(scenario, corners), []
    radio_map, channel = RadioMap(scenario.settings, measurements), make_channel(scenario)
    places = np.linspace((20, 50, 100), (120, 50, 100), 100)
    for k, part in enumerate(np.split(places, 20)):
        reports = channel.reports(part, np.random.default_rng(k), 1)
        measurements.add_reports("drone", 500 + k / 2 + np.arange(5) / 10, part, reports)
        radio_map.update()
        falls.append(radio_map.fall)
    assert max(falls) < 0.2 and not measurements.changed


@pytest.mark.parametrize("drop", [0.0, 1.5])
def test_a_drift_too_small_for_a_change_is_followed(drop):
    _, radio_map = mapped(waves, noise=1.0, places=FIELD * 3)
    for k, place in enumerate(TRACK):
        measure(
            radio_map.measurements, lambda x, y: waves(x, y) - drop, [place], 1000 + k / 2, 1.0, k
        )
        radio_map.update()
    assert (radio_map.fall > 0.1) == bool(drop)
    assert not radio_map.measurements.changed


@pytest.mark.parametrize(("fall", "is_noticed"), [(0.0, False), (8.0, True)])
def test_a_changed_cell_is_relearned_at_once(fall, is_noticed):
    _, radio_map = mapped(waves, noise=1.0)
    for k, place in enumerate(TRACK[:20]):
        measure(
            radio_map.measurements, lambda x, y: waves(x, y) - fall, [place], 1000 + k / 2, 1.0, k
        )
        radio_map.update()
    assert ("cell" in radio_map.measurements.changed) == is_noticed
    assert radio_map.predict(at(TRACK[15])).level[0] == pytest.approx(waves(75, 50) - fall, abs=1.5)


def test_a_change_holds_under_each_of_a_cells_names():
    settings, measurements = station_world().settings, Measurements(5.0)
    measurements.add_reports("log", [0.0], [(50, 50, 100)], [[Reading("101", 20.0)]])
    measurements.add_reports("drone", [9.0], [(150, 50, 100)], [[Reading("lte-1300-101", 1.0)]])
    assert RadioMap(settings, measurements).predict(at((50, 50, 100))).level[0] > 10
    measurements.changed["lte-1300-101"] = 5.0
    assert RadioMap(settings, measurements).predict(at((50, 50, 100))).level[0] < 5
