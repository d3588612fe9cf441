"""`radio.modem: lte`, trait by trait."""

import runpy
from itertools import pairwise

import numpy as np
import pytest
from places import SHARED
from worlds import grid_world, station_world

from uav_dq_nav.simulation.radio import SimulatedRadio

STATIONS = {f"radio.gbs.{name}": [200 * n, 0, 25] for n, name in enumerate("abcdef")}
CLEAN = {"radio.lte.delay": 0, "radio.lte.noise_db": 0, "radio.lte.step_db": 0}


def radio(changes=None):
    return SimulatedRadio(station_world(STATIONS | {"radio.modem": "lte"} | (changes or {})))


def eastwards(seconds, speed=10, start=0):
    """Poses at 10 Hz."""
    return [(n * 10**8, (start + speed * n / 10, 0.0, 100.0)) for n in range(10 * seconds + 1)]


def heard(modem, poses):
    return [report for report in modem.reports(poses, 1) if report is not None]


@pytest.mark.parametrize(("period", "ticks"), [(1, [0, 10, 20, 30, 40]), (1.28, [0, 13, 26, 39])])
def test_each_flight_has_a_report_at_once_and_then_one_in_each_period(period, ticks):
    modem = radio({"radio.lte.period": period})
    for flight in (1, 2):
        poses = [(t + flight * 4_300_000_000, place) for t, place in eastwards(4)]
        assert [n for n, report in enumerate(modem.reports(poses, flight)) if report] == ticks


def test_a_report_shows_the_place_of_a_delay_ago():
    modem = radio(CLEAN | {"radio.lte.delay": 1.55})
    levels = [report[0].sinr_db for report in heard(modem, eastwards(3))]
    assert levels == pytest.approx(modem.channel.mean_level([(x, 0) for x in (0, 0, 4.5, 14.5)]))


def test_the_serving_cell_comes_first_and_alone_has_a_sinr():
    (report,) = heard(radio(), eastwards(0, start=410))
    assert [reading.station for reading in report] == ["c", "d", "b", "e"]
    assert [reading.serving for reading in report] == [True, False, False, False]
    assert [reading.sinr_db is not None for reading in report] == [True, False, False, False]
    assert all(reading.rsrp_dbm % 1 == reading.rsrq_db % 1 == 0 for reading in report)
    traits = {"radio.lte.neighbours": 1, "radio.lte.neighbour_sinr": True, "radio.lte.rsrq": False}
    ((_, neighbour),) = heard(radio(traits), eastwards(0))
    assert neighbour.sinr_db > 0 and neighbour.rsrq_db is None


def test_noise_is_white_and_of_the_stated_size():
    modem = radio(CLEAN | {"radio.lte.noise_db": 2, "radio.lte.period": 0.1})
    serving = [report[0] for report in heard(modem, eastwards(100, speed=0))]
    sinr, rsrp = np.array([(reading.sinr_db, reading.rsrp_dbm) for reading in serving]).T
    assert sinr.mean() == pytest.approx(modem.channel.mean_level([(0, 0)])[0], abs=0.2)
    assert (sinr.std(), rsrp.std()) == pytest.approx((2, 2), abs=0.15)
    assert abs(np.corrcoef(sinr, rsrp)[0, 1]) < 0.1


def test_a_handover_waits_for_the_hysteresis_unless_the_link_is_lost():
    def lead_before_handover(changes):
        reports = heard(radio(CLEAN | changes), eastwards(100, speed=1, start=80))
        (before,) = [old for old, new in pairwise(reports) if old[0].station != new[0].station]
        return before[1].rsrp_dbm - before[0].rsrp_dbm

    assert 2.8 < lead_before_handover({}) <= 3
    assert 0.8 < lead_before_handover({"radio.lte.hysteresis_db": 1}) <= 1
    assert -0.2 < lead_before_handover({"link.min_sinr_db": 95}) <= 0


def test_far_under_the_threshold_the_report_is_empty():
    (level,) = radio().channel.mean_level([(0, 0)])
    assert heard(radio({"link.min_sinr_db": level + 6.9}), eastwards(0)) != [[]]
    assert heard(radio({"link.min_sinr_db": level + 7.1}), eastwards(0)) == [[]]


def test_rsrq_is_a_cells_share_of_all_the_power_on_twelve_subcarriers():
    changes = {"radio.interference": True, "radio.lte.neighbours": 5}
    (report,) = heard(radio(CLEAN | changes), eastwards(0, start=90))
    powers = np.array([10 ** (reading.rsrp_dbm / 10) for reading in report])
    expected = 10 * np.log10(powers / powers.sum() / 12)
    assert [reading.rsrq_db for reading in report] == pytest.approx(expected, abs=1e-6)


def test_a_world_with_no_rsrp_reports_the_serving_cell_alone(tmp_path):
    levels = [np.full((2, 2), 3), np.full((2, 2), 9)]
    changes = CLEAN | {"radio.modem": "lte"}
    world = grid_world(tmp_path, changes, x=[0, 200], y=[0, 100], sinr_db=levels)
    ((reading,),) = heard(SimulatedRadio(world), eastwards(0))
    assert (reading.station, reading.sinr_db, reading.rsrq_db) == ("gbs_2", 9, None)


@pytest.mark.skipif(not (SHARED / "trial").is_dir(), reason="needs the trial")
def test_without_noise_it_reports_as_the_trials_modem():
    theirs = runpy.run_path(SHARED / "trial" / "modem.py")["Modem"](noise_db=0)
    world = {"radio.model": "3gpp", "radio.shadowing_db": 4, "link.min_sinr_db": 3}
    modem, serving = radio(world | {"radio.lte.noise_db": 0}), None
    for second, report in enumerate(heard(modem, eastwards(100, start=3))):
        true = modem.channel.levels([(3 + 10 * max(second - 1, 0), 0)])
        levels = np.vstack([true["sinr_db"], true["rsrp_dbm"]])
        serving, rows = theirs.report(levels, serving, 3, np.random.default_rng(0))
        assert [(r.sinr_db, r.rsrp_dbm) for r in report] == [row[1:] for row in rows]
