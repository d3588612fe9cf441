"""Which of a bag's events belong to which flight."""

from uav_dq_nav.formats.rosbag.flights import split_flights
from uav_dq_nav.formats.rosbag.messages import Pose, Request, status_from

STATES = {"returning": "flying", "returned": "aborted", "refused": "aborted"}


def events(story):
    """A pose before each word, which is a request or a status. Its x is the word's number."""
    for t, word in enumerate(story.split()):
        yield Pose(t, t, 0, 0)
        if word in ("start", "return_home"):
            yield Request(t, word)
        else:
            values = dict.fromkeys(("outage", "longest_outage", "total_outage"), "0")
            values |= {"state": STATES.get(word, word), "phase": word}
            if word == "refused":
                values |= {"phase": "aborted", "reason": "not started: the battery"}
            yield status_from(t, values)


def spans(story):
    return [(flight.poses[0].x, flight.poses[-1].x) for flight in split_flights([*events(story)])]


def test_a_flight_lasts_from_its_start_to_the_first_word_of_its_end():
    assert spans("idle start flying arrived arrived start flying flying") == [(1, 3), (5, 7)]


def test_the_way_home_belongs_to_it_even_after_a_refused_start():
    assert spans("start flying arrived start refused return_home returning returned") == [(0, 7)]


def test_a_refused_start_is_no_flight():
    assert spans("idle start refused refused") == []


def test_a_recording_may_begin_in_flight():
    assert spans("flying flying timeout timeout") == [(0, 2)]
