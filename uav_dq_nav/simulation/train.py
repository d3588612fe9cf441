"""A run of flights in one process, each starting from what the earlier ones learned."""

from __future__ import annotations

from contextlib import ExitStack
from pathlib import Path

from uav_dq_nav.coverage.memory_file import load_memory, save_memory
from uav_dq_nav.navigation.navigator import Navigator
from uav_dq_nav.report.history import without_track
from uav_dq_nav.scenario.loader import Scenario
from uav_dq_nav.simulation.flight import Simulation
from uav_dq_nav.simulation.judge import FlightResult

_MOST_TRACKS = 1000


def train(
    scenario: Scenario,
    flights: int = 5,
    seed: int = 0,
    memory: str | Path | None = None,
    out: str | Path | None = None,
) -> list[FlightResult]:
    """Fly `flights` times. Of a long run's results, only the last thousand keep their tracks.

    The file `memory` is read if it exists, and saved after each flight and on Ctrl-C. With `out`,
    a line is printed for each flight, and the tracks and the report are written to that folder.
    """
    simulation = Simulation(scenario, seed)
    learned = None if memory is None else load_memory(memory, scenario.settings)
    navigator = Navigator(scenario.settings, seed, learned)
    results: list[FlightResult] = []

    def save() -> None:
        if memory is not None:
            save_memory(memory, navigator.memory)

    with ExitStack() as at_end:
        writer = None
        if out is not None:
            from uav_dq_nav.report.run import RunWriter  # Matplotlib is slow to import

            writer = RunWriter(out, scenario, flights, seed)
            at_end.callback(lambda: writer.finish(navigator.coverage()))
        try:
            for _ in range(flights):
                results.append(simulation.fly(navigator))
                save()
                if writer is not None:
                    writer.add(results[-1])
                if len(results) > _MOST_TRACKS:
                    results[-_MOST_TRACKS - 1] = without_track(results[-_MOST_TRACKS - 1])
        except KeyboardInterrupt:
            save()
            raise
    return results
