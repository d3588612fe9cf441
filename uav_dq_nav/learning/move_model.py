"""The model that moves are replayed on: what each costs in time and in outage, by the radio map."""

from __future__ import annotations

import heapq
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.compiled import compiled, inlined
from uav_dq_nav.learning.thin_outages import PIXELS, between_nodes, mean_along
from uav_dq_nav.scenario.lattice import crosses

# What is known of a spot, as a row of `MoveModel.spots`. The first two say how far it lies under
# the threshold, with the caution that suits each limit: in dB for T1, in standard deviations for
# T2. UNDER_HOPE is UNDER_RUN on a bolder view. Coverage that only that view finds must be reached
# while the drone can still turn back.
UNDER_RUN, UNDER_TOTAL, UNDER_INTEGRAL, PRICE_A, PRICE_B, UNDER_HOPE = range(6)
Spot = tuple[float, float, float, float, float, float]
_STEEP = 0.04  # dB/m
_NEGLIGIBLE = 0.01  # a smaller chance of outage is not booked, or T2 = 0 would allow nothing


class Budget(NamedTuple):
    """Seconds. A route may not pass a limit, and pays dearly for passing its target."""

    run_limit: float
    run_target: float
    total_limit: float
    total_target: float
    probe: float  # the unbroken outage from which the drone can still turn back
    overspend: float = 6.0  # seconds of flight that a second past a target is worth


class MoveModel(NamedTuple):
    x: NDArray[np.float64]  # of the lattice
    y: NDArray[np.float64]
    cell: float
    neighbours: NDArray[np.int32]
    seconds: NDArray[np.float64]  # for each move
    facets: NDArray[np.float64]  # of the polygon of points that lie one second away
    spots: NDArray[np.float64]
    outage: NDArray[np.float32]  # [nodes, moves]: seconds that count towards T2
    chances: NDArray[np.float32]  # of outage at each pixel, as booked for T2; or empty
    walls: NDArray[np.float64]
    goal_x: float
    goal_y: float
    budget: Budget


def speed_facets(velocities: NDArray[np.float64]) -> NDArray[np.float64]:
    """Rows `n` such that the least time for an offset, on these headings, is `max(n · offset)`."""
    pairs = np.stack([velocities, np.roll(velocities, -1, axis=0)], axis=1)
    return np.ascontiguousarray(np.linalg.solve(pairs, np.ones((len(pairs), 2, 1)))[:, :, 0])


@compiled
def normal_integral(z: float) -> float:
    """Of the normal distribution function. Its differences give the mean chance along a move."""
    if abs(z) > 6:
        return max(z, 0.0)
    return z * 0.5 * math.erfc(-z / math.sqrt(2)) + math.exp(-z * z / 2) / math.sqrt(2 * math.pi)


@compiled
def make_spots(
    margin: NDArray[np.float64],
    std: NDArray[np.float64],
    resampled: NDArray[np.float64],
    caution: float,
    full_caution: float,
) -> NDArray[np.float64]:
    """`caution` is in standard deviations; under zero it is optimism."""
    spots = np.empty((len(margin), 6))
    for node in range(len(margin)):
        under = -margin[node] / std[node]
        spots[node, UNDER_RUN] = full_caution * std[node] - margin[node]
        spots[node, UNDER_HOPE] = caution * std[node] - margin[node]
        spots[node, UNDER_TOTAL] = under + _caution_for_total(caution)
        spots[node, UNDER_INTEGRAL] = normal_integral(spots[node, UNDER_TOTAL])
        booked = _chance(spots[node, UNDER_TOTAL])
        for side, sign in ((PRICE_A, 1.0), (PRICE_B, -1.0)):
            chance = _chance(under + sign * resampled[node] / std[node])
            # Outage is worth avoiding when that is free, and more so where it is not budgeted.
            spots[node, side] = 1 + 0.01 * chance + 1.5 * max(chance - booked, 0.0)
    return spots


@compiled
def make_chances(
    margin: NDArray[np.float64],
    std: NDArray[np.float64],
    ripple: NDArray[np.float32],
    caution: float,
) -> NDArray[np.float32]:
    """At each pixel of `ripple`. `margin` and `std` are at the nodes, in rows and columns."""
    chances = np.empty_like(ripple)
    for i in range(ripple.shape[0]):
        for j in range(ripple.shape[1]):
            depth = (between_nodes(margin, i, j) + ripple[i, j]) / between_nodes(std, i, j)
            chance = _chance(_caution_for_total(caution) - depth)
            chances[i, j] = chance if chance > _NEGLIGIBLE else 0.0
    return chances


@inlined
def _caution_for_total(caution: float) -> float:
    """Errors along a whole route partly cancel, so their sum needs less caution than each."""
    return min(caution, 0.4 * caution)


@inlined
def _chance(z: float) -> float:
    return 1.0 * (z > 0) if abs(z) > 5 else 1 / (1 + math.exp(-1.7 * z))


@inlined
def spot_of(spots: NDArray[np.float64], node: int) -> Spot:
    return (
        spots[node, 0],
        spots[node, 1],
        spots[node, 2],
        spots[node, 3],
        spots[node, 4],
        spots[node, 5],
    )


@compiled
def spot_at(model: MoveModel, x: float, y: float, in_outage: bool) -> Spot:
    """Between the nodes. `in_outage` is what the drone knows better than the map."""
    u = min(max((x - model.x[0]) / model.cell, 0.0), len(model.x) - 1.0)
    v = min(max((y - model.y[0]) / model.cell, 0.0), len(model.y) - 1.0)
    run = total = price_a = price_b = hope = 0.0
    for i in range(int(u), min(int(u) + 2, len(model.x))):
        for j in range(int(v), min(int(v) + 2, len(model.y))):
            weight = (1 - abs(u - i)) * (1 - abs(v - j))
            spot = spot_of(model.spots, i * len(model.y) + j)
            run, total = run + weight * spot[UNDER_RUN], total + weight * spot[UNDER_TOTAL]
            price_a, price_b = price_a + weight * spot[PRICE_A], price_b + weight * spot[PRICE_B]
            hope += weight * spot[UNDER_HOPE]
    if in_outage:
        run, hope = max(run, 1e-3), max(hope, 1e-3)
    return run, total, normal_integral(total), price_a, price_b, hope


@inlined
def ends_outage(budget: Budget, spot: Spot, unbroken: float) -> bool:
    return spot[UNDER_RUN] <= 0 or (spot[UNDER_HOPE] <= 0 and unbroken <= budget.probe)


@inlined
def run_share(a: Spot, b: Spot) -> float:
    """The share of a move that counts towards T1."""
    first, second = a[UNDER_RUN], b[UNDER_RUN]
    return (max(first, 0.0) + max(second, 0.0)) / (abs(first) + abs(second) + 1e-12)


@inlined
def total_share(a: Spot, b: Spot) -> float:
    """The share of a move that counts towards T2: the mean chance of outage along it."""
    rise = b[UNDER_TOTAL] - a[UNDER_TOTAL]
    if abs(rise) < 1e-3:
        share = _chance(a[UNDER_TOTAL])
    else:
        share = (b[UNDER_INTEGRAL] - a[UNDER_INTEGRAL]) / rise
    return share if share > _NEGLIGIBLE else 0.0


@inlined
def detailed_share(model: MoveModel, x: float, y: float, dx: float, dy: float) -> float:
    """In place of `total_share`, for a move by dx, dy, if the model has `chances`."""
    scale = PIXELS / model.cell
    i, j = scale * (x - model.x[0]), scale * (y - model.y[0])
    return mean_along(model.chances, i, j, scale * dx, scale * dy)


@compiled
def _book_in_detail(model: MoveModel, moves: NDArray[np.int64]) -> None:
    chances, outage, seconds, columns = model.chances, model.outage, model.seconds, len(model.y)
    for node in range(len(outage)):
        i, j = PIXELS * (node // columns), PIXELS * (node % columns)
        for move in range(len(moves)):
            di, dj = PIXELS * moves[move, 0], PIXELS * moves[move, 1]
            outage[node, move] = seconds[move] * mean_along(chances, i, j, di, dj)


@compiled
def book_outage(model: MoveModel, moves: NDArray[np.int64]) -> None:
    """Fill `model.outage`. Long moves are taken in pieces, or they would hop over gaps."""
    if model.chances.size:
        _book_in_detail(model, moves)
        return
    spots, outage, columns = model.spots, model.outage, len(model.y)
    for node in range(len(spots)):
        start = spot_of(spots, node)
        for move in range(len(moves)):
            other, pieces = (
                model.neighbours[node, move],
                max(abs(moves[move, 0]), abs(moves[move, 1])),
            )
            if other < 0:
                continue
            before, end, share = start, spot_of(spots, other), 0.0
            is_deep = max(start[UNDER_RUN], end[UNDER_RUN]) < -_STEEP * pieces * model.cell
            pieces = 1 if is_deep or min(start[UNDER_TOTAL], end[UNDER_TOTAL]) > 8 else pieces
            for piece in range(1, pieces):
                x = model.x[node // columns] + model.cell * moves[move, 0] * piece / pieces
                y = model.y[node % columns] + model.cell * moves[move, 1] * piece / pieces
                after = spot_at(model, x, y, False)
                share, before = share + total_share(before, after), after
            outage[node, move] = model.seconds[move] * (share + total_share(before, end)) / pieces


@compiled
def least_seconds(facets: NDArray[np.float64], dx: float, dy: float) -> float:
    seconds = 0.0
    for facet in range(len(facets)):
        seconds = max(seconds, facets[facet, 0] * dx + facets[facet, 1] * dy)
    return seconds


@compiled
def is_clear(walls: NDArray[np.float64], x1: float, y1: float, x2: float, y2: float) -> bool:
    for wall in range(len(walls)):  # noqa: SIM110 (Numba has no generator expressions)
        if crosses(x1, y1, x2, y2, walls[wall]):
            return False
    return True


@compiled
def walls_near(walls: NDArray[np.float64], x: float, y: float, reach: float) -> NDArray[np.float64]:
    near, count = np.empty_like(walls), 0
    for wall in walls:
        beside = min(wall[0], wall[2]) - reach <= x <= max(wall[0], wall[2]) + reach
        if beside and min(wall[1], wall[3]) - reach <= y <= max(wall[1], wall[3]) + reach:
            for column in range(4):
                near[count, column] = wall[column]
            count += 1
    return near[:count]


@compiled
def nodes_around(
    model: MoveModel, walls: NDArray[np.float64], x: float, y: float
) -> NDArray[np.int64]:
    """Those of the 16 nearest nodes that a straight line reaches."""
    nodes, count = np.empty(16, np.int64), 0
    low_i = math.floor((x - model.x[0]) / model.cell) - 1
    low_j = math.floor((y - model.y[0]) / model.cell) - 1
    for i in range(max(low_i, 0), min(low_i + 4, len(model.x))):
        for j in range(max(low_j, 0), min(low_j + 4, len(model.y))):
            if is_clear(walls, x, y, model.x[i], model.y[j]):
                nodes[count] = i * len(model.y) + j
                count += 1
    return nodes[:count]


@compiled
def least_spent(
    model: MoveModel, x: float, y: float, spent: float, limit: float, resets: bool
) -> NDArray[np.float64]:
    """The least outage on reaching each node from x, y: unbroken if `resets`, else in all.

    Infinite where `limit` cannot be kept.
    """
    least = np.full(len(model.spots), np.inf)
    spots, neighbours, seconds, outage = model.spots, model.neighbours, model.seconds, model.outage
    here = spot_at(model, x, y, resets and spent > 0)
    queue = [(0.0, 0)][:0]
    unchanged = [0][:0]  # most moves cost nothing, and need no sorting

    def reach(a: Spot, before: float, node: int, duration: float, booked: float) -> None:
        b = spot_of(spots, node)
        after = before + (duration * run_share(a, b) if resets else booked)
        if after > limit:
            return
        if resets and ends_outage(model.budget, b, after):
            after = 0.0
        if after < least[node]:
            least[node] = after
            if after <= before:
                unchanged.append(node)
            else:
                heapq.heappush(queue, (after, node))

    for node in nodes_around(model, model.walls, x, y):
        dx, dy = model.x[node // len(model.y)] - x, model.y[node % len(model.y)] - y
        duration = least_seconds(model.facets, dx, dy)
        reach(here, spent, node, duration, duration * total_share(here, spot_of(spots, node)))
    while len(queue) or len(unchanged):
        if len(unchanged):
            node = unchanged.pop()
        else:
            queued, node = heapq.heappop(queue)
            if queued > least[node]:
                continue
        spot, before = spot_of(spots, node), least[node]
        for move in range(len(seconds)):
            other = neighbours[node, move] + 0  # widened to the type of the queue's nodes
            if other >= 0 and (resets or least[other] > before) and least[other] > 0:
                reach(spot, before, other, seconds[move], outage[node, move])
    return least
