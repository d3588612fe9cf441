"""The commands `import` and `predict`, on CSV logs and on bags."""

import csv
import io
import shutil

import numpy as np
import pytest
from scipy.stats import norm

from uav_dq_nav.cli.main import main
from uav_dq_nav.coverage.memory_file import load_memory
from uav_dq_nav.errors import InputError
from uav_dq_nav.formats.rosbag.bag import typestore
from uav_dq_nav.formats.rosbag.topics import BOOL, DIAGNOSTICS, POSE
from uav_dq_nav.formats.rosbag.writer import BagWriter
from uav_dq_nav.formats.signal_logs.from_bag import read_bag_log
from uav_dq_nav.formats.signal_logs.log import read_log
from uav_dq_nav.formats.signal_logs.points import read_points
from uav_dq_nav.scenario.bundled import config_folder
from uav_dq_nav.scenario.loader import load_scenario

SCENARIO = """
/**:
  ros__parameters:
    origin: [47.0, 8.0]
    area: [0, 0, 400, 400]
    mission: {start: [10, 10], goal: [390, 390], altitude: 60}
    link: {min_sinr_db: 0}
"""


@pytest.fixture(autouse=True)
def site(tmp_path, monkeypatch):
    """The SINR falls from 20 dB in the west to -20 dB in the east, with 2 dB of noise."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "site.yaml").write_text(SCENARIO)
    rng = np.random.default_rng(0)
    places = [(x, y) for y in range(20, 400, 40) for x in range(2, 400, 8)]
    rows = [f"{x},{y},{20 - x / 10 + rng.normal(0, 2):.2f}\n" for x, y in places]
    (tmp_path / "log.csv").write_text("x,y,sinr\n" + "".join(rows))
    return tmp_path


def command(name, *arguments):
    return main([name, "site.yaml", "--memory", "memory", *arguments])


def records():
    settings = load_scenario("site.yaml").settings
    return load_memory("memory", settings).measurements.records


def predict(site, capsys, points, *options):
    (site / "points.csv").write_text(points)
    capsys.readouterr()
    assert command("predict", "points.csv", *options) == 0
    return list(csv.DictReader(io.StringIO(capsys.readouterr().out)))


def test_a_log_counts_once_however_it_is_saved(site, capsys):
    assert command("import", "log.csv", "log.csv") == 0
    assert "used 500 of 500 rows" in capsys.readouterr().out
    assert records()["reports"].sum() == 500
    before = (site / "memory").read_bytes()
    text = (site / "log.csv").read_text().upper().replace(",", ";").replace(".", ",")
    (site / "again.txt").write_text("My flight\n" + text, encoding="utf-16")
    assert command("import", "again.txt") == 0
    assert "already imported" in capsys.readouterr().out
    assert (site / "memory").read_bytes() == before


@pytest.mark.parametrize("bad", ["site.yaml", "missing.csv", "--column=sinr=other", "--column=a=b"])
def test_one_bad_input_and_nothing_is_imported(site, capsys, bad):
    assert command("import", "log.csv", bad) == 2
    output = capsys.readouterr()
    assert (output.out, output.err.count("\n")) == ("", 1)
    assert not (site / "memory").exists()


def test_a_log_from_another_site_is_skipped_unless_it_is_the_only_one(site, capsys):
    (site / "far.csv").write_text("x,y,agl,sinr\n5000,5,60,3\n")
    assert command("import", "far.csv") == 2
    assert command("import", "far.csv", "log.csv") == 0
    assert "skipped far.csv" in capsys.readouterr().out
    assert records()["reports"].sum() == 500


def test_predict_adds_to_the_columns_it_is_given(site, capsys):
    command("import", "log.csv")
    west, east = predict(site, capsys, 'name;x;y;level\n"a, ""b""";100,0;210;7\nc;300;200;8\n')
    assert list(west) == ["name", "x", "y", "level_given", "level", "std", "p_covered"]
    assert (west["name"], west["level_given"]) == ('a, "b"', "7")
    assert [float(row["p_covered"]) for row in (west, east)] == pytest.approx([1, 0], abs=0.01)
    assert 1.7 < float(west["std"]) < 3  # the noise of a reading, not just the map's own doubt
    (same,) = predict(site, capsys, "lon,lat\n8.0013148,47.001889\n")
    assert float(same["level"]) == pytest.approx(float(west["level"]), abs=0.05)


def test_predict_is_nearer_the_truth_than_a_reading(site, capsys):
    command("import", "log.csv")
    points = np.random.default_rng(1).uniform(20, 380, (300, 2))
    rows = predict(site, capsys, "x,y\n" + "".join(f"{x},{y}\n" for x, y in points))
    errors = [float(row["level"]) for row in rows] - (20 - points[:, 0] / 10)
    assert np.sqrt(np.mean(errors**2)) < 1.2


def test_predict_speaks_in_the_unit_of_the_threshold(site, capsys):
    command("import", "log.csv")
    (db,) = predict(site, capsys, "x,y\n190,200\n")
    (rate,) = predict(site, capsys, "x,y\n190,200\n", "-p", "link.r_min:=1")  # also 0 dB
    readings = norm.ppf(np.linspace(0, 1, 20001)[1:-1], float(db["level"]), float(db["std"]))
    rates = np.log2(1 + 10 ** (readings / 10))
    assert float(rate["level"]) == pytest.approx(np.median(rates), rel=1e-3)
    assert float(rate["std"]) == pytest.approx(rates.std(), rel=1e-2)


@pytest.mark.parametrize(
    ("points", "options", "words"),
    [
        ("x,y\n1,2\n3,?\n", [], "row 2"),
        ("x,y\n1,5,2,5\n", [], "more fields"),
        ("lat,lon\n8.001,47.001\n", [], "swapped"),
        ("x,y\n1,2\n", ["-p", "link.min_rsrp_dbm:=-100"], "no rsrp_dbm"),
        ("x,y\n1,2\n", ["--memory", "typo"], "no such memory"),
    ],
)
def test_predict_refuses(site, capsys, points, options, words):
    command("import", "log.csv")
    (site / "points.csv").write_text(points)
    assert command("predict", "points.csv", *options) == 2
    assert words in capsys.readouterr().err


def test_points_have_a_height_if_the_file_gives_one_above_the_ground(site):
    def heights(text):
        (site / "points.csv").write_text(text)
        return read_points("points.csv", load_scenario("site.yaml").settings, {})[2][:, 2].tolist()

    assert heights("x,y,z\n1,2,30\n1,2,\n1,2,300\n") == [30, 60, 300]
    assert heights("x,y,agl_ft\n1,2,100\n") == pytest.approx([30.48])
    assert heights("x,y,alt_msl\n1,2,460\n") == [60]
    for text, words in [("x,y,z\n1,2,high\n", "row 1"), ("x,y,alt\n1,2,460\n", "sea level")]:
        with pytest.raises(InputError, match=words):
            heights(text)


def write_bag(folder, poses, reports, link_up=None):
    def make(kind, **fields):
        return typestore().types[kind if "/msg/" in kind else kind.replace("/", "/msg/")](**fields)

    def write(topic, kind, t, **fields):
        stamp = make("builtin_interfaces/Time", sec=100 + t, nanosec=0)
        message = make(kind, header=make("std_msgs/Header", stamp=stamp, frame_id="map"), **fields)
        bag.write(topic, kind, (100 + t) * 10**9, typestore().serialize_cdr(message, kind))

    def status(name, sinr):
        values = [make("diagnostic_msgs/KeyValue", key="sinr_db", value=sinr)]
        fields = {"level": 0, "message": "", "hardware_id": ""}
        return make("diagnostic_msgs/DiagnosticStatus", name=name, values=values, **fields)

    bag = BagWriter(folder)
    level = make("geometry_msgs/Quaternion", x=0.0, y=0.0, z=0.0, w=1.0)
    for t in sorted({*poses, *reports}):
        if t in (link_up or {}):
            data = typestore().serialize_cdr(make(BOOL, data=link_up[t]), BOOL)
            bag.write("/link_up", BOOL, (100 + t) * 10**9, data)
        if t in reports:
            write("/gbs/signal", DIAGNOSTICS, t, status=[status(*r) for r in reports[t].items()])
        if t in poses:
            point = make("geometry_msgs/Point", **dict(zip("xyz", poses[t], strict=True)))
            write(
                "/pose", POSE, t, pose=make("geometry_msgs/Pose", position=point, orientation=level)
            )
    bag.close()


def test_a_bag_gives_its_reports_at_altitude_and_its_silences(site):
    poses = {0: (10, 10, 0), 2: (10, 10, 60), 4: (50, 10, 60), 6: (90, 10, 60)}
    reports = {0: {"a": "20"}, 2: {"a": "5", "b": "-1"}, 3: {"a": "4"}, 4: {"a": "?"}, 5: {}}
    write_bag(site / "bag", poses, reports)
    log = read_bag_log(site / "bag", load_scenario("site.yaml").settings, {})
    assert log.survey.x.tolist() == [10, 10, 30, 70]
    assert log.survey.sinr_db[:3].tolist() == [5, -1, 4]
    assert (log.used, sum(log.dropped.values())) == (3, 2)
    assert command("import", "bag", str(next((site / "bag").glob("*.mcap")))) == 0
    assert (records()["reports"].sum(), records()["unheard"].sum()) == (3, 1)


def flight(site, levels, name="bag", link_up=None, start=0):
    """Eastwards at 10 m/s, with a report each second."""
    times = range(start, start + len(levels))
    reports = {t: {"Mast\xa0A" if t % 2 else "Mast A": str(levels[t - start])} for t in times}
    write_bag(site / name, {t: (10 * t, 10, 60) for t in times}, reports, link_up)
    return site / name


def survey_of(bag, **changes):
    settings = load_scenario("site.yaml", {f"link.{key}": v for key, v in changes.items()}).settings
    return read_bag_log(bag, settings, {}).survey


def test_a_bags_reports_are_placed_by_their_delay_and_overruled_by_the_real_link(site):
    bag = flight(site, [5, 6, 7, 8, 9, 10], link_up={0: True, 2: False, 4: True})
    survey = survey_of(bag, report_delay=0.5)
    assert survey.x[1:].tolist() == [5, 15, 25, 35, 45]
    assert np.isnan(survey.sinr_db).tolist() == [False, False, True, True, False, False]
    assert set(survey.station) == {"Mast A", ""}


def test_a_bag_is_judged_as_a_log_is(site):
    assert survey_of(flight(site, [80, 91, 96], "simulated")).sinr_db.max() == 96
    assert len(survey_of(flight(site, [5, 7, 6, 9, 4, *[8] * 30], "frozen")).doubtful) == 30
    with pytest.raises(InputError, match="index: the values of sinr_db run from 50 to 170"):
        survey_of(flight(site, [170, 165, 55, 50], "index"))


def test_a_part_that_the_bags_metadata_lacks_is_read_too(site, capsys):
    bag, later = flight(site, [5, 6, 7]), flight(site, [-8, -9], "later", start=3)
    shutil.copy(next(later.glob("*.mcap")), bag / "bag_1.mcap")
    assert command("import", "bag") == 0
    said = capsys.readouterr().out
    assert "used 5 of 5 reports" in said and "bag_1.mcap: is missing from metadata.yaml" in said


def test_the_memory_gets_each_height_and_date_and_the_doubtful_places(site, capsys):
    rows = [
        f"{1e9 * 1.6 + k},{10 * k},50,{30 + k},{'' if 9 < k < 20 else k % 7}" for k in range(30)
    ]
    (site / "climb.csv").write_text("\n".join(["time,x,y,agl,sinr", *rows]))
    assert command("import", "climb.csv") == 0
    assert "source: climb.csv#" in capsys.readouterr().out
    read, doubtful = (records()[(records()["reports"] > 0) == is_read] for is_read in (True, False))
    assert (
        (read["z"] - 30).tolist() == (read["date"] - 1.6e9).tolist() == [*range(10), *range(20, 30)]
    )
    assert sorted(doubtful["x"]) == list(range(100, 200, 10))


def test_a_logs_digest_is_the_one_that_stored_memories_hold():
    """The value is the first release's, so a log that it imported does not count again."""
    settings = load_scenario("example_site").settings
    log = read_log(config_folder() / "example_site/log.csv", settings)
    assert log.digest.startswith("9ebe2a75")


def test_a_bag_without_signal_says_what_it_holds(shared_data, capsys):
    assert command("import", str(shared_data / "bags/nav2_turtlebot.mcap")) == 2
    assert "/amcl_pose" in capsys.readouterr().err
