"""A* over a lattice, for a way on which the outage limits hold and the drone can always retreat.

The value tables cannot say that under T2: how deep a gap can be probed depends on the way there.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.compiled import compiled
from uav_dq_nav.learning.planner import Job
from uav_dq_nav.learning.state_queue import NODE, RUN, TOTAL, pop, push

_CAPACITY = 600_000  # states; a search that needs more finds no way
_SLOTS = 1 << 17  # for the states that were queued last
_EXPANSIONS = 6000  # between two pauses
_GRAINS = 30  # outages that differ by less than this part of a limit count as the same
_AT, _PARENT, _COST, _BACK, _BET, _KEY = range(6)  # a state, beside what the queue holds of it
_STATES, _QUEUED = range(2)
_PAUSED, _NO_WAY = -1, -2


class Terrain(NamedTuple):
    """All but `seconds` and the limits have a row for each node."""

    neighbours: NDArray[np.int32]
    seconds: NDArray[np.float64]  # for each move
    price: NDArray[np.float64]  # of a second there; infinite where the way may not lead
    outage: NDArray[np.float64]  # the share of a second there that counts as outage
    covered: NDArray[np.bool_]  # where an outage is taken to end, if the drone could turn back
    firm: NDArray[np.bool_]  # where it is in any case
    retreat: NDArray[np.float64]  # seconds to coverage that is sure
    stake: NDArray[np.float64]  # the cost of a bet that it is covered; infinite if none is taken
    turning: float  # seconds that going back takes beyond the way itself
    run_limit: float
    total_limit: float


class Origin(NamedTuple):
    node: int
    run: float = 0.0
    total: float = 0.0
    back: float = 0.0  # seconds to the coverage that was left last


class Way(NamedTuple):
    nodes: NDArray[np.int64]  # empty if there is none
    bets: NDArray[np.int64]  # those of them that it bets on
    reached: NDArray[np.bool_]  # by the search, on its way


def find_way(
    terrain: Terrain,
    origin: Origin,
    ends: NDArray[np.bool_],
    to_go: NDArray[np.float64],
    dearest: float = math.inf,
) -> Job[Way]:
    """The cheapest way to one of `ends`. `to_go` is the least that it may cost from each node."""
    states, queue = np.empty((_CAPACITY, 6)), np.empty((_CAPACITY, 4))
    states[0], queue[0] = (origin.node, -1, 0, origin.back, 0, -1), (origin.run, origin.total, 0, 0)
    least, counts = np.full((len(ends), 2), np.inf), np.ones(2, np.int64)
    queued = np.full(_SLOTS, -1)
    yield len(ends) // 12  # to lay the terrain out
    while (
        state := _expand(terrain, ends, to_go, dearest, states, queue, least, counts, queued)
    ) == _PAUSED:
        yield _EXPANSIONS // 2
    passed = []
    while state >= 0:
        passed.append(state)
        state = int(states[state, _PARENT])
    nodes, is_bet = states[passed[::-1]][:, [_AT, _BET]].T.astype(np.int64)
    return Way(nodes, nodes[is_bet > 0], np.isfinite(least[:, RUN]))


@compiled
def _expand(
    terrain: Terrain,
    ends: NDArray[np.bool_],
    to_go: NDArray[np.float64],
    dearest: float,
    states: NDArray[np.float64],
    queue: NDArray[np.float64],
    least: NDArray[np.float64],
    counts: NDArray[np.int64],
    queued: NDArray[np.int64],
) -> int:
    """Returns the state that has reached an end, or why none has."""
    neighbours, seconds, price, outage, covered, firm, retreat, stake = terrain[:8]
    turning, run_limit, total_limit = terrain[8:]

    has_total = total_limit < np.inf
    run_grain = run_limit / _GRAINS + 1e-9
    grain = 1e-9 + (total_limit if has_total else 2 * run_limit) / _GRAINS

    def is_news(node: int, run: float, committed: float) -> bool:
        """States come cheapest first, so a later one must have more of a budget left."""
        if least[node, RUN] == np.inf:
            return True
        has_more_run = run < least[node, RUN] - run_grain
        return bool(has_more_run or committed < least[node, TOTAL] - grain)

    def is_worth_queueing(new: int, node: int, run: float, committed: float, cost: float) -> bool:
        """Not if its like is queued at no more cost. Slots are shared, so some are missed."""
        key = 4096 * node + 64 * int(run / run_grain) + int(committed / grain)
        slot = key * 40_503 // 64 % _SLOTS
        rival = queued[slot]
        if rival >= 0 and states[rival, _KEY] == key and states[rival, _COST] <= cost:
            return False
        queued[slot], states[new, _KEY] = new, key
        return True

    for _ in range(_EXPANSIONS):
        if counts[_QUEUED] == 0 or counts[_STATES] + 2 * len(seconds) > len(states):
            return _NO_WAY
        run, total, state = queue[0, RUN], queue[0, TOTAL], int(queue[0, NODE])
        counts[_QUEUED] -= 1
        pop(queue, counts[_QUEUED])
        node, cost, back = int(states[state, _AT]), states[state, _COST], states[state, _BACK]
        committed = back + (total if has_total else run)
        if not is_news(node, run, committed):
            continue
        least[node, RUN] = min(least[node, RUN], run)
        least[node, TOTAL] = min(least[node, TOTAL], committed)
        if ends[node]:
            return state
        left = min(run_limit - run, total_limit - total)
        for move in range(len(seconds)):
            other, duration = neighbours[node, move] + 0, seconds[move]
            if other < 0:
                continue
            lost = duration * (outage[node] + outage[other]) / 2
            way_out = min(back + duration + turning, retreat[other])
            # At worst, all of the move and of the way out from there is outage.
            if max(lost, (duration + way_out) * (way_out > 0)) > left:
                continue
            is_out = firm[other] or (covered[other] and back + 2 * duration + turning <= left)
            may_bet = stake[other] < np.inf
            for bet in range(1 + (may_bet and is_out)):
                has_ended = is_out and (bet or not may_bet)
                run_there, back_there = (0.0, 0.0) if has_ended else (run + lost, back + duration)
                cost_there = cost + duration * price[other] + (stake[other] if bet else 0.0)
                priority = cost_there + to_go[other]
                committed = back_there + (total + lost if has_total else run_there)
                if priority >= dearest or not is_news(other, run_there, committed):
                    continue
                new = counts[_STATES]
                if is_worth_queueing(new, other, run_there, committed, cost_there):
                    states[new, _AT], states[new, _PARENT], states[new, _BET] = other, state, bet
                    states[new, _COST], states[new, _BACK] = cost_there, back_there
                    push(queue, counts[_QUEUED], run_there, total + lost, priority, new)
                    counts[_STATES], counts[_QUEUED] = new + 1, counts[_QUEUED] + 1
    return _PAUSED
