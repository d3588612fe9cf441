"""The navigator's own count of the outage that a flight has spent."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from maps import mapped

from uav_dq_nav.safety.ledger import Ledger, Outage, count_outage
from uav_dq_nav.safety.shield import Shield


def hole(x, y):
    return np.clip(abs(x - 100) - 20, -6, 6)


@given(st.lists(st.floats(-9, 9).filter(lambda m: abs(m) > 0.1), min_size=2, max_size=12))
def test_it_counts_what_a_fine_sampling_of_the_same_line_does(margins):
    steps = len(margins) - 1
    is_out = np.interp(np.arange(0.0005, steps, 0.001), range(steps + 1), margins) < 0
    edges = np.flatnonzero(np.diff(is_out, prepend=False, append=False))
    runs = (edges[1::2] - edges[::2]) / 1000
    counted = count_outage(np.array(margins)[:, None], np.ones(steps), Outage(*np.zeros((3, 1))))
    expected = (runs[-1] if is_out[-1] else 0, runs.max(initial=0), runs.sum())
    assert np.ravel(counted) == pytest.approx(expected, abs=0.02)


def flown(ledger, metres, down_since=np.inf):
    for x in np.arange(20, 20 + metres + 1, 5.0):
        ledger.advance((x - 20) / 10, np.array([x, 50, 100]), down_since)
    return ledger


@pytest.mark.parametrize("noise", [0.0, 1.0])
def test_the_count_is_near_the_truth_and_on_the_safe_side(noise):
    run, longest, total = flown(Ledger(*mapped(hole, noise=noise)), 160).counted()
    assert run == 0
    assert 3.95 <= longest <= total <= 5


def test_a_link_that_is_down_is_outage_whatever_the_map_says():
    ledger = flown(Ledger(*mapped(lambda x, y: 9 + 0 * x)), 100, down_since=7.0)
    assert ledger.counted() == pytest.approx((3.5, 3.5, 3.5), abs=0.05)


def test_the_way_back_ends_where_coverage_was_heard_and_not_only_mapped():
    ledger = Ledger(*mapped(lambda x, y: 9 + 0 * x))
    for x in range(20, 81, 5):
        ledger.advance((x - 20) / 10, np.array([x, 50, 100]), is_heard=x <= 60)
    assert ledger.last_covered[0] == 60


def test_a_refuge_that_turns_out_to_have_no_coverage_is_given_up():
    ledger = Ledger(*mapped(hole))
    ledger.last_covered = np.array([100.0, 50, 100])
    for t, x, is_belied in [(0.0, 90, False), (1.0, 100, True), (4.0, 130, False)]:
        ledger.advance(t, np.array([x, 50, 100]))
        assert ledger.is_last_covered_belied == is_belied


@pytest.mark.parametrize("limit", ["link.max_outage", "link.max_total_outage"])
def test_a_move_is_allowed_only_while_the_way_back_fits_the_limit(limit):
    settings, radio_map = mapped(hole, {limit: 4})
    east, refuges = np.array([10.0, 0, 0]), [np.array([[75.0, 50, 100]])]

    def risk_at(x):
        shield = Shield(settings, flown(Ledger(settings, radio_map), x - 20))
        return min(shield.risks(np.array([x, 50.0, 100]), east, east, refuges)) - shield.accepted

    assert risk_at(90) < 0 < risk_at(100)


def test_the_way_back_counts_the_turn_and_does_not_cross_a_zone():
    def risk(changes):
        settings, radio_map = mapped(hole, {"link.max_outage": 4} | changes)
        shield, east = (
            Shield(settings, flown(Ledger(settings, radio_map), 70)),
            np.array([10.0, 0, 0]),
        )
        return min(
            shield.risks(np.array([90.0, 50, 100]), east, east, [np.array([[75.0, 60, 100]])])
        )

    assert risk({}) < 0.02
    assert risk({"mission.max_accel": 3}) > 0.9
    assert risk({"no_fly.mast": [83, 53, 87, 53, 87, 58, 83, 58]}) == np.inf
