"""Reading the two value tables from anywhere, on the lattice or off it."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.compiled import compiled
from uav_dq_nav.learning.double_q import TARGET_A, TARGET_B, TOLERANCE, Tables
from uav_dq_nav.learning.move_model import (
    PRICE_A,
    PRICE_B,
    Budget,
    MoveModel,
    Spot,
    detailed_share,
    ends_outage,
    is_clear,
    least_seconds,
    nodes_around,
    run_share,
    spot_at,
    spot_of,
    total_share,
    walls_near,
)
from uav_dq_nav.learning.state_queue import RUN, TOTAL

_GOAL = -1  # in place of a node


@compiled
def equally_good(headings: int) -> float:
    """The share of a move's duration by which a heading may be worse than the best, and be kept.

    It is a third of what the next heading loses on a straight way.
    """
    return (1 - math.cos(math.tau / headings)) / 3


@compiled
def _after(
    budget: Budget, a: Spot, b: Spot, seconds: float, run: float, total: float
) -> tuple[float, float, float]:
    """The outage spent after a move from `a` to `b`, and its mean cost to the two estimates."""
    unbroken = run + seconds * run_share(a, b)
    cost = seconds * (a[PRICE_A] + a[PRICE_B] + b[PRICE_A] + b[PRICE_B]) / 4
    cost += budget.overspend * max(unbroken - max(budget.run_target, run), 0.0)
    if unbroken > budget.run_limit + TOLERANCE:
        cost = np.inf
    return (
        0.0 if ends_outage(budget, b, unbroken) else unbroken,
        total + seconds * total_share(a, b),
        cost,
    )


@compiled
def _value(budget: Budget, tables: Tables, node: int, run: float, total: float) -> float:
    """The mean of the two estimates at a node, with this much outage spent."""
    if node == _GOAL:
        if run > budget.run_limit + TOLERANCE:
            return np.inf
        return budget.overspend * max(total - budget.total_target, 0.0)
    entries, older = tables.entries, tables.older
    best, entry = np.inf, tables.newest[node]
    while entry >= 0:
        unbroken, in_all = run + entries[entry, RUN], total + entries[entry, TOTAL]
        if unbroken <= budget.run_limit + TOLERANCE and in_all <= budget.total_limit + TOLERANCE:
            overspent = max(in_all - budget.total_target, 0.0)
            overspent += max(unbroken - max(budget.run_target, run), 0.0)
            overspent -= max(entries[entry, RUN] - budget.run_target, 0.0)  # already in the value
            value = (entries[entry, TARGET_A] + entries[entry, TARGET_B]) / 2
            best = min(best, value + budget.overspend * overspent)
        entry = older[entry]
    return best


@compiled
def _sees_goal(model: MoveModel, x: float, y: float) -> bool:
    is_near = max(abs(model.goal_x - x), abs(model.goal_y - y)) <= 2 * model.cell
    return is_near and is_clear(model.walls, x, y, model.goal_x, model.goal_y)


@compiled
def _join(
    model: MoveModel,
    tables: Tables,
    walls: NDArray[np.float64],
    x: float,
    y: float,
    here: Spot,
    run: float,
    total: float,
) -> tuple[float, int, float, float]:
    """The best way from x, y onto the lattice: its value, its node, and the outage by then."""
    best = (np.inf, _GOAL, run, total)
    nodes = nodes_around(model, walls, x, y)
    for index in range(len(nodes) + _sees_goal(model, x, y)):
        node, dx, dy = _GOAL, model.goal_x - x, model.goal_y - y
        if index < len(nodes):
            node = nodes[index]
            dx, dy = model.x[node // len(model.y)] - x, model.y[node % len(model.y)] - y
        seconds = least_seconds(model.facets, dx, dy)
        if seconds + _value(model.budget, tables, node, 0.0, total) > best[0]:
            continue
        # In pieces, or a long move would hop over a gap in the coverage.
        pieces = 1 + int(2 * math.hypot(dx, dy) / model.cell)
        value, before, run_there, total_there = 0.0, here, run, total
        for piece in range(1, pieces + 1):
            there = spot_at(model, x + dx * piece / pieces, y + dy * piece / pieces, False)
            run_there, total_there, cost = _after(
                model.budget, before, there, seconds / pieces, run_there, total_there
            )
            value, before = value + cost, there
        if model.chances.size:
            total_there = total + seconds * detailed_share(model, x, y, dx, dy)
        value += _value(model.budget, tables, node, run_there, total_there)
        if value < best[0] + 1e-9 * (node == _GOAL):
            best = (value, node, run_there, total_there)
    return best


@compiled
def heading_values(
    model: MoveModel,
    tables: Tables,
    x: float,
    y: float,
    run: float,
    total: float,
    steps: NDArray[np.float64],
    durations: NDArray[np.float64],
) -> NDArray[np.float64]:
    """(Q_A + Q_B) / 2 for each of `steps[headings, 2]`; infinite where it leads nowhere."""
    walls = walls_near(model.walls, x, y, 2 * math.hypot(steps[0, 0], steps[0, 1]) + 3 * model.cell)
    here = spot_at(model, x, y, run > 0)
    values = np.full(len(steps), np.inf)
    for heading in range(len(steps)):
        dx, dy = steps[heading, 0], steps[heading, 1]
        if is_clear(walls, x, y, x + dx, y + dy):
            there = spot_at(model, x + dx, y + dy, False)
            seconds = durations[heading]
            run_there, total_there, cost = _after(model.budget, here, there, seconds, run, total)
            if model.chances.size:
                total_there = total + seconds * detailed_share(model, x, y, dx, dy)
            rest = _join(model, tables, walls, x + dx, y + dy, there, run_there, total_there)
            values[heading] = cost + rest[0]
    return values


@compiled
def greedy_route(
    model: MoveModel, tables: Tables, x: float, y: float, run: float, total: float, heading: int
) -> tuple[NDArray[np.float64], float, float]:
    """The route from x, y by the mean of the estimates, its value, and the total outage booked.

    It is empty if the tables know no way from here.
    """
    budget, spots, seconds = model.budget, model.spots, model.seconds
    tie = equally_good(len(seconds)) * seconds[0]
    route = np.empty((8 * (len(model.x) + len(model.y)), 2))
    here = spot_at(model, x, y, run > 0)
    value, node, run, total = _join(model, tables, model.walls, x, y, here, run, total)
    route[0, 0], route[0, 1], length = x, y, 1
    while value < np.inf and length < len(route):
        if node == _GOAL:
            route[length, 0], route[length, 1] = model.goal_x, model.goal_y
            return route[: length + 1], value, total
        x, y, here = (
            model.x[node // len(model.y)],
            model.y[node % len(model.y)],
            spot_of(spots, node),
        )
        route[length, 0], route[length, 1] = x, y
        length += 1
        least, best = np.inf, (_GOAL, run, total, heading)
        if _sees_goal(model, x, y):
            goal = spot_at(model, model.goal_x, model.goal_y, False)
            last = least_seconds(model.facets, model.goal_x - x, model.goal_y - y)
            run_there, total_there, cost = _after(budget, here, goal, last, run, total)
            least = cost + _value(budget, tables, _GOAL, run_there, total_there) - seconds[0] / 2
            best = (_GOAL, 0.0, total_there, heading)
        for move in range(len(seconds)):
            other = model.neighbours[node, move] + 0  # widened to the type of `node`
            if other >= 0:
                there = spot_of(spots, other)
                run_there, _, cost = _after(budget, here, there, seconds[move], run, total)
                total_there = total + model.outage[node, move]
                cost += _value(budget, tables, other, run_there, total_there)
                cost -= tie * (move == heading)
                if cost < least:
                    least, best = cost, (other, run_there, total_there, move)
        if least == np.inf:
            break
        node, run, total, heading = best
    return route[:0], np.inf, total
