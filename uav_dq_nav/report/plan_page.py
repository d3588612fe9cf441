"""`route.png` and `report.html` for a route planned from the memory."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from uav_dq_nav.coverage.records import Floats
from uav_dq_nav.planning.doubt import CAUSES, NEAR
from uav_dq_nav.planning.site_plan import LIMIT_NAMES, Plan, SitePlanner
from uav_dq_nav.planning.track import distances_along, places_at
from uav_dq_nav.report import page
from uav_dq_nav.report.plan_pictures import LIMIT_LABELS, along_figure, plan_figure, trade_figure
from uav_dq_nav.report.units import limits_label
from uav_dq_nav.scenario.coordinates import Frame
from uav_dq_nav.scenario.loader import Scenario, flat_parameters
from uav_dq_nav.scenario.settings import Settings

_OLD = 30  # days


def story(planner: SitePlanner, plan: Plan | None) -> list[str]:
    """The result in sentences. A plan under other limits than the scenario's is the fallback."""
    if plan is None:
        return ["No route: the gaps between the no-fly zones are too narrow to plan through."]
    settings = planner.settings
    length, heights = distances_along(plan.track)[-1], plan.route[:, 2]
    size = f"{plan.time:.1f} s, {length:.0f} m, {len(plan.track)} waypoints"
    if np.ptp(heights):
        size += f", {heights.min():.0f} to {heights.max():.0f} m high"
    limits = list(zip(LIMIT_NAMES, plan.limits, settings.link.limits, plan.chances, strict=False))
    if plan.limits == settings.link.limits:
        sentences = [f"Route: {size}."] + [
            f"Chance of keeping {name} of {limit:g} s: {_percent(chance)}."
            for name, limit, _, chance in limits
            if math.isfinite(limit)
        ]
    else:
        raised = [f"{name} of {new:g} s" for name, new, old, _ in limits if new != old]
        sentences = [
            f"No route keeps to an {limits_label(settings.link)}, at a risk of "
            f"{100 * settings.safety.risk:g} %.",
            f"The least found that could be kept is {' with '.join(raised)}.",
            f"That route: {size}.",
        ]
    usable = (settings.mission.endurance or math.inf) * (1 - settings.safety.battery_reserve)
    if plan.time > usable:
        sentences.append(f"Warning: a full battery, less its reserve, lasts only {usable:.0f} s.")
    dates = planner.radio_map.measurements.records["date"]
    if len(dates) and (days := (time.time() - dates.max()) // 86_400) >= _OLD:
        sentences.append(f"The newest measurement is {days:,.0f} days old, and counts for less.")
    doubts = [
        f"{_metres(plan, spans):.0f} m where {cause}"
        for cause, spans in zip(CAUSES, plan.doubtful, strict=True)
        if len(spans)
    ]
    if doubts:
        counted = ", and counted as outage" if min(plan.limits) < math.inf else ""
        sentences.insert(0, f"Doubtful{counted}: {', and '.join(doubts)}.")
    return sentences


def write_plan_report(
    out: Path, scenario: Scenario, planner: SitePlanner, plan: Plan | None
) -> None:
    settings = scenario.settings
    title, summary = (
        f"{scenario.name}: {limits_label(settings.link)}",
        " ".join(story(planner, plan)),
    )
    picture = page.png(plan_figure(planner, plan, title, summary))
    (out / "route.png").write_bytes(picture)
    parts = list(map(page.paragraph, [summary, *scenario.zone_notes]))
    if plan is not None and plan.limits == settings.link.limits:
        parts.append(page.key_figures(_key_figures(plan)))
    parts.append(page.picture(picture, "The route on maps of the coverage and how sure it is"))
    if plan is not None:
        chart = page.png(along_figure(planner, plan))
        parts += [page.heading("Along the route"), page.picture(chart, "Level and height")]
        parts += [*_doubtful(plan), *_trade(planner), *_waypoints(settings, plan)]
    parameters = flat_parameters(scenario).items()
    known = [row for row in parameters if not row[0].startswith(("radio.", "vehicle.", "learner."))]
    parts += [page.heading("Parameters"), page.table(("Name", "Value"), known)]
    page.write_page(out / "report.html", title, parts)


def _key_figures(plan: Plan) -> dict[str, str]:
    figures = {"Flight time": f"{plan.time:.1f} s", "Waypoints": str(len(plan.track))}
    for label, limit, chance in zip(LIMIT_LABELS, plan.limits, plan.chances, strict=False):
        if math.isfinite(limit):
            figures[f"Chance of at most {limit:g} s of {label}"] = _percent(chance)
    if max(plan.limits) < math.inf:
        figures["Chance of both"] = _percent(plan.chances[2])
    return figures


def _doubtful(plan: Plan) -> Iterator[str]:
    yield page.heading("Doubtful stretches")
    rows = [
        (
            f"{span[0]:.1f}",
            f"{span[1]:.1f}",
            f"{_metres(plan, span):.0f}",
            _place(plan, span),
            cause,
        )
        for cause, spans in zip(CAUSES, plan.doubtful, strict=True)
        for span in spans
    ]
    if not rows:
        yield page.paragraph(f"None: all of the route is within {NEAR:g} m of a measurement.")
        return
    yield page.paragraph("The chances count these as outage, whatever the map expects there.")
    yield page.table(("From (s)", "To (s)", "Length (m)", "Begins at x, y, z (m)", "Cause"), rows)


def _trade(planner: SitePlanner) -> Iterator[str]:
    limits = planner.settings.link.limits
    kinds = [which for which in (0, 1) if math.isfinite(limits[which])] or [1]
    trades = {which: plans for which in kinds if (plans := planner.trade(which))}
    if not trades:
        return
    yield page.heading("Flight time against allowed outage")
    yield page.paragraph(
        "Each limit is taken by itself, from the least that can be kept to where it is ample."
    )
    yield page.picture(page.png(trade_figure(trades, limits)), "Flight time by allowed outage")
    rows = [
        (
            LIMIT_NAMES[which],
            f"{plan.limits[which]:g}",
            f"{plan.time:.1f}",
            _percent(plan.chances[2]),
        )
        for which, plans in trades.items()
        for plan in plans
    ]
    yield page.table(("Limit", "Allowed (s)", "Flight time (s)", "Chance of keeping it"), rows)


def _waypoints(settings: Settings, plan: Plan) -> list[str]:
    header = ["Waypoint", "t (s)", "x (m)", "y (m)", "z (m)"]
    rows = [[n, *(f"{value:.1f}" for value in row)] for n, row in enumerate(plan.track, 1)]
    if settings.origin is not None:
        header += ["Latitude", "Longitude"]
        degrees = Frame(settings.origin).to_geo(*plan.route[:, :2].T)
        for row, *angles in zip(rows, *degrees, strict=True):
            row += [f"{angle:.7f}" for angle in angles]
    return [page.heading("Waypoints"), page.table(header, rows)]


def _place(plan: Plan, span: Floats) -> str:
    return ", ".join(f"{axis:.0f}" for axis in places_at(plan.track, span)[0])


def _metres(plan: Plan, spans: Floats) -> float:
    along = np.interp(spans, plan.track[:, 0], distances_along(plan.track))
    return float(np.diff(along).sum())


def _percent(chance: float) -> str:
    """Rounded down, and never near certain: held-out logs are too few to bear that out."""
    return "over 99 %" if chance > 0.99 else f"{math.floor(chance * 1000 + 1e-6) / 10:.1f} %"
