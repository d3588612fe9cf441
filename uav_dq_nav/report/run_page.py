"""`route.png` and `report.html` for a run, or for the optimum alone."""

from __future__ import annotations

import math
from pathlib import Path

from uav_dq_nav.navigation.status import Coverage
from uav_dq_nav.report import page
from uav_dq_nav.report.history import History, describe, verdict
from uav_dq_nav.report.run_pictures import learning_curve, level_over_time, route_figure
from uav_dq_nav.report.units import level_label, limits_label
from uav_dq_nav.scenario.loader import Scenario, flat_parameters
from uav_dq_nav.simulation.channels.channel import make_channel
from uav_dq_nav.simulation.judge import FlightResult, gap
from uav_dq_nav.simulation.optimum import Optimum

_MOST_TABLE_ROWS = 200


def write_report(
    out: Path, scenario: Scenario, history: History, optimum: Optimum, coverage: Coverage | None
) -> None:
    settings, last, best = scenario.settings, history.last, optimum.result
    title, story = f"{scenario.name}: {limits_label(settings.link)}", _story(history, optimum)
    channel = make_channel(scenario)
    route = page.png(route_figure(settings, (title, story), channel, history, best, coverage))
    (out / "route.png").write_bytes(route)

    parts = [page.paragraph(story)]
    if last is not None:
        parts.append(page.key_figures(_key_figures(history, last, best)))
    parts.append(page.picture(route, "The route on a map of the coverage"))
    if last is not None and last is not best:
        curve = page.png(learning_curve(history.flights, best, settings.link))
        parts += [page.heading("Learning curve"), page.picture(curve, "Time and outage by flight")]
    if last is not None:
        chart = page.png(level_over_time(history, settings.link))
        name = f"The {level_label(settings.link)} over time"
        parts += [page.heading(name), page.picture(chart, name)]
        parts += [page.heading("Flights"), *_flights_table(history.flights, best)]
    parameters = flat_parameters(scenario).items()
    parts += [page.heading("Parameters"), page.table(("Name", "Value"), parameters)]
    page.write_page(out / "report.html", title, parts)


def _story(history: History, optimum: Optimum) -> str:
    last, best = history.last, optimum.result
    sentences = []
    if last is not None:
        name = "The optimum" if last is best else f"Flight {len(history.flights):,}"
        sentences.append(f"{name}: {describe(last)}")
    if best is None:
        sentences.append(f"Even with the coverage known, {optimum.reason}")
    elif last is not best:
        sentences.append(f"The optimum, for someone who knows the coverage: {best.time:.1f} s")
    return ". ".join(sentences) + "."


def _key_figures(history: History, last: FlightResult, best: FlightResult | None) -> dict[str, str]:
    figures = {
        "Flight time": f"{last.time:.1f} s",
        "Longest outage": f"{last.longest_outage:.1f} s",
        "Outage in all": f"{last.total_outage:.1f} s",
    }
    if last is not best:
        valid = sum(result.valid for result in history.flights)
        figures["Against the optimum"] = _gap_text(last, best)
        figures["Arrived within limits"] = f"{valid:,} of {len(history.flights):,}"
    return figures


def _flights_table(flights: list[FlightResult], best: FlightResult | None) -> list[str]:
    header = ("Flight", "Outcome", "Time (s)", "Gap", "Longest outage (s)", "In all (s)")
    shown, half = list(enumerate(flights, 1)), _MOST_TABLE_ROWS // 2
    remarks = []
    if len(shown) > _MOST_TABLE_ROWS:
        shown = shown[:half] + shown[-half:]
        remarks.append(page.paragraph(f"The first and last {half}; summary.json has them all."))
    rows = [
        (
            number,
            verdict(result) + (f" ({result.reason})" if result.reason else ""),
            f"{result.time:.1f}",
            _gap_text(result, best),
            f"{result.longest_outage:.1f}",
            f"{result.total_outage:.1f}",
            result.shield_actions,
            f"{result.step_ms_p99:.1f}",
        )
        for number, result in shown
    ]
    return [*remarks, page.table((*header, "Shield acted", "Decision, p99 (ms)"), rows)]


def _gap_text(result: FlightResult, best: FlightResult | None) -> str:
    share = gap(result, best.time) if best else math.inf
    return f"{100 * share:+.1f} %" if math.isfinite(share) else "–"
