"""The tables on real measurements: the radio map's predictions, and the chances of `plan`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from importlib.util import find_spec
from itertools import pairwise

import numpy as np

from uav_dq_nav.bench.cases import Bench, Case, Result
from uav_dq_nav.bench.survey import HEIGHTS, between_heights, find_log, in_squares
from uav_dq_nav.bench.survey_chances import stated_and_kept
from uav_dq_nav.bench.table import Table, percent

_BANDS = (0.0, 0.1, 0.5, 0.8, 0.9, 0.98, 1.0)  # of the stated chance


def tables(bench: Bench) -> list[Table]:
    found = {height: bench.data and find_log(bench.data, height) for height in HEIGHTS}
    logs = {height: str(log.resolve()) for height, log in found.items() if log}
    title = "Predicting held-out SINR in real drone logs"
    if not logs:
        note = f"Not run: --data must name a folder with logs such as malaysia_{HEIGHTS[0]}m.csv."
        return [Table("survey", title, [], note)]
    methods = ["mean", "scikit-learn", "radio map"]
    note = "Targets for the radio map: scikit-learn's RMSE or less, and 85 to 96 % inside."
    if bench.quick or not find_spec("sklearn"):
        methods.remove("scikit-learn")
        note += " scikit-learn was not run: it needs the extra `bench`, and no --quick."

    def scores(function: Callable[..., Result], height: int, *arguments: object) -> list[Result]:
        groups = ["dyna_survey" if method == "radio map" else "survey" for method in methods]
        cases = [Case(g, function, (m, *arguments)) for g, m in zip(groups, methods, strict=True)]
        return [
            {
                "height (m)": height,
                "method": method,
                "readings": result["readings"],
                "RMSE (dB)": f"{result['rmse']:.2f}",
                "inside the 90 % interval": percent(result["within_90"]),
            }
            for method, result in zip(methods, bench.run(cases), strict=True)
        ]

    rows = [row for height, log in logs.items() for row in scores(in_squares, height, log, height)]
    made = [Table("survey", title, rows, note)]
    if len(logs) == len(HEIGHTS):
        rows = scores(between_heights, HEIGHTS[1], *logs.values())
        made.append(Table("survey_heights", "Predicting the 60 m log from the other two", rows))
    return [*made, _chances(bench, logs)]


def _chances(bench: Bench, logs: Mapping[int, str]) -> Table:
    cases = [Case("dyna_survey", stated_and_kept, (log, height)) for height, log in logs.items()]
    results = bench.run(cases[: bench.size(len(cases), 1)])
    pooled = {name: np.concatenate([result[name] for result in results]) for name in results[0]}
    rows = []
    for band, (low, high) in enumerate(pairwise(_BANDS)):
        row = {"stated chance": f"{100 * low:g} to {100 * high:g} %"}
        for name in ("plan", "map alone"):
            chosen = np.digitize(pooled[name], _BANDS[1:-1]) == band
            row[f"{name}: cases"] = str(chosen.sum())
            for heading, values in (
                (f"{name}: stated", pooled[name]),
                (f"{name}: kept", pooled["kept"]),
            ):
                row[heading] = percent(values[chosen].mean()) if chosen.any() else "-"
        rows.append(row)
    note = (
        f"{len(pooled['metres'])} stretches, {pooled['metres'].sum() / 1000:.1f} km in all. "
        "`map alone` does not count doubtful places as outage."
    )
    return Table("survey_chances", "The chances of `plan` on held-out stretches", rows, note)
