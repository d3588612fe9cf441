"""The scout's search, on a strip of nodes one second apart and on random fields."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from worlds import station_world

from uav_dq_nav.learning.planner import finish
from uav_dq_nav.learning.way_search import Origin, Terrain, find_way
from uav_dq_nav.scenario.lattice import Lattice

FIELD = Lattice(station_world().settings.airspace, (20, 50), 10.0, 8)
NODES = len(FIELD.points)


def terrain_of(neighbours, seconds, covered, **changes):
    """Nowhere is coverage sure, so the only retreat is the way back."""
    ones = np.ones(len(covered))
    plain = Terrain(
        neighbours,
        seconds,
        ones,
        1.0 - covered,
        covered,
        ones < 0,
        np.inf * ones,
        np.inf * ones,
        0.0,
        np.inf,
        np.inf,
    )
    return plain._replace(**changes)


def search(terrain, first, last):
    ends = np.arange(len(terrain.price)) == last
    return finish(find_way(terrain, Origin(first), ends, np.zeros(len(ends)))).nodes


def is_crossed(strip, **changes):
    """`#` is covered, `.` is not, and `S` is sure to be."""
    at = np.arange(len(strip))
    neighbours = np.column_stack([np.where(at < at[-1], at + 1, -1), at - 1]).astype(np.int32)
    cells = np.array(list(strip))
    retreat = abs(at[:, None] - at[cells == "S"]).astype(float).min(axis=1, initial=np.inf)
    terrain = terrain_of(neighbours, np.ones(2), cells != ".", retreat=retreat, firm=cells == "S")
    return len(search(terrain._replace(**changes), 0, at[-1])) > 0


@pytest.mark.parametrize(
    ("strip", "limit", "least"),
    [
        ("#...#", "run_limit", 7.5),  # 2.5 s spent, 1 s more, and 4 s back
        ("#...S", "run_limit", 3.5),  # from the second node on, the far bank is no further
        ("#...#...#", "run_limit", 7.5),
        ("#...#...#", "total_limit", 10.5),  # the first gap's 3 s are gone
        ("#...#.#", "total_limit", 7.5),
        ("#.#...#", "total_limit", 8.5),  # the same gaps, but the long one comes last
    ],
)
def test_a_gap_needs_room_for_the_retreat(strip, limit, least):
    assert is_crossed(strip, **{limit: least})
    assert not is_crossed(strip, **{limit: least - 0.1})


def test_the_time_to_turn_round_counts():
    assert is_crossed("#...#", run_limit=9.5, turning=2.0)
    assert not is_crossed("#...#", run_limit=9.4, turning=2.0)


@given(st.integers(0, 10_000))
def test_with_no_limit_the_way_is_the_cheapest(seed):
    price = np.random.default_rng(seed).uniform(1, 30, NODES)
    seconds = FIELD.lengths / 10
    first, last = np.flatnonzero(FIELD.free)[[0, -1]]
    terrain = terrain_of(FIELD.neighbours, seconds, price > 0, price=price)
    way = search(terrain, first, last)
    tails, moves = np.nonzero(FIELD.neighbours >= 0)
    heads = FIELD.neighbours[tails, moves]
    graph = csr_matrix((seconds[moves] * price[heads], (tails, heads)), (NODES, NODES))
    cost = np.hypot(*np.diff(FIELD.points[way], axis=0).T) / 10 @ price[way[1:]]
    assert cost == pytest.approx(dijkstra(graph, indices=first)[last])


@given(st.integers(0, 10_000), st.floats(4, 8), st.floats(5, 20))
def test_a_way_keeps_both_limits_even_if_it_turns_back_anywhere(seed, run_limit, total_limit):
    covered = np.random.default_rng(seed).random(NODES) < 0.4
    covered |= (FIELD.points[:, 1] == 90) | np.isin(FIELD.points[:, 0], (20, 180))  # a long way
    limits = {"run_limit": run_limit, "total_limit": total_limit}
    terrain = terrain_of(FIELD.neighbours, FIELD.lengths / 10, covered, **limits)
    way = search(terrain, *FIELD.nearest_nodes(np.array([[20.0, 20], [180, 20]])))
    assert len(way) > 16
    run = total = back = 0.0
    for node, other in itertools.pairwise(way):
        seconds = math.dist(*FIELD.points[[node, other]]) / 10
        lost = seconds * (1 - covered[[node, other]].mean())
        run, total, back = run + lost, total + lost, back + seconds
        assert run + back <= run_limit + 1e-9
        assert total + back <= total_limit + 1e-9
        run, back = (0.0, 0.0) if covered[other] else (run, back)


@pytest.mark.parametrize(("stakes", "chosen"), [((1, 5, 1), [2, 6]), ((3, 5, 3), [4])])
def test_it_bets_on_the_cheapest_stones_that_break_up_a_gap(stakes, chosen):
    """Eight seconds from bank to bank, of which four may be flown at a time."""
    at = np.arange(9)
    neighbours = np.column_stack([np.where(at < 8, at + 1, -1), at - 1]).astype(np.int32)
    stake = np.full(9, np.inf)
    stake[[2, 4, 6]] = stakes
    banks = np.isin(at, (0, 8))
    terrain = terrain_of(neighbours, np.ones(2), banks, retreat=np.zeros(9), run_limit=4.0)
    terrain = terrain._replace(firm=banks | (stake < np.inf), stake=stake)
    assert finish(find_way(terrain, Origin(0), at == 8, np.zeros(9))).bets.tolist() == chosen
