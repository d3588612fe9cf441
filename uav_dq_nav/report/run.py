"""Shows a run while it goes on, and leaves its files in the `--out` folder."""

from __future__ import annotations

import sys
from pathlib import Path

from matplotlib.figure import Figure
from tqdm import tqdm

from uav_dq_nav.navigation.status import Coverage
from uav_dq_nav.report.history import History, describe
from uav_dq_nav.report.run_files import clear_folder, write_summary, write_track
from uav_dq_nav.report.run_page import write_report
from uav_dq_nav.report.run_pictures import route_figure
from uav_dq_nav.scenario.loader import Scenario
from uav_dq_nav.simulation.channels.channel import make_channel
from uav_dq_nav.simulation.judge import FlightResult
from uav_dq_nav.simulation.optimum import Optimum, find_optimum


class RunWriter:
    """The folder is left as it was until the first flight has been added."""

    def __init__(
        self, out: str | Path, scenario: Scenario, flights: int, seed: int | None = None
    ) -> None:
        self._out, self._scenario, self._seed = Path(out), scenario, seed
        self._history = History()
        self._digits = len(str(flights))
        self._summarised = 0
        # `disable=None` draws the bar on a terminal only.
        self._bar = tqdm(total=flights, unit="flight", leave=False, disable=None)

    def add(self, result: FlightResult) -> None:
        if self._history.last is None:
            clear_folder(self._out)
        self._history.add(result)
        number = len(self._history.flights)
        write_track(self._out, number, result, self._scenario.settings.link)
        # After each flight at first, then ever less often, or a long run would do little else.
        if number <= 100 or number >= 1.1 * self._summarised:
            self._summarise()
        self._bar.update()
        self._bar.write(f"flight {number:{self._digits}}: {describe(result)}", file=sys.stdout)
        sys.stdout.flush()

    def finish(self, coverage: Coverage | None = None) -> None:
        """Complete the summary, and draw the pictures. `coverage` is what was learned."""
        self._bar.close()
        if self._history.last is None:
            return
        self._summarise()  # first, in case the rest is interrupted
        optimum = find_optimum(self._scenario, flight=self._history.last.flight)
        self._summarise(optimum)
        _write_page(self._out, self._scenario, self._history, optimum, coverage)
        best = f"{optimum.result.time:.1f} s" if optimum.result else optimum.reason
        print(f"optimum: {best}\nreport: {self._out / 'report.html'}", flush=True)

    def _summarise(self, optimum: Optimum | None = None) -> None:
        write_summary(self._out, self._scenario, self._seed, self._history.flights, optimum)
        self._summarised = len(self._history.flights)


def write_optimum(out: Path, scenario: Scenario, optimum: Optimum) -> None:
    """The files of a run whose one flight is the optimum, or that has none if there is no route."""
    clear_folder(out)
    history = History()
    if optimum.result is not None:
        history.add(optimum.result)
        write_track(out, 1, optimum.result, scenario.settings.link)
    write_summary(out, scenario, None, history.flights, optimum)
    _write_page(out, scenario, history, optimum, None)


def _write_page(
    out: Path, scenario: Scenario, history: History, optimum: Optimum, coverage: Coverage | None
) -> None:
    channel = make_channel(scenario)

    def draw_route(titles: tuple[str, str]) -> Figure:
        return route_figure(scenario.settings, titles, channel, history, optimum.result, coverage)

    write_report(out, scenario, history, draw_route, optimum, channel)
