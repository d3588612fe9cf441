"""A frozen modem is noticed, and reports that repeat honestly are not taken for one."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from uav_dq_nav import Reading
from uav_dq_nav.navigation.frozen_reports import FrozenReports


def flagged(report_at, step=10.0, length=2000):
    """The x of each report that is called frozen, on a flight east at 10 m/s."""
    watch = FrozenReports()
    places = np.arange(0, length, step)
    return [x for x in places if watch.is_frozen(x / 10, (x, 0.0), report_at(x))]


def level(x, mast=(1000.0, 300.0)):
    return 80 - 25 * math.log10(math.dist((x, 0), mast))


def modem(cells, seed=0):
    """Whole dB with 1 dB of noise, and the SINR of the serving cell alone."""

    def report_at(x):
        noise = np.random.default_rng([seed, int(x)]).normal(size=cells + 1)
        rsrp = [round(level(x) - 100 - 3 * cell + noise[cell]) for cell in range(cells)]
        serving = Reading("0", round(level(x) + noise[-1]), rsrp[0], serving=True)
        return [serving, *(Reading(str(cell), None, rsrp[cell]) for cell in range(1, cells))]

    return report_at


@pytest.mark.parametrize(
    ("report_at", "step", "noticed_within"),
    [(modem(4), 10, 90), (modem(1), 10, 170), (lambda x: [Reading("a", level(x))], 1, 35)],
    ids=["four cells", "one cell", "exact"],
)
def test_a_frozen_report_is_noticed_until_it_changes(report_at, step, noticed_within):
    places = flagged(lambda x: report_at(500 if 500 <= x < 1000 else x), step)
    assert 500 < places[0] <= 500 + noticed_within
    assert places == list(np.arange(places[0], 1000, step))


@given(seed=st.integers(0, 10**6), cells=st.integers(1, 4))
def test_a_live_modem_is_never_called_frozen(seed, cells):
    assert not flagged(modem(cells, seed))


@given(north=st.floats(20, 3000), east=st.floats(0, 2000))
def test_nor_are_whole_db_without_any_noise(north, east):
    def report_at(x):
        sinr = round(level(x, (east, north)))
        return [Reading("a", sinr, sinr - 100)]

    assert not flagged(report_at)


@pytest.mark.parametrize(
    "report_at",
    [
        lambda x: [Reading("a", 17.31, -80.2), Reading("b", 3.3, -95.1)],
        lambda x: [Reading("a", np.interp(x, [20, 40, 60, 80], [17.31, -9.2, -9.2, 17.31]))],
        lambda x: [] if x > 300 else modem(4)(x),
        lambda x: modem(4)(x // 50 * 50),
    ],
    ids=["flat", "flat around a hole", "a long hole", "a slow modem that is polled fast"],
)
def test_nor_is_a_world_that_does_not_change(report_at):
    assert not flagged(report_at, step=2.0)


def test_nor_is_a_hover():
    watch = FrozenReports()
    for t in range(300):
        x = min(10.0 * t, 200.0)
        assert not watch.is_frozen(t, (x, 0.0), [Reading("a", level(x))])
