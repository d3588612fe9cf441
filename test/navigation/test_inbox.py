"""Which stamped observations a decision sees."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from uav_dq_nav.navigation.inbox import Inbox


def inbox_of(*stamps):
    inbox = Inbox(max_age=2.0)
    for number, stamp in enumerate(stamps):
        inbox.put(stamp, number)
    return inbox


def test_an_early_observation_waits_for_its_decision():
    inbox = inbox_of(9.5, 10.0, 10.2)
    assert inbox.take(10.0) == [(9.5, 0), (10.0, 1)]
    assert inbox.take(10.5) == [(10.2, 2)]
    assert (inbox.take(11.0), inbox.skipped) == ([], 0)


@pytest.mark.parametrize("bad", [9.5, 9.4, 7.0, 1e9, math.nan, math.inf, -math.inf])
def test_a_bad_stamp_is_counted_and_hides_no_good_one(bad):
    inbox = inbox_of(9.5, bad, 9.6)
    assert inbox.take(10.0) == [(9.5, 0), (9.6, 2)]
    assert inbox.skipped == 1


def test_peeking_takes_and_counts_nothing():
    inbox = inbox_of(1.0, 9.5)
    assert (inbox.peek(10.0), inbox.skipped) == ([(9.5, 1)], 0)
    assert (inbox.take(10.0), inbox.skipped) == ([(9.5, 1)], 1)


def test_stamps_may_start_again_after_a_rewind():
    inbox = inbox_of(10.0)
    inbox.take(10.0)
    inbox.rewind()
    inbox.put(3.0, "again")
    assert inbox.take(3.0) == [(3.0, "again")]


def test_with_no_decisions_it_keeps_only_the_newest():
    taken = inbox_of(*(n / 100_000 for n in range(100_000))).take(1.0)
    assert len(taken) < 50_000
    assert taken[-1][1] == 99_999


@given(st.lists(st.floats(0, 12) | st.floats()))
def test_each_is_taken_in_order_or_counted(stamps):
    inbox, taken = inbox_of(*stamps), []
    for now in range(4, 20):
        fresh = [stamp for stamp, _ in inbox.take(now)]
        assert all(now - 2 <= stamp <= now for stamp in fresh)
        taken += fresh
    assert taken == sorted(set(taken))
    assert len(taken) + inbox.skipped == len(stamps)
