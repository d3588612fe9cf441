"""The longest gap in `cmd_vel` over rclpy, on the wall clock: at a start, a new goal and a save."""

from __future__ import annotations

import sys
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from uav_dq_nav.bench.cases import Bench, Case, Result
from uav_dq_nav.bench.table import Table
from uav_dq_nav.coverage.memory_file import save_memory
from uav_dq_nav.coverage.readings import Reading
from uav_dq_nav.navigation.navigator import Navigator
from uav_dq_nav.ros.launch_support.node_list import navigator_parameters, write_parameters
from uav_dq_nav.scenario.loader import Scenario, scenario_from_parameters

_SIDES = (1000.0, 5000.0)  # metres
_ALLOWANCE = 0.2  # seconds beyond δt
_SURVEY_LINES, _SURVEY_STEP = 10, 10.0  # the memory holds a survey with a report every 10 m
_MASTS = np.array([[0.1, 0.2], [0.5, 0.8], [0.9, 0.3]])  # as shares of the side


def tables(bench: Bench) -> list[Table]:
    title = "The longest gap in cmd_vel (s)"
    if sys.platform != "linux" or not find_spec("rclpy"):
        return [Table("commands", title, [], "Not run: it needs Linux and rclpy.")]
    rounds, rows = bench.repeats(3, 1), []
    for side in _SIDES:
        (result,) = bench.run([Case("dyna_commands", longest_gaps, (side, rounds))], alone=True)
        gaps = {event: "{:.2f} ({:.2f})".format(*pair) for event, pair in result.items()}
        target = _scenario(side).settings.mission.dt + _ALLOWANCE
        rows.append({"side": f"{side / 1000:g} km", **gaps, "target": f"{target:.2f}"})
    return [
        Table(
            "commands",
            title,
            rows,
            f"In brackets: between decisions. δt is 0.5 s. Rounds: {rounds}.",
        )
    ]


def longest_gaps(side: float, rounds: int) -> Result:
    from uav_dq_nav.ros.nodes.command_probe import probed_navigator  # needs rclpy

    scenario = _scenario(side)
    mission = scenario.settings.mission
    gaps: dict[str, list[float]] = {}
    with TemporaryDirectory() as name:
        memory = Path(name, "memory.npz")
        save_memory(memory, _surveyed(scenario).memory)
        parameters = navigator_parameters(scenario) | {"memory": str(memory)}
        file = write_parameters(Path(name), scenario.name, parameters)
        start = (*mission.start, mission.altitude)
        with probed_navigator(file, start, lambda x, y: _report(x, y, side)) as probe:
            for number in range(rounds):
                goal = (0.9 * side, (0.2 + 0.5 * number / rounds) * side)
                for event, cause in (
                    ("idle", lambda: None),
                    ("start", lambda: probe.call("start")),
                    ("new goal", lambda goal=goal: probe.send_goal(*goal)),
                    ("save", lambda: probe.call("save")),
                    ("stop", lambda: probe.call("stop")),
                ):
                    measured = probe.longest_gaps_after(cause)
                    gaps[event] = np.maximum(gaps.get(event, 0.0), measured).tolist()
    return gaps


def _scenario(side: float) -> Scenario:
    parameters = {
        "area": [0.0, 0.0, side, side],
        "mission.start": [0.1 * side, 0.1 * side],
        "mission.goal": [0.9 * side, 0.9 * side],
        "link.min_sinr_db": 0.0,
        "link.max_total_outage": 30.0,
        "safety.signal_timeout": 3.0,
    }
    return scenario_from_parameters(parameters, "commands")


def _report(x: float, y: float, side: float) -> list[Reading]:
    """Three masts, with some outage between them."""
    sinr = -20 * np.log10(np.hypot(*(_MASTS - [x / side, y / side]).T) / 0.45 + 0.01)
    return [Reading(f"cell{n}", db, db - 100) for n, db in enumerate(sinr.tolist())]


def _surveyed(scenario: Scenario) -> Navigator:
    """A navigator that has listened, idle, while it was carried to and fro across the area."""
    settings = scenario.settings
    navigator, side, t = Navigator(settings), settings.area[2], 0.0
    along = np.arange(0, side, _SURVEY_STEP).tolist()
    for line, y in enumerate(np.linspace(0.05 * side, 0.95 * side, _SURVEY_LINES).tolist()):
        for x in along[:: -1 if line % 2 else 1]:
            t += 1
            navigator.observe_pose(t, x, y, settings.mission.altitude)
            navigator.observe_signal(t, _report(x, y, side))
            navigator.decide(t)
    return navigator
