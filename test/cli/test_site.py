"""The walk through the example site in docs/site.md, and worlds made from logs."""

import csv
import io
import json
import math
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from places import ROOT

from uav_dq_nav.bench import survey
from uav_dq_nav.cli.main import main
from uav_dq_nav.scenario.loader import load_scenario
from uav_dq_nav.simulation.channels.channel import make_channel
from uav_dq_nav.simulation.judge import Judge
from uav_dq_nav.simulation.optimum import find_optimum

REPOSITORY = ROOT


def straight_line(scenario):
    mission = scenario.settings.mission
    time = math.dist(mission.start, mission.goal) / mission.v_max
    judge = Judge(scenario.settings, make_channel(scenario))
    return judge.judge([(0, *mission.start), (time, *mission.goal)])


def test_the_commands_of_the_page_lead_to_a_route_that_holds(tmp_path, monkeypatch, capsys):
    shutil.copytree(REPOSITORY / "config", tmp_path / "config")
    monkeypatch.chdir(tmp_path)
    page = (REPOSITORY / "docs/site.md").read_text(encoding="utf-8")
    printed = {}
    for line in "".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL)).splitlines():
        program, *arguments = shlex.split(line)
        if program == "cp":
            shutil.copy(*arguments)
        else:
            assert main(arguments) == 0, line
            printed[arguments[0]] = capsys.readouterr().out

    day = re.search(r"dated \S+", page)[0]  # of the checkout's copy of the log
    assert re.sub(r"dated \S+", day, printed["import"]) in page
    assert printed["plan"].splitlines()[0] in (REPOSITORY / "docs/zones.md").read_text("utf-8")
    chances = [float(row["p_covered"]) for row in csv.DictReader(io.StringIO(printed["predict"]))]
    assert chances == pytest.approx([1, 0, 1], abs=0.05)
    fence = json.loads(Path("mission/route.plan").read_text())["geoFence"]["polygons"]
    assert sum(not polygon["inclusion"] for polygon in fence) == 2

    scenario = load_scenario("config/example_site.yaml")
    route = np.loadtxt("mission/route.csv", delimiter=",", skiprows=1)[:, :3]
    assert Judge(scenario.settings, make_channel(scenario)).judge(route).valid
    assert not straight_line(scenario).within_limits


@pytest.mark.parametrize(("threshold", "expected"), [("min_sinr_db", -3), ("min_rsrp_dbm", -103)])
def test_a_survey_world_gives_back_the_log(tmp_path, threshold, expected):
    places = [(x, y) for y in range(0, 300, 30) for x in range(0, 300, 10)]
    rows = "".join(f"{x},{y},{(x - y) / 20},{(x - y) / 20 - 100}\n" for x, y in places)
    (tmp_path / "log.csv").write_text("x,y,sinr,rsrp\n" + rows)
    changes = {"radio.file": str(tmp_path / "log.csv"), f"link.{threshold}": expected + 20}
    channel = make_channel(load_scenario("example_site", changes))
    assert channel.mean_level([(105, 165)]) == pytest.approx([expected], abs=0.3)


def test_the_mission_over_the_real_log_needs_a_detour(shared_data):
    scenario = survey.survey_mission(survey.find_log(shared_data, 60))
    assert not straight_line(scenario).within_limits
    assert find_optimum(scenario).result.valid
