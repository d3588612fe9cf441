"""The cases that the tables share: the optimum, a navigator's flights, and Algorithm 1's."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.bench.cases import QUICK_TIMEOUT, Bench, Case, Result
from uav_dq_nav.bench.fast_flights import FastFlights
from uav_dq_nav.bench.missions import FIRST_REPORTED_SEED, Mission
from uav_dq_nav.navigation.navigator import Navigator
from uav_dq_nav.navigation.status import Coverage, Status
from uav_dq_nav.scenario.settings import Link
from uav_dq_nav.simulation.channels.channel import Channel, make_channel
from uav_dq_nav.simulation.flight import Simulation
from uav_dq_nav.simulation.judge import FlightResult, Judge
from uav_dq_nav.simulation.optimum import find_optimum

CHANCE_BINS = (0, 0.02, 0.1, 0.3, 0.7, 0.9, 0.98, 1)


def optimum_case(mission: Mission) -> Case:
    return Case("optimum", best_route, (mission,))


def bounded(bench: Bench, mission: Mission) -> Mission:
    """As in the trial, a flight has three times the best route's time, unless it is given one."""
    if bench.quick:
        return mission.changed({"mission.timeout": QUICK_TIMEOUT})
    if "mission.timeout" in mission.overrides:
        return mission
    (best,) = bench.run([optimum_case(mission)])
    return mission.changed(time_allowed(best["time"]))


def time_allowed(best_time: float) -> dict[str, object]:
    return {"mission.timeout": round(3 * best_time)}


def dyna_cases(bench: Bench, mission: Mission, flights: int, seeds: int = 1) -> list[Case]:
    mission = bounded(bench, mission)
    return [Case("dyna", fly, (mission, flights, FIRST_REPORTED_SEED + n)) for n in range(seeds)]


def algorithm1_cases(mission: Mission, flights: int, seeds: int) -> list[Case]:
    return [
        Case("algorithm1", fly_compiled, (mission, flights, FIRST_REPORTED_SEED + n))
        for n in range(seeds)
    ]


def best_route(mission: Mission) -> Result:
    """The 8-heading optimum, and for comparison the straight line."""
    scenario = mission.scenario()
    best, flown = find_optimum(scenario, 8).result, scenario.settings.mission
    link = scenario.settings.link
    assert best is not None, "the benchmark's missions can be flown"
    line = [(0, *flown.start), (math.dist(flown.start, flown.goal) / flown.v_max, *flown.goal)]
    straight = Judge(scenario.settings, make_channel(scenario)).judge(line)
    return {"time": best.time, "track": best.track.tolist(), "straight": _summary(straight, link)}


def fly(mission: Mission, flights: int, seed: int) -> Result:
    """Flights from an empty memory, as `train` flies them."""
    scenario = mission.scenario()
    simulation, navigator = Simulation(scenario, seed), Navigator(scenario.settings, seed)
    link = scenario.settings.link
    summaries = [
        _summary(simulation.fly(navigator), link) | navigator_counts(navigator)
        for _ in range(flights)
    ]
    calibration = _calibration(navigator.coverage(), simulation.channel, link.threshold, flights)
    return {"flights": summaries, "calibration": calibration}


def navigator_counts(navigator: Navigator) -> Result:
    """What the navigator says of the flight that it has just ended."""
    status = navigator.status
    return {
        "reason": status.reason,
        "counted_outage": _limited_outage(status, navigator.settings.link),
        "headings": status.headings,
        "table_headings": status.table_headings,
    }


def fly_compiled(mission: Mission, flights: int, seed: int) -> Result:
    scenario = mission.scenario()
    flyer = FastFlights(scenario, seed)
    flown = flyer.fly(flights)
    times = flown.valid_times(scenario.settings.mission.v_max)
    return {
        **vars(Progress.of(times, int(np.count_nonzero(flown.excess)))),
        "last_arrived": bool(flown.arrived[-1]),
        "last_excess": float(flown.excess[-1]),
        "track": flyer.track.round(2).tolist(),
    }


@dataclass(frozen=True)
class Progress:
    """A run in brief. Times are to the goal's centre, and infinite unless the flight was valid."""

    flights: int
    broke_limit: int
    last_time: float
    records: Sequence[tuple[int, float]]  # each flight that beat all before it: number and time

    @staticmethod
    def of(times: Sequence[float] | NDArray[np.float64], broke_limit: int) -> Progress:
        best_before = np.minimum.accumulate(np.append(np.inf, times))[:-1]
        records = [(n + 1, float(times[n])) for n in np.flatnonzero(times < best_before).tolist()]
        return Progress(len(times), broke_limit, float(times[-1]), records)

    @staticmethod
    def read(result: Result) -> Progress:
        """From the result of `fly` or of `fly_compiled`."""
        if "records" in result:
            return Progress(*(result[name] for name in Progress.__dataclass_fields__))
        flights = result["flights"]
        broke = sum(flight["broke"] for flight in flights)
        return Progress.of([flight["valid_time"] for flight in flights], broke)

    def flights_until(self, time: float = math.inf) -> float:
        """The number of the first valid flight that took at most `time`; infinite if none did."""
        return next((number for number, record in self.records if record <= time), math.inf)

    def best_time(self, by_flight: float = math.inf) -> float:
        return min((time for number, time in self.records if number <= by_flight), default=math.inf)


def _summary(result: FlightResult, link: Link) -> Result:
    return {
        "arrived": result.outcome == "arrived",
        "broke": bool(result.faults),
        "strayed": bool(result.entered_zone or result.left_range),
        "time": result.time,
        "valid_time": result.time_to_centre if result.valid else math.inf,
        "true_outage": _limited_outage(result, link),
    }


def _limited_outage(flight: FlightResult | Status, link: Link) -> float:
    """The outage that the limit applies to: the total under T2, otherwise the longest."""
    return float(flight.longest_outage if link.max_total_outage is None else flight.total_outage)


def _calibration(
    coverage: Coverage, channel: Channel, threshold: float, flight: int
) -> list[list[float]]:
    """For each of CHANCE_BINS: its places on the map, their summed chance, and those in outage."""
    points = np.stack(np.meshgrid(coverage.x, coverage.y, indexing="ij"), -1).reshape(-1, 2)
    chance = coverage.p_outage.ravel().astype(float)
    in_outage = (channel.mean_level(points, flight) < threshold).astype(float)
    sums = [np.histogram(chance, CHANCE_BINS, weights=w)[0] for w in (None, chance, in_outage)]
    return np.transpose(sums).tolist()
