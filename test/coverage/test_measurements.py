"""The store of records: what a record says, what is pruned, and what a union keeps."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from records import flights, measured, named, survey_of

from uav_dq_nav import Reading
from uav_dq_nav.coverage.measurements import KEPT_IN_A_BIN, Measurements, bin_size, union
from uav_dq_nav.coverage.records import SLOTS


def test_a_record_is_the_mean_of_consecutive_reports_in_one_bin():
    measurements = Measurements(5.0)
    reports = [
        [Reading("west", 10.0, -80.0), Reading("east", 2.0, -70.0, serving=True)],
        [],
        [Reading("east", 6.0, -74.0, serving=True), Reading("north", 1.0)],
        [Reading("west", rsrp_dbm=-90.0)],
    ]
    places = [(11, 21, 99), (12, 21, 100), (13, 21, 101), (13, 21, 110)]
    first, second = measurements.add_reports("one", [1.0, 1.25, 1.5, 2.0], places, reports)
    assert first.tolist()[:12] == (1.5, 12, 21, 100, 0, 3, 1, 0, 4, -72, 4, 4)
    assert measurements.stations == ["east", "north", "west"]
    assert first["cell"][:4].tolist() == [0, 2, 1, -1]
    assert first["cell_heard"][:4].tolist() == [2, 1, 1, 0]
    np.testing.assert_equal(first["cell_sinr_db"][:4], [4, 10, 1, np.nan])
    np.testing.assert_equal(first["cell_rsrp_dbm"][:4], [-72, -80, np.nan, np.nan])
    np.testing.assert_equal(second.tolist()[5:10], (1, 0, 2, np.nan, -90))


@given(flights)
def test_a_log_gives_the_records_that_the_same_reports_give_in_flight(flight):
    logged = Measurements(5.0)
    logged.add_survey(survey_of(*flight), "one")
    assert named(logged) == named(measured(flight))


def test_a_record_keeps_its_strongest_cells():
    flight = [0.0], [(0, 0, 50)], [[Reading(f"{k}", rsrp_dbm=k - 100.0) for k in range(30)]]
    logged = Measurements(5.0)
    logged.add_survey(survey_of(*flight), "one")
    for measurements in (logged, measured(flight)):
        assert measurements.records["cell_rsrp_dbm"][0].tolist() == [-71 - k for k in range(SLOTS)]


def test_dropped_rows_mark_each_bin_once_and_push_out_no_measurement():
    measurements = Measurements(5.0)
    doubtful = np.array([(1, 1, 50), (2, 2, 50), (7, 1, 50), (np.nan, 1, 50)])
    measurements.add_reports("log", [0.0], [(1, 1, 50)], [[]])
    for _ in range(KEPT_IN_A_BIN):
        measurements.add_survey(survey_of([9.0], [(99, 1, 50)], [[]], doubtful), "log")
    measurements.prune()
    records = measurements.records[:4]
    assert records[["x", "reports", "date"]].tolist() == [
        (1, 1, 0),
        (99, 1, 9),
        (1, 0, 9),
        (7, 0, 9),
    ]


def test_pruning_keeps_the_newest_of_each_source_and_bin():
    measurements = measured(([0.0], [(1, 1, 50)], [[]]), source="other")
    for date in range(20):
        measurements.add_reports("one", [date], [(1, 1, 50 if date else 80)], [[]])
    measurements.prune()
    assert measurements.records["date"].tolist() == [0, 0, *range(20 - KEPT_IN_A_BIN, 20)]


@given(flights, flights, flights)
def test_a_union_has_no_order_and_counts_what_both_hold_once(common, first, second):
    one, other = measured(common, first), measured(second, common)
    one.changed, other.changed = {"a": 1.0, "b": 5.0}, {"a": 3.0, "b": 2.0}
    joined, reverse = union([one, other]), union([other, union([other, one])])
    assert joined.records.tobytes() == reverse.records.tobytes()
    assert named(joined) == named(union([measured(common, first, second)]))
    assert joined.changed == reverse.changed == {"a": 3.0, "b": 5.0}


@given(flights, flights, st.booleans())
def test_a_snapshot_and_its_original_never_change_each_other(first, second, prunes):
    original = measured(first)
    snapshot, before = original.snapshot(), named(original)
    original.add_reports("two", *second)
    if prunes:
        original.prune()
    assert named(snapshot) == before
    after = named(original)
    snapshot.add_reports("three", *first)
    assert named(original) == after


def test_the_largest_area_gets_larger_bins_and_not_more():
    assert bin_size((0, 0, 600, 200)) == bin_size((0, 0, 2000, 2000)) == 5
    assert bin_size((0, 0, 20_000, 20_000)) == pytest.approx(50)


@pytest.mark.parametrize(
    ("names", "identities"),
    [
        ("101 lte-1300-101 lte-101 1101 102", [1, 1, 1, 3, 4]),
        ("101 lte-1300-101 lte-6300-101 1300-101", [0, 1, 2, 1]),
        ("lte-101 5gnr-1300-101 LTE-101", [0, 1, 0]),
        ("mast-1 west-1", [0, 1]),
    ],
)
def test_a_short_name_is_the_one_cell_that_it_fits(names, identities):
    assert Measurements(5.0, stations=names.split()).cell_identities().tolist() == [*identities, -1]
