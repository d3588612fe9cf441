"""`route.png` and `report.html`, for simulated flights, for the optimum and for a bag alike."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from uav_dq_nav.report import page
from uav_dq_nav.report.history import History, describe, verdict
from uav_dq_nav.report.run_charts import height_profile, learning_curve, level_over_time
from uav_dq_nav.report.units import level_label, limits_label
from uav_dq_nav.scenario.loader import Scenario, flat_parameters
from uav_dq_nav.simulation.channels.channel import Channel
from uav_dq_nav.simulation.judge import FlightResult, gap
from uav_dq_nav.simulation.optimum import Optimum

_MOST_TABLE_ROWS = 200
_LEVEL_FLIGHT = 2.0  # metres between its lowest and its highest point, at most


def write_report(
    out: Path,
    scenario: Scenario,
    history: History,
    draw_route: Callable[[tuple[str, str]], Figure],
    optimum: Optimum | None = None,
    channel: Channel | None = None,
    notes: Sequence[str] = (),
    sections: Sequence[str] = (),
) -> None:
    """`draw_route` is given a title and a subtitle. A bag has no `optimum` and no `channel`.

    `notes` are plain text, and `sections` come from `page`; both follow the route.
    """
    settings, last = scenario.settings, history.last
    best = optimum.result if optimum else None
    title, story = f"{scenario.name}: {limits_label(settings.link)}", _story(history, optimum)
    route = page.png(draw_route((title, story)))
    (out / "route.png").write_bytes(route)

    parts, source = [page.paragraph(story)], "measured" if channel is None else "true"
    if last is not None:
        parts.append(page.key_figures(_key_figures(history, last, best, source)))
    parts.append(page.picture(route, "The route on a map of the coverage"))
    parts += [*map(page.paragraph, [*scenario.zone_notes, *notes]), *sections]
    if last is not None:
        charts = {
            f"The {source} {level_label(settings.link)}": level_over_time(history, settings.link)
        }
        if settings.mission.altitude_range or np.ptp(last.z) > _LEVEL_FLIGHT:
            charts["Height"] = height_profile(last, settings, channel)
        if last is not best and (channel is not None or len(history.flights) > 1):
            charts["Learning curve"] = learning_curve(history.flights, best, settings.link)
        for name, chart in charts.items():
            parts += [page.heading(name), page.picture(page.png(chart), name)]
        parts += [page.heading("Flights"), *_flights_table(history.flights, best, source)]
    parameters = flat_parameters(scenario).items()
    parts += [page.heading("Parameters"), page.table(("Name", "Value"), parameters)]
    page.write_page(out / "report.html", title, parts)


def first_and_last(header: Sequence[str], rows: Sequence[Sequence[object]]) -> list[str]:
    """A table, without its middle if it is long."""
    if len(rows) <= _MOST_TABLE_ROWS:
        return [page.table(header, rows)]
    half = _MOST_TABLE_ROWS // 2
    remark = page.paragraph(f"The first and last {half}; summary.json has them all.")
    return [remark, page.table(header, [*rows[:half], *rows[-half:]])]


def _story(history: History, optimum: Optimum | None) -> str:
    last, best = history.last, optimum.result if optimum else None
    sentences = []
    if last is not None:
        name = "The optimum" if last is best else f"Flight {len(history.flights):,}"
        sentences.append(f"{name}: {describe(last)}")
    if optimum is not None and best is None:
        sentences.append(f"Even with the coverage known, {optimum.reason}")
    elif best is not None and last is not best:
        sentences.append(f"The optimum, for someone who knows the coverage: {best.time:.1f} s")
    return ". ".join(sentences) + "."


def _key_figures(
    history: History, last: FlightResult, best: FlightResult | None, source: str
) -> dict[str, str]:
    figures = {"Flight time": f"{last.time:.1f} s"}
    for name, outage, counted in (
        ("Longest outage", last.longest_outage, last.counted_longest_outage),
        ("Outage in all", last.total_outage, last.counted_total_outage),
    ):
        if counted is None:
            figures[name] = f"{outage:.1f} s"
        else:
            figures[f"{name}: {source} / counted"] = f"{outage:.1f} / {counted:.1f} s"
    if last.battery_left is not None:
        figures["Battery left"] = f"{100 * last.battery_left:.0f} %"
    if best is not None and last is not best:
        figures["Against the optimum"] = _gap_text(last, best)
    if last is not best:
        valid = sum(result.valid for result in history.flights)
        figures["Arrived within limits"] = f"{valid:,} of {len(history.flights):,}"
    return figures


def _flights_table(
    flights: list[FlightResult], best: FlightResult | None, source: str
) -> list[str]:
    columns: dict[str, Callable[[FlightResult], object]] = {
        "Outcome": lambda f: verdict(f) + (f" ({f.reason})" if f.reason else ""),
        "Time (s)": lambda f: f"{f.time:.1f}",
        "Gap": lambda f: _gap_text(f, best),
        "Longest outage (s)": lambda f: _beside(f.longest_outage, f.counted_longest_outage),
        "In all (s)": lambda f: _beside(f.total_outage, f.counted_total_outage),
        "Shield acted": lambda f: f.shield_actions,
        "Decision, p99 (ms)": lambda f: f"{f.step_ms_p99:.1f}",
    }
    if source == "measured":
        del columns["Gap"], columns["Shield acted"], columns["Decision, p99 (ms)"]
    rows = [(n, *(cell(f) for cell in columns.values())) for n, f in enumerate(flights, 1)]
    remarks = []
    if any(flight.counted_total_outage is not None for flight in flights):
        remarks.append(page.paragraph(f"Outage: {source} / as the navigator counted it."))
    return remarks + first_and_last(("Flight", *columns), rows)


def _beside(outage: float, counted: float | None) -> str:
    return f"{outage:.1f}" if counted is None else f"{outage:.1f}\u00a0/\u00a0{counted:.1f}"


def _gap_text(result: FlightResult, best: FlightResult | None) -> str:
    share = gap(result, best.time) if best else math.inf
    return f"{100 * share:+.1f} %" if math.isfinite(share) else "–"
