"""The modem's true delay, found from the signal and the track alone."""

import numpy as np
import pytest
from worlds import station_world

from uav_dq_nav import Reading
from uav_dq_nav.coverage.measurements import Measurements
from uav_dq_nav.navigation.listener import Listener
from uav_dq_nav.navigation.pose_tracker import PoseTracker


def there_and_back(t):
    return 180 - abs(10 * t % 320 - 160)


def estimate(told, true, seconds):
    settings, rng = station_world({"link.report_delay": told}).settings, np.random.default_rng(0)
    tracker = PoseTracker(settings)
    listener = Listener(settings, Measurements(5.0), tracker)
    for tick in range(10 * seconds):
        t = tick / 10
        tracker.update(t, there_and_back(t), 50.0, 100.0, may_jump=True)
        if tick % 10 == 0 and t > 4:
            level = 4 * np.sin(there_and_back(t - true) / 12) + rng.normal()
            listener.hear([(t, [Reading("cell", round(level))])])
    return listener.delay


@pytest.mark.parametrize("true", [0.5, 1.0, 1.5, 2.0])
def test_ground_flown_in_both_directions_tells_the_delay(true):
    delay = estimate(1.0, true, 96)
    assert delay.seconds == pytest.approx(true, abs=0.26)
    assert delay.std < 0.3


def test_a_straight_flight_tells_nothing():
    delay = estimate(1.0, 2.0, 16)
    assert delay.seconds == 1.0 and delay.std > 0.3


def test_a_delay_of_zero_is_believed():
    delay = estimate(0.0, 1.0, 48)
    assert (delay.seconds, delay.std) == (0, 0)
