"""One survey over a hole in the coverage, written in the ways that could hide the hole."""

import csv
import json
import math
import os

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from uav_dq_nav.errors import InputError
from uav_dq_nav.formats.signal_logs.log import read_log
from uav_dq_nav.scenario.coordinates import Frame
from uav_dq_nav.scenario.loader import scenario_from_parameters

SITE = {
    "origin": [47.0, 8.0],
    "area": [0, 0, 600, 100],
    "mission.start": [30, 50],
    "mission.goal": [570, 50],
    "mission.altitude": 60,
}
SINR = scenario_from_parameters(SITE | {"link.min_sinr_db": 0}).settings
RSRP = scenario_from_parameters(SITE | {"link.min_rsrp_dbm": -98}).settings

# Out along y = 25 and back along y = 75, with a hole from x = 200 to 400.
X = np.r_[10:600:15, 595:0:-15].astype(float)
Y = np.repeat([25.0, 75.0], 40)
HOLE = (X > 200) & (X < 400)
_noise = np.random.default_rng(0).integers(-2, 3, (2, 80))
LEVELS = np.where(HOLE, [[-9], [-104]], [[13], [-82]]) + _noise
CONTROL = [
    {"time": 2 * k, "lat": lat, "lon": lon, "agl": 60, "pci": 11, "rsrp": rsrp, "sinr": sinr}
    for k, (lat, lon, sinr, rsrp) in enumerate(
        zip(*np.round(Frame([47, 8]).to_geo(X, Y), 7).tolist(), *LEVELS.tolist(), strict=True)
    )
]
STRONG = {"pci": 301, "rsrp": -80, "sinr": 15}
BLANK = dict.fromkeys(STRONG, "")


def rows(outside=None, inside=None):
    """The control, with changes outside the hole and inside it."""
    changes = [(inside if in_hole else outside) or {} for in_hole in HOLE]
    return [row | change for row, change in zip(CONTROL, changes, strict=True)]


def converted(old, new, convert):
    return [
        {new if key == old else key: convert(v) if key == old else v for key, v in row.items()}
        for row in CONTROL
    ]


def lines(table):
    names = list(dict.fromkeys(name for row in table for name in row))
    return [names, *([row.get(name, "") for name in names] for row in table)]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("holes") / "log"

    def read(table, settings=SINR, **options):
        """`table` is the file's text, a list of its lines' fields, or of its rows by name."""
        with path.open("w", newline="", encoding="utf-8") as file:
            if isinstance(table, str):
                file.write(table)
            else:
                csv.writer(file).writerows(lines(table) if isinstance(table[0], dict) else table)
        os.utime(path, (1.7e9, 1.7e9))
        return read_log(path, settings, **options)

    return read


def assert_is_the_control(log):
    survey, serving = log.survey, log.survey.serving
    assert np.c_[survey.x, survey.y, survey.z][serving] == pytest.approx(
        np.c_[X, Y, np.full(80, 60)], abs=0.3
    )
    assert np.array([survey.sinr_db, survey.rsrp_dbm])[:, serving] == pytest.approx(LEVELS)
    assert len(set(survey.report)) == 80 and not len(survey.doubtful)


def assert_the_hole_is_outage(log):
    assert log.survey.x == pytest.approx(X, abs=0.1)
    assert (np.isnan(log.survey.sinr_db) == HOLE).all()
    assert (np.isnan(log.survey.rsrp_dbm) == HOLE).all()
    assert set(log.survey.station) == {"11", ""}


def assert_the_hole_is_doubtful(log):
    assert log.survey.sinr_db[log.survey.serving].tolist() == LEVELS[0, ~HOLE].tolist()
    assert log.survey.doubtful == pytest.approx(np.c_[X, Y, np.full(80, 60)][HOLE], abs=0.1)


def dropped(log, words):
    return sum(count for reason, count in log.dropped.items() if words in reason)


@pytest.mark.parametrize(
    ("name", "up", "down"),
    [
        ("Service state", "IN_SERVICE", "EMERGENCY_ONLY"),
        ("s", "STATE_IN_SERVICE", "STATE_POWER_OFF"),
        ("service_state", 0, 2),
        ("operator", "NetA", "Emergency calls only"),
        ("modem.3gpp.registration-state", "home", "idle"),
        ("Zustand", "roaming", "denied"),
        ("info", "home", "roaming-sms-only"),
        ("state", "connected", "enabled"),
        ("modem_state", 11, 7),
        ("status", "ok", "searching"),
        ("state", "NOCONN", "LIMSRV"),
        ("reply", '+QENG: "servingcell","CONNECT","LTE"', '+QENG: "servingcell","SEARCH"'),
        ("at", '+CEREG: 2,1,"1A"', "+CEREG: 0,3"),
        ("urc", "+CEREG: 5", '+CEREG: 2,"1A"'),
        ("cereg", 5, 8),
        ("creg", "0,1", "0,2"),
        ("status", "OK", "LIMITED"),
        ("sim_state", "READY", "ABSENT"),
        ("act", 7, 2),
        ("network_type", 13, 15),
        ("icon", "4G+", "H+"),
        ("srv", "available", "Limited Service"),
        ("qmi", "registered", "not-registered-searching"),
        ("in_service", "TRUE", "FALSE"),
        ("isEmergencyOnly", 0, 1),
        ("registered", "true", "false"),
        ("NetworkTech", "4G", "3G"),
        ("mode", "FDD LTE", "WCDMA"),
        ("access", "5gnr", "HSPA+"),
    ],
)
@pytest.mark.parametrize("levels", [STRONG, BLANK])
def test_rows_with_no_usable_link_are_outage(read, name, up, down, levels):
    assert_the_hole_is_outage(read(rows({name: up}, {name: down} | levels)))


def test_a_level_of_3g_alone_is_outage(read):
    assert_the_hole_is_outage(read(rows({"rscp": ""}, BLANK | {"rscp": -85})))


@pytest.mark.parametrize(
    ("name", "usual", "other"),
    [
        ("state", "CONNECT", "NOCONN"),
        ("rrc_state", "CONNECTED", "IDLE"),
        ("reg", "home", "roaming"),
        ("status", "3D fix", "searching"),
        ("gps_state", "ok", "no signal"),
        ("nr_state", "connected", "no service"),
        ("voice_service_state", "IN_SERVICE", "OUT_OF_SERVICE"),
        ("mode", "GUIDED", "EMERGENCY"),
        ("mode", "LTE", "LTE/UMTS/GSM"),
        ("network", "LTE", "5G"),
        ("provider", "gps", "fused"),
        ("operator", "NetA Limited", " neta  limited"),
        ("network_type", 13, 20),
        ("note", "", "over the 3G mast"),
    ],
)
def test_other_words_change_nothing(read, name, usual, other):
    assert_is_the_control(read(rows({name: usual}, {name: other})))


def test_states_that_cannot_be_told_are_refused_and_can_be_ignored(read):
    for table, words in [
        (rows({"network_status": 2}, {"network_status": 4}), "codes, 2, 4, whose meaning"),
        (rows({"s": "LIMSRV"}, {"s": "LIMSRV"}), "by its column s, no reading is of a cell that"),
    ]:
        with pytest.raises(InputError, match=f"{words}.*--column service=none"):
            read(table)
        assert_is_the_control(read(table, columns={"service": "none"}))


def test_rows_that_are_merely_empty_are_doubtful(read):
    assert_the_hole_is_doubtful(read(rows(inside=BLANK)))
    assert len(read(rows(inside={"sinr": 2**31 - 1})).survey.doubtful) == HOLE.sum()
    one_missing = [row | BLANK if k == 5 else row for k, row in enumerate(CONTROL)]
    assert not len(read(one_missing).survey.doubtful)


@pytest.mark.parametrize("unused", ["", 0, 2**31 - 1])
@pytest.mark.parametrize("names", [("ss_rsrp", "ss_sinr"), ("NR RSRP", "modem.signal.5g.snr")])
def test_each_row_takes_the_levels_of_its_technology(read, names, unused):
    table = [
        row | {"rsrp": unused, "sinr": unused, names[0]: row["rsrp"], names[1]: row["sinr"]}
        if on_5g
        else row | dict.fromkeys(names, unused)
        for row, on_5g in zip(CONTROL, HOLE, strict=True)
    ]
    assert_is_the_control(read(table))


def test_strong_5g_does_not_hide_a_weak_anchor(read):
    assert_is_the_control(read([{"nr_sinr": 20 + k % 3} | row for k, row in enumerate(CONTROL)]))


@pytest.mark.parametrize(
    ("name", "serving", "other"),
    [("servingCell", "true", "false"), ("neighboring", 0, 1), ("type", "Serving", "Neighbour")],
)
def test_the_link_is_the_serving_cells(read, name, serving, other):
    table = [
        one for row in CONTROL for one in (row | STRONG | {name: other}, row | {name: serving})
    ]
    log = read(table)
    assert_is_the_control(log)
    assert set(log.survey.station[~log.survey.serving]) == {"301"}


@pytest.mark.parametrize(
    ("ours", "theirs", "name", "shown"),
    [
        ({"Operatorname": "Net A"}, {"Operatorname": "NetB"}, "net a", "Net A and NetB"),
        ({"mcc": "001", "mnc": "01"}, {"mcc": 1, "mnc": 2}, "00101", "001-01 and 001-02"),
        ({"mcc": 234, "net": 20}, {"mcc": 234, "net": 10}, "234-20", "234-20 and 234-10"),
        ({"sim_operator": "3"}, {"sim_operator": "O2"}, "3", "3 and O2"),
        ({"plmn": 26201}, {"plmn": 26202}, "262-1", "262-01 and 262-02"),
        ({"carrier": "A", "slot": 0}, {"carrier": "A", "slot": 1}, "0", r"A \(SIM 0\) and A \(SIM"),
    ],
)
def test_of_several_networks_one_must_be_chosen(read, ours, theirs, name, shown):
    table = [one for row in CONTROL for one in (row | ours, row | STRONG | theirs)]
    with pytest.raises(InputError, match=f"several networks or SIMs: {shown}.*--network NAME"):
        read(table)
    log = read(table, networks=[name])
    assert_is_the_control(log)
    assert dropped(log, "another network") == 80
    with pytest.raises(InputError, match=f"--network NetC: the log has only {shown}"):
        read(table, networks=["NetC"])


def test_another_network_in_the_hole_is_outage_unless_the_drone_may_roam(read):
    ours, theirs = {"provider": "A", "plmn": "001-01"}, {"provider": "A", "plmn": "001-02"}
    assert_the_hole_is_outage(read(rows(ours, theirs | STRONG), networks=["001-01"]))
    assert_is_the_control(read(rows(ours, theirs), networks=["001-01", "001-02"]))
    with pytest.raises(InputError, match="one more --network"):
        read(rows(ours, theirs), networks=["A"])


def test_one_sims_lost_service_is_not_the_others(read):
    first = rows({"sim": 1, "operator": "A"}, {"sim": 1, "operator": "No service"} | BLANK)
    second = rows({"sim": 2, "operator": "B"}, {"sim": 2, "operator": "B"})
    table = [row for pair in zip(first, second, strict=True) for row in pair]
    assert_the_hole_is_outage(read(table, networks=["A"]))
    assert_is_the_control(read(table, networks=["B"]))


def ddmm(degrees):
    return round(100 * int(degrees) + 60 * (degrees % 1), 5)


@pytest.mark.parametrize(
    ("name", "convert", "unit"),
    [
        ("sinr", lambda db: 5 * (db + 20), "sinr=quectel"),
        ("sinr", lambda db: 2 * db + 47, "sinr=index"),
        ("sinr", lambda db: 10 * db, "sinr=tenths"),
        ("sinr", lambda db: 100 * db, "sinr=hundredths"),
        ("sinr", lambda db: 10 ** (db / 10), "sinr=linear"),
        ("rsrp", lambda dbm: -dbm, "rsrp=negated"),
        ("rsrp", lambda dbm: dbm + 141, "rsrp=index"),
        ("rsrp", lambda dbm: 10 * dbm, "rsrp=tenths"),
        ("agl", lambda m: 1000 * m, "altitude=mm"),
        ("agl", lambda m: 10 * m, "altitude=dm"),
        ("agl", lambda m: 100 * m, "altitude=cm"),
        ("agl", lambda m: round(m / 0.3048), "altitude=ft"),
        ("lat", ddmm, "lat=ddmm"),
        ("lat", lambda degrees: round(degrees * 1e6), "lat=e6"),
        ("lat", math.radians, "lat=rad"),
    ],
)
def test_another_unit_is_refused_with_advice_that_works(read, name, convert, unit):
    table, settings = converted(name, name, convert), RSRP if name == "rsrp" else SINR
    if name == "lat":
        table = [row | {"lon": convert(row["lon"])} for row in table]
    with pytest.raises(InputError, match=f"--unit {unit}"):
        read(table, settings)
    assert_is_the_control(read(table, settings, units=dict([unit.split("=")])))


@pytest.mark.parametrize(
    ("old", "new", "factor"),
    [
        ("sinr", "SINR (0.1 dB)", 10),
        ("rsrp", "rsrp_x10", 10),
        ("agl", "height [cm]", 100),
        ("agl", "AGL (feet)", 1 / 0.3048),
        ("agl", "relative_alt", 1000),
    ],
)
def test_a_unit_in_the_name_is_converted(read, old, new, factor):
    assert_is_the_control(read(converted(old, new, lambda value: value * factor)))


@pytest.mark.parametrize("name", ["agl", "agl_ft"])
def test_a_value_may_give_its_own_unit(read, name):
    assert_is_the_control(read(converted("agl", name, lambda m: f"{m / 0.3048:.1f} ft")))


def test_a_row_of_units_may_follow_the_header(read):
    header, *table = lines(converted("agl", "height", lambda m: m / 0.3048))
    assert_is_the_control(read([header, ["s", "deg", "deg", "ft", "", "dBm", "dB"], *table]))


def test_a_hole_in_tenths_is_not_discarded_as_markers(read):
    weak = [row | {"sinr": -90 if row["sinr"] < 0 else 2 * row["sinr"]} for row in CONTROL]
    with pytest.raises(InputError, match="tenths"):
        read(weak)


def test_a_simulators_levels_pass_and_a_bad_column_that_is_not_needed_is_left(read):
    assert read(converted("sinr", "sinr", lambda db: db + 81.25)).survey.sinr_db.max() == 96.25
    assert read(converted("sinr", "sinr_db", lambda db: db + 81)).survey.sinr_db.max() == 96
    log = read(converted("rsrp", "rsrp", lambda dbm: -dbm))
    assert np.isnan(log.survey.rsrp_dbm).all() and "are positive" in log.notes[-1]


@pytest.mark.parametrize(
    "stuck", [{"sinr": 13, "rsrp": -82}, {"sinr": 13}, {"sinr": 13, "rsrp": ""}]
)
def test_frozen_readings_are_dropped_and_doubted(read, stuck):
    log = read([row | stuck if 10 <= k < 35 else row for k, row in enumerate(CONTROL)])
    assert 25 <= dropped(log, "frozen") <= 27
    assert not ((log.survey.y < 50) & (log.survey.x > 150) & (log.survey.x < 520)).any()
    assert len(log.survey.doubtful) == dropped(log, "frozen")


def test_a_freeze_across_the_hole_or_the_whole_log_is_found(read):
    assert_the_hole_is_doubtful(read(rows(inside={"sinr": 10, "rsrp": -85})))
    with pytest.raises(InputError, match="frozen"):
        read(rows(STRONG, STRONG))


@given(st.integers(0, 999), st.sampled_from([1, 5, 20]), st.floats(0.5, 15), st.booleans())
def test_honest_repeats_are_not_frozen(read, seed, repeats, step, has_rsrp):
    """Whole decibels with 1 dB of noise, logged up to 20 times for each measurement."""
    rng, count = np.random.default_rng(seed), 40 * repeats
    levels = np.repeat(rng.normal([10, -85], 1, (40, 2)).round(), repeats, axis=0)
    table = np.c_[np.arange(count) * step / repeats, np.full(count, 50), levels]
    assert not dropped(
        read([["x", "y", "sinr", "rsrp" * has_rsrp or "z2"], *table.tolist()]), "frozen"
    )


def test_a_modems_floor_and_ceiling_are_not_frozen(read):
    assert read(rows(inside={"sinr": -20, "rsrp": -140})).used == 80
    assert read(rows(outside={"sinr": 30})).used == 80


@pytest.mark.parametrize(
    "spoil",
    [
        lambda row: row[:5] + row[4:],
        lambda row: row[:3] + row[4:],
        lambda row: row[:4] + row[5:],
        lambda row: row[:5] + row[6:],
        lambda row: [*row[:6], -row[6], 5, *row[7:]],
        lambda row: row + row,
    ],
)
@pytest.mark.parametrize(
    "more", [{}, {"rsrq": -12}, {"comment": ""}, {"NCell1": "", "NRxLev1": ""}]
)
def test_rows_that_do_not_line_up_are_dropped_and_doubted(read, spoil, more):
    header, *table = lines(rows(more, more))
    log = read(
        [header, *(spoil(row) if bad else row for row, bad in zip(table, HOLE, strict=True))]
    )
    assert dropped(log, "line up") == HOLE.sum()
    assert_the_hole_is_doubtful(log)


def test_a_short_row_that_says_no_service_is_outage(read):
    header, *table = lines(CONTROL)
    short = ([*row[:3], "SEARCH"] if bad else row for row, bad in zip(table, HOLE, strict=True))
    assert_the_hole_is_outage(read([header, *short]))


def test_a_last_row_that_is_cut_off_is_dropped(read):
    header, *table = lines(rows({"cqi": 7}, {"cqi": 2}))
    log = read([header, *table[:-1], [*table[-1][:-2], 1]])
    assert (log.used, dropped(log, "line up")) == (79, 1)


def test_decimal_commas_between_commas_are_refused(read):
    for more in ({}, {"a": "", "b": ""}):
        text = "\n".join(",".join(map(str, row)) for row in lines(rows(more, more)))
        with pytest.raises(InputError, match=r"80 rows do not line up.*Decimal commas"):
            read(text.replace(".", ","))


@pytest.mark.parametrize(
    "more", [{"comment": "a"}, {"NCell1": 5, "NRxLev1": -99}, {"speed": 3, "event": "turn"}]
)
def test_empty_fields_at_the_end_may_be_left_out_or_added(read, more):
    header, *table = lines(rows(inside=more))
    assert_is_the_control(read([header, *([f for f in row if f != ""] for row in table)]))
    assert_is_the_control(read([header, *([*row, ""] for row in table)]))
    assert_is_the_control(read([[*header, ""], *table[:40], header, *table[40:]]))


def test_json_lines(read):
    def nested(row):
        place = {name: row[name] for name in ("lat", "lon", "agl")}
        cells = [
            {name: row[name] for name in STRONG} | {"serving": True},
            STRONG | {"serving": False},
        ]
        return {"time": row["time"], "gps": place, "cells": cells}

    def text(table):
        return "".join(json.dumps(row) + "\n" for row in table)

    assert_is_the_control(read(text(CONTROL)))
    assert_is_the_control(read(json.dumps(CONTROL)))
    assert_is_the_control(read(json.dumps(CONTROL, indent=2)))
    assert_is_the_control(read(text(map(nested, CONTROL))))
    assert_is_the_control(read(text(row | {"neighbors": [STRONG]} for row in CONTROL)))
    assert_the_hole_is_outage(read(text(rows(inside={"error": "no service", "sinr": None}))))
    assert dropped(read(text(CONTROL)[:-9]), "line up") == 1


@pytest.mark.parametrize(
    ("spellings", "more", "name"),
    [
        (["101", "0101", "101.0", "101\xa0", "0x65", "PCI 101"], {}, "101"),
        (["Mast A", "Mast\xa0A", " mast  a"], {}, "Mast A"),
        (["lte-1300-101", "LTE 1300/101", "4g_1300_101"], {}, "lte-1300-101"),
        (["101"], {"earfcn": 1300}, "1300-101"),
    ],
)
def test_one_cell_has_one_name(read, spellings, more, name):
    table = [row | more | {"pci": spellings[k % len(spellings)]} for k, row in enumerate(CONTROL)]
    assert set(read(table).survey.station) == {name}


@pytest.mark.parametrize(
    ("changes", "first"),
    [
        (lambda t: {"time": 1_600_000_000_000 + 1000 * t}, 1_600_000_000),
        (lambda t: {"time": f"2020-09-13T12:{t // 60:02}:{t % 60:02}Z"}, 1_599_998_400),
        (lambda t: {"time": f"2020.09.13_12.{t // 60:02}.{t % 60:02}"}, 1_599_998_400),
        (lambda t: {"Date": "9/13/2020", "time": f"12:{t // 60:02}:{t % 60:02}"}, 1_599_998_400),
        (lambda t: {"time": f"01/09/2020 12:{t // 60:02}:{t % 60:02}"}, 1_578_571_200),  # January
        (lambda t: {"time": t}, 1.7e9 - 158),  # it ends when the file was saved
        (lambda t: {"time": 4e9 + t}, 1.7e9 - 158),  # a clock in the future
    ],
)
def test_each_report_has_its_date(read, changes, first):
    dates = read([row | changes(row["time"]) for row in CONTROL]).survey.date
    assert dates.tolist() == [first + row["time"] for row in CONTROL]
