"""The pictures of a plan: its maps, its level and height, and time against allowed outage."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from shapely.geometry import LineString

from uav_dq_nav.coverage.records import Floats
from uav_dq_nav.planning.doubt import NEAR
from uav_dq_nav.planning.site_plan import Limits, Plan, SitePlanner
from uav_dq_nav.planning.track import sampled
from uav_dq_nav.report import maps
from uav_dq_nav.report.maps import BLUE, GOLD, GREY, RED
from uav_dq_nav.report.units import in_link_unit, level_label
from uav_dq_nav.scenario.airspace import Airspace

LIMIT_LABELS = ("unbroken outage", "outage in all")
_DOUBTFUL = "doubtful"
_CUT_HEIGHTS = 25
_DOUBT_COLOURS = LinearSegmentedColormap.from_list("doubt", ["#fbf8f2", "#a893c9"])
_NINETY_PERCENT = 1.645  # standard deviations either way


def plan_figure(planner: SitePlanner, plan: Plan | None, title: str, subtitle: str) -> Figure:
    settings, radio_map = planner.settings, planner.radio_map
    # The maps are at one height: the route's median.
    height = settings.mission.altitude if plan is None else np.median(sampled(plan.track)[:, 3])
    panels = (
        f"Expected level at {height:.0f} m",
        "Chance of coverage",
        "How unsure the map is",
        "Where it was measured",
    )
    figure, all_maps = maps.map_figure(settings, title, subtitle, panels)
    level_map, chance_map, doubt_map, measured_map = all_maps
    x, y, points = maps.grid_over(settings)
    points = np.column_stack([points, np.full(len(points), height)])
    expected = radio_map.predict(points)
    distance = planner.doubt.distance_to_measurement(points).clip(max=2 * NEAR)
    level, chance, doubt, distance = (
        values.reshape(len(x), len(y))
        for values in (expected.level, expected.p_covered, expected.std, distance)
    )
    maps.draw_level(level_map, x, y, level, settings.link)
    maps.draw_edge(level_map, x, y, level, settings.link, "expected edge of coverage")
    maps.draw_chance(chance_map, x, y, chance)
    for axes, values, label, most in (
        (doubt_map, doubt, "standard deviation (dB)", doubt.max()),
        (measured_map, distance, "distance to a measurement (m)", 2 * NEAR),
    ):
        maps.draw_field(axes, x, y, values, label, _DOUBT_COLOURS, Normalize(0, most))
    if plan is not None:
        is_as_asked = plan.limits == settings.link.limits
        label = "route" if is_as_asked else "route under the higher limit"
        style = {"marker": "o", "ms": 4.5, "mfc": "white", "ls": "-" if is_as_asked else "--"}
        spans = np.vstack(plan.doubtful)
        for axes in all_maps:
            maps.draw_route(axes, plan.route[:, :2], label, linewidth=1.8, **style)
            maps.draw_stretches(
                axes, plan.track[:, :3], spans, _DOUBTFUL, color=GOLD, linewidth=6, zorder=4
            )
    maps.add_legend(figure)
    return figure


def along_figure(planner: SitePlanner, plan: Plan) -> Figure:
    """The level over time, and below it the height if the route may choose that."""
    settings, samples = planner.settings, sampled(plan.track)
    link, count = settings.link, 2 if settings.mission.altitude_range else 1
    t, expected = samples[:, 0], planner.radio_map.predict(samples[:, 1:])
    low, middle, high = (
        in_link_unit(link, expected.level + side * _NINETY_PERCENT * expected.std)
        for side in (-1, 0, 1)
    )
    figure = Figure(figsize=(11.5, 3.4 * count), constrained_layout=True)
    axes, *profile = figure.subplots(count, sharex=True, squeeze=False)[:, 0]
    axes.plot(t, middle, color=BLUE, label="expected")
    axes.fill_between(t, low, high, color=BLUE, alpha=0.18, linewidth=0, label="90 % interval")
    threshold = float(in_link_unit(link, link.threshold))
    axes.axhline(threshold, color=RED, linestyle="--", linewidth=1, label="threshold")
    if spans := [(begin, end - begin) for begin, end in np.vstack(plan.doubtful)]:
        place = axes.get_xaxis_transform()
        axes.broken_barh(spans, (0, 1), transform=place, fc=GOLD, alpha=0.2, label=_DOUBTFUL)
    axes.set_xlim(0, max(1.0, plan.time))
    maps.finish_chart(axes, "time (s)", level_label(link))
    for below in profile:
        _draw_heights(below, planner, plan, samples)
    return figure


def _draw_heights(axes: Axes, planner: SitePlanner, plan: Plan, samples: Floats) -> None:
    """The route's height on a vertical cut through the map, with the zones that the cut meets."""
    settings, t = planner.settings, samples[:, 0]
    z = np.linspace(*settings.mission.heights, _CUT_HEIGHTS)
    cut = np.column_stack([np.tile(samples[:, 1:3], (len(z), 1)), np.repeat(z, len(t))])
    chance = planner.radio_map.predict(cut).p_covered.reshape(len(z), len(t))
    mesh = axes.pcolormesh(
        t, z, chance, shading="gouraud", cmap=maps.COVERAGE_COLOURS, vmin=0, vmax=1
    )
    axes.figure.colorbar(mesh, ax=axes, pad=0.01).set_label(
        "chance of coverage", size=9, color=GREY
    )
    label = "no-fly zone and vertical margin"
    ground = LineString(samples[:, 1:3])
    for name, band in settings.zone_heights.items():
        if settings.zones[name].intersects(ground):
            around = Airspace(settings.area, {name: settings.zones[name]}, 0.0)
            inside = ~around.allows_each(samples[:, 1], samples[:, 2])
            floor, ceiling = np.clip(band, z[0], z[-1])
            axes.fill_between(t, floor, ceiling, inside, fc="#7b879499", hatch="////", label=label)
            label = ""
    style = {"marker": "o", "ms": 4.5, "mfc": "white", "clip_on": False}
    maps.draw_route(axes, plan.track[:, [0, 3]], "route", **style)
    maps.finish_chart(axes, "time (s)", "height (m)")


def trade_figure(trades: Mapping[int, Sequence[Plan]], limits: Limits) -> Figure:
    """`trades` has the plans under T1 at 0, and under T2 at 1."""
    figure = Figure(figsize=(11.5, 3.4), constrained_layout=True)
    charts = figure.subplots(1, len(trades), squeeze=False)[0]
    for axes, (which, plans) in zip(charts, trades.items(), strict=True):
        allowed, times = [plan.limits[which] for plan in plans], [plan.time for plan in plans]
        # In steps: between two limits that were tried, only the slower route is known to do.
        axes.step(allowed, times, "o-", where="post", color=BLUE, label="quickest route found")
        if math.isfinite(limits[which]):
            axes.axvline(limits[which], color=GREY, ls="--", linewidth=1, label="the limit set")
        maps.finish_chart(axes, f"allowed {LIMIT_LABELS[which]} (s)", "flight time (s)")
    return figure
