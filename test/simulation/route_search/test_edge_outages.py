"""An edge's four figures of outage."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from uav_dq_nav.simulation.route_search.edge_outages import THROUGHOUT, estimate, summarise


@given(st.lists(st.sampled_from([-3.0, -1.0, 1.0, 2.0]), min_size=2, max_size=8))
def test_the_figures_agree_with_counting_fine_samples(clear):
    fine = np.arange(0.0005, len(clear) - 1, 0.001)
    lost = np.interp(fine, range(len(clear)), clear) < 0
    stretches = [len(run) / 1000 for run in "".join(np.where(lost, "x", " ")).split(" ")]
    trailing = THROUGHOUT if lost.all() else stretches[-1]
    expected = stretches[0], trailing, max(stretches), sum(stretches)
    assert summarise(np.array(clear)[:, None], 1.0)[0] == pytest.approx(expected, abs=0.005)


def test_a_climbing_move_reads_between_its_two_rasters():
    east, north = np.mgrid[0:9, 0:9] / 2
    # From node (0, 0), the clearance goes evenly from -1 to 2 + 1 + 0.
    outages = estimate(east + north - 1, east + north, (2, 1), duration=8.0)
    assert outages[0] == pytest.approx([2, 0, 2, 2])
