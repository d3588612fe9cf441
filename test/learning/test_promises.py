"""A planned length that no flight delivers stops counting as the route to beat."""

import math

import pytest

from uav_dq_nav.learning.promises import Promises


@pytest.mark.parametrize(
    ("flown", "planned", "believed"),
    [(1010, 1000, 1000), (1500, 1000, math.inf), (1500, 900, math.inf), (1500, 1200, 1200)],
)
def test_after_a_broken_promise_only_a_more_modest_one_is_believed(flown, planned, believed):
    promises = Promises()
    promises.make(1000)
    promises.judge(flown)
    assert promises.believed(planned) == believed


def test_a_flight_that_promised_nothing_breaks_nothing():
    promises = Promises()
    promises.judge(math.inf)
    assert promises.believed(1000) == 1000
