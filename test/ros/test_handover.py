"""When the navigator has the vehicle, and when a landing is asked for."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from uav_dq_nav.navigation.status import Phase
from uav_dq_nav.ros.handover import Handover
from uav_dq_nav.scenario.loader import load_scenario

LEVEL = load_scenario("px4", {"mission.land": True}).settings
RANGE = load_scenario("px4", {"mission.altitude_range": [20, 60]}).settings


def handed_over(settings, height=40, taking_off=False):
    handover = Handover(settings)
    handover.observe_mode(True)
    handover.observe_position((0, 0, height), taking_off)
    return handover


@pytest.mark.parametrize(
    ("settings", "height", "taking_off", "waiting_for"),
    [
        (LEVEL, 38, False, ""),
        (LEVEL, 55, False, "mission.altitude"),
        (RANGE, 55, False, ""),
        (RANGE, 25, True, "mission.altitude"),
        (RANGE, 15, False, "a height in mission.altitude_range"),
    ],
)
def test_the_height_of_a_handover(settings, height, taking_off, waiting_for):
    handover = handed_over(settings, height, taking_off)
    assert (handover.waiting_for, handover.in_control) == (waiting_for, not waiting_for)


@pytest.mark.parametrize(
    ("states", "lands"),
    [
        ("flying arrived", True),
        ("idle returning returned", True),
        ("arrived", False),  # latched from before the adapter started
        ("flying aborted", False),
        ("flying timeout", False),
        ("flying arrived flying", False),
    ],
)
def test_it_lands_only_where_a_flight_has_just_ended_well(states, lands):
    with_landing, without = handed_over(LEVEL), handed_over(RANGE)
    for state in states.split():
        with_landing.observe_flight(Phase(state))
        without.observe_flight(Phase(state))
    assert (with_landing.landing.take(0), without.landing.take(0)) == (lands, False)


@given(st.lists(st.booleans() | st.sampled_from(Phase)))
def test_after_a_takeover_nothing_moves_or_lands_until_the_navigator_says_so_anew(events):
    handover, was_taken_over = handed_over(LEVEL), False
    handover.observe_flight(Phase.FLYING)
    for t, event in enumerate(events):
        if isinstance(event, Phase):
            was_taken_over &= event is handover.phase or not handover.in_control
            handover.observe_flight(event)
        else:
            was_taken_over |= not event
            handover.observe_mode(event)
        handover.observe_position((0, 0, 40))
        assert not (was_taken_over and (handover.follows_commands or handover.landing.take(t)))
