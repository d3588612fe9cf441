"""The measures of the tables, on made-up flights and on the trial itself."""

import importlib
import json
import math
import sys

import pytest
from places import SHARED

from uav_dq_nav.bench.cases import Bench
from uav_dq_nav.bench.changes import settled_from
from uav_dq_nav.bench.double import compare
from uav_dq_nav.bench.scores import Scores
from uav_dq_nav.bench.table import Table
from uav_dq_nav.bench.trial_runs import Run, find_trial, fly_trial, read_missions, trial_runs
from uav_dq_nav.cli.main import main
from uav_dq_nav.errors import InputError

INF = math.inf


def scores(*runs):
    return Scores(
        [{"flights": [{"valid_time": t} for t in run]} for run in runs], [100] * len(runs)
    )


def test_a_count_is_unsafe_only_where_it_is_too_low():
    flights = [
        {"true_outage": true, "counted_outage": counted, "headings": 10, "table_headings": chosen}
        for true, counted, chosen in ((5, 9, 10), (5, 4.9, 10), (6, 4.5, 10), (0, 1.6, 6))
    ]
    assert Scores([{"flights": flights}], [100]).counts() == {
        "true outage (s)": "4.0",
        "counted (s)": "5.0",
        "counted too little": "25.0 % (1 of 4)",
        "by at most (s)": "1.5",
        "headings by the tables": "90.0 %",
    }


def test_double_and_single_are_compared_mission_by_mission():
    double = scores([110, 105], [INF, 120], [INF, INF])
    single = scores([INF, INF], [INF, 110], [INF, INF])
    assert list(compare(double, single).values()) == ["+33 ± 33", "1, 1, 1"]


@pytest.mark.parametrize(
    ("times", "first"),
    [
        ([1.02, 1.01, 1.0], "1"),
        ([1.0, INF, 1.3, 1.04, 1.0], "4"),
        ([INF, INF, 1.0], "not yet"),
        ([1.0, 1.0, INF], "not yet"),
    ],
)
def test_a_route_is_settled_only_if_it_stays_so(times, first):
    assert settled_from(times) == first


def test_a_missing_cell_is_blank():
    lines = Table("t", "Title", [{"a": 1, "c": 3}, {"b": 2, "a": 4}]).markdown().splitlines()
    assert [lines[2], *lines[4:]] == ["| a | c | b |", "| 1 | 3 |   |", "| 4 |   | 2 |"]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "data").mkdir()
    (folder := tmp_path / "trial").mkdir()
    (folder / "trial.py").touch()
    missions = [{"world": "ab"[n // 8], "best": n} for n in range(16)]
    (folder / "cities.json").write_text(json.dumps(missions))
    return folder


def test_the_trial_is_found_in_or_beside_the_data(folder):
    assert {find_trial(p) for p in (folder, folder.parent, folder.parent / "data")} == {folder}


def test_few_runs_have_every_world_and_many_have_new_seeds(folder):
    few, many = (trial_runs(Bench(folder, seeds=n), folder, "cities") for n in (4, 32))
    assert [run.mission["best"] for run in few] == [0, 1, 8, 9]
    assert many[:4] == few and len({(run.mission["best"], run.seed) for run in many}) == 32


@pytest.mark.parametrize("text", ["", "{}", "[]", "[1]", '{"world": 1}'])
def test_a_damaged_list_of_missions_is_named(folder, text):
    (folder / "cities.json").write_text(text)
    with pytest.raises(InputError, match=r"cities\.json"):
        read_missions(folder, "cities")


def test_tables_without_their_data_say_so(tmp_path, capsys):
    assert main(["bench", "trial", "fleet", "log_mission", "--out", str(tmp_path)]) == 0
    assert capsys.readouterr().out.count("Not run: --data") == 3


@pytest.mark.parametrize(("plain", "accel"), [(True, None), (False, 3.0)])
def test_our_runs_are_the_trials_own(plain, accel, monkeypatch):
    if (folder := find_trial(SHARED)) is None:
        pytest.skip(f"needs the trial in {SHARED}")
    pytest.importorskip("shapely", minversion="2")  # as the trial's scripts do
    monkeypatch.setattr(sys, "path", [*sys.path, str(folder)])
    mission = read_missions(folder, "cities")[2]
    mission["mission"]["timeout"] = 25.0
    ours, _ = fly_trial(Run(str(folder), mission, 2, 1, accel, plain=plain))
    theirs = importlib.import_module("trial").run(mission, folder, 2, 1, plain, accel)
    for our, their in zip(ours, theirs, strict=True):
        assert (our["time"], our["broke"]) == (their["time"], their["broke"])
        assert our["true_outage"] == pytest.approx(their["over"] + 8) and our["true_outage"] > 0
        assert plain or 0 < our["table_headings"] <= our["headings"]
