"""The C kernel, against trying every walk."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from uav_dq_nav.simulation.route_search import label_search
from uav_dq_nav.simulation.route_search.edge_outages import THROUGHOUT

INF = math.inf


def every_walk(neighbours, lengths, outages, node, depth, length=0, streak=0, longest=0, total=0):
    if node == len(neighbours) - 1:
        yield length, longest, total
    elif depth:
        for move, reached in enumerate(neighbours[node]):
            leading, trailing, _, spent = outages[node, move]
            after = streak + leading if trailing == THROUGHOUT else trailing
            state = length + lengths[node, move], after, max(longest, streak + leading, after)
            yield from every_walk(
                neighbours, lengths, outages, reached, depth - 1, *state, total + spent
            )


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.sampled_from([2, 4, INF]), st.sampled_from([4, 8, INF]))
def test_the_label_search_agrees_with_trying_every_walk(seed, t1, t2):
    rng = np.random.default_rng(seed)
    # Nodes 0 to 7 in a row, with edges that skip ahead; 8 is the start and 9 the goal.
    ahead = np.array([*range(8), -1, 9])[:, None] + rng.integers(1, 4, (10, 3))
    neighbours = np.where(ahead > 7, 9, ahead).astype(np.int32)
    lengths = rng.integers(1, 9, (10, 3)).astype(float)
    leading, trailing = rng.integers(0, 3, (2, 10, 3)).astype(float)
    whole = rng.random((10, 3)) < 0.4
    trailing[whole] = 0
    ends = np.where(whole, THROUGHOUT, trailing)
    outages = np.stack([leading, ends, np.maximum(leading, trailing), leading + trailing], -1)
    walks = [w for w in every_walk(neighbours, lengths, outages, 8, 9) if w[1] <= t1 and w[2] <= t2]
    tables = neighbours, lengths, outages, np.zeros(10), np.zeros(10)
    for objective in (label_search.LENGTH, label_search.LONGEST_OUTAGE, label_search.TOTAL_OUTAGE):
        _, cost = label_search.search(*tables, objective, (float(t1), float(t2)), 1e-9, 1000)
        assert cost == min((walk[objective] for walk in walks), default=INF)


@pytest.mark.parametrize(
    ("table", "wrong"),
    [
        (0, np.array([[1], [-1]], np.int64)),
        (0, np.array([[2], [-1]], np.int32)),
        (0, np.array([1, -1], np.int32)),
        (1, np.ones((2, 1), np.float32)),
        (2, np.zeros((2, 1, 3))),
        (3, np.zeros(4)[::2]),
        (4, np.zeros(1)),
    ],
)
def test_tables_that_do_not_fit_are_refused(table, wrong):
    tables = [
        np.array([[1], [-1]], np.int32),
        np.ones((2, 1)),
        np.zeros((2, 1, 4)),
        *np.zeros((2, 2)),
    ]
    rest = label_search.LENGTH, (INF, INF), 0.0
    assert label_search.search(*tables, *rest, 2) == ([0, 1], 1)
    assert math.isnan(label_search.search(*tables, *rest, 1)[1])
    tables[table] = wrong
    with pytest.raises(ValueError):
        label_search.search(*tables, *rest, 2)
