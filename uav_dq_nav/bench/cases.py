"""Runs cases in parallel, and stores each as it ends, so that a stopped benchmark resumes."""

from __future__ import annotations

import hashlib
import json
import os
import sys
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from time import perf_counter
from typing import Any

from joblib import Parallel, delayed

Result = dict[str, Any]

ROWS = (
    *("cities", "accel", "modem", "maps", "heights"),  # of the trial
    *("paper", "four_cells", "rayleigh", "shadowing", "sectors", "limits"),  # on perfect reports
)
QUICK_TIMEOUT = 30.0  # seconds, for a flight of `dyna`


@dataclass(frozen=True)
class Case:
    """One call of `function`. Cases with the same arguments are the same, whichever table asks."""

    group: str  # its folder under `cases/`; delete that to have the group measured again
    function: Callable[..., Result]
    arguments: tuple[Any, ...]

    @property
    def description(self) -> str:
        return json.dumps([self.function.__name__, *self.arguments], default=asdict, sort_keys=True)

    def path(self, out: Path) -> Path:
        digest = hashlib.sha256(self.description.encode()).hexdigest()[:20]
        return out / "cases" / self.group / f"{digest}.json"


@dataclass(frozen=True)
class Bench:
    """What every table is told about this run."""

    out: Path
    quick: bool = False
    seeds: int | None = None
    jobs: int = 1
    data: Path | None = None
    rows: Sequence[str] = ()  # of ROWS; all if empty

    def wants(self, row: str) -> bool:
        return not self.rows or row in self.rows

    def size(self, full: int, quick: int) -> int:
        return quick if self.quick else full

    def repeats(self, full: int, quick: int) -> int:
        """How many seeds, or random missions, go into a row."""
        return self.seeds or self.size(full, quick)

    def run(self, cases: Sequence[Case], alone: bool = False) -> list[Result]:
        """Each case's result. `alone` runs them one at a time, for those that measure time."""
        paths = [case.path(self.out) for case in cases]
        missing = {path: case for path, case in zip(paths, cases, strict=True) if not _read(path)}
        Parallel(n_jobs=1 if alone else self.jobs, batch_size=1)(
            delayed(_run_and_store)(case, path, f"{number}/{len(missing)}")
            for number, (path, case) in enumerate(missing.items(), 1)
        )
        return [_read(path) for path in paths]

    def run_rows(self, rows: dict[Any, list[Case]]) -> dict[Any, list[Result]]:
        """As `run`, for a table's cases by row."""
        results = iter(self.run([case for cases in rows.values() for case in cases]))
        return {row: [next(results) for _ in cases] for row, cases in rows.items()}


def _read(path: Path) -> Result:
    """Empty if the case is yet to be run, or its file is damaged."""
    try:
        return dict(json.loads(path.read_text(encoding="utf-8"))["result"])
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return {}


def _run_and_store(case: Case, path: Path, place: str) -> None:
    began = perf_counter()
    stored = {"case": json.loads(case.description), "result": case.function(*case.arguments)}
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{os.getpid()}.partial")
    partial.write_text(json.dumps(stored), encoding="utf-8")
    partial.replace(path)
    print(f"  {case.group} case {place}: {perf_counter() - began:.1f} s", file=sys.stderr)
