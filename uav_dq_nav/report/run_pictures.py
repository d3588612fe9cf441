"""The pictures of a run: the route on its maps, the learning curve and the level over time."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from uav_dq_nav.navigation.status import Coverage
from uav_dq_nav.report import maps
from uav_dq_nav.report.history import History
from uav_dq_nav.report.maps import BLUE, GREY, INK, RED
from uav_dq_nav.report.units import in_link_unit, level_label
from uav_dq_nav.scenario.settings import Link, Settings
from uav_dq_nav.simulation.channels.channel import Channel
from uav_dq_nav.simulation.judge import FlightResult

_PURPLE = "#7a5aa6"


def route_figure(
    settings: Settings,
    titles: tuple[str, str],
    channel: Channel,
    history: History,
    best: FlightResult | None,
    coverage: Coverage | None,
) -> Figure:
    panels = ["True coverage", "Learned from its own reports"][: 1 if coverage is None else 2]
    figure, (true_map, *learned_maps) = maps.map_figure(settings, *titles, panels)
    last, link = history.last, settings.link
    x, y, points = maps.grid_over(settings)
    level = channel.mean_level(points, last.flight if last else 1).reshape(len(x), len(y))
    maps.draw_level(true_map, x, y, level, link)
    if channel.positions is not None:
        maps.draw_stations(true_map, channel.positions)
    if coverage is not None:
        maps.draw_chance(learned_maps[0], coverage.x, coverage.y, 1 - coverage.p_outage)

    earlier_map = learned_maps[0] if learned_maps else true_map  # they show what it explored
    some = len(history.earlier) < len(history.flights) - 1
    for result in history.earlier:
        label = "some earlier flights" if some else "earlier flights"
        style = {"color": _PURPLE, "linewidth": 0.9, "alpha": 0.7, "zorder": 3}
        maps.draw_route(earlier_map, result.track[:, 1:], label, **style)
    for axes in (true_map, *learned_maps):
        maps.draw_edge(axes, x, y, level, link, "true edge of coverage")
        if last is not None:
            label = "optimum" if last is best else f"flight {len(history.flights):,}"
            maps.draw_route(axes, last.track[:, 1:], label)
            maps.draw_stretches(axes, last.track, last.outages, "in outage")
            if last.outcome != "arrived":
                axes.plot(*last.track[-1, 1:], "X", color=RED, mec="white", ms=10, zorder=9)
    if best is not None and best is not last:
        style = {"color": INK, "linewidth": 1.2, "linestyle": (0, (3, 2)), "zorder": 4}
        maps.draw_route(true_map, best.track[:, 1:], "optimum", **style)
    maps.add_legend(figure)
    return figure


def learning_curve(
    flights: Sequence[FlightResult], best: FlightResult | None, link: Link
) -> Figure:
    figure = Figure(figsize=(11.5, 3.4), constrained_layout=True)
    times, outages = figure.subplots(1, 2)
    numbers = np.arange(1, len(flights) + 1)
    few = len(flights) <= 100
    size = 6 if few else 2
    time, valid = np.array([f.time for f in flights]), np.array([f.valid for f in flights])
    if valid.any():
        style = "o-" if few else "o"
        valid_time = np.where(valid, time, np.nan)
        times.plot(numbers, valid_time, style, color=BLUE, ms=size, label="arrived within limits")
    if not valid.all():
        times.plot(numbers[~valid], time[~valid], "x", color=RED, ms=size, label="did not")
    if best is not None:
        times.axhline(best.time, color=INK, linestyle="--", linewidth=1, label="optimum")
    if time.max() > 10 * time.min() > 0:
        times.set_yscale("log")

    for name, values, limit, colour, dot in (
        ("longest", [f.longest_outage for f in flights], link.limits[0], _PURPLE, 1.6 * size),
        ("in all", [f.total_outage for f in flights], link.limits[1], BLUE, size),
    ):
        outages.plot(numbers, values, "o-" if few else "o", color=colour, ms=dot, label=name)
        if math.isfinite(limit):
            dashes = "--" if name == "in all" else ":"
            outages.axhline(limit, color=INK, ls=dashes, lw=1, zorder=3, label=f"limit, {name}")
    outages.set_ylim(0, max(1.0, 1.05 * outages.get_ylim()[1]))

    for axes, label in ((times, "flight time (s)"), (outages, "outage (s)")):
        axes.set_xlim(0.5, len(flights) + 0.5)
        axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
        maps.finish_chart(axes, "flight", label)
    return figure


def level_over_time(history: History, link: Link) -> Figure:
    last = history.last
    assert last is not None
    figure = Figure(figsize=(11.5, 3.4), constrained_layout=True)
    axes = figure.subplots()
    label = f"flight {len(history.flights):,}"
    axes.plot(last.track[:, 0], in_link_unit(link, last.level), color=BLUE, label=label, zorder=3)
    for first in history.earlier[:1]:
        level = in_link_unit(link, first.level)
        axes.plot(first.track[:, 0], level, color=_PURPLE, linewidth=0.9, label="flight 1")
    threshold = float(in_link_unit(link, link.threshold))
    axes.axhline(threshold, color=GREY, linestyle="--", linewidth=1, label="threshold")
    if len(last.outages):
        spans = [(begin, end - begin) for begin, end in last.outages]
        place = axes.get_xaxis_transform()
        axes.broken_barh(spans, (0, 1), transform=place, fc=RED, alpha=0.15, label="in outage")
    # A first flight that wandered for long would squeeze the last one out of sight.
    first_time = history.flights[0].time
    axes.set_xlim(0, max(1.0, last.time, min(first_time, 1.5 * last.time)))
    maps.finish_chart(axes, "time (s)", level_label(link))
    return figure
