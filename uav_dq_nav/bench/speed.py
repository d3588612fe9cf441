"""CPU time to the first command and for a decision, and memory, beside a baseline."""

from __future__ import annotations

from uav_dq_nav.bench.cases import Bench, Case, Result
from uav_dq_nav.bench.missions import FIRST_REPORTED_SEED, Mission, on_map, random_missions
from uav_dq_nav.bench.runs import bounded
from uav_dq_nav.bench.stopwatch import measure
from uav_dq_nav.bench.table import Table

# It would wander for long, and its speed does not depend on that.
_TABULAR = {"learner.kind": "tabular", "mission.timeout": 120.0}
_RANGE = {"mission.altitude": 120.0, "mission.altitude_range": [60.0, 120.0]}


def tables(bench: Bench) -> list[Table]:
    small, large = on_map("map1", "T2"), random_missions("large", 2)[1]
    missions = {
        ("map1, 1 km", "dyna"): (small, "15 s; 100 ms"),
        ("map1, 1 km", "tabular"): (small.changed(_TABULAR), ""),
        ("map1, a range of 60 m", "dyna"): (small.changed(_RANGE), "15 s; 200 ms; 500 MB"),
        ("urban, through the modem", "dyna"): (Mission("urban"), "15 s; 100 ms"),
        ("3.2 km, 80 stations", "dyna"): (large, "15 s; 250 ms; 1000 MB"),
        ("3.2 km, 80 stations", "tabular"): (large.changed(_TABULAR), ""),
    }
    flights = bench.repeats(10, 1)
    cases = [Case("dyna_speed", timed, (bounded(bench, m), flights)) for m, _ in missions.values()]
    rows = [
        {"mission": place, "learner": learner, **_figures(result), "target": target}
        for ((place, learner), (_, target)), result in zip(
            missions.items(), bench.run(cases, alone=True), strict=True
        )
    ]
    return [Table("speed", "Speed and memory", rows, f"Flights in each row: {flights}.")]


def timed(mission: Mission, flights: int) -> Result:
    return measure(mission.scenario(), flights, FIRST_REPORTED_SEED)


def _figures(result: Result) -> dict[str, object]:
    flights = result["flights"]
    return {
        "CPU to the first command (s)": f"{result['first_command_s']:.1f}",
        "decision p99, worst flight (ms)": f"{max(f['p99_ms'] for f in flights):.1f}",
        "last flight (ms)": f"{flights[-1]['p99_ms']:.1f}",
        "slowest start (s)": f"{max(f['start_s'] for f in flights):.2f}",
        "peak memory (MB)": f"{result['peak_mb']:.0f}",
    }
