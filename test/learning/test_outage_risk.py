"""The outage that a path would cost, over the worlds that the radio map finds plausible."""

import numpy as np
import pytest
from worlds import station_world

from uav_dq_nav import Reading
from uav_dq_nav.learning.memory import Memory
from uav_dq_nav.learning.outage_risk import OutageRisk, Outages
from uav_dq_nav.learning.radio_map import fit_radio_map

SETTINGS = station_world().settings


@pytest.fixture(scope="module")
def radio_map():
    """Measured along y = 10 only, where x from 25 to 75 and from 125 to 175 is in outage."""
    measurements = Memory(SETTINGS).measurements
    for x in np.arange(0, 200, 0.5):
        measurements.add_report(x, 10.0, [Reading("", 10 * np.cos(x * np.pi / 50))])
    return fit_radio_map(SETTINGS, measurements)


def eastwards(begin, end, y=10.0):
    """Points 2 m apart, and the seconds between them at 10 m/s."""
    x = np.arange(begin, end + 1, 2.0)
    return np.column_stack([x, np.full(len(x), y)]), np.full(len(x) - 1, 0.2)


def test_on_measured_ground_the_worlds_agree_with_the_truth(radio_map):
    spent, _ = OutageRisk(radio_map).play(*eastwards(0, 150), Outages.known())
    for seconds, truth in ((spent.run, 2.5), (spent.total, 7.5), (spent.longest, 5.0)):
        assert np.quantile(seconds, [0.05, 0.95]) == pytest.approx(truth, abs=0.3)


def test_it_goes_on_from_what_has_been_spent(radio_map):
    spent, _ = OutageRisk(radio_map).play(*eastwards(50, 100), Outages.known(run=3.0, total=4.0))
    medians = [np.median(seconds) for seconds in (spent.run, spent.total, spent.longest)]
    assert medians == pytest.approx([0, 6.5, 5.5], abs=0.1)


def test_a_flight_that_may_stop_does_so_in_the_first_coverage(radio_map):
    risk = OutageRisk(radio_map)
    spent, stopped = risk.play(*eastwards(50, 200), Outages.known(), stop_after=10.0)
    assert stopped.all()
    assert np.median(spent.total) == pytest.approx(2.5, abs=0.1)
    assert not risk.play(*eastwards(50, 80), Outages.known(), stop_after=10.0)[1].any()


def test_on_unknown_ground_the_worlds_differ_about_the_maps_own_chance(radio_map):
    points, seconds = eastwards(0, 100, y=90.0)
    total = OutageRisk(radio_map).play(points, seconds, Outages.known())[0].total
    expected = 10 * (1 - radio_map.predict(points).p_covered.mean())
    assert total.mean() == pytest.approx(expected, abs=0.4)
    assert total.std() > 1.5


def test_the_worlds_are_the_same_in_every_call_and_follow_the_seed(radio_map):
    def totals(risk):
        return risk.play(*eastwards(0, 100, y=90.0), Outages.known())[0].total.tolist()

    risk = OutageRisk(radio_map, seed=1)
    assert totals(risk) == totals(risk) == totals(OutageRisk(radio_map, seed=1))
    assert totals(risk) != totals(OutageRisk(radio_map, seed=2))
