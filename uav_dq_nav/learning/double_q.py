"""Q_A and Q_B over (node, outage spent, move), in seconds to the goal.

Replay draws A's moves from one sample of the map and B's from another, and updates

    Q_A(s, a) ← cost_A(s, a) + E[Q_B(s′, argmin Q_A(s′, ·))]

and the same with A and B swapped: lines 15 to 22 of the paper's Algorithm 1, with the expectation
over s′ in place of a learning rate. The loop itself is in _replay.c.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.coverage.records import Floats, Integers
from uav_dq_nav.learning._replay import replay
from uav_dq_nav.learning.move_model import STAYS, USED, MoveModel
from uav_dq_nav.safety.shield import blind_seconds, usable_limits
from uav_dq_nav.scenario.settings import Settings

_PENALTY = 10.0  # seconds, for each second of a move that the safety rule forbids
_TOLERANCE = 0.15  # seconds; a smaller change of a value is not passed on
_RUN_RESERVE = 0.5  # seconds of T1, so that the tables turn back before they must
_SLACK = 4.0  # seconds; a node is replayed if a route by it may be this near the best
_WORK = 1e7  # values updated, after which a round of replay ends
_UNKNOWN = 1e5  # seconds; the value of a node that replay has not reached


Spent = tuple[float, float]  # seconds of the outage going on, and of outage in all


def table_shape(settings: Settings) -> tuple[int, int]:
    """How many levels of the outage going on, and of the outage in all, the tables have."""
    t1, t2 = settings.link.limits
    if t1 < t2 < math.inf:
        return 6, 16
    if t1 < t2:
        return 16, 1
    return 1, 8 if math.isinf(t2) else 32 if settings.mission.altitude_range is None else 16


class DoubleQ:
    def __init__(
        self,
        settings: Settings,
        model: MoveModel,
        goal: tuple[float, float],
        penalty: float = _PENALTY,
        can_turn_back: bool = True,
    ) -> None:
        self.goal, self._model = goal, model
        self._grid = grid = model.grid
        runs, width = table_shape(settings)
        limits = np.subtract(usable_limits(settings), (_RUN_RESERVE, 0.0)).clip(0, 1e6)
        # The last columns are padding, for the most levels that one move may use.
        longest = grid.seconds.max() / np.maximum(limits, 1.0)
        totals = max(
            width - min(math.ceil(longest[1] * width / (1 + longest[1]) + 0.01), width // 2), 1
        )
        self._levels = levels = np.array([runs, totals])
        self._steps = np.maximum(limits, 1.0) / np.maximum(levels - 1, 1)
        padded = np.array([runs + min(math.ceil(longest[0] * runs), runs) * (runs > 1), width])
        tables, (nodes, moves) = 1 + settings.learner.double, grid.neighbours.shape
        # The layout that _replay.c describes. `_onward` is Q_B at A's best move, and the reverse.
        self.q = np.zeros((nodes, tables, moves, levels[0], padded[1]), np.float32)
        self._onward = np.full((nodes + 1, tables, *padded), _UNKNOWN, np.float32)
        self._sizes: tuple[int, ...] = tables, *levels.tolist(), *padded.tolist()
        blind = blind_seconds(settings) if can_turn_back else 1e6
        self._constants = *self._steps, *limits, blind, penalty, _TOLERANCE
        self._last_legs = grid.last_legs(goal).astype(np.float32)
        self._unlimited = grid.seconds_to(self._last_legs)
        self._stale, self._sweeps = np.ones(nodes, bool), 0
        # Outwards from the goal, then across the grid from each corner for the detours.
        numbers = np.arange(nodes, dtype=np.int32).reshape(grid.shape).transpose(1, 2, 0)
        corners = (numbers[::i, ::j].ravel() for i, j in ((1, 1), (-1, -1), (1, -1), (-1, 1)))
        orders = np.argsort(self._unlimited, kind="stable").astype(np.int32), *corners
        self._orders = [order[np.isfinite(self._unlimited[order])] for order in orders]
        self._unreached = self._orders[0]
        self._work = int(_WORK / self.q[0].size)

    def is_last(self, node: int) -> bool:
        """Whether the drone flies straight to the goal from this node."""
        return bool(np.isfinite(self._last_legs[node]))

    def is_connected(self, node: int) -> bool:
        return bool(np.isfinite(self._unlimited[node]))

    @property
    def is_ready(self) -> bool:
        """Whether replay has reached every node once."""
        return not len(self._unreached)

    def mark(self, nodes: Integers) -> None:
        """The model of these nodes has changed, so the moves to and from them need replay."""
        near = self._grid.neighbours[nodes]
        self._stale[nodes] = self._stale[near[near >= 0]] = True

    def settle(self, node: int, spent: Spent) -> None:
        """Replay until the values stand, or nearly. It takes up to a second or two."""
        for _ in range(20):
            if not sum(self.replay(node, spent) for _ in range(2)):
                return

    def replay(self, node: int, spent: Spent) -> int:
        """A bounded round of updates where a flight from `node` may pass. Returns how many."""
        if not self.is_ready:
            first, self._unreached = np.split(self._unreached, [self._work])
            return self._sweep(first)
        values = self._onward[(slice(-1), 0, *self._level_of(*spent))]
        distance = self._grid.travel_time(self._grid.points - self._grid.points[node])

        def sweep_outwards(slack: float) -> int:
            """From the goal, over the nodes by which a route may be within `slack` of the best."""
            nodes = np.flatnonzero(distance + values <= values[node] + slack)
            return self._sweep(nodes[np.argsort(values[nodes])].astype(np.int32))

        done = 0
        for _ in range(6):
            before = values[node]
            done += sweep_outwards(_SLACK)
            is_rising = values[node] > before + 2 * _TOLERANCE
            if not is_rising or done > self._work:
                break
        if is_rising:
            # Outdated values look like a way round a new obstacle, and rise by only one move in
            # each sweep. Values that are all too high fall to the right ones in a few.
            self._onward += max(values[node] / 2, 20.0)
            self._stale[:] = True
            done += sweep_outwards(30)
        # No route is quicker than the straight line to a node and the free way on from there.
        is_relevant = distance + self._unlimited <= values[node] + _SLACK
        for _ in range(4 if is_rising else 1):
            if done > 2 * self._work:
                break
            self._sweeps += 1
            order = self._orders[1 + self._sweeps % 4]
            done += self._sweep(order[is_relevant[order]])
        near = np.flatnonzero(distance < 3 * self._grid.seconds.min())
        done += sweep_outwards(_SLACK) + self._sweep(np.append(near, node).astype(np.int32))
        return done

    def _sweep(self, order: NDArray[np.int32]) -> int:
        """Update those of these nodes that are stale, in this order."""
        grid, tables = self._grid, (self.q, self._onward, self._stale)
        model = self._model.table, self._last_legs, grid.neighbours, grid.middle, grid.seconds
        return replay(*tables, *model, order, self._sizes, self._constants)

    def _level_of(self, run: float, total: float) -> tuple[int, int]:
        (runs, totals), steps = self._levels, self._steps
        return min(round(run / steps[0]), runs - 1), min(round(total / steps[1]), totals - 1)

    def values(self, node: int, spent: Spent) -> Floats:
        """`[table, move]`, with this much spent."""
        run, total = self._level_of(*spent)
        return self.q[node][:, :, run, total].astype(float)

    def value(self, node: int, spent: Spent) -> float:
        return float(self._onward[(node, slice(None), *self._level_of(*spent))].mean())

    def route(self, node: int, spent: Spent) -> list[int]:
        return list(self.walk(node, spent, 5000))

    def walk(self, node: int, spent: Spent, most: int) -> Iterator[int]:
        """The nodes that the best moves lead through, if the outage comes as expected."""
        grid, table, nodes = self._grid, self._model.table, {node}
        yield node
        run, total = spent
        while len(nodes) < most and not self.is_last(node) and self.is_ready:
            i, j = self._level_of(run, total)
            moves = np.argsort(self.q[node, :, :, i, j].sum(axis=0), kind="stable").tolist()
            onward = grid.neighbours[node].tolist()
            move = next((m for m in moves if onward[m] >= 0 and onward[m] not in nodes), None)
            if move is None:
                break
            before, node = node, onward[move]
            total += float(grid.seconds[move] * (table[before, 0, USED] + table[node, 0, USED])) / 2
            run = (
                run + float(grid.seconds[move])
                if table[node, 0, STAYS if run else USED] > 0.5
                else 0.0
            )
            nodes.add(node)
            yield node
