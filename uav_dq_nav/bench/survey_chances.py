"""The chances that `plan` states, beside what held-out stretches of a real log then showed."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np

from uav_dq_nav.bench.survey import Part, RealLog, imported, site
from uav_dq_nav.coverage.radio_map import RadioMap
from uav_dq_nav.coverage.records import Floats
from uav_dq_nav.planning.doubt import Doubt
from uav_dq_nav.planning.outages import outages_of, sample_outages
from uav_dq_nav.planning.track import timed

THRESHOLDS = (-9.5, -6.5, -3.5, -0.5)  # dB; the readings are whole numbers
LIMITS = (2.0, 5.0, 8.0)  # seconds, each tried as T1 and as T2
_SHORTEST = 100.0  # metres, of a stretch
_WIDEST_GAP = 30.0  # metres between two of its readings


def stated_and_kept(path: str, height: int) -> dict[str, list[float]]:
    """For each stretch, threshold and limit: the chance, and whether the readings kept the limit.

    Each third of the chequerboard is held out in turn.
    """
    log = RealLog(Path(path), height)
    result: dict[str, list[float]] = {"plan": [], "map alone": [], "kept": [], "metres": []}
    for third in range(3):
        measurements = imported([Part(log, ~log.diagonals(third))])
        doubt = Doubt(measurements.records, "sinr_db")
        stretches = list(_stretches(Part(log, log.diagonals(third)).readings()))
        result["metres"] += [float(_steps(readings).sum()) for readings in stretches]
        maps = {level: RadioMap(site(height, level), measurements) for level in THRESHOLDS}
        mission = site(height).mission
        for readings, threshold in product(stretches, THRESHOLDS):
            track = timed(readings[:, :3], mission)
            outages = {
                "plan": sample_outages(track, maps[threshold], threshold, doubt),
                "map alone": sample_outages(track, maps[threshold], threshold, None),
                "kept": outages_of(track[:, 0], readings[None, :, 3] - threshold),
            }
            for name, worlds in outages.items():
                result[name] += (worlds[..., None] <= LIMITS).mean(axis=0).ravel().tolist()
    return result


def _stretches(readings: Floats) -> Iterator[Floats]:
    for stretch in np.split(readings, 1 + np.flatnonzero(_steps(readings) > _WIDEST_GAP)):
        if _steps(stretch).sum() >= _SHORTEST:
            yield stretch


def _steps(readings: Floats) -> Floats:
    return np.asarray(np.hypot(*np.diff(readings[:, :2], axis=0).T))
