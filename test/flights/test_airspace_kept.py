"""Whatever the learner, no segment flown enters a no-fly zone or leaves the area."""

import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from shapely.geometry import LineString, Polygon, box
from worlds import station_world

from uav_dq_nav import train

SIDE = 100
# About the origin, and open to the east: a U, and one with walls far thinner than a step.
CUPS = [
    [(-20, -20), (20, -20), (20, -10), (-10, -10), (-10, 10), (20, 10), (20, 20), (-20, 20)],
    [
        (-20, -20),
        (20, -20),
        (20, -19.8),
        (-19.8, -19.8),
        (-19.8, 19.8),
        (20, 19.8),
        (20, 20),
        (-20, 20),
    ],
]


def placed(points, angle):
    turned = np.array(points) @ [1, 1j] * np.exp(1j * angle)
    return SIDE / 2 + np.column_stack([turned.real, turned.imag])


def flight_out_of(cup, angle, changes, seed=0):
    """From inside the cup to a goal behind it."""
    start, goal = placed([(0, 0), (-35, 0)], angle).tolist()
    field = {
        "area": [0, 0, SIDE, SIDE],
        "no_fly.cup": placed(cup, angle).ravel().tolist(),
        "mission.start": start,
        "mission.goal": goal,
        "mission.timeout": 50,
        "radio.report_hz": 2,
    }
    return train(station_world(field | changes), 1, seed)[0]


@pytest.mark.parametrize("kind", ["dyna", "fsr", "rbf", "tabular"])
@settings(max_examples=10)
@given(
    cup=st.sampled_from(CUPS),
    angle=st.floats(0, math.tau),
    dt=st.sampled_from([0.5, 2.0]),
    margin=st.sampled_from([0.0, 1.0, 4.0]),
    headings=st.sampled_from([8, 16, 32]),
    seed=st.integers(0, 100),
)
def test_no_segment_comes_within_the_margin(kind, cup, angle, dt, margin, headings, seed):
    learner = {"learner.kind": kind, "learner.headings": headings, "learner.epsilon": 0.5}
    result = flight_out_of(cup, angle, learner | {"mission.dt": dt, "safety.margin": margin}, seed)
    track = LineString(result.track[:, 1:])
    assume(track.length > 0)  # in so narrow a cup, every long step may be refused
    assert not track.intersects(Polygon(placed(cup, angle)).buffer(margin - 1e-5))
    assert box(0, 0, SIDE, SIDE).buffer(1e-5 - margin).contains(track)


@pytest.mark.parametrize(
    ("cup", "angle", "changes"),
    [
        (0, 2.0, {}),
        (1, 2.0, {"learner.headings": 32}),
        (0, 0.7, {}),
        (1, 0.7, {"safety.margin": 0}),
        (1, 0.0, {"mission.dt": 2}),
    ],
)
def test_dyna_finds_its_way_out_and_round(cup, angle, changes):
    assert flight_out_of(CUPS[cup], angle, changes).valid
