"""The files of a run that other programs read: the tracks and `summary.json`."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from uav_dq_nav.scenario.loader import Scenario, flat_parameters
from uav_dq_nav.scenario.settings import Link
from uav_dq_nav.simulation.judge import FlightResult, gap
from uav_dq_nav.simulation.optimum import Optimum

_RUN_FILE = re.compile(r"flight_\d{3,}\.csv|summary\.json|route\.png|report\.html")
_FLAGS = ("within_limits", "entered_zone", "left_range", "too_steep", "spent_reserve")
_NOT_FROM_A_BAG = ("left_range", "too_steep", "spent_reserve", "step_ms_p99", "shield_actions")
_OPTIONAL = ("counted_longest_outage", "counted_total_outage", "battery_left")


def clear_folder(out: Path) -> None:
    """Make the folder, and remove what an earlier run wrote there but nothing else."""
    out.mkdir(parents=True, exist_ok=True)
    for path in out.iterdir():
        if _RUN_FILE.fullmatch(path.name):
            path.unlink()


def write_track(out: Path, number: int, result: FlightResult, link: Link) -> None:
    rows = np.column_stack([result.track, result.level, result.level < link.threshold, result.z])
    lines = [f"t,x,y,{link.quantity},in_outage,z\n"]
    lines += [
        f"{t:.12g},{x!r},{y!r},{db:.3f},{lost:.0f},{z!r}\n"
        for t, x, y, db, lost, z in rows.tolist()
    ]
    (out / f"flight_{number:03d}.csv").write_text("".join(lines))


def write_summary(
    out: Path,
    scenario: Scenario,
    seed: int | None,
    flights: Sequence[FlightResult],
    optimum: Optimum | None = None,
    events: Sequence[Sequence[tuple[float, str]]] = (),
) -> None:
    """A bag has `events`: for each flight, times and what happened at them."""
    summary: dict[str, object] = {"scenario": scenario.name, "seed": seed}
    best = optimum.result if optimum else None
    summary["flights"] = entries = [_entry(result, best) for result in flights]
    for entry, of_flight in zip(entries, events, strict=False):
        for name in _NOT_FROM_A_BAG:
            del entry[name]
        entry["events"] = [{"t": round(t, 3), "text": text} for t, text in of_flight]
    if best is not None:
        summary["optimum"] = {"time": best.time}
    elif optimum is not None:
        least = [_finite(limit) for limit in optimum.least_limits or (np.inf, np.inf)]
        summary["optimum"] = {
            "time": None,
            "reason": optimum.reason,
            "least_max_outage": least[0],
            "least_max_total_outage": least[1],
        }
    summary["parameters"] = flat_parameters(scenario)
    # Renamed into place, since scripts read it while the run goes on.
    draft = out / "summary.json.part"
    draft.write_text(json.dumps(summary, indent=2, allow_nan=False) + "\n")
    draft.replace(out / "summary.json")


def _entry(result: FlightResult, best: FlightResult | None) -> dict[str, object]:
    return {
        "outcome": result.outcome,
        **({"reason": result.reason} if result.reason else {}),
        "time": round(result.time, 9),
        "longest_outage": round(result.longest_outage, 9),
        "total_outage": round(result.total_outage, 9),
        **{name: bool(getattr(result, name)) for name in _FLAGS},
        "step_ms_p99": round(result.step_ms_p99, 3),
        "shield_actions": int(result.shield_actions),
        **{
            name: _finite(value)
            for name in _OPTIONAL
            if (value := getattr(result, name)) is not None
        },
        **({"gap": _finite(gap(result, best.time))} if best else {}),
    }


def _finite(value: float) -> float | None:
    return round(float(value), 6) if np.isfinite(value) else None
