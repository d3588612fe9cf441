"""What follows when a cell that the best route needs is switched off or retilted."""

from __future__ import annotations

import math
from collections.abc import Sequence

from uav_dq_nav.bench.cases import Bench, Case, Result
from uav_dq_nav.bench.missions import Mission, random_missions, scenario_with
from uav_dq_nav.bench.runs import dyna_cases, time_allowed
from uav_dq_nav.bench.scores import Scores, counts_table
from uav_dq_nav.bench.table import Table, percent
from uav_dq_nav.simulation.channels.channel import make_channel
from uav_dq_nav.simulation.judge import Judge
from uav_dq_nav.simulation.optimum import find_optimum

_WORLDS = {"switched off": "paper", "retilted": "sectors"}
_TILT = 6.0  # degrees lower
_MOST_MISSIONS = 100  # not every mission has a cell that is needed and can be done without
_SETTLED = 0.05  # between two gaps


def tables(bench: Bench) -> list[Table]:
    before, after = bench.size(5, 1), bench.size(5, 1)
    rows, since = [], {}
    for change in (change for change, world in _WORLDS.items() if bench.wants(world)):
        chosen = _missions_with_a_loss(bench, change)
        changed = [
            m.changed(_change(change, loss["cell"], before + 1) | time_allowed(loss["after"]))
            for m, loss in chosen
        ]
        runs = bench.run([case for m in changed for case in dyna_cases(bench, m, before + after)])
        for (mission, loss), run in zip(chosen, runs, strict=True):
            old, new = run["flights"][before - 1], run["flights"][before:]
            rows.append(
                {
                    "cell": change,
                    "mission": f"{mission.seed}, {mission.limit}",
                    "optimum (s)": f"{loss['before']:.1f}, then {loss['after']:.1f}",
                    "flight before": _verdict(old, loss["before"]),
                    "flights after": ", ".join(_verdict(flight, loss["after"]) for flight in new),
                    "broke a limit": sum(flight["broke"] for flight in new),
                    "settled from": settled_from([f["valid_time"] / loss["after"] for f in new]),
                }
            )
        flown = [{"flights": run["flights"][before:]} for run in runs]
        since[change] = Scores(flown, [loss["after"] for _, loss in chosen])
    note = "Gaps are to the optimum of the day. Target: few limits broken, settled from 3 at most."
    return [
        Table("changes", f"A cell changes after flight {before}", rows, note),
        counts_table("changes_counts", "After the change: outage counted, headings chosen", since),
    ]


def settled_from(times: Sequence[float]) -> str:
    """The first flight from which all are delivered and about as fast as the last.

    `times` are shares of the optimum. The last flight alone shows nothing.
    """
    for first in range(len(times) - 1):
        if all(math.isfinite(t) and abs(t - times[-1]) <= _SETTLED for t in times[first:]):
            return str(first + 1)
    return "not yet"


def _change(change: str, cell: str, flight: int) -> dict[str, object]:
    if change == "retilted":
        return {f"radio.tilt_change.{cell}": [flight, _TILT]}
    return {f"radio.dark_from.{cell}": flight}


def _missions_with_a_loss(bench: Bench, change: str) -> list[tuple[Mission, Result]]:
    chosen = []
    for mission in random_missions(_WORLDS[change], _MOST_MISSIONS):
        (loss,) = bench.run([Case("optimum", cell_to_change, (mission, change))])
        if loss["cell"]:
            chosen.append((mission, loss))
        if len(chosen) == bench.repeats(5, 1):
            break
    return chosen


def cell_to_change(mission: Mission, change: str) -> Result:
    """The first cell whose change makes the optimum break its limit, but leaves another route."""
    scenario = mission.scenario()
    before, settings = find_optimum(scenario).result, scenario.settings
    assert before is not None, "the benchmark's missions can be flown"
    for cell in make_channel(scenario).stations:
        changed = scenario_with(scenario, _change(change, cell, 1))
        old_route = Judge(settings, make_channel(changed)).judge(before.track)
        ends_covered = min(old_route.level[[0, -1]]) >= settings.link.threshold
        if ends_covered and not old_route.valid and (after := find_optimum(changed).result):
            return {"cell": cell, "before": before.time, "after": after.time}
    return {"cell": None}


def _verdict(flight: Result, best: float) -> str:
    if flight["broke"]:
        return "broke"
    return percent(flight["valid_time"] / best - 1) if flight["arrived"] else "no arrival"
