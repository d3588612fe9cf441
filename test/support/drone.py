"""A perfect vehicle and a one-station modem, stepped by hand so that a test can break either."""

import math

import numpy as np
from worlds import station_world

from uav_dq_nav import Navigator, Reading

TICK = 0.1  # seconds between poses, and between reports


def nothing():
    pass


class Drone:
    """In the field of `station_world`. `level` gives the SINR at x, y; the threshold is 0 dB."""

    def __init__(self, changes=None, level=lambda x, y: 20.0, memory=None):
        self.settings = station_world(changes).settings
        self.navigator = Navigator(self.settings, memory=memory)
        self.level = level
        self.t = 100.0
        self.position = np.array(self.settings.mission.start, float)
        self.altitude = self.settings.mission.altitude
        self.command = (0.0, 0.0, 0.0)
        self.outages = [0.0]  # the true ones, in seconds; the last may go on

    @property
    def status(self):
        return self.navigator.status

    @property
    def is_moving(self):
        return any(self.command)

    @property
    def reports_learned(self):
        return self.navigator.memory.measurements.records["reports"].sum()

    def send_pose(self):
        self.navigator.observe_pose(self.t, *self.position, self.altitude)

    def send_report(self):
        self.navigator.observe_signal(self.t, [Reading("cell", self.level(*self.position))])

    def take_off(self):
        self.send_pose()
        self.send_report()
        self.navigator.start(self.t)
        self.decide()
        return self

    def fly_again(self):
        self.position, self.outages = np.array(self.settings.mission.start, float), [0.0]
        self.navigator.pose_reset()
        self.t += 10
        self.take_off()

    def decide(self):
        self.command = self.navigator.decide(self.t)
        assert math.hypot(*self.command) <= self.settings.mission.v_max + 1e-9  # which NaN is not

    def step(self, count=1, pose=None, signal=None):
        """Fly for δt and decide. `pose` and `signal` stand in for what is sent at each tick."""
        for _ in range(count):
            for _ in range(round(self.settings.mission.dt / TICK)):
                self.t = round(self.t + TICK, 6)
                self.position = self.position + TICK * np.array(self.command[:2])
                self.altitude += TICK * self.command[2]
                if self.level(*self.position) < 0:
                    self.outages[-1] += TICK
                elif self.outages[-1]:
                    self.outages.append(0.0)
                (pose or self.send_pose)()
                (signal or self.send_report)()
            self.decide()
        return self.status

    def fly_on(self, **faults):
        """Until the flight ends, which its timeout makes sure of."""
        while self.status.state == "flying":
            self.step(**faults)
        return self.status
