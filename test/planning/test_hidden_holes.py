"""From a faulty file to the verdict. The made-up site has a hole from x = 200 to 400 m."""

import csv
import io
import re
import shutil
import time

import numpy as np
import pytest
from places import SMALL
from shapely.geometry import LineString, Point

from uav_dq_nav.cli.main import main
from uav_dq_nav.coverage.memory_file import save_memory, stored_memory
from uav_dq_nav.scenario.coordinates import Frame


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command on the site, and returns its status and what it printed."""
    monkeypatch.chdir(
        shutil.copytree(SMALL.with_name("faults"), tmp_path / "faults", copy_function=shutil.copy)
    )
    monkeypatch.setattr("uav_dq_nav.cli.plan.write_plan_report", lambda *_: None)

    def run(command, options=""):
        status = main([command, "site.yaml", "--memory", "m.npz", *options.split()])
        return status, capsys.readouterr().out

    return run


def predicted(run, column, options="points.csv"):
    return [float(row[column]) for row in csv.DictReader(io.StringIO(run("predict", options)[1]))]


@pytest.mark.parametrize(
    ("log", "threshold"),
    [
        ("control.csv", ""),
        ("two_sims.csv --network NetA", ""),
        ("limited_service.csv", ""),
        ("lte_and_nr_columns.csv", ""),
        ("falls_to_2g.csv", ""),
        ("shifted_row.csv", "-p link.min_rsrp_dbm:=-98"),
    ],
)
def test_the_hole_is_found_whole(run, log, threshold):
    assert run("import", f"{log} {threshold}")[0] == 0
    chances = predicted(run, "p_covered", f"points.csv {threshold}")
    assert chances == pytest.approx([1, 0], abs=0.1)
    status, verdict = run("plan", threshold)
    assert status == 1
    assert 18 <= float(re.search(r"kept is link.max_outage of ([\d.]+) s", verdict)[1]) <= 24


@pytest.mark.parametrize(
    ("log", "cause"), [("frozen.csv", "were dropped"), ("mavlink_mm.csv", "within 50 m")]
)
def test_a_hole_that_was_not_measured_at_this_height_is_doubtful(run, log, cause):
    run("import", log)
    status, verdict = run("plan")
    assert status == 1
    assert re.match(f"Doubtful, and counted as outage: .* {cause}", verdict)


def test_predict_promises_nothing_where_rows_were_dropped(run):
    run("import", "frozen.csv")
    assert predicted(run, "p_covered")[1] <= 0.5


def test_what_a_cell_gave_before_it_changed_earns_no_chance(run):
    run("import", "control.csv")
    assert run("plan", "-p link.max_outage:=25")[0] == 0
    memory = stored_memory("m.npz")
    memory.measurements.changed["11"] = time.time() + 1
    save_memory("m.npz", memory)
    status, verdict = run("plan", "-p link.max_outage:=25")
    assert (status, verdict.split()[0]) == (1, "Doubtful,")


def test_predict_takes_heights(run, tmp_path):
    places = [(x, z) for z in (30, 90) for x in range(0, 600, 10)]
    rows = "".join(f"{x},25,{z},{(70 - z) / 5 + x % 30 / 20}\n" for x, z in places)
    (tmp_path / "log.csv").write_text("x,y,z,sinr\n" + rows)
    (tmp_path / "points.csv").write_text("x,y,z\n300,25,30\n300,25,90\n300,25,60\n300,25,\n")
    run("import", "../log.csv")
    low, high, between, unstated = predicted(run, "level", "../points.csv")
    assert (low, high) == pytest.approx((8.5, -3.5), abs=1)
    assert high + 2 < between == unstated < low - 2
    spreads = predicted(run, "std", "../points.csv")
    assert spreads[2] > spreads[1]


def test_old_measurements_count_for_less(run, monkeypatch):
    run("import", "control.csv")
    fresh, now = predicted(run, "std"), time.time()
    monkeypatch.setattr(time, "time", lambda: now + 400.5 * 86_400)
    assert (np.array(predicted(run, "std")) > 1.2 * np.array(fresh)).all()
    assert "The newest measurement is 400 days old" in run("plan")[1]


def test_the_route_keeps_out_of_a_circle_in_nautical_miles(run):
    assert run("plan", "-p link.max_outage:=none -p no_fly_files:=radius_nm.geojson")[0] == 0
    route = LineString(np.loadtxt("out/route.csv", delimiter=",", skiprows=1)[:, 1:3])
    assert route.distance(Point(*Frame((47, 8)).to_xy(47.000809, 8.003945))) > 0.03 * 1852
