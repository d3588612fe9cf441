"""What the radio map learns from reports, against the simulated truth."""

import numpy as np
import pytest
from worlds import detour_world, grid_world, station_world

from uav_dq_nav import Reading
from uav_dq_nav.learning.memory import Memory
from uav_dq_nav.learning.motion import resample
from uav_dq_nav.learning.radio_map import RadioMap, fit_radio_map
from uav_dq_nav.simulation.channels.channel import make_channel

BENT_TRACK = resample(np.array([[90.0, 50], [250, 140], [410, 50]]), 1.0)


def lawnmower(width, height, spacing):
    rows = np.arange(spacing / 2, height, spacing)
    ends = [[(0, y), (width, y)][:: (-1) ** n] for n, y in enumerate(rows)]
    return resample(np.array(ends, float).reshape(-1, 2), 1.0)


def anywhere(scenario, count=2000):
    area = scenario.settings.area
    return np.random.default_rng(1).uniform(area[:2], area[2:], (count, 2))


def learned(scenario, track):
    """The map after a report at each point of the track, and the true channel."""
    channel, measurements = make_channel(scenario), Memory(scenario.settings).measurements
    for place, report in zip(track, channel.reports(track, np.random.default_rng(0)), strict=True):
        measurements.add_report(*place, report)
    return fit_radio_map(scenario.settings, measurements), channel


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def test_with_no_reports_it_promises_nothing():
    scenario = station_world()
    radio_map = fit_radio_map(scenario.settings, Memory(scenario.settings).measurements)
    prediction = radio_map.predict(anywhere(scenario, 5))
    assert prediction.p_covered == pytest.approx(0.5, abs=0.1)
    assert prediction.std.min() > 3


def test_one_track_gives_the_whole_of_a_smooth_world():
    scenario = detour_world()
    radio_map, channel = learned(scenario, BENT_TRACK)
    points = anywhere(scenario)
    prediction, truth = radio_map.predict(points), channel.mean_level(points)
    assert rms(prediction.level - truth) < 0.3 < truth.std() / 5
    assert np.mean((prediction.p_covered > 0.5) == (truth >= radio_map.threshold)) > 0.98


@pytest.fixture(scope="module")
def shadowed():
    """Level, std and chance of coverage, and the true level and coverage, over four worlds."""
    rows = []
    for seed in range(4):
        changes = {"radio.shadowing_db": 3, "radio.max_reported": 2, "radio.seed": seed}
        scenario = detour_world(changes)
        radio_map, channel = learned(scenario, lawnmower(500, 300, 75))
        points = anywhere(scenario)
        said, truth = radio_map.predict(points), channel.mean_level(points)
        rows.append([said.level, said.std, said.p_covered, truth, truth >= radio_map.threshold])
    return np.hstack(rows)


@pytest.mark.parametrize(("z", "low", "high"), [(0.674, 0.42, 0.6), (1.645, 0.85, 0.95)])
def test_under_shadowing_its_intervals_hold_their_share_of_the_truth(shadowed, z, low, high):
    level, std, _, truth, _ = shadowed
    assert low < np.mean(abs(truth - level) < z * std) < high
    assert rms(truth - level) < 0.6 * truth.std()


@pytest.mark.parametrize(
    ("low", "high", "tolerance"),
    [(0, 0.05, 0.02), (0.05, 0.35, 0.08), (0.35, 0.65, 0.08), (0.65, 0.95, 0.08), (0.95, 1, 0.02)],
)
def test_under_shadowing_its_chances_come_true_that_often(shadowed, low, high, tolerance):
    _, _, chance, _, is_covered = shadowed
    chosen = (low <= chance) & (chance <= high)
    assert chosen.sum() > 100
    assert is_covered[chosen].mean() == pytest.approx(chance[chosen].mean(), abs=tolerance)


def test_where_no_law_fits_it_goes_by_what_was_measured_nearby(tmp_path):
    x, y = np.arange(0.0, 201, 2), np.arange(0.0, 101, 2)
    patches = 8 * np.outer(np.sin(x / 12), np.cos(y / 12))
    scenario = grid_world(tmp_path, x=x, y=y, sinr_db=patches[None])
    radio_map, channel = learned(scenario, lawnmower(100, 100, 10))
    points = anywhere(scenario)
    prediction = radio_map.predict(points)
    error = prediction.level - channel.mean_level(points)
    near, far = points[:, 0] < 100, points[:, 0] > 160
    assert rms(error[near]) < 0.8
    assert prediction.std[far].min() > 2 * np.median(prediction.std[near])
    assert np.mean(abs(error[far]) < 2 * prediction.std[far]) > 0.85


@pytest.mark.parametrize(
    "fading",
    [{"radio.fading": "rayleigh"}, {"radio.fading": "rician", "radio.rician_k_db": 5}],
    ids=["rayleigh", "rician"],
)
def test_under_fading_it_gives_the_local_mean(fading):
    """The readings' mean lies 2.5 dB and 1 dB under it, and the best of a report lies above."""
    scenario = detour_world(fading)
    radio_map, channel = learned(scenario, lawnmower(500, 300, 40))
    points = anywhere(scenario)
    prediction = radio_map.predict(points)
    error = prediction.level - channel.mean_level(points)
    assert abs(error.mean()) < 0.3
    assert rms(error) < 0.6
    assert prediction.reading_std.min() > 3 > prediction.std.max()


def test_a_place_where_nothing_is_heard_is_not_covered():
    settings = station_world().settings
    measurements = Memory(settings).measurements
    for x, y in lawnmower(200, 100, 20):
        measurements.add_report(x, y, [Reading("a", 10.0)] * int(x < 100))
    prediction = fit_radio_map(settings, measurements).predict(np.array([[50, 50], [150, 50]]))
    assert prediction.p_covered == pytest.approx([1, 0], abs=0.01)


def test_new_reports_count_before_any_refit():
    settings = station_world().settings
    measurements = Memory(settings).measurements
    radio_map, place = RadioMap(settings, measurements), np.array([[50.0, 50.0]])
    before = radio_map.predict(place)
    for x in range(40, 60):
        measurements.add_report(x, 50.0, [Reading("a", -7.0)])
    radio_map.absorb()
    after = radio_map.predict(place)
    assert after.level == pytest.approx(-7, abs=1)
    assert after.std < before.std / 2


def test_new_ground_counts_as_visited_before_the_next_fit():
    """Or the map would hope for an unheard station in the very place where it hears none."""
    scenario = detour_world({"area": [0, 0, 1200, 300], "radio.max_reported": 2})
    channel, measurements = make_channel(scenario), Memory(scenario.settings).measurements
    radio_map = RadioMap(scenario.settings, measurements)
    onward = resample(np.array([[410.0, 50], [1100, 50]]), 1.0)
    for track, learn in ((BENT_TRACK, radio_map.fit), (onward, radio_map.absorb)):
        for place, report in zip(
            track, channel.reports(track, np.random.default_rng(0)), strict=True
        ):
            measurements.add_report(*place, report)
        learn()
    assert radio_map.law.hearing_range < 600
    assert channel.mean_level(onward[-1:]) < radio_map.threshold - 15
    assert radio_map.predict(onward[-1]).level < radio_map.threshold - 10


def test_measuring_the_ground_around_does_not_blur_a_measured_place():
    scenario = detour_world({"radio.shadowing_db": 3, "radio.max_reported": 2})
    radio_map, channel = learned(scenario, lawnmower(200, 150, 5))
    points = np.mgrid[32.5:170:5, 32.5:120:5].reshape(2, -1).T
    for spacing in (0.0, 5.0):
        assert rms(radio_map.predict(points, spacing).level - channel.mean_level(points)) < 0.3
