"""CSV signal logs: their formats, their markers, and what is dropped."""

import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from uav_dq_nav.errors import InputError
from uav_dq_nav.formats.signal_logs import table as log_table
from uav_dq_nav.formats.signal_logs.log import read_log
from uav_dq_nav.formats.signal_logs.times import seconds
from uav_dq_nav.formats.signal_logs.values import number
from uav_dq_nav.scenario.loader import scenario_from_parameters


def site(**changes):
    parameters = {
        "origin": [47.0, 8.0],
        "area": [-1000, -1000, 1000, 1000],
        "mission.start": [0, 0],
        "mission.goal": [100, 0],
        "mission.altitude": 60,
        "link.min_sinr_db": 0,
    }
    return scenario_from_parameters(parameters | changes).settings


SITE = site()


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("logs") / "log.csv"

    def read(*lines, encoding="utf-8", end="\n", settings=SITE, **options):
        path.write_bytes(end.join(lines).encode(encoding))
        return read_log(path, settings, **options)

    return read


def readings(log):
    survey = log.survey
    report = np.unique(survey.report, return_inverse=True)[1].tolist()
    levels = ([None if math.isnan(v) else v for v in c] for c in (survey.sinr_db, survey.rsrp_dbm))
    return sorted(zip(report, survey.station, *levels, strict=True), key=lambda row: row[:2])


def dropped(log, words):
    return sum(count for reason, count in log.dropped.items() if words in reason)


def test_degrees_become_metres(read):
    survey = read("lon,lat,sinr", "8.0,47.001,3", "8.001,47.0,4").survey
    assert np.column_stack([survey.x, survey.y]) == pytest.approx(
        np.array([[0, 111.17], [76.06, 0]]), abs=0.01
    )


@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    marks=st.sampled_from([",.", ";,", ";.", "\t.", "\t,", "|."]),
    titles=st.sampled_from(
        [[], ["sep=;"], ["Signal by latitude and longitude", "", "lat,47,lon,8,Zürich"]]
    ),
    case=st.sampled_from([str.upper, str.lower, str.title]),
    quote=st.sampled_from(["{}", '"{}"', " {} "]),
)
def test_how_a_log_was_saved_makes_no_difference(read, encoding, end, marks, titles, case, quote):
    rows = [
        ["time", "lat (°)", "lon (°)", "pci", "sinr [db]"],
        ["10:00:01.5", "47.001", "8.0025", "12", "-3.5"],
        ["10:00:02.5", "47.002", "8.0025", "7.0", "0"],
    ]
    clean = read(*map(",".join, rows))
    lines = [marks[0].join(quote.format(case(f).replace(".", marks[1])) for f in r) for r in rows]
    saved = read(*titles, *lines, "", encoding=encoding, end=end)
    assert readings(saved) == [(0, "12", -3.5, None), (1, "7", 0, None)]
    assert saved.digest == clean.digest


def test_other_readings_have_another_digest(read):
    logs = [read("x,y,sinr", f"1,2,{a}", f"{x},2,{b}") for a, b, x in ("345", "435", "346")]
    assert len({log.digest for log in logs}) == 3


def test_nemo_rows_are_joined(read):
    log = read(
        "Time,Latitude,Longitude,Cell identification,Physical cell identity (LTE detected) - 1,"
        "Physical cell identity (LTE detected) - 2,RSRP (LTE detected) - 1,RSRP (LTE detected) - 2,"
        "Physical cell identity (LTE pcell),RSRP (LTE pcell),RSRQ (LTE pcell),RS SNR",
        "10:00:00.100,47.001,8.001,123456",
        "10:00:00.100,47.001,8.001,,21, 21,-95.0, -90.0,20,-85.0,-9.0,",
        "10:00:00.100,47.001,8.001,,,,,,,,,4.5",
        "10:00:00.100,47.001,8.001,,,,,,,,,n/a",
        "10:00:01.200,47.002,8.001,,,,,,,,,0.0",
        "10:00:02.300,47.003,8.001,,,,,,,,,-2.0",
        "10:00:02.300,47.003,8.001,,21,,-70.0,,21,-88.0,-9.0,",
        "",
        "Exported Measurements",
    )
    assert readings(log) == [
        (0, "20", 4.5, -85),
        (0, "21", None, -90),
        (1, "20", 0, None),
        (2, "21", -2, -88),
    ]
    assert (log.used, dropped(log, "no reading"), dropped(log, "line up")) == (5, 1, 2)


def test_g_nettrack_with_neighbours_and_old_networks(read):
    lines = [
        "Timestamp,Longitude,Latitude,Node,CellID,NetworkTech,Level,Qual,SNR,PSC,Altitude,Height,"
        "NCellid1,NCell1,NRxLev1",
        "2024.05.01_10.00.00,8.001,47.001,900,1,4G,-90,-9,7.0,31,462,60,5,32,-97",
        "2024.05.01_10.00.01,8.002,47.001,901,1,3G,-70,-9,9.0,33,462,60,5,32,-77",
        "2024.05.01_10.00.02,8.003,47.001,902,1,4G,-92,-9,-,34,463,61,-,-,-",
    ]
    log = read(*(line.replace(",", "\t") for line in lines))
    assert readings(log) == [
        (0, "31", 7, -90),
        (0, "32", None, -97),
        (1, "", None, None),
        (2, "34", None, -92),
    ]
    assert log.survey.serving.tolist() == [True, False, False, True]
    assert {"900-1", "902-1"} < set(read(*lines, columns={"cell": "CellID"}).survey.station)


def test_a_row_for_each_cell_makes_one_report(read):
    log = read("t,x,y,cell,sinr", "0,1,1,a,5", "0,1,1,b,2", "1,1,1,a,6", "1,1,1,a,7")
    assert [row[:3] for row in readings(log)] == [
        (0, "a", 5),
        (0, "b", 2),
        (1, "a", 6),
        (2, "a", 7),
    ]


@pytest.mark.parametrize("clock", ["{}", "1700000{:03}000", "2024-05-01T10:00:{:02}Z"])
def test_a_reading_is_placed_between_the_fixes_around_it(read, clock):
    rows = [(0, "10,0,"), (1, ",,5"), (4, "50,8,"), (30, ",,6"), (59, "90,0,")]
    log = read("timestamp,x,y,snr", *(f"{clock.format(t)},{rest}" for t, rest in rows))
    assert [*log.survey.x, *log.survey.y] == pytest.approx([20, 2])
    assert dropped(log, "no position") == 1


def test_without_a_clock_only_separate_rows_are_joined(read):
    assert read("x,y,sinr", "1,1,", ",,5", "2,1,", ",,6").survey.x.tolist() == [1, 2]
    assert read("x,y,sinr", "1,1,4", ",,5", "2,1,6").survey.sinr_db.tolist() == [4, 6]


@pytest.mark.parametrize("marker", ["2147483647", "-", "n/a", "Unavailable", "", "-32768", "99"])
def test_markers_are_not_readings(read, marker):
    log = read(
        "x,y,sinr,rsrp", "1,1,3,-90", f"2,1,{marker},{marker}", f"3,1,{marker},0", "4,1,0,-99"
    )
    assert readings(log) == [(0, "", 3, -90), (1, "", 0, -99)]


@pytest.mark.parametrize(
    ("mean", "spoil", "keeps_zeros"),
    [
        (1, lambda sinr: sinr, True),
        (0, lambda sinr: np.maximum(sinr, 0), True),  # a modem that reports nothing lower
        (12, lambda sinr: np.where(np.arange(len(sinr)) % 7, sinr, 0), False),
    ],
)
def test_zero_is_a_marker_only_where_it_stands_out(read, mean, spoil, keeps_zeros):
    sinr = spoil(np.random.default_rng(0).normal(mean, 2, 300).round())
    log = read("x,y,sinr", *(f"{3 * k},0,{value}" for k, value in enumerate(sinr)))
    assert log.survey.sinr_db.tolist() == (sinr if keeps_zeros else sinr[sinr != 0]).tolist()


def test_every_height_is_kept_and_other_places_are_dropped(read):
    rows = ["47,8,197,1", "47.5,8,197,2", "0,0,197,3", "47,8.001,400,4", "47,8.002,,5", "47,8,3,6"]
    log = read("lat,lon,alt_ft,sinr", *rows)
    assert log.survey.sinr_db.tolist() == [1, 4]
    assert log.survey.z == pytest.approx([60, 122], abs=0.1)
    reasons = ("outside the area", "no position", "on the ground", "no altitude")
    assert [dropped(log, reason) for reason in reasons] == [1, 1, 1, 1]


def test_the_ground_is_found_at_take_off_or_given(read):
    climb = [f"0,0,{altitude},20" for altitude in [45] * 6 + [55, 65, 75, 85]]
    cruise = [f"{x},0,105,1" for x in range(30, 300, 10)]
    heights = read("x,y,altitude,sinr", *climb, *cruise).survey.z.tolist()
    assert heights == [10, 20, 30, 40] + [60] * len(cruise)
    assert set(read("x,y,alt_msl,sinr", *cruise, ground=45).survey.z) == {60}
    with pytest.raises(InputError, match="--ground"):
        read("x,y,alt_msl,sinr", *cruise)


SWEEP = [f"{x},{y},-5" for y in range(0, 400, 50) for x in range(0, 400, 6)]


@pytest.mark.parametrize(
    ("place", "level", "is_kept"), [(0, 20, False), (0, -4, False), (99, 20, False), (99, -4, True)]
)
def test_a_long_stay_goes_if_it_may_be_on_the_ground(read, place, level, is_kept):
    stay = [f"{200 + k % 3},{102 + k % 2},{level}" for k in range(300)]
    sinr = read("x,y,sinr", *SWEEP[:place], *stay, *SWEEP[place:]).survey.sinr_db
    assert (sinr == level).sum() == (300 if is_kept else 0)
    assert (sinr == -5).sum() > 0.97 * len(SWEEP)


def test_a_stay_at_a_known_altitude_counts_as_one_pass(read):
    log = read("x,y,sinr,agl", *(f"{row},60" for row in ["201,102,20"] * 300 + SWEEP))
    assert 1 <= (log.survey.sinr_db == 20).sum() <= 3


def test_spot_measurements_and_a_line_flown_often_are_no_stays(read):
    spots = [f"{100 * k},0,{3 * k}" for k in range(6) for _ in range(100)]
    line = [f"{x},25,9" for x in range(0, 400, 6)] * 20
    assert read("x,y,sinr", *spots).used == len(spots)
    assert read("x,y,sinr", *line, *SWEEP).used == len(line) + len(SWEEP)


def test_columns_can_be_named(read):
    named = {"lat": "breite", "lon": "Länge", "sinr": "Güte", "altitude": "none"}
    log = read("Breite;Länge;Güte;sinr;alt", "47,001;8,0;3,5;9;500", columns=named)
    assert readings(log) == [(0, "", 3.5, None)]


@pytest.mark.parametrize(
    "header",
    [
        "gps_lat,gps_lng,modem.signal.lte.snr,modem.signal.lte.rsrp",
        "OSD.latitude,OSD.longitude,SINR (NR SpCell),RSRP (NR SpCell)",
        "# latitude_deg,longitude_deg,ss_sinr,ss_rsrp",
        "Lat.,Long.,rssnr,Serving Cell RSRP (dBm)",
    ],
)
def test_usual_names(read, header):
    log = read(f"{header},cell_lat,RSRQ,5G SINR", "47.001,8,3,-90,1,-11,")
    assert readings(log) == [(0, "", 3, -90)]


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ([], "no header row"),
        (["a,b,c", "1,2,3"], "its columns are a, b, c"),
        (["x,y,rssi", "1,2,-60"], "no column of SINR or RSRP.*rssi is neither"),
        (["x,y,sinr"], "no rows"),
        (["x,y,sinr", "1,2,n/a"], "no row has a valid"),
        (["x,y,rsrp", "1,2,-90"], "needs SINR.*set link.min_rsrp_dbm"),
        (["x,y,sinr", ",,3"], "no reading has a position"),
        (["x,y,sinr", "5000,2,3"], "outside the area"),
        (["x,y,alt,sinr", "1,2,-60,3"], "no reading is above the ground"),
        (["x,y,alt,sinr", "1,2,460,3"], "above sea level; give the ground's with --ground"),
        (["1,47.001,8,3", "2,47.002,8,4"], "the header row is missing"),
        (["<?xml version='1.0'?>", "<gpx a='b' c='d'/>"], "it is XML"),
        (["{", '  "lat": 47'], "one object on each line"),
        (["start: [30.0, 50.0]", "goal: [570.0, 50.0]"], "not a table"),
        (["time,sinr", "1,3"], "add the flight's positions"),
        (["x,y,sinr,rsrp", "1,1,3,-90", "x,y,rsrp,sinr", "2,1,-90,3"], "line 3: a second header"),
        (["lat,lon,sinr", "8.001,47.001,3"], "swapped"),
        (["x,y,sinr", '1,2,"3', *["1,2,3"] * 20], "line 2: a quotation mark"),
    ],
)
def test_bad_logs_are_refused_with_the_cause(read, lines, words):
    with pytest.raises(InputError, match=f"log.csv: .*{words}"):
        read(*lines)


def test_degrees_need_an_origin_and_rows_have_a_limit(read, monkeypatch):
    with pytest.raises(InputError, match="origin"):
        read("lat,lon,sinr", "47,8,1", settings=site(origin=None))
    monkeypatch.setattr(log_table, "MAX_ROWS", 2)
    with pytest.raises(InputError, match="limit of 2 rows"):
        read("x,y,sinr", "1,1,1", "2,1,1", "3,1,1")


@given(
    st.permutations(["t", "x", "y", "alt", "pci", "node", "sinr", "rsrp", "NCell1", "NRxLev1"]),
    st.lists(st.lists(st.sampled_from(["", "0", "60", "-90", "inf", "1e308", "a"]), max_size=11)),
)
@example(header=["t", "x", "y", "sinr"], rows=[["1e308"]] * 3)
def test_any_rows_are_accounted_for_or_refused(read, header, rows):
    good = dict(zip(("x", "y", "alt", "sinr"), ("5", "5", "60", "3"), strict=True))
    rows = [*rows, [good.get(name, "") for name in header]]
    try:
        log = read(",".join(header), *map(",".join, rows))
    except InputError:
        return
    assert log.used + sum(log.dropped.values()) == sum(map(any, rows))
    assert log.used >= len(set(log.survey.report)) > 0
    assert np.abs([log.survey.x, log.survey.y]).max() <= 1000


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("−3,5 dB", -3.5),
        ("8.25° W", -8.25),
        ("1.234,5", 1234.5),
        ("1,234.5", 1234.5),
        ("-85,125", -85.125),
        ("(3.5)", -3.5),
        ("-80.1,-85.2", -80.1),
    ],
)
def test_numbers(text, value):
    assert number(text) == value


def test_degrees_minutes_and_seconds():
    assert [number("47°30'36\"N"), number("W 8° 15.0'")] == pytest.approx([47.51, -8.25])


def test_times():
    texts = ("2019.12.16_13.00.02", "12/16/2019 1:00:02 PM", "2019-12-16T13:00:02+02:00")
    assert {seconds(text) for text in texts} == {13 * 3600 + 2}


@pytest.mark.parametrize("height", [30, 60, 120])
def test_the_real_drone_logs_lose_their_launch_heap(shared_data, height):
    log = read_log(shared_data / f"surveys/malaysia_{height}m.csv", site(origin=[2.9229, 101.7711]))
    survey = log.survey
    assert np.nanmax(survey.sinr_db[np.hypot(survey.x, survey.y) < 60]) < 5
    assert np.isfinite(survey.sinr_db).sum() > 1300
    assert (survey.sinr_db == 0).any()
    assert {"110", "409"} < set(survey.station)


def test_the_real_drive_log_tells_its_sites_apart(shared_data):
    cork = site(origin=[51.91, -8.44], area=[-8000, -8000, 8000, 8000])
    log = read_log(shared_data / "surveys/cork_gnettrack.csv", cork)
    assert log.used > 2300
    assert len(set(log.survey.station)) == 28
