"""The simulated mission as a Gymnasium environment. Importing this module registers it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.coverage.readings import link_level
from uav_dq_nav.scenario.loader import Scenario, load_scenario
from uav_dq_nav.simulation.judge import FlightResult, Judge, within_limits
from uav_dq_nav.simulation.outages import track_outages
from uav_dq_nav.simulation.radio import SimulatedRadio
from uav_dq_nav.simulation.vehicles.vehicle import Pose, SimulatedVehicle

ENV_ID = "uav_dq_nav/Mission-v0"
_LEVEL_RANGE_DB = 30.0

Observation = NDArray[np.float32]
Info = dict[str, Any]


class MissionEnv(gymnasium.Env[Observation, np.int64]):
    """An episode is a flight, an action a heading at v_max for δt, and the reward minus the time.

    An episode that fails is charged the time left until the timeout, and the timeout once more,
    so that ending early never pays.
    """

    def __init__(
        self,
        scenario: Scenario | str | Path = "map1",
        overrides: Mapping[str, object] | None = None,
        render_mode: None = None,  # training libraries pass it
    ) -> None:
        if render_mode is not None:
            raise TypeError("this environment does not render; plot info['result'].track")
        if not isinstance(scenario, Scenario):
            scenario = load_scenario(scenario, overrides)
        elif overrides:
            raise ValueError("overrides apply to a scenario's file or name, not to a Scenario")
        self.scenario = scenario
        self._settings = settings = scenario.settings
        self._build_world(0)
        self._judge = Judge(settings, self._radio.channel, self._vehicle.battery)
        self._airspace = settings.airspace.with_margin(0)
        self._flying = False
        self.action_space = gymnasium.spaces.Discrete(settings.learner.headings)
        self.observation_space = gymnasium.spaces.Box(
            np.array([0, 0, -1, 0, 0], np.float32), np.ones(5, np.float32)
        )

    def reset(
        self, *, seed: int | None = None, options: Info | None = None
    ) -> tuple[Observation, Info]:
        """A seed begins a run afresh; without one, this is the run's next flight."""
        super().reset(seed=seed)
        if seed is not None or self._vehicle.flight == 0:
            self._build_world(int(self.np_random.integers(2**31)) if seed is None else seed)
        self._pose = self._vehicle.begin_flight()
        self._outage = self._longest_outage = self._total_outage = 0.0
        self._time = 0.0
        self._flying = True
        return self._observe([self._pose])

    def step(self, action: np.int64 | int) -> tuple[Observation, float, bool, bool, Info]:
        if not self._flying:
            raise gymnasium.error.ResetNeeded("no flight is under way; call reset()")
        if not self.action_space.contains(action):
            raise gymnasium.error.InvalidAction(f"{action!r} is not in {self.action_space}")
        mission, timeout = self._settings.mission, self._settings.flight_timeout
        velocity = self._velocity(int(action))
        here = np.array(self._pose.true[:2])
        refused = not self._may_fly(here, here + velocity * mission.dt)
        vx, vy = (0.0, 0.0) if refused else velocity.tolist()
        climb = (mission.altitude - self._pose.true[2]) / max(mission.dt, 1.0)
        if mission.altitude_range:
            climb = min(max(climb, -mission.climb_rate), mission.climb_rate)
        poses = self._vehicle.step(vx, vy, climb)
        flown = self._vehicle.track(since=self._time)
        self._pose = poses[-1]
        self._time = float(flown[-1, 0])
        self._spend_outage(flown)
        observation, info = self._observe(poses)
        info["refused"] = refused
        result = self._result(flown)
        if result is None:
            return observation, -mission.dt, False, False, info
        self._flying = False
        info["result"] = result
        charged = result.time_to_centre if result.valid else timeout + max(timeout, result.time)
        reward = result.time - mission.dt - charged
        return observation, reward, result.outcome != "timeout", result.outcome == "timeout", info

    def _build_world(self, seed: int) -> None:
        self._radio = SimulatedRadio(self.scenario, seed)
        self._vehicle = SimulatedVehicle(self.scenario, seed)

    def _velocity(self, heading: int) -> NDArray[np.float64]:
        """At v_max, or slower where the step would otherwise jump over the goal's disc."""
        mission = self._settings.mission
        angle = math.tau * heading / self._settings.learner.headings
        direction = np.array([math.cos(angle), math.sin(angle)])
        to_goal = np.subtract(mission.goal, self._pose.true[:2])
        ahead = float(to_goal @ direction)
        passes = ahead > 0 and math.dist(to_goal, ahead * direction) <= mission.goal_radius
        return direction * (min(mission.v_max, ahead / mission.dt) if passes else mission.v_max)

    def _may_fly(self, here: NDArray[np.float64], there: NDArray[np.float64]) -> bool:
        """The margin is kept, except by a vehicle that is already within it."""
        with_margin = self._settings.airspace
        return (with_margin if with_margin.allows(here) else self._airspace).allows(here, there)

    def _spend_outage(self, flown: NDArray[np.float64]) -> None:
        channel, threshold = self._radio.channel, self._settings.link.threshold
        going_on, self._outage = self._outage, 0.0
        for begins, ends in track_outages(channel, threshold, flown, self._vehicle.flight):
            stretch = ends - begins + (going_on if begins == flown[0, 0] else 0.0)
            self._total_outage += ends - begins
            self._longest_outage = max(self._longest_outage, stretch)
            self._outage = stretch if ends == flown[-1, 0] else 0.0

    def _result(self, flown: NDArray[np.float64]) -> FlightResult | None:
        mission, link = self._settings.mission, self._settings.link
        if not self._airspace.allows(*flown[:, 1:3]):
            outcome, reason = "aborted", "entered a no-fly zone or left the area"
        elif math.dist(flown[-1, 1:3], mission.goal) <= mission.goal_radius:
            outcome, reason = "arrived", ""
        elif not within_limits(link, self._longest_outage, self._total_outage):
            outcome, reason = "aborted", "broke an outage limit"
        elif self._judge.spends_reserve(self._time):
            outcome, reason = "aborted", "spent the battery's reserve"
        elif flown[-1, 0] >= self._settings.flight_timeout:
            outcome, reason = "timeout", f"not at the goal after {flown[-1, 0]:.0f} s"
        else:
            return None
        return self._judge.judge(self._vehicle.track(), self._vehicle.flight, outcome, reason)

    def _observe(self, poses: list[Pose]) -> tuple[Observation, Info]:
        link, (x_min, y_min, x_max, y_max) = self._settings.link, self._settings.area
        reports = self._radio.reports(
            [(pose.t_ns, pose.true) for pose in poses], self._vehicle.flight
        )
        heard = [
            (pose.measured[:2], report)
            for pose, report in zip(poses, reports, strict=True)
            if report is not None
        ]
        if heard:  # a flight's first pose always has a report
            self._level = link_level(heard[-1][1], link.quantity)
        assert self._level is not None, "the simulated modems always give the link's quantity"
        x, y, _ = poses[-1].measured
        values = [
            (x - x_min) / (x_max - x_min),
            (y - y_min) / (y_max - y_min),
            (self._level - link.threshold) / _LEVEL_RANGE_DB,
            self._outage / max(link.limits[0], 1e-9),
            self._total_outage / max(link.limits[1], 1e-9),
        ]
        return np.clip(values, [0, 0, -1, 0, 0], 1).astype(np.float32), {"reports": heard}


gymnasium.register(ENV_ID, entry_point=f"{__name__}:MissionEnv")
