"""A mission that has been flown once can be flown again, whatever the tables make of it."""

import numpy as np
import pytest
from worlds import striped_world

from uav_dq_nav import Navigator, load_memory, save_memory
from uav_dq_nav.learning.learner import Situation
from uav_dq_nav.learning.memory import FlownTrack
from uav_dq_nav.learning.retrace import Retrace
from uav_dq_nav.simulation.flight import Simulation

MISSION = {"link.max_outage": 4, "learner.exploring_flights": 0}
# From start to goal in steps of 5 m, by a way that no learner would choose.
DOG_LEG = np.array(
    [(20, y) for y in range(50, 90, 5)]
    + [(x, 90) for x in range(20, 180, 5)]
    + [(180, y) for y in range(90, 45, -5)],
    float,
)


def arrived_once(folder, changes=None):
    scenario = striped_world(folder, [], MISSION | (changes or {}))
    navigator = Navigator(scenario.settings)
    assert Simulation(scenario).fly(navigator).valid
    return scenario, navigator


def with_dog_leg(navigator):
    (mission,) = navigator.memory.tracks
    navigator.memory.tracks[mission] = FlownTrack(DOG_LEG, is_needed=True)
    return navigator.memory


def test_a_track_is_needed_once_the_learner_gives_up_but_not_after_a_stop(tmp_path):
    _, navigator = arrived_once(tmp_path)
    navigator.start(1000.0)
    navigator.stop()
    assert [track.is_needed for track in navigator.memory.tracks.values()] == [False]
    tracks, walled = navigator.memory.tracks, striped_world(tmp_path, [(60, 140)], MISSION)
    navigator = Navigator(walled.settings)
    navigator.memory.tracks.update(tracks)
    assert Simulation(walled).fly(navigator).outcome == "aborted"
    assert [track.is_needed for track in navigator.memory.tracks.values()] == [True]


@pytest.mark.parametrize(
    ("changes", "tolerance"),
    [({}, 0.01), ({"mission.max_accel": 3.0, "vehicle.max_accel": 3.0}, 3)],
)
def test_a_needed_track_is_flown_also_from_a_memory_file(tmp_path, changes, tolerance):
    scenario, navigator = arrived_once(tmp_path, changes)
    unmapped = Navigator(scenario.settings).memory  # or the dog leg could be cut short
    unmapped.tracks.update(with_dog_leg(navigator).tracks)
    save_memory(tmp_path / "memory", unmapped)
    memory = load_memory(tmp_path / "memory", scenario.settings)
    result = Simulation(scenario).fly(Navigator(scenario.settings, memory=memory))
    assert result.valid
    _, x, y = result.track.T
    assert y[abs(x - 100) < 50] == pytest.approx(90, abs=tolerance)


def test_a_needed_track_loses_its_detours_where_coverage_is_sure(tmp_path):
    scenario, navigator = arrived_once(tmp_path)
    with_dog_leg(navigator)
    result = Simulation(scenario).fly(navigator)
    assert result.valid
    assert result.time < 17  # straight on takes 16 s, and the dog leg 24 s
    assert [track.is_needed for track in navigator.memory.tracks.values()] == [True]


@pytest.mark.parametrize(
    "changes",
    [{"no_fly.new": [90, 80, 110, 80, 110, 99, 90, 99]}, {"learner.exploring_flights": 5}],
)
def test_it_is_not_flown_through_a_new_zone_nor_while_exploring(tmp_path, changes):
    memory = with_dog_leg(arrived_once(tmp_path)[1])
    scenario = striped_world(tmp_path, [], MISSION | changes)
    result = Simulation(scenario).fly(Navigator(scenario.settings, memory=memory))
    assert result.valid
    assert result.track[:, 2].max() < 75


def test_the_shield_guards_it_and_a_refused_track_is_dropped(tmp_path):
    tracks = with_dog_leg(arrived_once(tmp_path)[1]).tracks
    walled = striped_world(tmp_path, [(60, 140)], MISSION)
    navigator = Navigator(walled.settings)
    navigator.memory.tracks.update(tracks)
    result = Simulation(walled).fly(navigator)
    assert result.track[:, 2].max() >= 90
    assert result.within_limits and result.shield_actions
    assert not navigator.memory.tracks


@pytest.mark.parametrize(
    ("xs", "outages", "kept"),
    [
        ([0, 5, 10, 5, 20], [0, 0, 1, 0, 0], [0, 5, 20]),
        ([0, 5, 10, 5, 20], [0, 1, 0, 1, 2], [0, 5, 10, 5, 20]),  # the loop is what ends the outage
        ([0, 5, 20], [0, 4.5, 0], None),  # over the limit
    ],
)
def test_a_valid_track_is_kept_without_its_needless_loops(tmp_path, xs, outages, kept):
    tracks = {}
    retrace = Retrace(striped_world(tmp_path, [], MISSION).settings, tracks, "mission")
    *flown, last = (
        Situation(np.array([x, 0.0]), 0.0, outage, 0.0)
        for x, outage in zip(xs, outages, strict=True)
    )
    for situation in flown:
        retrace.notice(situation)
    retrace.end(last, arrived=True, has_failed=False)
    assert (tracks["mission"].points[:, 0].tolist() if tracks else None) == kept
