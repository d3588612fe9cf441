"""Messages to observations: stamps from any clock, and reports as drivers really send them."""

import itertools
import math
import random
from types import SimpleNamespace as Fields

import pytest
from hypothesis import given
from hypothesis import strategies as st

from uav_dq_nav.coverage.readings import Reading
from uav_dq_nav.formats.rosbag.messages import Decoder, battery_of
from uav_dq_nav.formats.rosbag.stamps import StampChecker
from uav_dq_nav.navigation.status import Phase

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


def test_odd_spaces_do_not_change_a_cells_name():
    (reading,) = Decoder().report(report((" mast\u00a07 ", {"sinr_db": "1"})), NOW).readings
    assert reading.station == "mast 7"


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


def pose(stamp):
    sec, nanosec = divmod(stamp, S)
    return Fields(
        header=Fields(stamp=Fields(sec=sec, nanosec=nanosec)),
        pose=Fields(position=Fields(x=1.0, y=2.0, z=3.0)),
    )


@pytest.mark.parametrize("offset", [1, 1.5, 30, 119, 3600, -1.5, -30, -120])
def test_the_offset_of_an_autopilots_clock_is_found_through_jitter_and_drift(offset):
    decoder, rng = Decoder(), random.Random(0)
    for tick in range(3000):
        true = NOW + tick * S // 10
        stamp = true - round(offset * S) - tick * 10_000  # its clock loses 100 ppm
        heard = decoder.pose(pose(stamp), true + rng.randrange(S // 200, S // 12))
        assert heard.t == pytest.approx(true / S, abs=0.09 if tick < 50 else 0.02)
    assert decoder.pose(pose(stamp), true + S // 10) is None, "a frozen stamp is not fresh"


def test_reports_may_be_stamped_by_either_clock():
    decoder = Decoder()
    decoder.pose(pose(NOW - 30 * S), NOW)
    assert decoder.report(report(), NOW).t == NOW / S
    assert decoder.report(report(), NOW + 30 * S).t == NOW / S + 30


def test_poses_that_turn_late_are_taken_for_a_new_offset_only_while_it_does_not_steer():
    def lag_after(seconds):
        for _ in range(10 * seconds):
            now = next(clock)
            heard = decoder.pose(pose(now - 3 * S), now)
        return now / S - heard.t

    decoder, clock = Decoder(), itertools.count(NOW, S // 10)
    decoder.pose(pose(NOW), NOW)
    assert lag_after(4) == pytest.approx(3)
    decoder.follow(Phase.FLYING)
    assert lag_after(60) == pytest.approx(3)
    decoder.follow(Phase.PAUSED)
    assert lag_after(1) == pytest.approx(0)


def test_a_latency_that_the_timeout_allows_is_no_offset():
    assert Decoder(pose_timeout=3).pose(pose(NOW - 2 * S), NOW).t == NOW / S - 2


def test_poses_that_queued_up_at_the_start_leave_no_offset():
    decoder = Decoder()
    times = [decoder.pose(pose(NOW - age * S // 10), NOW).t for age in range(50, -1, -1)]
    assert (max(times), decoder.pose_stamps.offset) == (NOW / S, 0)


@pytest.mark.parametrize(
    ("percentage", "charge", "fraction"),
    [
        (0.4, math.nan, 0.4),
        (40.0, math.nan, 0.4),
        (1.02, math.nan, 1.0),
        (math.nan, 2.0, 0.4),
        (math.nan, math.nan, None),
        (-0.01, math.nan, None),
    ],
)
def test_a_battery_is_read_as_drivers_send_it(percentage, charge, fraction):
    battery = battery_of(Fields(percentage=percentage, charge=charge, capacity=5.0), NOW)
    assert (battery and battery.fraction) == fraction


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
