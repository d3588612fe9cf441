"""Messages to observations: stamps from any clock, and reports as drivers really send them."""

from types import SimpleNamespace as Fields

import pytest
from hypothesis import given
from hypothesis import strategies as st

from uav_dq_nav.coverage.readings import Reading
from uav_dq_nav.formats.rosbag.messages import Decoder
from uav_dq_nav.formats.rosbag.stamps import StampChecker

S = 10**9
NOW = 1_700_000_000 * S


def report(*statuses):
    return Fields(
        header=Fields(stamp=Fields(sec=NOW // S, nanosec=0)),
        status=[
            Fields(name=name, values=[Fields(key=k, value=v) for k, v in values.items()])
            for name, values in statuses
        ],
    )


def test_a_report_may_have_either_level_and_other_keys():
    message = report(("a", {"SINR_dB ": " 3.5", "band": "7"}), ("b", {"rsrp_dbm": "-9e1"}))
    decoded = Decoder().report(message, NOW)
    assert decoded.readings == [Reading("a", sinr_db=3.5), Reading("b", rsrp_dbm=-90.0)]
    assert not decoded.is_malformed


def test_the_serving_cell_and_rsrq_are_read():
    message = report(
        ("a", {"sinr_db": "3", "rsrq_db": "-11.5", "serving": "True"}),
        ("b", {"rsrp_dbm": "-90", "serving": "false"}),
    )
    assert Decoder().report(message, NOW).readings == [
        Reading("a", 3.0, serving=True, rsrq_db=-11.5),
        Reading("b", rsrp_dbm=-90.0),
    ]


@pytest.mark.parametrize(
    "values", [{"sinr_db": "--", "serving": "true"}, {"sinr_db": "-9", "serving": "perhaps"}]
)
def test_a_neighbour_never_stands_in_for_an_unreadable_serving_cell(values):
    message = report(("a", values), ("b", {"sinr_db": "20"}))
    assert Decoder().report(message, NOW)[1:] == (None, True)


def test_an_empty_report_is_a_measurement_but_an_unreadable_one_is_not():
    assert Decoder().report(report(), NOW)[1:] == ([], False)
    assert Decoder().report(report(("a", {"sinr_db": "3,5"}), ("b", {})), NOW)[1:] == (None, True)


def test_one_unreadable_station_is_counted_and_the_others_kept():
    message = report(("a", {"sinr_db": "--"}), ("b", {"sinr_db": "1"}))
    assert Decoder().report(message, NOW)[1:] == ([Reading("b", sinr_db=1.0)], True)


@pytest.mark.parametrize("origin", [5 * S, NOW + 37 * S, NOW - 3600 * S])
def test_another_clock_gives_way_to_arrival_but_a_frozen_one_is_not_fresh(origin):
    stamps = StampChecker()
    assert [stamps.time_of(origin + n, NOW + 2 * n) for n in (0, 10)] == [NOW, NOW + 20]
    assert stamps.uses_arrival
    assert stamps.time_of(origin + 10, NOW + 30) is None


def test_zero_stamps_give_way_to_arrival_early_in_sim_time_too():
    stamps = StampChecker()
    assert [stamps.time_of(0, arrival) for arrival in (0, S * 3, S * 4)] == [0, S * 3, S * 4]


def test_late_stamps_are_kept_and_a_stray_one_is_skipped():
    stamps = StampChecker()
    assert stamps.time_of(NOW - 3 * S, NOW) == NOW - 3 * S
    assert stamps.time_of(NOW + 500 * S, NOW + 1) is None
    assert stamps.time_of(0, NOW + 2) is None
    assert not stamps.uses_arrival


@given(st.lists(st.tuples(st.integers(-(2**62), 2**62), st.integers(0, 2**62))))
def test_no_time_is_far_from_its_arrival(messages):
    stamps = StampChecker()
    for stamp, arrival in messages:
        time = stamps.time_of(stamp, arrival)
        assert time is None or -120 * S <= time - arrival <= S
