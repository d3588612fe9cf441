"""The charts of a run: the learning curve, and a flight's level and height over time."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from uav_dq_nav.report import maps
from uav_dq_nav.report.history import History
from uav_dq_nav.report.maps import BLUE, GREY, INK, PURPLE, RED
from uav_dq_nav.report.units import in_link_unit, level_label
from uav_dq_nav.scenario.settings import Link, Settings
from uav_dq_nav.simulation.channels.channel import Channel
from uav_dq_nav.simulation.judge import FlightResult

_SLICE = (300, 25)  # moments and heights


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
        ("longest", [f.longest_outage for f in flights], link.limits[0], PURPLE, 1.6 * size),
        ("in all", [f.total_outage for f in flights], link.limits[1], BLUE, size),
    ):
        outages.plot(numbers, values, "o-" if few else "o", color=colour, ms=dot, label=name)
        if math.isfinite(limit):
            dashes = "--" if name == "in all" else ":"
            outages.axhline(limit, color=INK, ls=dashes, lw=1, zorder=3, label=f"limit, {name}")
    _draw_counted(outages, flights, link, size)
    outages.set_ylim(0, max(1.0, 1.05 * outages.get_ylim()[1]))

    for axes, label in ((times, "flight time (s)"), (outages, "outage (s)")):
        axes.set_xlim(0.5, len(flights) + 0.5)
        axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
        maps.finish_chart(axes, "flight", label)
    return figure


def _draw_counted(axes: Axes, flights: Sequence[FlightResult], link: Link, size: float) -> None:
    """The navigator's own count, of the outage that has a limit."""
    is_total = link.max_total_outage is not None or link.max_outage is None
    counts = [f.counted_total_outage if is_total else f.counted_longest_outage for f in flights]
    if any(count is not None for count in counts):
        label = f"counted, {'in all' if is_total else 'longest'}"
        numbers = np.arange(1, len(flights) + 1)
        axes.plot(numbers, np.array(counts, float), "+", color=INK, ms=1.5 * size, label=label)


def level_over_time(history: History, link: Link) -> Figure:
    last = history.last
    assert last is not None
    figure = Figure(figsize=(11.5, 3.4), constrained_layout=True)
    axes = figure.subplots()
    label = f"flight {len(history.flights):,}"
    axes.plot(last.track[:, 0], in_link_unit(link, last.level), color=BLUE, label=label, zorder=3)
    for first in history.earlier[:1]:
        level = in_link_unit(link, first.level)
        axes.plot(first.track[:, 0], level, color=PURPLE, linewidth=0.9, label="flight 1")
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


def height_profile(flight: FlightResult, settings: Settings, channel: Channel | None) -> Figure:
    """With a channel, on a slice of the true coverage above and below the track."""
    figure = Figure(figsize=(11.5, 3.0), constrained_layout=True)
    axes = figure.subplots()
    t, (low, high) = flight.track[:, 0], settings.mission.heights
    axes.plot(t, flight.z, color=BLUE, linewidth=2, label=f"flight {flight.flight:,}", zorder=4)
    name = "altitude range" if low < high else "mission.altitude"
    axes.hlines([low, high], t[0], t[-1], GREY, "--", linewidth=1, label=name, zorder=3)
    if channel is not None and low < high and flight.time > 0:
        moments, heights = np.linspace(t[0], t[-1], _SLICE[0]), np.linspace(low, high, _SLICE[1])
        x, y = (np.interp(moments, t, axis)[:, None] for axis in flight.track[:, 1:].T)
        points = np.stack(np.broadcast_arrays(x, y, heights), -1).reshape(-1, 3)
        margin = channel.mean_level(points, flight.flight) - settings.link.threshold
        colours = maps.COVERAGE_COLOURS([0.2, 0.75])
        clipped = margin.reshape(_SLICE).T.clip(-99, 99)
        axes.contourf(moments, heights, clipped, [-100, 0, 100], colors=colours, zorder=1)
        for colour, label in zip(colours, ("no coverage", "coverage"), strict=True):
            axes.plot([], [], color=colour, linewidth=8, label=label)
    track = np.column_stack([t, t, flight.z])
    maps.draw_stretches(axes, track, flight.outages, "in outage")
    bottom, top = min(low, flight.z.min()), max(high, flight.z.max())
    room = max(0.08 * (top - bottom), 1.0)
    axes.set(xlim=(0, max(1.0, flight.time)), ylim=(bottom - room, top + room))
    maps.finish_chart(axes, "time (s)", "height (m)")
    return figure
