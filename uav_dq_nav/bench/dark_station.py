"""Recovery when a station that the best route needs goes dark."""

from __future__ import annotations

from uav_dq_nav.bench.cases import Bench, Case, Result
from uav_dq_nav.bench.missions import Mission, random_missions, scenario_with
from uav_dq_nav.bench.runs import dyna_cases
from uav_dq_nav.bench.table import Table, percent
from uav_dq_nav.simulation.channels.channel import make_channel
from uav_dq_nav.simulation.judge import Judge
from uav_dq_nav.simulation.optimum import find_optimum

_MOST_MISSIONS = 100  # not every mission has a station that is needed and can be done without


def table(bench: Bench) -> Table:
    wanted, dark_from, after = bench.size(5, 1), bench.size(5, 2), bench.size(3, 1)
    chosen = _missions_with_a_loss(bench, wanted)
    darkened = [m.changed({f"radio.dark_from.{loss['station']}": dark_from}) for m, loss in chosen]
    runs = bench.run([case for m in darkened for case in dyna_cases(bench, m, dark_from + after)])
    rows = []
    for (mission, loss), run in zip(chosen, runs, strict=True):
        row: dict[str, object] = {
            "mission": f"{mission.seed}, {mission.limit}",
            "optimum (s)": f"{loss['before']:.1f}, then {loss['after']:.1f}",
        }
        for number, flight in list(enumerate(run["flights"], 1))[dark_from - 2 :]:
            best = loss["before" if number < dark_from else "after"]
            row[f"flight {number}"] = _verdict(flight, best)
        rows.append(row)
    title = f"A station goes dark in flight {dark_from}"
    note = "Without it the old best route breaks the limit. Gaps are to the optimum of the day."
    return Table("dark_station", title, rows, note)


def _missions_with_a_loss(bench: Bench, wanted: int) -> list[tuple[Mission, Result]]:
    chosen = []
    for mission in random_missions("paper", _MOST_MISSIONS):
        (loss,) = bench.run([Case("optimum", station_to_lose, (mission,))])
        if loss["station"]:
            chosen.append((mission, loss))
        if len(chosen) == wanted:
            break
    return chosen


def station_to_lose(mission: Mission) -> Result:
    """The first station that the optimum needs, if the mission can still be flown without it."""
    scenario = mission.scenario()
    before, settings = find_optimum(scenario).result, scenario.settings
    assert before is not None, "the benchmark's missions can be flown"
    for station in make_channel(scenario).stations:
        dark = scenario_with(scenario, {f"radio.dark_from.{station}": 1})
        old_route = Judge(settings, make_channel(dark)).judge(before.track)
        ends_covered = min(old_route.level[[0, -1]]) >= settings.link.threshold
        if ends_covered and not old_route.valid and (after := find_optimum(dark).result):
            return {"station": station, "before": before.time, "after": after.time}
    return {"station": None}


def _verdict(flight: Result, best: float) -> str:
    if not flight["within_limits"]:
        return "broke a limit"
    arrived = flight["outcome"] == "arrived"
    return percent(flight["valid_time"] / best - 1) if arrived else flight["outcome"]
