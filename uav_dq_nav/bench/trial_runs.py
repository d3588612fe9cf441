"""Runs of the trial: missions in worlds that our simulator has no part in, heard through a modem.

The trial is not shipped. Its own scripts fly and judge, from the folder that `--data` leads to.
"""

from __future__ import annotations

import hashlib
import importlib
import json
import math
import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from uav_dq_nav.bench.cases import QUICK_TIMEOUT, Bench, Case, Result
from uav_dq_nav.bench.runs import navigator_counts
from uav_dq_nav.bench.scores import Scores
from uav_dq_nav.coverage.memory import merge_memories
from uav_dq_nav.coverage.memory_file import load_memory, save_memory
from uav_dq_nav.errors import InputError
from uav_dq_nav.navigation.navigator import Navigator

CITY_MISSIONS = 16
ABSENT = "Not run: --data must name a folder with the trial's trial.py and cities.json."
CREDIT = (
    "The cities are traced through scenes of Sionna RT, © OpenStreetMap contributors, under the"
    " ODbL."
)
_TICKS_APART = 100_000  # from the start of one flight to that of the next, as in `trial.run`


@dataclass(frozen=True)
class Run:
    """A mission's flights, from an empty memory."""

    folder: str
    mission: Mapping[str, Any]  # an entry of a file such as cities.json
    flights: int
    seed: int
    accel: float | None = None  # of the vehicle
    overrides: Mapping[str, object] = field(default_factory=dict)
    plain: bool = False  # flown by the trial's plain navigator instead of ours

    def through(self, modem: Mapping[str, float]) -> Run:
        return replace(self, mission={**self.mission, "modem": modem})

    @property
    def digest(self) -> str:
        return hashlib.sha256(json.dumps(asdict(self), sort_keys=True).encode()).hexdigest()[:20]

    def memory_file(self, out: Path) -> Path:
        return out / "cases" / "dyna_trial" / f"{self.digest}.npz"


def find_trial(data: Path | None) -> Path | None:
    """`data` itself, or a folder `trial` in it or beside it."""
    if data is None:
        return None
    places = data, data / "trial", data.resolve().parent / "trial"
    found = (p for p in places if (p / "trial.py").is_file() and (p / "cities.json").is_file())
    return next((place.resolve() for place in found), None)


def read_missions(folder: Path, name: str) -> list[dict[str, Any]]:
    """In an order such that any first few have a mix of worlds and of limits."""
    path = folder / f"{name}.json"
    try:
        missions = json.loads(path.read_bytes())
        seen: Counter[str] = Counter()
        turns = []
        for mission in missions:
            turns.append(seen[mission["world"]] // 2)  # T1 and T2 alternate, so take them in pairs
            seen[mission["world"]] += 1
    except (ValueError, TypeError, KeyError):
        missions = []
    if not missions:
        raise InputError(f"{path}: not a JSON list of the trial's missions")
    return [missions[n] for n in np.argsort(turns, kind="stable")]


def trial_runs(bench: Bench, folder: Path, name: str, share: float = 1.0) -> list[Run]:
    """`--seeds` counts runs in the cities, and other sets are flown in proportion.

    Once every mission of a set has been flown, they are flown again with the next seed.
    """
    missions = read_missions(folder, name)
    if bench.quick:
        for mission in missions:
            mission["mission"] = mission.get("mission", {}) | {"timeout": QUICK_TIMEOUT}
    count = math.ceil(share * len(missions) * bench.repeats(CITY_MISSIONS, 1) / CITY_MISSIONS)
    return [
        Run(str(folder), missions[n % len(missions)], bench.size(10, 1), 1 + n // len(missions))
        for n in range(count)
    ]


def score_runs(bench: Bench, runs: Sequence[Run]) -> Scores:
    cases = [
        Case("plain" if run.plain else "dyna_trial", fly_run, (run, str(bench.out))) for run in runs
    ]
    return Scores(bench.run(cases), [run.mission["best"] for run in runs])


def fly_run(run: Run, out: str) -> Result:
    """Leaves the memory under `out`, for the fleet's table."""
    flights, navigator = fly_trial(run)
    if not run.plain:
        path = run.memory_file(Path(out))
        path.parent.mkdir(parents=True, exist_ok=True)
        path.unlink(missing_ok=True)
        save_memory(path, navigator.memory)
    return {"flights": flights}


def fly_trial(run: Run, memories: Sequence[Path] = ()) -> tuple[list[Result], Any]:
    """The flights of `trial.run`, with what the navigator counted in each; and the navigator."""
    trial = _scripts(run.folder)
    site = trial.Site(run.mission, Path(run.folder))
    modem, rng = trial.Modem(**run.mission.get("modem", {})), np.random.default_rng(run.seed)
    if run.plain:
        navigator, dt = trial.Plain(site), trial.TICK
    else:
        # The name tells one drone's measurements from another's when their memories are merged.
        overrides = {"drone_name": f"drone_{run.digest}", **run.overrides}
        overrides |= {"mission.max_accel": run.accel} if run.accel else {}
        navigator, dt = trial.product(site, modem, run.seed, overrides)
        if memories:
            merged = merge_memories([load_memory(file, navigator.settings) for file in memories])
            navigator = Navigator(navigator.settings, run.seed, merged)
    flights = []
    for number in range(run.flights):
        flight = trial.fly(navigator, dt, site, modem, rng, _TICKS_APART * number, run.accel)
        counts = {} if run.plain else navigator_counts(navigator)
        flights.append(_summary(flight, site) | counts)
    return flights, navigator


def _summary(flight: Mapping[str, Any], site: Any) -> Result:
    link = site.params["link"]
    # The judge gives the seconds by which the outage passed its limit. Each mission has one limit.
    limit = link.get("max_total_outage", link.get("max_outage"))
    delivered = flight["arrived"] and not flight["broke"]
    return {
        "arrived": bool(flight["arrived"]),
        "broke": bool(flight["broke"]),
        "strayed": bool(flight["strayed"]),
        "time": float(flight["time"]),
        "valid_time": float(site.best * (1 + flight["gap"] / 100)) if delivered else math.inf,
        "true_outage": float(flight["over"] + limit),
    }


def _scripts(folder: str) -> ModuleType:
    if folder not in sys.path:
        sys.path.append(folder)  # the scripts import each other by their bare names
    return importlib.import_module("trial")
