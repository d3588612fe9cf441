"""The commands `train` and `optimum`, and the files that a run leaves."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

from uav_dq_nav.cli.main import main
from uav_dq_nav.coverage.memory_file import load_memory
from uav_dq_nav.report.history import History
from uav_dq_nav.report.run import RunWriter
from uav_dq_nav.scenario.loader import load_scenario, scenario_from_parameters
from uav_dq_nav.simulation import train as train_module
from uav_dq_nav.simulation.optimum import find_optimum
from uav_dq_nav.simulation.vehicles.vehicle import SimulatedVehicle

# Each station covers 145 m around it, which leaves a gap of about 3 s between the two.
SCENARIO = """
/**:
  ros__parameters:
    area: [0, 0, 400, 100]
    mission: {start: [140, 50], goal: [260, 50]}
    link: {r_min: 30, max_total_outage: 15}
    no_fly: {mast: [190, 80, 210, 80, 200, 95]}
    radio:
      gbs: {west: [40, 50, 25], east: [360, 50, 25]}
"""


@pytest.fixture(autouse=True)
def out(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "strip.yaml").write_text(SCENARIO)
    return tmp_path / "out"


@pytest.fixture
def scenario():
    return load_scenario("strip.yaml")


def summary(out):
    return json.loads((out / "summary.json").read_text())


def test_a_run_leaves_its_own_files_and_no_stale_ones(out, scenario, capsys):
    out.mkdir()
    for name in ("flight_003.csv", "flight_1000.csv", "flight_notes.csv"):
        (out / name).write_text("old")
    assert main(["train", "strip.yaml", "--flights", "2", "--seed", "7", "--memory", "m"]) == 0
    assert {path.name for path in out.iterdir()} == {
        *("flight_001.csv", "flight_002.csv", "flight_notes.csv"),
        *("summary.json", "route.png", "report.html"),
    }
    assert len(re.findall(r"^flight \d: ", capsys.readouterr().out, re.MULTILINE)) == 2
    assert load_memory("m", scenario.settings).flights == 2

    saved = summary(out)
    assert saved["seed"] == 7
    assert scenario_from_parameters(saved["parameters"], "strip") == scenario
    last, track = (
        saved["flights"][1],
        np.genfromtxt(out / "flight_002.csv", None, delimiter=",", names=True),
    )
    assert (last["outcome"], last["within_limits"]) == ("arrived", True)
    assert tuple(track[["t", "x", "y"]][0]) == (0, 140, 50)
    assert track["t"][-1] == pytest.approx(last["time"])
    assert track["in_outage"].sum() / 10 == pytest.approx(last["total_outage"], abs=0.3)
    page = (out / "report.html").read_text(encoding="utf-8")
    assert re.findall(r'(?:src|href)="(.{14})', page) == ["data:image/png"] * 3


def test_a_last_flight_that_does_not_arrive_is_status_1(out):
    assert main(["train", "strip.yaml", "--flights", "1", "-p", "mission.timeout:=2"]) == 1
    (flight,) = summary(out)["flights"]
    assert flight["outcome"] == "timeout"
    assert flight["reason"]


def test_ctrl_c_saves_the_flight_in_progress(out, scenario, monkeypatch):
    step = SimulatedVehicle.step

    def interrupted(vehicle, *velocity):
        if vehicle.track()[-1, 0] > 3:
            raise KeyboardInterrupt
        return step(vehicle, *velocity)

    monkeypatch.setattr(SimulatedVehicle, "step", interrupted)
    assert main(["train", "strip.yaml", "--memory", "m"]) == 130
    assert len(load_memory("m", scenario.settings).measurements.records) > 1
    assert not out.exists()


def test_a_damaged_memory_costs_nothing(out):
    out.mkdir()
    files = [out / "flight_001.csv", out / "memory"]
    for path in files:
        path.write_text("precious")
    assert main(["train", "strip.yaml", "--memory", "out/memory"]) == 2
    assert [path.read_text() for path in files] == ["precious"] * 2


def test_a_long_run_lets_go_of_old_tracks(monkeypatch):
    monkeypatch.setattr(train_module, "_MOST_TRACKS", 2)
    brief = load_scenario("strip.yaml", {"learner.kind": "fsr", "mission.timeout": 1})
    results = train_module.train(brief, flights=4)
    assert [len(result.track) > 0 for result in results] == [False, False, True, True]


def test_the_optimum_is_one_flight_and_names_stay_text(out):
    name = "<b>$\\x$ 東.yaml"
    (out.parent / name).write_text(SCENARIO)
    assert main(["optimum", name]) == 0
    assert summary(out)["flights"][0]["time"] == pytest.approx(12)
    assert (out / "flight_001.csv").read_text().splitlines()[-1].startswith("12,260.0,50.0,")
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;" in page
    assert "<b>" not in page


def test_with_no_route_the_optimum_names_the_least_limit(out, capsys):
    assert main(["optimum", "strip.yaml", "-p", "link.max_total_outage:=1"]) == 1
    least = summary(out)["optimum"]["least_max_total_outage"]
    assert least == pytest.approx(3, abs=0.5)
    assert f"link.max_total_outage = {np.ceil(10 * least) / 10} s" in capsys.readouterr().out
    assert summary(out)["flights"] == []
    assert (out / "route.png").exists()


def test_a_long_run_is_summarised_in_full_and_drawn_in_part(out, scenario):
    best = find_optimum(scenario).result
    writer = RunWriter(out, scenario, 230)
    for number in range(1, 231):
        writer.add(replace(best, flight=number, time=number, within_limits=number % 3 > 0))
    writer.finish()
    assert [flight["time"] for flight in summary(out)["flights"]] == list(range(1, 231))
    assert "first and last 100" in (out / "report.html").read_text(encoding="utf-8")

    history = History()
    for number in range(1, 10_001):
        history.add(replace(best, flight=number))
    assert [result.flight for result in history.earlier] == list(range(1, 10_000, 1024))
