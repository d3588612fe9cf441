"""Maps of the area, from parts that any report can combine."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, Normalize, TwoSlopeNorm
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from numpy.typing import ArrayLike, NDArray
from shapely.geometry.polygon import orient

from uav_dq_nav.report.units import in_link_unit, level_label
from uav_dq_nav.scenario.airspace import polygons
from uav_dq_nav.scenario.settings import Link, Settings

Floats = NDArray[np.float64]

INK, GREY, BLUE, RED, GOLD = "#1f2933", "#66737f", "#123f8c", "#e0241b", "#ffc21a"
PURPLE = "#7a5aa6"
# From outage to coverage; pale, so that routes stand out, and told apart without red and green.
COVERAGE_COLOURS = LinearSegmentedColormap.from_list(
    "coverage", ["#eeb38a", "#f8dcc4", "#fbf8f2", "#bfe3e0", "#6dbcc0"]
)
# Paler still, since most of a well-known map is at one end or the other.
_CHANCE_COLOURS = LinearSegmentedColormap.from_list("chance", ["#f4cbad", "#fbf8f2", "#9dd2d2"])
# Stronger, since dots stand on white.
_READING_COLOURS = LinearSegmentedColormap.from_list("reading", ["#c8500f", "#e6dfcf", "#14777d"])
_HALO = [withStroke(linewidth=3, foreground="white")]
_MOST_STRETCHED = 6.0  # an area longer than this, for its width, is not drawn to scale
_MOST_MARKS = 30
_GRID_POINTS = 90_000
# In inches: the figure, and what surrounds each map.
_WIDTH, _TALLEST_MAP = 11.5, 6.0
_LEFT, _RIGHT, _ABOVE, _BELOW, _HEAD, _FOOT = 0.8, 0.95, 0.4, 0.55, 0.8, 0.45


def map_figure(
    settings: Settings, title: str, subtitle: str, panels: Sequence[str]
) -> tuple[Figure, list[Axes]]:
    """A map of the zones, start and goal for each of `panels`; stacked if the area is wide."""
    x_min, y_min, x_max, y_max = settings.area
    shape = float(np.clip((y_max - y_min) / (x_max - x_min), 1 / _MOST_STRETCHED, _MOST_STRETCHED))
    columns = 1 if shape < 0.5 else min(2, len(panels))
    rows = -(-len(panels) // columns)
    width = min(_WIDTH / columns - _LEFT - _RIGHT, _TALLEST_MAP / shape)
    cell_width, cell_height = max(width, 2.2) + _LEFT + _RIGHT, width * shape + _ABOVE + _BELOW
    lines = textwrap.wrap(subtitle, 135, max_lines=3)
    head = _HEAD + 0.2 * max(0, len(lines) - 1)
    height = head + rows * cell_height + _FOOT
    figure = Figure(figsize=(_WIDTH, height))
    left, title = _LEFT / _WIDTH, textwrap.shorten(title, 85)
    figure.text(left, 1 - 0.4 / height, literal(title), size=15, weight="bold", color=INK)
    figure.text(left, 1 - 0.52 / height, literal("\n".join(lines)), size=10, color=GREY, va="top")

    maps = []
    for index, name in enumerate(panels):
        row, column = divmod(index, columns)
        left = (_WIDTH - columns * cell_width) / 2 + column * cell_width + _LEFT
        bottom = height - head - (row + 1) * cell_height + _BELOW
        box = (left / _WIDTH, bottom / height, width / _WIDTH, width * shape / height)
        axes = figure.add_axes(box)
        style_axes(axes, "x, east (m)", "y, north (m)", name)
        axes.set(xlim=(x_min, x_max), ylim=(y_min, y_max))
        axes.locator_params(axis="x", nbins=max(2, round(1.4 * width)))
        _draw_mission(axes, settings)
        maps.append(axes)
    return figure, maps


def style_axes(axes: Axes, x_label: str, y_label: str, title: str = "") -> None:
    axes.set_title(title, loc="left", size=11, color=INK)
    axes.set_xlabel(x_label, size=9, color=GREY)
    axes.set_ylabel(y_label, size=9, color=GREY)
    axes.tick_params(labelsize=8, colors=GREY, length=2)
    for spine in axes.spines.values():
        spine.set_color("#c5cdd4")


def finish_chart(axes: Axes, x_label: str, y_label: str) -> None:
    style_axes(axes, x_label, y_label)
    axes.grid(color="#e8ecef")
    axes.set_axisbelow(True)
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncol=5, frameon=False, fontsize=9)


def grid_over(settings: Settings, count: int = _GRID_POINTS) -> tuple[Floats, Floats, Floats]:
    """The axes `x`, `y` of a grid fine enough to draw, and its points, `x` varying slowest."""
    x_min, y_min, x_max, y_max = settings.area
    step = ((x_max - x_min) * (y_max - y_min) / count) ** 0.5
    x = np.linspace(x_min, x_max, 2 + int((x_max - x_min) / step))
    y = np.linspace(y_min, y_max, 2 + int((y_max - y_min) / step))
    return x, y, np.stack(np.meshgrid(x, y, indexing="ij"), -1).reshape(-1, 2)


def draw_field(
    axes: Axes, x: Floats, y: Floats, values: Floats, label: str, colours: Any, norm: Normalize
) -> Any:
    """Colour the map by `values[nx, ny]` over evenly spaced axes. Returns the colour bar."""
    half_x, half_y = (np.ptp(axis) / max(1, len(axis) - 1) / 2 or 1.0 for axis in (x, y))
    image = axes.imshow(
        values.T,
        extent=(x[0] - half_x, x[-1] + half_x, y[0] - half_y, y[-1] + half_y),
        origin="lower",
        aspect="auto",
        interpolation="bilinear",
        cmap=colours,
        norm=norm,
    )
    return _colour_bar(axes, image, label)


def draw_level(axes: Axes, x: Floats, y: Floats, level: Floats, link: Link) -> None:
    """`level[nx, ny]` in decibels, coloured about the link's threshold."""
    values, norm = _about_threshold(level, link)
    _mark_threshold(draw_field(axes, x, y, values, level_label(link), COVERAGE_COLOURS, norm), norm)


def draw_readings(axes: Axes, points: Floats, level: Floats, link: Link) -> None:
    """As `draw_level`, for levels along a track."""
    values, norm = _about_threshold(level, link)
    x, y = points.T
    dots = axes.scatter(x, y, c=values, s=70, lw=0, cmap=_READING_COLOURS, norm=norm, zorder=2)
    _mark_threshold(_colour_bar(axes, dots, level_label(link)), norm)


def draw_marks(axes: Axes, points: Floats) -> None:
    """Numbers from 1. Those that follow each other closely share a label, such as 2–4."""
    spacing, firsts = 0.08 * np.ptp(axes.get_xlim()), [0][: len(points)]
    for index, point in enumerate(points):
        if np.hypot(*(point - points[firsts[-1]])) > spacing:
            firsts.append(index)
    box = {"boxstyle": "round,pad=0.15", "fc": "white", "ec": GREY, "lw": 0.6}
    line = {"arrowstyle": "-", "color": GREY, "lw": 0.6, "shrinkB": 0}
    style: dict[str, Any] = {"bbox": box, "arrowprops": line, "size": 8, "zorder": 10}
    for first, end in list(pairwise([*firsts, len(points)]))[-_MOST_MARKS:]:
        label = f"{first + 1}–{end}" if end > first + 1 else str(end)
        axes.annotate(label, points[first], (14, -3), textcoords="offset points", **style)


def _about_threshold(level: Floats, link: Link) -> tuple[Floats, Any]:
    values, threshold = in_link_unit(link, level), float(in_link_unit(link, link.threshold))
    low, high = np.percentile(np.append(values[np.isfinite(level)], threshold), [1, 99])
    least = max(0.1 * (high - low), 0.01)
    low, high = min(low, threshold - least), max(high, threshold + least)
    return values.clip(low, high), TwoSlopeNorm(threshold, low, high)


def _mark_threshold(bar: Any, norm: Any) -> None:
    low, threshold, high = norm.vmin, norm.vcenter, norm.vmax
    ticks = [low, (low + threshold) / 2, threshold, (threshold + high) / 2, high]
    digits = 1 if high - low > 2 else 2
    bar.set_ticks(ticks, labels=[f"{round(tick, digits):g}" for tick in ticks])


def _colour_bar(axes: Axes, drawn: Any, label: str) -> Any:
    box = axes.get_position()
    place = axes.figure.add_axes((box.x1 + 0.1 / _WIDTH, box.y0, 0.12 / _WIDTH, box.height))
    bar = axes.figure.colorbar(drawn, cax=place)
    bar.set_label(label, size=9, color=GREY)
    place.tick_params(labelsize=8, colors=GREY, length=2)
    place.spines["outline"].set_visible(False)
    return bar


def draw_chance(axes: Axes, x: Floats, y: Floats, p_covered: Floats) -> None:
    draw_field(axes, x, y, p_covered, "chance of coverage", _CHANCE_COLOURS, Normalize(0, 1))


def draw_edge(axes: Axes, x: Floats, y: Floats, level: Floats, link: Link, label: str) -> None:
    """The line where `level[nx, ny]` crosses the link's threshold."""
    margin = np.maximum(level - link.threshold, -100)
    if margin.min() < 0 < margin.max():
        axes.contour(x, y, margin.T, [0], colors="#3d8b91", linewidths=0.5, alpha=0.7, zorder=1)
        axes.plot([], [], color="#3d8b91", linewidth=0.7, label=label)


def draw_stations(axes: Axes, positions: Floats) -> None:
    size = 8 if len(positions) < 40 else 5
    axes.plot(*positions[:, :2].T, "^", color=INK, mec="white", ms=size, zorder=7, label="station")


def draw_route(axes: Axes, points: ArrayLike, label: str, **style: Any) -> None:
    style = {"color": BLUE, "linewidth": 2.4, "zorder": 5, "solid_capstyle": "round", **style}
    axes.plot(*np.asarray(points).T, label=label, **style)


def draw_stretches(axes: Axes, track: Floats, spans: ArrayLike, label: str, **style: Any) -> None:
    """Mark the parts of a track, rows of `t, x, y`, that lie in `spans`, rows of `from, to`."""
    t, x, y = track.T
    times: list[float] = []
    for begin, end in np.reshape(spans, (-1, 2)):
        times += [begin, *t[(t > begin) & (t < end)], end, np.nan]  # NaN lifts the pen
    if times:
        points = np.column_stack([np.interp(times, t, x), np.interp(times, t, y)])
        draw_route(axes, points, label, **{"color": RED, "linewidth": 3.4, "zorder": 6} | style)


def add_legend(figure: Figure) -> None:
    """One legend, below, for all that has a label on any map."""
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(
        entries.values(),
        entries.keys(),
        loc="lower center",
        ncol=min(len(entries), 7),
        frameon=False,
        fontsize=9,
        columnspacing=1.4,
    )


def literal(text: str) -> str:
    """Text that Matplotlib will not read as mathematics."""
    return text.encode(errors="replace").decode().replace("$", r"\$")


def _draw_mission(axes: Axes, settings: Settings) -> None:
    rings = [
        Path(np.array(ring.coords)[:, :2], closed=True)
        for zone in settings.zones.values()
        for polygon in map(orient, polygons(zone))  # holes must run the other way round
        for ring in (polygon.exterior, *polygon.interiors)
    ]
    if rings:
        style: dict[str, Any] = {"fc": "#7b879499", "ec": "#52606d", "hatch": "////", "lw": 0.8}
        axes.add_patch(PathPatch(Path.make_compound_path(*rings), label="no-fly zone", **style))
    mission = settings.mission
    for name, place, marker, colour, size, rise in (
        ("start", mission.start, "o", "white", 8, -17),
        ("goal", mission.goal, "*", GOLD, 15, 12),
    ):
        axes.plot(*place, marker, color=colour, mec=INK, ms=size, zorder=8, clip_on=False)
        label = axes.annotate(name, place, (0, rise), textcoords="offset points", ha="center")
        label.set(size=9, color=INK, zorder=8, path_effects=_HALO)
