"""`dyna` with its defaults, from an empty memory, beside the figures that it is meant to reach."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from uav_dq_nav.bench import dark_station
from uav_dq_nav.bench.cases import Bench
from uav_dq_nav.bench.missions import LIMITS, MAPS, on_map, random_missions
from uav_dq_nav.bench.pictures import draw_calibration, draw_gaps
from uav_dq_nav.bench.runs import CHANCE_BINS
from uav_dq_nav.bench.scores import Plan, Scores, flight_rows, score
from uav_dq_nav.bench.table import Table, percent, spread

# By world: the gap to reach by each flight, and the share of flights that may break a limit.
_TARGETS = {
    "paper": ({1: 0.15, 3: 0.02}, 0.01),
    "rayleigh": ({10: 0.05}, 0.02),
    "shadowing": ({20: 0.10}, 0.05),
    "sectors": ({20: 0.10}, 0.05),
}
_RISKS = (0.002, 0.02, 0.5)
_QUICK_FLIGHTS = 1


def tables(bench: Bench) -> list[Table]:
    missions = bench.repeats(20, 2)
    plans = {
        world: Plan(random_missions(world, missions), bench.size(max(gaps), _QUICK_FLIGHTS))
        for world, (gaps, _) in _TARGETS.items()
    }
    worlds = score(bench, plans)
    return [
        _worlds(bench, worlds),
        Table("targets_flights", "", flight_rows(worlds)),
        _calibration(bench, worlds),
        _maps(bench),
        _risks(bench),
        dark_station.table(bench),
    ]


def _worlds(bench: Bench, worlds: dict[str, Scores]) -> Table:
    rows, curves = [], {}
    for world, scores in worlds.items():
        gaps, may_break = _TARGETS[world]
        flights = [min(flight, scores.flights_each) for flight in gaps]
        rows.append(
            {
                "world": world,
                "median gap": "; ".join(
                    f"flight {n}: {percent(scores.median_gap(n))}" for n in flights
                ),
                "target": "; ".join(f"flight {n}: {percent(gap)}" for n, gap in gaps.items()),
                "may break a limit": percent(may_break),
            }
            | scores.safety()
        )
        numbers = range(1, scores.flights_each + 1)
        curves[world] = numbers, [100 * scores.median_gap(n) for n in numbers]
    draw_gaps(bench.out / "targets.png", "median gap (%)", {"Random missions": curves})
    title = f"Targets (random missions a row: {len(worlds['paper'].runs)})"
    note = "A flight that is aborted or breaks a limit has an infinite gap."
    return Table("targets", title, rows, note)


def _calibration(bench: Bench, worlds: dict[str, Scores]) -> Table:
    rows, panels = [], {}
    for index, when in ((0, "first"), (-1, "last")):
        lines = {}
        for world, scores in worlds.items():
            places, chance, true = np.sum([run["calibration"][index] for run in scores.runs], 0).T
            used = places > 0
            lines[world] = chance[used] / places[used], true[used] / places[used]
            cells = {
                f"{low:g} to {high:g}": f"{c / n:.3f} / {t / n:.3f}" if n else ""
                for (low, high), n, c, t in zip(
                    pairwise(CHANCE_BINS), places, chance, true, strict=True
                )
            }
            rows.append({"world": world, "after flight": when, **cells})
        panels[f"After the {when} flight"] = lines
    draw_calibration(bench.out / "calibration.png", panels)
    note = (
        "All places on the maps of the runs above, binned by their chance of outage: its mean, and"
        " the share truly in outage."
    )
    return Table("calibration", "Calibration of the radio map", rows, note)


def _maps(bench: Bench) -> Table:
    flights = bench.size(5, 1)
    missions = {f"{m}, {limit}": on_map(m, limit) for m in MAPS for limit in (*LIMITS, "both")}
    plans = {name: Plan([mission], flights) for name, mission in missions.items()}
    plans["map2, T2 = 0"] = Plan([on_map("map2", "T2", 0.0)], flights)
    plans |= {
        f"{name}, 32 headings": Plan([mission], flights, {"learner.headings": 32})
        for name, mission in missions.items()
        if "both" not in name
    }
    rows = [
        {"mission": name, "optimum (s)": f"{scores.best_times[0]:.1f}"}
        | {f"flight {n}": percent(scores.median_gap(n)) for n in range(1, flights + 1, 2)}
        | scores.safety()
        for name, scores in score(bench, plans).items()
    ]
    note = (
        "Limits are 15 s unless stated, and gaps are to the 8-heading optimum. Targets: no limit"
        " broken; with 32 headings, −2 % or better by flight 5."
    )
    return Table("targets_maps", "The paper's maps", rows, note)


def _risks(bench: Bench) -> Table:
    missions, flights = random_missions("rayleigh", bench.repeats(20, 1)), bench.size(4, 1)
    plans = {risk: Plan(missions, flights, {"safety.risk": risk}) for risk in _RISKS}
    rows = [
        {"safety.risk": risk, f"gap of flight {flights}": spread(scores.gaps(flights), percent)}
        | scores.safety()
        for risk, scores in score(bench, plans).items()
    ]
    return Table("risk", f"Accepted risk, with Rayleigh fading (missions: {len(missions)})", rows)
