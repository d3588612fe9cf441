"""The channel models, against values worked out apart from the code."""

import cmath
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from worlds import station_world

from uav_dq_nav.errors import InputError
from uav_dq_nav.simulation.channels.channel import make_channel
from uav_dq_nav.simulation.radio import SimulatedRadio

THREE = {"radio.gbs.b": [300, 0, 25], "radio.gbs.c": [0, 500, 25]}
RSRP = {"link.min_sinr_db": None, "link.min_rsrp_dbm": -80}


def channel(changes=None):
    return make_channel(station_world(changes))


def timed(points):
    return [(n * 10**8, (*point, 100.0)[:3]) for n, point in enumerate(points)]


def report(changes, point, flight=1):
    return channel(changes).reports([point], np.random.default_rng(0), flight)[0]


# 23.010 dBm, less free space at 2 GHz, less 10 log10(P + 20 (1 - P)), 75 m above the mast.
@pytest.mark.parametrize(
    ("ground", "rsrp_dbm"), [(0, -52.959), (100, -57.396), (400, -74.971), (1000, -87.953)]
)
def test_paper_channel_gives_the_worked_values(ground, rsrp_dbm):
    (reading,) = report({}, (0.6 * ground, 0.8 * ground))
    assert reading.rsrp_dbm == pytest.approx(rsrp_dbm, abs=0.002)
    assert reading.sinr_db == pytest.approx(rsrp_dbm + 150, abs=0.002)


def test_interference_comes_from_every_other_station_reported_or_not():
    changes = THREE | {"radio.noise_dbm": -70}
    a, b, c = (10 ** (reading.rsrp_dbm / 10) for reading in report(changes, (100, 0)))
    changes |= {"radio.interference": True, "radio.max_reported": 2}
    first, second = report(changes, (100, 0))
    assert (first.station, second.station) == ("a", "b")
    assert first.sinr_db == pytest.approx(10 * math.log10(a / (b + c + 1e-7)))
    assert second.sinr_db == pytest.approx(10 * math.log10(b / (a + c + 1e-7)))
    assert channel(changes).mean_level([(100, 0)]) == pytest.approx([first.sinr_db])


def test_the_level_is_the_quantity_of_the_threshold():
    assert channel(RSRP).mean_level([(100, 0)]) == pytest.approx([-57.396], abs=0.002)


def test_a_vehicle_at_the_antenna_hears_a_finite_level():
    for model in ("paper", "3gpp"):
        assert np.isfinite(
            channel({"radio.model": model, "mission.altitude": 25}).mean_level([0, 0])
        )


@pytest.mark.parametrize(("fading", "k"), [("rayleigh", 0), ("rician", 10**0.6)])
def test_fading_follows_its_law_anew_for_each_station_and_report(fading, k):
    faded = channel(THREE | {"radio.fading": fading, "radio.rician_k_db": 6})
    means = {reading.station: reading.rsrp_dbm for reading in report(THREE, (100, 0))}
    heard = faded.reports([(100, 0)] * 4000, np.random.default_rng(1))
    a, b = (
        np.array(
            [10 ** ((r.rsrp_dbm - means[s]) / 10) for rs in heard for r in rs if r.station == s]
        )
        for s in "ab"
    )
    amplitude = stats.rice(math.sqrt(2 * k), scale=math.sqrt(0.5 / (k + 1)))
    assert stats.kstest(np.sqrt(a), amplitude.cdf).pvalue > 0.01
    assert a.mean() == pytest.approx(1, abs=0.05)
    assert abs(np.corrcoef(a, b)[0, 1]) < 0.05
    assert abs(np.corrcoef(a[1:], a[:-1])[0, 1]) < 0.05
    assert faded.mean_level([(100, 0)]) == pytest.approx([means["a"] + 150])


def shadowing_at(points, changes=None):
    shadowed = channel({"radio.shadowing_db": 3} | (changes or {}))
    return shadowed.mean_level(points) - channel().mean_level(points)


def test_shadowing_is_normal_with_an_exponential_correlation():
    points = np.random.default_rng(0).uniform(-3000, 3000, (20_000, 2))
    here = shadowing_at(points)
    assert here.mean() == pytest.approx(0, abs=0.25)
    assert here.std() == pytest.approx(3, rel=0.03)
    assert abs(stats.kurtosis(here)) < 0.2
    for lag in [(25, 0), (0, 50), (60, 80), (400, 0)]:
        correlation = np.corrcoef(here, shadowing_at(points + lag))[0, 1]
        assert correlation == pytest.approx(math.exp(-math.hypot(*lag) / 50), abs=0.05)


def test_shadowing_differs_by_station_and_world_seed_but_not_by_run_seed():
    points = np.random.default_rng(0).uniform(-3000, 3000, (5000, 2))
    for other in ({"radio.gbs.a": None, "radio.gbs.b": [0, 0, 25]}, {"radio.seed": 1}):
        assert abs(np.corrcoef(shadowing_at(points), shadowing_at(points, other))[0, 1]) < 0.08
    world = station_world({"radio.shadowing_db": 3})
    first, second = (SimulatedRadio(world, seed).reports(timed(points[:5]), 1) for seed in (1, 2))
    assert first == second


def sector_power_dbm(east, north, altitude, boresight):
    """TR 36.777's formulas as printed, with the array summed element by element."""
    ground, distance = math.hypot(east, north), math.hypot(east, north, altitude - 25)
    zenith = math.acos((altitude - 25) / distance)
    aside = math.degrees(cmath.phase(complex(east, north) / cmath.rect(1, math.radians(boresight))))
    vertical = min(12 * ((math.degrees(zenith) - 90) / 65) ** 2, 30)
    element = 8 - min(vertical + min(12 * (aside / 65) ** 2, 30), 30)
    phase = math.pi * (math.cos(zenith) - math.cos(math.radians(100)))
    array = abs(sum(cmath.exp(1j * n * phase) for n in range(8))) ** 2 / 8
    los = 28 + 22 * math.log10(distance) + 6.0206
    nlos = -17.5 + (46 - 7 * math.log10(altitude)) * math.log10(distance) + 38.4624
    d1, p1 = {50: (81.526, 3505.57), 100: (220, 4800), 200: (math.inf, 1)}[altitude]
    p = 1 if ground <= d1 else d1 / ground + math.exp(-ground / p1) * (1 - d1 / ground)
    gain = p * 10 ** (-los / 10) + (1 - p) * 10 ** (-nlos / 10)
    return 10 * math.log10(200 * array * gain) + element


@given(st.integers(1, 3000), st.integers(-180, 180), st.sampled_from([50, 100, 200]))
def test_sectors_follow_the_standard(ground, bearing, altitude):
    point = cmath.rect(ground, math.radians(bearing))
    changes = {"radio.model": "3gpp", "radio.azimuth": 30, "mission.altitude": altitude}
    heard = {r.station: r for r in report(changes, (point.real, point.imag))}
    powers = [sector_power_dbm(point.real, point.imag, altitude, b) for b in (30, 150, 270)]
    assert [heard[f"a-{n}"].rsrp_dbm for n in (1, 2, 3)] == pytest.approx(powers, abs=0.01)
    own, *others = (10 ** (power / 10) for power in powers)
    sinr_db = 10 * math.log10(own / (sum(others) + 1e-15))
    assert heard["a-1"].sinr_db == pytest.approx(sinr_db, abs=0.01)


def test_the_main_lobe_points_down_and_the_sky_lies_between_nulls():
    def level(elevation, changes):
        height = math.copysign(75, elevation)
        mast = {"radio.model": "3gpp", "radio.gbs.a": [0, 0, 100 - height]} | RSRP | changes
        return channel(mast).mean_level([(height / math.tan(math.radians(elevation)), 0)])[0]

    def array_gain(elevation):
        return level(elevation, {}) - level(elevation, {"radio.elements": 1})

    assert array_gain(-10) == pytest.approx(10 * math.log10(8))
    null = math.degrees(math.asin(2 / 4 - math.sin(math.radians(10))))
    assert array_gain(null) < -60
    assert array_gain(10.7) == pytest.approx(9.03 - 12.8, abs=0.1)  # a line array's first side lobe


def test_a_dark_station_is_gone_from_its_flight_on():
    changes = THREE | {"radio.dark_from.a": 5, "radio.interference": True}
    assert [reading.station for reading in report(changes, (100, 0), 4)] == ["a", "b", "c"]
    without = THREE | {"radio.gbs.a": None, "radio.interference": True}
    assert report(changes, (100, 0), 5) == report(without, (100, 0))
    site = {"radio.model": "3gpp", "radio.dark_from.a": 1}
    assert report(site, (100, 0)) == []
    assert channel(site).mean_level([(100, 0)])[0] == -math.inf
    assert len(report({"radio.model": "3gpp", "radio.dark_from.a-2": 1}, (100, 0))) == 2


@pytest.mark.parametrize("modem", ["exact", "lte"])
@pytest.mark.parametrize("model", ["paper", "3gpp"])
def test_reports_have_the_same_bits_one_by_one_as_in_a_batch(model, modem):
    messy = {"radio.fading": "rician", "radio.shadowing_db": 3, "radio.interference": True}
    messy |= {"radio.modem": modem, "mission.altitude_range": [60, 120], "link.min_sinr_db": -9}
    world = station_world(THREE | messy | {"radio.model": model})
    points = timed(np.random.default_rng(0).uniform((0, 0, 60), (500, 500, 120), (37, 3)))
    radio = SimulatedRadio(world, 3)
    singly = [radio.reports([point], 1)[0] for point in points]
    assert singly == SimulatedRadio(world, 3).reports(points, 1)
    assert singly != SimulatedRadio(world, 4).reports(points, 1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"radio.gbs.a": None}, "needs the radio"),
        ({"radio.gbs.a": None, "radio.fading": "rayleigh"}, "radio.gbs: .* at least one"),
        ({"radio.gbs.a": [1, 2]}, "radio.gbs.a"),
        ({"radio.model": "grid"}, "radio.file: .* needs a file"),
        ({"radio.file": __file__}, "radio.file: .* reads no file"),
        ({"radio.dark_from.z": 2}, "radio.dark_from.z: no such station among a"),
        ({"radio.model": "3gpp", "mission.altitude": 10}, "mission.altitude"),
        ({"radio.power_change.z": [2, -3]}, "radio.power_change.z: no such station"),
        ({"radio.power_change.a": [1.5, -3]}, "radio.power_change.a: expected .flight, dB."),
        ({"radio.tilt_change.a": [2, 3]}, "radio.tilt_change: needs radio.model 3gpp"),
        ({"radio.model": "3gpp", "radio.antenna.z": [0, 5]}, "radio.antenna.z: no such site"),
        ({"radio.model": "3gpp", "radio.antenna.a": [5]}, "radio.antenna.a: expected"),
        ({"radio.lapse_db_per_m": 0.05}, "needs radio.model grid"),
        ({"vehicle.wind": [500, 0]}, "vehicle.wind"),
    ],
)
def test_a_world_that_makes_no_sense_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        channel(changes)


POINTS = np.random.default_rng(0).uniform(-500, 500, (40, 2))


def test_a_retilted_cell_is_as_one_built_so_from_its_flight_on():
    def rsrp(changes, flight=1):
        return channel({"radio.model": "3gpp"} | changes).levels(POINTS, flight)["rsrp_dbm"]

    retilted = {"radio.tilt_change.a-2": [3, 4]}
    assert (rsrp(retilted, 2) == rsrp({})).all()
    assert rsrp(retilted, 3)[:, 1] == pytest.approx(rsrp({"radio.downtilt": 14})[:, 1])
    assert rsrp(retilted, 3)[:, ::2] == pytest.approx(rsrp({})[:, ::2])
    own, common = {"radio.antenna.a": [30, 6]}, {"radio.azimuth": 30, "radio.downtilt": 6}
    assert (rsrp(own) == rsrp(common)).all()


def test_a_stations_power_changes_from_its_flight_on():
    weakened = channel({"radio.power_change.a": [2, -6]})
    assert weakened.mean_level(POINTS, 2) == pytest.approx(channel().mean_level(POINTS) - 6)
    assert (weakened.mean_level(POINTS, 1) == channel().mean_level(POINTS)).all()


@pytest.mark.parametrize("model", ["paper", "3gpp"])
def test_a_height_counts_within_the_range_and_not_without_one(model):
    def level(changes, height=None):
        points = POINTS if height is None else np.insert(POINTS, 2, height, axis=1)
        return channel(THREE | {"radio.model": model} | changes).mean_level(points).tolist()

    ranged = {"mission.altitude_range": [60, 120]}
    assert level(ranged, 70) == level({"mission.altitude": 70})
    assert level(ranged, 0) == level({"mission.altitude": 60})
    assert level(ranged) == level({}, 70) == level({})


def test_shadowing_keeps_its_size_at_every_height_and_changes_with_it():
    points = np.random.default_rng(0).uniform(-3000, 3000, (10_000, 2))
    ranged = {"mission.altitude_range": [40, 160]}
    shadowed, plain = channel(ranged | {"radio.shadowing_db": 3}), channel(ranged)
    level = shadowing_at(points)
    for height, correlation in [(100, 1), (75, 0.71), (125, 0.71), (40, 0), (160, 0)]:
        raised = np.insert(points, 2, height, axis=1)
        there = shadowed.mean_level(raised) - plain.mean_level(raised)
        assert there.std() == pytest.approx(3, rel=0.04)
        assert np.corrcoef(level, there)[0, 1] == pytest.approx(correlation, abs=0.05)
