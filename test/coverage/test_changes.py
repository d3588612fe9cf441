"""When a fall of a cell's level counts as a change of the cell."""

import numpy as np
import pytest
from maps import measure

from uav_dq_nav.coverage.changes import ChangeDetector
from uav_dq_nav.coverage.measurements import Measurements


@pytest.mark.parametrize(
    ("metres", "flight_began", "is_change", "is_suspected"),
    [
        (1, 0.0, True, False),
        (7, 0.0, False, True),  # likelier the edge of a hole
        (7, 50.0, True, False),
        (15, 50.0, False, True),
        (25, 50.0, False, False),
    ],
)
def test_it_depends_on_how_far_away_and_how_old_the_better_record_is(
    metres, flight_began, is_change, is_suspected
):
    old = measure(Measurements(5.0), lambda x, y: 20 + 0 * x, [(50, 50, 100)]).records
    new = measure(Measurements(5.0), lambda x, y: -10 + 0 * x, [(50 + metres, 50, 100)], 60).records
    detector, misses = ChangeDetector("sinr_db", flight_began), np.array([[0.0, 1.0]] * 2)
    changed = detector.check(np.repeat(new, 2), old, np.full(2, -np.inf), misses, 1.0)
    assert (bool(changed), detector.suspects_a_change) == (is_change, is_suspected)
