"""Times a navigator and weighs its process. `measure` runs this module afresh, on one thread."""

from __future__ import annotations

import json
import os
import resource
import subprocess
import sys
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np

from uav_dq_nav.navigation.navigator import Navigator
from uav_dq_nav.navigation.status import Command
from uav_dq_nav.scenario.loader import Scenario, flat_parameters, scenario_from_parameters
from uav_dq_nav.simulation.flight import Simulation

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def measure(scenario: Scenario, flights: int, seed: int) -> dict[str, Any]:
    """CPU time, so that other work on the machine changes the figures little."""
    answer = subprocess.run(
        [sys.executable, "-m", __name__],
        input=json.dumps([flat_parameters(scenario), flights, seed]),
        env={**os.environ, **_ONE_THREAD},
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    return dict(json.loads(answer.stdout))


class _TimedNavigator(Navigator):
    """Observations are only queued as they come, so `decide` and `start` do all the work."""

    first_command_s = 0.0  # since the process began

    def start(self, t: float) -> None:
        began = process_time()
        super().start(t)
        self.start_s = process_time() - began
        self.decisions_s: list[float] = []

    def decide(self, t: float) -> Command:
        began = process_time()
        command = super().decide(t)
        if self.status.decisions:
            self.decisions_s.append(process_time() - began)
            self.first_command_s = self.first_command_s or process_time()
        return command


def _fly(parameters: dict[str, object], flights: int, seed: int) -> dict[str, Any]:
    scenario = scenario_from_parameters(parameters)
    simulation, navigator = Simulation(scenario, seed), _TimedNavigator(scenario.settings, seed)
    measured = []
    for _ in range(flights):
        simulation.fly(navigator)
        p99_ms = 1000 * np.percentile(navigator.decisions_s, 99)
        measured.append({"p99_ms": p99_ms, "start_s": navigator.start_s})
    first_command_s = navigator.first_command_s
    return {"first_command_s": first_command_s, "flights": measured, "peak_mb": _peak_mb()}


def _peak_mb() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage would start from the parent's peak
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


if __name__ == "__main__":
    json.dump(_fly(*json.load(sys.stdin)), sys.stdout)
