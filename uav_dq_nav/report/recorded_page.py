"""The files of a run, for the flights in a bag."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from uav_dq_nav.coverage.memory import Memory
from uav_dq_nav.coverage.radio_map import RadioMap
from uav_dq_nav.errors import InputError
from uav_dq_nav.formats.rosbag.bag import Bag
from uav_dq_nav.formats.rosbag.messages import LinkState, Pose, PoseReset, Report
from uav_dq_nav.navigation.navigator import Navigator
from uav_dq_nav.navigation.status import Coverage
from uav_dq_nav.report import maps, page
from uav_dq_nav.report.history import History
from uav_dq_nav.report.recorded import Happening, goal_of, happenings, score_flight, track_of
from uav_dq_nav.report.run_files import clear_folder, write_summary, write_track
from uav_dq_nav.report.run_page import first_and_last, write_report
from uav_dq_nav.report.run_pictures import map_height, recorded_route_figure
from uav_dq_nav.scenario.loader import Scenario
from uav_dq_nav.scenario.settings import Settings
from uav_dq_nav.simulation.judge import FlightResult

_MAP_POINTS = 20_000
_METHOD = (
    "Outage is measured from the recorded reports: each holds until the next, and silence or a"
    " false link_up is outage. Noise can hide an outage as well as add one, so a limit counts as"
    " broken if either this or the navigator's own count passes it."
)


def report_bag(
    out: Path, scenario: Scenario, bag: Bag, memory: Memory | None = None
) -> list[FlightResult]:
    """`memory` is what the drone knew before; the map is learned from it and from the bag."""
    settings = scenario.settings
    flights = [flight for flight in bag.flights if len(track_of(flight)) > 1]
    if not flights:
        raise InputError("holds no flight: the navigator was never started, or had no pose")
    results = [score_flight(flight, n, settings) for n, flight in enumerate(flights, 1)]
    _check_site(results, settings)
    coverage = learned_coverage(bag, settings, memory, map_height(settings, results[-1]))
    told = [happenings(flight) for flight in flights]

    clear_folder(out)
    history = History()
    for result in results:
        history.add(result)
        write_track(out, result.flight, result, settings.link)
    write_summary(out, scenario, None, results, events=told)

    start = tuple(results[-1].track[0, 1:].tolist())
    mission = replace(settings.mission, start=start, goal=goal_of(flights[-1], settings))
    flown = replace(settings, mission=mission)
    marks = [happening.t for happening in told[-1]]
    write_report(
        out,
        scenario,
        history,
        lambda titles: recorded_route_figure(flown, titles, history, coverage, marks),
        notes=[_METHOD, *bag.warnings],
        sections=_events_section(told),
    )
    return results


def _check_site(results: list[FlightResult], settings: Settings) -> None:
    places = np.vstack([result.track[:, 1:] for result in results])
    if not ((places >= settings.area[:2]) & (places <= settings.area[2:])).all(axis=1).any():
        x, y = places[0]
        raise InputError(f"no pose is inside the scenario's area; the first is at ({x:g}, {y:g})")


def learned_coverage(
    bag: Bag, settings: Settings, memory: Memory | None, height: float
) -> Coverage:
    """An idle navigator learns from what it hears, and never needs to agree with the commands."""
    navigator, decided, newest = Navigator(settings, memory=memory), -math.inf, None
    for event in bag.events:
        if isinstance(event, Pose | Report | PoseReset | LinkState):
            event.tell(navigator)
        if isinstance(event, Pose):
            newest = event.t
            if abs(newest - decided) >= settings.mission.dt:
                navigator.decide(decided := newest)
    if newest is not None:
        navigator.decide(newest)
    # Fitted at once to all that was heard; the navigator's own map is renewed only bit by bit.
    radio_map = RadioMap(settings, navigator.memory.measurements)
    x, y, points = maps.grid_over(settings, _MAP_POINTS)
    covered = radio_map.predict(np.column_stack([points, np.full(len(points), height)])).p_covered
    return Coverage(x, y, 1 - covered.reshape(len(x), len(y)))


def _events_section(told: list[list[Happening]]) -> list[str]:
    rows = [
        (flight, f"{happening.t:.1f}", mark if flight == len(told) else "", happening.text)
        for flight, of_flight in reversed(list(enumerate(told, 1)))
        for mark, happening in enumerate(of_flight, 1)
    ]
    parts = [page.heading("Why it turned or stopped")]
    if not rows:
        return [*parts, page.paragraph("Record /diagnostics too: the navigator says why there.")]
    return parts + first_and_last(("Flight", "Time (s)", "On the map", "What happened"), rows)
