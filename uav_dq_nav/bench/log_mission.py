"""A mission in a world that is interpolated from a real drone's log."""

from __future__ import annotations

from pathlib import Path

from uav_dq_nav.bench.cases import Bench
from uav_dq_nav.bench.missions import Mission, scenario_with
from uav_dq_nav.bench.scores import Plan, score
from uav_dq_nav.bench.survey import find_log, survey_mission
from uav_dq_nav.bench.table import Table, percent, share_of, spread
from uav_dq_nav.scenario.loader import Scenario

_HEIGHT = 60
_REPORTS: dict[str, dict[str, object]] = {
    "perfect": {},
    "through the modem": {
        "radio.modem": "lte",
        "link.report_delay": 1.0,
        "safety.signal_timeout": 3.0,
    },
}


class _LogMission(Mission):
    def scenario(self) -> Scenario:
        return scenario_with(survey_mission(Path(self.source), _HEIGHT), self.overrides)


def tables(bench: Bench) -> list[Table]:
    title = f"A mission over the {_HEIGHT} m log"
    log = find_log(bench.data, _HEIGHT) if bench.data else None
    if log is None:
        note = f"Not run: --data must name a folder with malaysia_{_HEIGHT}m.csv."
        return [Table("log_mission", title, [], note)]
    mission, flights = _LogMission(str(log.resolve())), bench.size(10, 1)
    plans = {
        reports: Plan([mission], flights, changes, bench.repeats(3, 1))
        for reports, changes in _REPORTS.items()
    }
    scored = score(bench, plans)
    rows = [
        {
            "reports": reports,
            "optimum (s)": f"{scores.best_times[0]:.1f}",
            "delivered": share_of(scores.delivered()),
            **scores.safety(),
            "its gap": spread(scores.gaps(flights), percent),
            **scores.counts(),
        }
        for reports, scores in scored.items()
    ]
    note = "The log is from doi:10.5281/zenodo.17677745."
    return [Table("log_mission", title, rows, note)]
