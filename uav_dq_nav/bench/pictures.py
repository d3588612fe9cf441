"""The benchmark's plots."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from uav_dq_nav.bench.cases import Result
from uav_dq_nav.report import maps
from uav_dq_nav.scenario.loader import Scenario
from uav_dq_nav.simulation.channels.channel import make_channel

Lines = Mapping[str, tuple[ArrayLike, ArrayLike]]  # x and y, by label

_COLOURS = {"fsr": maps.RED, "rbf": maps.RED, "tabular": maps.BLUE}
_DPI = 80


class Panel(NamedTuple):
    title: str
    optimum: Result
    runs: Mapping[str, Result]  # of `fly_compiled`, by features


def draw_routes(path: Path, scenario: Scenario, title: str, panels: Sequence[Panel]) -> None:
    settings, channel = scenario.settings, make_channel(scenario)
    subtitle = "Algorithm 1 with γ, λ and δt tuned: the last flight of the best seed."
    figure, all_axes = maps.map_figure(settings, title, subtitle, [p.title for p in panels])
    x, y, points = maps.grid_over(settings)
    level = channel.mean_level(points).reshape(len(x), len(y))
    for axes, panel in zip(all_axes, panels, strict=True):
        covered = [settings.link.threshold, level.max()]
        axes.contourf(x, y, level.T, covered, colors=["#dff0ee"], zorder=0)
        maps.draw_edge(axes, x, y, level, settings.link, "edge of coverage")
        maps.draw_stations(axes, np.asarray(channel.positions))
        style = {"color": maps.INK, "linewidth": 1.4, "linestyle": (0, (3, 2)), "zorder": 6}
        maps.draw_route(axes, np.array(panel.optimum["track"])[:, 1:], "optimum", **style)
        captions = [f"optimum: {panel.optimum['time']:.0f} s"]
        for kind, run in panel.runs.items():
            style = {"color": _COLOURS[kind], "linewidth": 1.8, "alpha": 0.85}
            maps.draw_route(axes, np.array(run["track"])[:, 1:], kind, **style)
            captions.append(f"{kind}: {_verdict(run)}")
        axes.set_title("\n".join(captions), loc="right", size=8.5, color=maps.INK, pad=3)
    maps.add_legend(figure)
    figure.savefig(path, dpi=_DPI)


def _verdict(run: Result) -> str:
    if not run["last_arrived"]:
        return "does not arrive"
    if math.isfinite(run["last_time"]):
        return f"{run['last_time']:.0f} s"
    return f"{run['track'][-1][0]:.0f} s, limit broken by {run['last_excess']:.1f} s"


def draw_gaps(path: Path, y_label: str, panels: Mapping[str, Lines]) -> None:
    """Gaps against the number of flights. An infinite gap leaves a blank."""
    figure, all_axes = _charts(panels, "flight", y_label)
    for axes, lines in zip(all_axes, panels.values(), strict=True):
        longest = max(np.asarray(flights).max() for flights, _ in lines.values())
        axes.set(xscale="log", xlim=(0.9, 1.1 * longest))
        axes.set_yscale("symlog", linthresh=10)
        axes.set_yticks([0, 5, 10, 20, 50, 100, 200, 500])
        axes.set_ylim(min(axes.dataLim.y0 - 1, -1), max(1.2 * axes.dataLim.y1, 20))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter("{x:g}" if longest < 10 else "")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.axhline(0, color=maps.GREY, linewidth=0.8)
    figure.savefig(path, dpi=_DPI)


def draw_calibration(path: Path, panels: Mapping[str, Lines]) -> None:
    figure, all_axes = _charts(panels, "the map's chance of outage", "share truly in outage")
    for axes in all_axes:
        axes.plot([0, 1], [0, 1], color=maps.GREY, linestyle="--", linewidth=0.8)
    figure.savefig(path, dpi=_DPI)


def _charts(panels: Mapping[str, Lines], x_label: str, y_label: str) -> tuple[Figure, list[Axes]]:
    """Side by side, each with the same labels in the same order."""
    figure = Figure(figsize=(11.5, 4), constrained_layout=True)
    all_axes = list(figure.subplots(1, len(panels), squeeze=False)[0])
    for axes, (title, lines) in zip(all_axes, panels.items(), strict=True):
        for number, (label, (x, y)) in enumerate(lines.items()):
            style = ".-" if number < 10 else ".--"  # Matplotlib's colours repeat after ten
            axes.plot(x, np.ma.masked_invalid(y), style, label=label, markersize=4)
        maps.style_axes(axes, x_label, y_label, title)
        axes.grid(color="#e8ecef")
    all_axes[-1].legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
    return figure, all_axes
