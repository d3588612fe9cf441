"""`dyna` on perfect reports from our own simulator, beside the figures that it should reach."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from uav_dq_nav.bench.cases import Bench
from uav_dq_nav.bench.missions import on_map, random_missions
from uav_dq_nav.bench.pictures import draw_calibration, draw_gaps
from uav_dq_nav.bench.runs import CHANCE_BINS
from uav_dq_nav.bench.scores import Plan, Scores, counts_table, flight_rows, score
from uav_dq_nav.bench.table import Table, percent


class _World(NamedTuple):
    row: str  # its name for `--rows`
    missions: str  # a world of `random_mission`
    judged: tuple[int, ...]  # the flights whose gaps have a target
    target: str
    changes: Mapping[str, object] = {}


_WORLDS = {
    "the paper's channel": _World("paper", "paper", (1, 3), "gaps 15 % and 2 %, 1 % broke"),
    "the same, 4 cells heard": _World(
        "four_cells", "paper", (5,), "every last flight, gap 5 %", {"radio.max_reported": 4}
    ),
    "Rayleigh fading": _World("rayleigh", "rayleigh", (10,), "gap 5 %, 2 % broke"),
    "shadowed": _World("shadowing", "shadowing", (20,), "every last flight, gap 10 %, 5 % broke"),
    "sectored": _World("sectors", "sectors", (20,), "every last flight, gap 10 %, 5 % broke"),
}


def world_plans(bench: Bench, missions: int) -> dict[str, Plan]:
    return {
        name: Plan(random_missions(w.missions, missions), bench.size(w.judged[-1], 1), w.changes)
        for name, w in _WORLDS.items()
        if bench.wants(w.row)
    }


def tables(bench: Bench) -> list[Table]:
    worlds = score(bench, world_plans(bench, bench.repeats(20, 1)))
    on_the_maps = [_maps(bench)] if bench.wants("limits") else []
    if not worlds:
        return on_the_maps
    return [
        _worlds(bench, worlds),
        counts_table("targets_counts", "Perfect reports: outage counted, headings chosen", worlds),
        Table("targets_flights", "", flight_rows(worlds)),
        _calibration(bench, worlds),
        *on_the_maps,
    ]


def _worlds(bench: Bench, worlds: dict[str, Scores]) -> Table:
    rows, curves = [], {}
    for name, scores in worlds.items():
        flights = dict.fromkeys(min(n, scores.flights_each) for n in _WORLDS[name].judged)
        gaps = "; ".join(f"flight {n}: {percent(scores.median_gap(n))}" for n in flights)
        target = _WORLDS[name].target
        rows.append({"world": name, "median gap": gaps, **scores.safety(), "target": target})
        numbers = range(1, scores.flights_each + 1)
        curves[name] = numbers, [100 * scores.median_gap(n) for n in numbers]
    draw_gaps(bench.out / "targets.png", "median gap (%)", {"Perfect reports": curves})
    note = f"Random missions in each row: {len(scores.runs)}."
    return Table("targets", "Perfect reports", rows, note)


def _calibration(bench: Bench, worlds: dict[str, Scores]) -> Table:
    rows, lines = [], {}
    for world, scores in worlds.items():
        places, chance, true = np.sum([run["calibration"] for run in scores.runs], 0).T
        used = places > 0
        lines[world] = chance[used] / places[used], true[used] / places[used]
        cells = {
            f"{low:g} to {high:g}": f"{c / n:.3f} / {t / n:.3f}" if n else ""
            for (low, high), n, c, t in zip(
                pairwise(CHANCE_BINS), places, chance, true, strict=True
            )
        }
        rows.append({"world": world, **cells})
    draw_calibration(bench.out / "calibration.png", {"After the last flight": lines})
    note = "The map's mean chance of outage / the share truly in outage, after the last flight."
    return Table("calibration", "Perfect reports: calibration of the map", rows, note)


def _maps(bench: Bench) -> Table:
    flights = bench.size(3, 1)
    plans = {
        "map1, both limits": Plan([on_map("map1", "both")], flights),
        "map2, T2 = 0": Plan([on_map("map2", "T2", 0.0)], flights),
        **{
            f"map2, T1, {n} headings": Plan(
                [on_map("map2", "T1")], flights, {"learner.headings": n}
            )
            for n in (8, 16, 32)
        },
    }
    rows = [
        {"mission": name, "optimum (s)": f"{scores.best_times[0]:.1f}"}
        | {f"flight {n}": percent(scores.median_gap(n)) for n in range(1, flights + 1)}
        | {"broke a limit": scores.safety()["broke a limit"]}
        for name, scores in score(bench, plans).items()
    ]
    note = "Limits are 15 s unless stated, and gaps are to the 8-heading optimum."
    return Table("targets_maps", "Perfect reports: the paper's maps", rows, note)
