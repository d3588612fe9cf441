"""The route of a run on its maps: the true or the measured signal, and what was learned."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from uav_dq_nav.navigation.status import Coverage
from uav_dq_nav.report import maps
from uav_dq_nav.report.history import History
from uav_dq_nav.report.maps import INK, PURPLE, RED
from uav_dq_nav.scenario.settings import Settings
from uav_dq_nav.simulation.channels.channel import Channel
from uav_dq_nav.simulation.judge import FlightResult

_LEARNED = "Learned from its own reports"
_MOST_DOTS = 5000


def route_figure(
    settings: Settings,
    titles: tuple[str, str],
    channel: Channel,
    history: History,
    best: FlightResult | None,
    coverage: Coverage | None,
) -> Figure:
    last, link = history.last, settings.link
    height = map_height(settings, last)
    panels = [_with_height(name, settings, height) for name in ("True coverage", _LEARNED)]
    panels = panels[: 1 if coverage is None else 2]
    figure, (true_map, *learned_maps) = maps.map_figure(settings, *titles, panels)
    x, y, points = maps.grid_over(settings)
    points = np.column_stack([points, np.full(len(points), height)])
    level = channel.mean_level(points, last.flight if last else 1).reshape(len(x), len(y))
    maps.draw_level(true_map, x, y, level, link)
    if channel.positions is not None:
        maps.draw_stations(true_map, channel.positions)
    if coverage is not None:
        maps.draw_chance(learned_maps[0], coverage.x, coverage.y, 1 - coverage.p_outage)

    _draw_earlier(learned_maps[0] if learned_maps else true_map, history)
    for axes in (true_map, *learned_maps):
        maps.draw_edge(axes, x, y, level, link, "true edge of coverage")
        if last is not None:
            _draw_flight(axes, last, "optimum" if last is best else f"flight {last.flight:,}")
    if best is not None and best is not last:
        style = {"color": INK, "linewidth": 1.2, "linestyle": (0, (3, 2)), "zorder": 4}
        maps.draw_route(true_map, best.track[:, 1:], "optimum", **style)
    maps.add_legend(figure)
    return figure


def recorded_route_figure(
    settings: Settings,
    titles: tuple[str, str],
    history: History,
    coverage: Coverage,
    marks: Sequence[float],
) -> Figure:
    """`marks` are the times in the last flight that get a number."""
    last = history.last
    assert last is not None
    height = map_height(settings, last)
    panels = [f"Measured in flight {last.flight:,}", _with_height(_LEARNED, settings, height)]
    figure, (measured, learned) = maps.map_figure(settings, *titles, panels)
    some = slice(None, None, 1 + len(last.track) // _MOST_DOTS)
    maps.draw_readings(measured, last.track[some, 1:], last.level[some], settings.link)
    maps.draw_stretches(measured, last.track, last.outages, "in outage", linewidth=1.5)
    maps.draw_chance(learned, coverage.x, coverage.y, 1 - coverage.p_outage)
    _draw_earlier(learned, history)
    _draw_flight(learned, last, f"flight {last.flight:,}")
    t, x, y = last.track.T
    maps.draw_marks(learned, np.column_stack([np.interp(marks, t, x), np.interp(marks, t, y)]))
    maps.add_legend(figure)
    return figure


def map_height(settings: Settings, last: FlightResult | None) -> float:
    """Where the last flight ended, since that is the height of the map that a navigator gives."""
    mission = settings.mission
    return mission.altitude if last is None else float(last.z[-1].clip(*mission.heights))


def _with_height(panel: str, settings: Settings, height: float) -> str:
    return f"{panel}, at {height:.0f} m" if settings.mission.altitude_range else panel


def _draw_earlier(axes: Axes, history: History) -> None:
    some = len(history.earlier) < len(history.flights) - 1
    for result in history.earlier:
        label = "some earlier flights" if some else "earlier flights"
        style = {"color": PURPLE, "linewidth": 0.9, "alpha": 0.7, "zorder": 3}
        maps.draw_route(axes, result.track[:, 1:], label, **style)


def _draw_flight(axes: Axes, flight: FlightResult, label: str) -> None:
    maps.draw_route(axes, flight.track[:, 1:], label)
    maps.draw_stretches(axes, flight.track, flight.outages, "in outage")
    if flight.outcome != "arrived":
        axes.plot(*flight.track[-1, 1:], "X", color=RED, mec="white", ms=10, zorder=9)
