"""`dyna` on a vehicle with inertia, in wind, with a noisy and late pose."""

from __future__ import annotations

from importlib.util import find_spec

from uav_dq_nav.bench.cases import Bench
from uav_dq_nav.bench.missions import on_map
from uav_dq_nav.bench.scores import Plan, score
from uav_dq_nav.bench.table import Table, percent, spread

_CONDITIONS: dict[str, object] = {
    "mission.max_accel": 3.0,
    "safety.margin": 8.0,
    "vehicle.wind": [3.0, 4.0],
    "vehicle.pose_noise": 1.0,
    "vehicle.latency": 0.2,
}
_POINT = _CONDITIONS | {"vehicle.max_accel": 3.0}


def tables(bench: Bench) -> list[Table]:
    flights, seeds = bench.size(3, 1), bench.repeats(2, 1)
    vehicles = {
        "point": (_POINT, seeds),
        "point, no wind rejection": (_POINT | {"vehicle.wind_rejection": 0.0}, seeds),
    }
    note = (
        "3 m/s², 5 m/s of wind, 1 m of pose noise, 200 ms of latency and an 8 m margin; gaps are to"
        " the optimum without any of them."
    )
    if find_spec("rotorpy"):
        multirotor = _CONDITIONS | {"vehicle.model": "rotorpy"}
        vehicles["RotorPy"] = multirotor, 1
    else:
        note += " RotorPy is not installed, so its rows are left out."
    plans = {
        (vehicle, f"{name}, {limit}"): Plan([on_map(name, limit)], flights, changes, runs)
        for vehicle, (changes, runs) in vehicles.items()
        for name, limit in (("map1", "T1"), ("map2", "T2"))
    }
    rows = [
        {"vehicle": vehicle, "mission": mission}
        | {f"gap of flight {flights}": spread(scores.gaps(flights), percent)}
        | scores.safety()
        for (vehicle, mission), scores in score(bench, plans).items()
    ]
    return [Table("physics", "Physics", rows, note)]
