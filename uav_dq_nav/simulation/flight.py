"""Flights in one process. The ROS nodes pass the same poses and reports in the same order."""

from __future__ import annotations

from time import perf_counter

from uav_dq_nav.navigation.navigator import Navigator
from uav_dq_nav.navigation.status import State, Status
from uav_dq_nav.scenario.loader import Scenario
from uav_dq_nav.simulation.clock import seconds
from uav_dq_nav.simulation.judge import Claims, FlightResult, Judge
from uav_dq_nav.simulation.radio import SimulatedRadio
from uav_dq_nav.simulation.vehicles.vehicle import Pose, SimulatedVehicle


class Simulation:
    def __init__(self, scenario: Scenario, seed: int = 0) -> None:
        self._radio = SimulatedRadio(scenario, seed)
        self._vehicle = SimulatedVehicle(scenario, seed)
        self.channel = self._radio.channel
        self._judge = Judge(scenario.settings, self.channel, self._vehicle.battery)

    def fly(self, navigator: Navigator) -> FlightResult:
        """One flight from the start, until the navigator ends it."""
        poses = [self._vehicle.begin_flight()]
        navigator.pose_reset()
        observing = self._show(navigator, poses)
        navigator.start(seconds(poses[-1].t_ns))
        step_ms = []
        while True:
            began = perf_counter()
            command = navigator.decide(seconds(poses[-1].t_ns))
            step_ms.append(1000 * (observing + perf_counter() - began))
            status = navigator.status
            if status.state is not State.FLYING:
                break
            poses = self._vehicle.step(command.vx, command.vy, command.vz)
            observing = self._show(navigator, poses)
        track, flight = self._vehicle.track(), self._vehicle.flight
        return self._judge.judge_navigator(track, flight, _claims(status), step_ms)

    def _show(self, navigator: Navigator, poses: list[Pose]) -> float:
        """Give the navigator the poses and their reports; return the seconds that it took."""
        reports = self._radio.reports(
            [(pose.t_ns, pose.true) for pose in poses], self._vehicle.flight
        )
        began = perf_counter()
        for pose, report in zip(poses, reports, strict=True):
            navigator.observe_pose(seconds(pose.t_ns), *pose.measured)
            if pose.battery is not None:
                navigator.observe_battery(seconds(pose.t_ns), pose.battery)
            if report is not None:
                navigator.observe_signal(seconds(pose.t_ns), report)
        return perf_counter() - began


def _claims(status: Status) -> Claims:
    return Claims(status.phase.value, *(getattr(status, name) for name in Claims._fields[1:]))
