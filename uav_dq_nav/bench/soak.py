"""Many flights over rclpy: does any node's memory grow, and is any decision missed? Linux only."""

from __future__ import annotations

import os
import sys
from contextlib import ExitStack
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from uav_dq_nav.bench.cases import Bench
from uav_dq_nav.bench.missions import Mission
from uav_dq_nav.bench.runs import bounded
from uav_dq_nav.bench.table import Table
from uav_dq_nav.ros.launch_support.processes import Children, run_sim
from uav_dq_nav.ros.options import SimOptions
from uav_dq_nav.scenario.loader import Scenario, load_scenario


@dataclass(frozen=True)
class Soak:
    exit_status: int
    decisions: int
    missed: int  # commands that never came, and decisions that took longer than δt
    slowest_ms: float
    memory_mb: dict[str, dict[int, float]]  # resident, by node and by flights flown


def tables(bench: Bench) -> list[Table]:
    flights = max(2, bench.repeats(200, 2))
    title = f"A soak of {flights} flights over rclpy"
    if sys.platform != "linux" or not find_spec("rclpy"):
        return [Table("soak", title, [], "Not run: it needs Linux and rclpy.")]
    result = soak(bench.out / "soak", flights, bounded(bench, Mission("map1")).scenario())
    samples: list[dict[str, object]] = []
    rows: list[dict[str, object]] = []
    for node, sizes in result.memory_mb.items():
        samples += [{"node": node, "flights": n, "MB": f"{mb:.1f}"} for n, mb in sizes.items()]
        shown = [list(sizes)[(len(sizes) - 1) * quarter // 4] for quarter in range(5)]
        rows.append({"node": node, **{f"after {n} (MB)": f"{sizes[n]:.1f}" for n in shown}})
    note = (
        f"Resident memory by flights flown, on map1. Of {result.decisions} decisions, "
        f"{result.missed} were missing or took longer than δt; the slowest took "
        f"{result.slowest_ms:.0f} ms. The run's exit status was {result.exit_status}."
    )
    return [Table("soak", title, rows, note), Table("soak_samples", "", samples)]


def soak(
    out: Path, flights: int = 200, scenario: Scenario | str | Path = "map1", seed: int = 0
) -> Soak:
    """Fly with a memory file, from empty, and leave the run's usual files in `out`.

    Memory is not sampled after the last flight, when the vehicle node draws the report.
    """
    loaded = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    dt = loaded.settings.mission.dt
    memory_file = out / "soak_memory.npz"
    memory_file.unlink(missing_ok=True)
    options = SimOptions(flights=flights, seed=seed, out=str(out), memory=str(memory_file))
    memory_mb: dict[str, dict[int, float]] = {}
    log = None

    def watch(children: Children, namespace: str) -> None:
        from uav_dq_nav.ros.nodes.decision_log import (
            DecisionLog,  # needs rclpy, unlike the rest of bench
        )

        nonlocal log
        if log is None:
            log = DecisionLog(namespace, dt)
            at_end.callback(log.close)
        before = log.flights
        log.listen()
        if before < log.flights < flights:
            for node, child in children.items():
                memory_mb.setdefault(node, {})[log.flights] = _resident_mb(child.pid)

    with ExitStack() as at_end:
        status = run_sim(loaded, options, watch)
    step_ms = log.step_ms if log else []
    missed = sum(ms > 1000 * dt for ms in step_ms) + (log.commands_missing if log else 0)
    return Soak(status, len(step_ms), missed, max(step_ms, default=0.0), memory_mb)


def _resident_mb(pid: int) -> float:
    pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6
