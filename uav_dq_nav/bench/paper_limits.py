"""What the paper's printed γ and δt allow at best, whatever is learned."""

from __future__ import annotations

import math

import numpy as np

from uav_dq_nav.bench.cases import Bench, Case, Result
from uav_dq_nav.bench.missions import MAPS, Mission
from uav_dq_nav.bench.search_space import Task
from uav_dq_nav.bench.table import Table, percent
from uav_dq_nav.bench.tuning import tuned
from uav_dq_nav.coverage.memory import Memory
from uav_dq_nav.learning.paper_baseline.algorithm1 import Algorithm1, reward
from uav_dq_nav.learning.paper_baseline.steps import step_share
from uav_dq_nav.scenario.loader import Scenario
from uav_dq_nav.simulation.channels.channel import make_channel

Optima = dict[tuple[str, str], Result]  # by map and limit

_MOST_STEPS = 14
_GOAL_RADII = (5.0, 25.0, 75.0)  # the maps' own, and up to half a step


def steps_table(bench: Bench, optima: Optima) -> Table:
    missions = {
        (name, radius): _printed(name, "T1").changed({"mission.goal_radius": radius})
        for name in MAPS
        for radius in _GOAL_RADII
    }
    routes = bench.run([Case("optimum", fewest_steps, (mission,)) for mission in missions.values()])
    rows = [
        {
            "map": name,
            "goal radius (m)": f"{radius:g}",
            "fewest steps": route["steps"],
            "gap": percent(route["time"] / optima[name, "T1"]["time"] - 1),
            "with the last step at v_max": percent(
                route["at_v_max"] / optima[name, "T1"]["time"] - 1
            ),
        }
        for (name, radius), route in zip(missions, routes, strict=True)
    ]
    note = "Of all routes made of 150 m steps that each end in coverage, as the reward asks."
    return Table("paper_steps", "Scenario I: the best that δt = T1 allows", rows, note)


def returns_table(optima: Optima) -> Table:
    rows = []
    for name in MAPS:
        scenario, track = _printed(name, "T2").scenario(), optima[name, "T2"]["track"]
        steps, gain, loss = route_against_circling(scenario, track)
        rows.append(
            {
                "map": name,
                "steps": steps,
                "gained by arriving": f"{gain:.1e}",
                "lost to outage": f"{loss:.1e}",
                "the reward prefers": "the route" if gain > loss else "circling",
            }
        )
    title = "Scenario II: the optimum against circling in coverage for ever"
    note = "Differences in the return from the start, with the printed reward, γ and δt."
    return Table("paper_returns", title, rows, note)


def fewest_steps(mission: Mission) -> Result:
    """A breadth-first search over Algorithm 1's own steps."""
    scenario = mission.scenario()
    learner, channel = _learner(scenario), make_channel(scenario)
    flown, threshold = scenario.settings.mission, scenario.settings.link.threshold
    places, seen = np.array([flown.start], dtype=float), set()
    for steps in range(1, _MOST_STEPS + 1):
        reached, last_steps = [], []
        for x, y in places:
            for dx, dy in learner.steps:
                share = step_share(x, y, dx, dy, learner.goal, learner.walls)
                end = x + share * dx, y + share * dy
                left, key = math.dist(end, flown.goal), (round(end[0], 3), round(end[1], 3))
                if left <= flown.goal_radius:
                    last_steps.append((left / flown.v_max, share * flown.dt + left / flown.v_max))
                elif key not in seen:
                    seen.add(key)
                    reached.append(end)
        if last_steps:
            beyond, at_v_max = np.min(last_steps, axis=0).tolist()
            time = steps * flown.dt
            return {"steps": steps, "time": time + beyond, "at_v_max": time - flown.dt + at_v_max}
        places = np.reshape(reached, (-1, 2))
        places = places[channel.mean_level(places) >= threshold]
    return {"steps": math.inf, "time": math.inf, "at_v_max": math.inf}


def route_against_circling(
    scenario: Scenario, track: list[list[float]]
) -> tuple[int, float, float]:
    """A track's steps, and the return that it gains by ending and that it loses to outage."""
    rules = _learner(scenario).rules
    t, x, y = np.transpose(track)
    times = np.arange(1, math.ceil(t[-1] / rules.dt) + 1) * rules.dt
    points = np.column_stack([np.interp(times, t, x), np.interp(times, t, y)])
    in_outage = make_channel(scenario).mean_level(points) < scenario.settings.link.threshold
    loss = sum(
        rules.gamma**n * (-1 - reward(rules, bool(now), int(so_far), False))
        for n, (now, so_far) in enumerate(zip(in_outage, np.cumsum(in_outage), strict=True))
    )
    return len(times), rules.gamma ** len(times) / (1 - rules.gamma), loss


def _learner(scenario: Scenario) -> Algorithm1:
    return Algorithm1(scenario.settings, np.random.default_rng(0), Memory(scenario.settings))


def _printed(name: str, limit: str) -> Mission:
    return tuned(Task(name, limit, "printed", "tabular"))[0]
