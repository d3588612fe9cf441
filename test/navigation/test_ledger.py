"""The navigator's own count of the outage that a flight has spent."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from worlds import station_world

from uav_dq_nav.navigation.ledger import Ledger

SETTINGS = station_world({"link.max_outage": 4, "link.max_total_outage": 10}).settings


def ledger_after(levels, settings=SETTINGS):
    """One report a second, from time 0. The threshold is 0 dB."""
    ledger = Ledger(settings, 0.0)
    for t, level in enumerate(levels):
        ledger.hear(t, level)
        ledger.advance(t, None, None)
    return ledger


def sums(ledger):
    return ledger.outage, ledger.longest_outage, ledger.total_outage


@pytest.mark.parametrize(
    ("levels", "expected", "left"),
    [
        ([5, 0, 5], (0, 0, 0), 4),
        ([3, -1, -1], (1.25, 1.25, 1.25), 2.75),
        ([3, -1, -2, 2, 2, -2], (0.5, 1.75, 2.25), 3.5),
        ([5, -math.inf, 5], (0, 2, 2), 4),  # with no station heard, the crossing cannot be placed
        ([-1] * 4 + [0] + [-1] * 3 + [0], (0, 4, 8), 2),
        ([-1] * 7, (6, 6, 6), 0),
    ],
)
def test_outage_runs_from_one_crossing_of_the_threshold_to_the_next(levels, expected, left):
    ledger = ledger_after(levels)
    assert sums(ledger) == pytest.approx(expected)
    assert ledger.outage_left == pytest.approx(left)


def test_an_outage_goes_on_between_reports():
    ledger = ledger_after([-1, -1])
    ledger.advance(1.5, None, None)
    assert sums(ledger) == pytest.approx((1.5, 1.5, 1.5))


def test_a_short_silence_is_free_and_a_long_one_counts_whole():
    ledger = ledger_after([5, 5])
    ledger.advance(2.4, None, None)
    assert (ledger.is_hearing, ledger.total_outage) == (True, 0)
    ledger.advance(4.0, None, None)
    assert (ledger.is_hearing, ledger.outage) == (False, 3)
    ledger.hear(4.5, 5)
    ledger.advance(4.5, None, None)
    assert ledger.is_hearing
    assert sums(ledger) == (0, 3.5, 3.5)


def test_a_clock_that_is_set_back_neither_spends_nor_refunds():
    ledger = ledger_after([-1, -1, -1])
    ledger.shift_clock(-100)
    ledger.hear(-97, -1)
    ledger.advance(-97, None, None)
    assert sums(ledger) == (3, 3, 3)


def test_without_a_limit_the_budget_never_ends():
    assert ledger_after([-1] * 50, station_world().settings).outage_left == math.inf


@given(st.lists(st.floats(-999, 999) | st.just(-math.inf), min_size=1))
def test_the_sums_are_ordered_and_never_exceed_the_flight(levels):
    outage, longest, total = sums(ledger_after(levels))
    assert 0 <= outage <= longest <= total <= len(levels) - 1 + 1e-9
    assert total >= ledger_after(levels[:-1]).total_outage
