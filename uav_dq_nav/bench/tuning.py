"""Searches every task, and writes the winners as scenario files like those in `config/paper/`."""

from __future__ import annotations

from itertools import groupby
from pathlib import Path
from typing import Any

import yaml

from uav_dq_nav.bench.cases import Bench, Case, Result
from uav_dq_nav.bench.missions import Mission
from uav_dq_nav.bench.search import search
from uav_dq_nav.bench.search_space import TASKS, Task
from uav_dq_nav.bench.table import Table
from uav_dq_nav.scenario.bundled import config_folder
from uav_dq_nav.scenario.loader import flat_parameters
from uav_dq_nav.scenario.parameter_file import read_parameter_file

_FLIGHTS_FILE = "flights.csv"  # the number of flights is not a scenario's parameter
_TUNED = ("learner.", "mission.dt", "mission.timeout")
_QUICK_EFFORT = 0.005
_AIMS = {
    "printed": "the final gap, with the paper's own gamma, lambda and dt",
    "free": "the final gap, with gamma, lambda and dt free",
    "soonest": "the fewest flights to a first valid arrival",
}


def tuned(task: Task) -> tuple[Mission, int]:
    """The task's mission with the shipped settings, and the number of flights to go with them."""
    folder = config_folder() / "paper"
    parameters = read_parameter_file(folder / f"{task.name}.yaml")
    overrides = {name: value for name, value in parameters.items() if name.startswith(_TUNED)}
    rows = (folder / _FLIGHTS_FILE).read_text(encoding="utf-8").split()
    return task.mission.changed(overrides), int(dict(row.split(",") for row in rows)[task.name])


def tables(bench: Bench) -> list[Table]:
    found, folder = search_all(bench), bench.out / "config" / "paper"
    write_configs(found, folder)
    names = list(dict.fromkeys(name for result in found.values() for name in result["overrides"]))
    rows = [
        {"config": task.name, "settings tried": result["tried"], "cost": f"{result['cost']:.2f}"}
        | {"flights": result["flights"]}
        | {name.split(".")[1]: result["overrides"].get(name, "") for name in names}
        for task, result in found.items()
    ]
    note = "The winners are in config/paper/ of this run's folder; docs/paper.md explains the cost."
    return [Table("search", "Algorithm 1's best settings", rows, note)]


def search_all(bench: Bench) -> dict[Task, Result]:
    """In stages, so that each task can start from the earlier winners with the same features."""
    found: dict[Task, Result] = {}
    for _, tasks in groupby(TASKS, key=lambda task: (task.regime, task.map)):
        stage, cases = list(tasks), []
        for task in stage:
            hints = [found[other]["point"] for other in found if other.kind == task.kind]
            cases.append(Case("search", search, (task, _QUICK_EFFORT if bench.quick else 1, hints)))
        found.update(zip(stage, bench.run(cases), strict=True))
    return found


def write_configs(found: dict[Task, Result], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for task, result in found.items():
        base = flat_parameters(Mission(task.map).scenario())
        parameters: dict[str, Any] = {"scenario": task.map}
        for name, value in task.mission.changed(result["overrides"]).overrides.items():
            if value != base.get(name) or name.startswith(_TUNED):
                heading, key = name.split(".")
                parameters.setdefault(heading, {})[key] = "none" if value is None else value
        header = (
            f"# {task.map} under {task.limit} with Algorithm 1; see docs/paper.md.\n"
            f"# Tuned for {_AIMS[task.regime]}.\n"
            f"# Written by `uav-dq-nav bench tuning`, for --flights {result['flights']}.\n"
        )
        text = yaml.safe_dump({"/**": {"ros__parameters": parameters}}, sort_keys=False)
        (folder / f"{task.name}.yaml").write_text(header + text, encoding="utf-8")
    rows = [f"{task.name},{result['flights']}\n" for task, result in found.items()]
    (folder / _FLIGHTS_FILE).write_text("".join(["config,flights\n", *rows]), encoding="utf-8")
