"""Double Q-learning on replayed moves, in the order of prioritised sweeping.

A state is a lattice node and the outage budget left. Each node keeps an entry for every budget at
which its value steps down, so the budget needs no grid, and T1 and T2 can hold together. Values
are seconds to the goal, undiscounted, so the best heading is the least.

Estimates A and B each replay a move on their own resampled map. An entry holds what each uses as
its target: for A, B's value of the heading that A finds best; for B, the other way round. The
model is deterministic, so the learning rate is 1, and sweeping outwards from the goal updates
each state once, after the states that it leads to (Moore and Atkeson, 1993; van Hasselt, 2010).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.compiled import compiled, inlined
from uav_dq_nav.learning.move_model import (
    PRICE_A,
    PRICE_B,
    UNDER_HOPE,
    UNDER_RUN,
    Budget,
    MoveModel,
    Spot,
    least_seconds,
    nodes_around,
    run_share,
    spot_at,
    spot_of,
    total_share,
)
from uav_dq_nav.learning.state_queue import NODE, PRIORITY, RUN, TOTAL, pop, push

TOLERANCE = 0.3  # seconds past a limit that are still kept, since flight is not on the lattice
_CAPACITY = 2_000_000

TARGET_A, TARGET_B = 2, 3  # an entry: the budgets that it needs, RUN and TOTAL, and these values
ENTRIES, QUEUED = range(2)  # `Tables.progress`


class Tables(NamedTuple):
    entries: NDArray[np.float64]
    newest: NDArray[np.int32]  # each node's latest entry, or -1
    older: NDArray[np.int32]  # each entry's predecessor at its node, or -1
    progress: NDArray[np.int64]


class Sweep(NamedTuple):
    """What a sweep needs beside the tables. It looks only where a drone at x, y could get to."""

    x: float
    y: float
    least_run: NDArray[np.float64]  # on reaching each node
    least_total: NDArray[np.float64]
    run_step: float  # budgets closer than this share an entry
    total_step: float
    queue: NDArray[np.float64]  # a binary heap
    double: bool


def empty_tables(nodes: int) -> Tables:
    return Tables(
        np.empty((_CAPACITY, 4)),
        np.full(nodes, -1, np.int32),
        np.empty(_CAPACITY, np.int32),
        np.zeros(2, np.int64),
    )


def empty_queue() -> NDArray[np.float64]:
    return np.empty((_CAPACITY, 4))


@inlined
def replay(
    budget: Budget, a: Spot, b: Spot, seconds: float, outage: float, run: float, total: float
) -> tuple[float, float, float, float, float]:
    """A move from `a` to `b`, where `run` and `total` are the budgets needed from `b` on.

    Returns the budgets needed from `a` on, the unbroken outage that the move is part of, and
    its cost to A and to B.
    """
    unbroken = run + seconds * run_share(a, b)
    overspent = max(unbroken - budget.run_target, 0.0) - max(run - budget.run_target, 0.0)
    needed = min(unbroken, budget.run_target - budget.probe) if a[UNDER_HOPE] <= 0 else unbroken
    return (
        needed if a[UNDER_RUN] > 0 and budget.run_limit < 1e6 else 0.0,
        total + outage if budget.total_limit < 1e6 else 0.0,
        unbroken,
        seconds * (a[PRICE_A] + b[PRICE_A]) / 2 + budget.overspend * overspent,
        seconds * (a[PRICE_B] + b[PRICE_B]) / 2 + budget.overspend * overspent,
    )


@inlined
def targets(q_a: NDArray[np.float64], q_b: NDArray[np.float64]) -> tuple[float, float]:
    """The double Q-learning step: each estimate chooses a heading, and the other values it."""
    choice_a = choice_b = 0
    for heading in range(1, len(q_a)):
        if q_a[heading] < q_a[choice_a]:
            choice_a = heading
        if q_b[heading] < q_b[choice_b]:
            choice_b = heading
    return q_b[choice_a], q_a[choice_b]


@compiled
def sweep(model: MoveModel, tables: Tables, work: Sweep, updates: int) -> float:
    """Make up to this many updates. Returns the least value of a route that is not swept yet."""
    spots, neighbours, seconds, budget = model.spots, model.neighbours, model.seconds, model.budget
    entries, newest, older, progress = tables
    queue, least_run, least_total = work.queue, work.least_run, work.least_total
    xs, ys, facets, outage = model.x, model.y, model.facets, model.outage
    headings, one_limit = len(seconds), max(budget.run_limit, budget.total_limit) >= 1e6
    q_a, q_b = np.empty(headings + 1), np.empty(headings + 1)
    goal = spot_at(model, model.goal_x, model.goal_y, False)
    near_goal = np.zeros(len(spots), np.bool_)

    def is_known(node: int, run: float, total: float) -> bool:
        """Whether a better state needs hardly more budget."""
        entry = newest[node]
        while entry >= 0:
            as_frugal = entries[entry, RUN] <= run + work.run_step
            if as_frugal and entries[entry, TOTAL] <= total + work.total_step:
                return True
            entry = -1 if one_limit else older[entry]  # with one limit, the newest needs least
        return False

    def enqueue(node: int, run: float, total: float, value: float) -> None:
        run_in_all, total_in_all = least_run[node] + run, least_total[node] + total
        if run_in_all > budget.run_limit + TOLERANCE or is_known(node, run, total):
            return
        if total_in_all <= budget.total_limit + TOLERANCE:
            dx, dy = xs[node // len(ys)] - work.x, ys[node % len(ys)] - work.y
            value += least_seconds(facets, dx, dy)
            value += budget.overspend * max(total_in_all - budget.total_target, 0.0)
            value += budget.overspend * max(run_in_all - max(budget.run_target, run), 0.0)
            push(queue, progress[QUEUED], run, total, value, node)
            progress[QUEUED] += 1

    def last_move(node: int) -> tuple[float, float, float, float, float]:
        dx, dy = model.goal_x - xs[node // len(ys)], model.goal_y - ys[node % len(ys)]
        spot, duration = spot_of(spots, node), least_seconds(facets, dx, dy)
        lost = duration * total_share(spot, goal)
        return replay(budget, spot, goal, duration, lost, 0.0, 0.0)

    for node in nodes_around(model, model.walls, model.goal_x, model.goal_y):
        run, total, unbroken, cost_a, cost_b = last_move(node)
        near_goal[node] = unbroken <= budget.run_limit
        if near_goal[node] and progress[ENTRIES] == 0:
            enqueue(node, run, total, (cost_a + cost_b) / 2)

    while progress[QUEUED] and max(progress[ENTRIES], progress[QUEUED] + headings) < len(queue):
        if updates == 0:
            return float(queue[0, PRIORITY])
        run, total, node = queue[0, RUN], queue[0, TOTAL], int(queue[0, NODE])
        progress[QUEUED] -= 1
        pop(queue, progress[QUEUED])
        if is_known(node, run, total):
            continue
        updates -= 1
        here = spot_of(spots, node)

        # Replay every heading from this state: Q(s, a) = cost of the move + target at s'.
        for heading in range(headings + 1):
            q_a[heading] = q_b[heading] = 1e9
        for heading in range(headings):
            other = neighbours[node, heading]
            entry = newest[other] if other >= 0 else -1
            while entry >= 0:
                there, needs = spot_of(spots, other), (entries[entry, RUN], entries[entry, TOTAL])
                move = replay(
                    budget, here, there, seconds[heading], outage[node, heading], needs[0], needs[1]
                )
                if (
                    move[0] <= run + 1e-9
                    and move[1] <= total + 1e-9
                    and move[2] <= budget.run_limit
                ):
                    a, b = move[3] + entries[entry, TARGET_A], move[4] + entries[entry, TARGET_B]
                    if a + b < q_a[heading] + q_b[heading]:
                        q_a[heading], q_b[heading] = a, b
                elif one_limit:
                    break
                entry = older[entry]
        if near_goal[node]:
            move = last_move(node)
            if move[0] <= run + 1e-9 and move[1] <= total + 1e-9:
                q_a[headings], q_b[headings] = move[3], move[4]
        target_a, target_b = targets(q_a, q_b) if work.double else targets(q_a, q_a)

        entry = progress[ENTRIES]
        progress[ENTRIES] += 1
        entries[entry, RUN], entries[entry, TOTAL] = run, total
        entries[entry, TARGET_A], entries[entry, TARGET_B] = target_a, target_b
        older[entry], newest[node] = newest[node], entry

        # The states that lead here are now worth updating.
        for heading in range(headings):
            other = neighbours[node, (heading + headings // 2) % headings]
            if other >= 0:
                move = replay(
                    budget,
                    spot_of(spots, other),
                    here,
                    seconds[heading],
                    outage[other, heading],
                    run,
                    total,
                )
                if move[2] <= budget.run_limit:
                    enqueue(other, move[0], move[1], (move[3] + move[4] + target_a + target_b) / 2)
    return np.inf
