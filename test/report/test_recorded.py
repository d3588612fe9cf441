"""A recorded flight's outage and events, and `uav-dq-nav report` on a bag."""

import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from places import DATA, SMALL
from scipy.interpolate import RegularGridInterpolator

from uav_dq_nav.cli.main import main
from uav_dq_nav.coverage.readings import Reading
from uav_dq_nav.errors import InputError
from uav_dq_nav.formats.rosbag.bag import Bag, read_bag
from uav_dq_nav.formats.rosbag.flights import RecordedFlight
from uav_dq_nav.formats.rosbag.messages import LinkState, Pose, RecordedStatus, Report, Request
from uav_dq_nav.navigation.status import Phase, State
from uav_dq_nav.report.recorded import happenings, score_flight
from uav_dq_nav.report.recorded_page import learned_coverage, report_bag
from uav_dq_nav.scenario.loader import load_scenario, scenario_from_parameters
from uav_dq_nav.simulation.channels.channel import make_channel
from uav_dq_nav.simulation.judge import Judge

BAG = DATA / "regression.mcap"
EPOCH = 1_700_000_000.0
SITE = {
    "area": [0, 0, 300, 100],
    "mission.start": [10, 50],
    "mission.goal": [210, 50],
    "link.min_sinr_db": 0,
    "link.max_outage": 4,
}
POSES = [Pose(EPOCH + t, 10 + 10 * t, 50, 100) for t in np.arange(0, 20.1, 0.5).tolist()]


def settings(**link):
    return scenario_from_parameters(SITE | {f"link.{k}": v for k, v in link.items()}).settings


def reports(weak=(), silent=()):
    """One each second. A strong neighbour is always heard."""
    return [
        Report(EPOCH + t, [Reading("a", -3 if t in weak else 5, serving=True), Reading("b", 9)])
        for t in range(21)
        if t not in silent
    ]


def status(t, phase, reason="", goal=None):
    state = {"paused": "flying", "returning": "flying", "returned": "aborted"}.get(phase, phase)
    return RecordedStatus(EPOCH + t, State(state), Phase(phase), reason, "", 0, 2, 3, goal, None)


def flight(heard=None, statuses=(), requests=(), link=(), poses=POSES):
    heard = reports() if heard is None else heard
    return RecordedFlight(poses, heard, list(statuses), list(requests), list(link))


@pytest.mark.parametrize(
    ("recorded", "delay", "outages"),
    [
        (flight(), 1, []),
        (flight(reports(weak=(5, 6, 7, 20))), 0, [[5, 8]]),
        (flight(reports(weak=(5, 6, 7, 20))), 1, [[4, 7], [19, 20]]),
        (flight(reports(silent=range(5, 10))), 0, [[5.5, 10]]),
        (flight(reports(silent=range(18, 21))), 0, [[18.5, 20]]),
        (flight([]), 0, [[0, 20]]),
        (flight(link=[LinkState(EPOCH + 2, False), LinkState(EPOCH + 3.5, True)]), 1, [[2, 3.5]]),
    ],
)
def test_outage_is_measured_on_the_serving_cell_silence_and_link_up(recorded, delay, outages):
    result = score_flight(recorded, 1, settings(report_delay=delay))
    assert result.outages.tolist() == outages
    assert result.within_limits == all(end - begin <= 4 for begin, end in outages)


@given(st.sets(st.integers(0, 19)), st.randoms(use_true_random=False))
def test_the_total_is_a_second_for_each_weak_report_in_any_order(weak, random):
    heard = reports(weak) * 2
    random.shuffle(heard)
    assert score_flight(flight(heard), 1, settings()).total_outage == len(weak)


def test_bad_poses_are_left_out():
    poses = [*POSES[:5], Pose(EPOCH + 2.2, math.nan, 0, 0), POSES[2], *POSES[4:]]
    assert len(score_flight(flight(poses=poses), 1, settings()).track) == len(POSES)


def test_a_recording_that_ends_in_the_air_has_no_outcome():
    result = score_flight(flight(statuses=[status(0, "flying")]), 1, settings())
    assert (result.outcome, result.valid) == ("unknown", False)


def test_a_limit_that_the_navigator_counted_as_broken_is_broken():
    result = score_flight(flight(statuses=[status(20, "arrived")]), 1, settings(max_outage=1))
    assert result.total_outage == 0 and not result.valid and "own count" in result.reason


def test_a_reason_is_told_once_and_a_request_before_its_effect():
    lost = [status(t, "flying", f"no pose for {t}.5 s") for t in (8, 9, 10)]
    lost.insert(2, status(9.5, "flying"))
    statuses = [status(0, "flying"), status(1, "flying"), *lost, status(12, "returning", "asked")]
    requests = [Request(EPOCH, "start"), Request(EPOCH + 12, "return_home")]
    assert happenings(flight(statuses=statuses, requests=requests)) == [
        (0, "flying"),
        (8, "flying: no pose for 8.5 s"),
        (12, "request: return home"),
        (12, "returning: asked"),
    ]


def test_a_reason_stays_text_and_a_climb_is_drawn(tmp_path):
    climbing = [pose._replace(z=60 + 2 * (pose.t - EPOCH)) for pose in POSES]
    reason = "<script>$x^$"
    events = [status(0, "flying"), *climbing, *reports(weak=(3,)), status(20, "returned", reason)]
    events.sort(key=lambda event: event.t)
    report_bag(tmp_path, scenario_from_parameters(SITE), Bag(events, []))
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "returned: &lt;script&gt;" in page and "<script" not in page and "<h2>Height" in page
    rows = np.genfromtxt(tmp_path / "flight_001.csv", delimiter=",", names=True)
    assert rows.dtype.names[-1] == "z" and rows["z"][[0, -1]].tolist() == [60, 100]


def test_a_bag_with_no_flight_is_refused(tmp_path):
    with pytest.raises(InputError, match="no flight"):
        report_bag(tmp_path, scenario_from_parameters(SITE), Bag([*POSES, status(0, "idle")], []))


def test_a_recorded_flight_is_reported_without_the_radio(tmp_path):
    site = tmp_path / "site.yaml"
    site.write_text(SMALL.read_text().partition("    radio:")[0])
    assert main(["report", str(site), str(BAG), "--out", str(tmp_path)]) == 0
    (entry,) = json.loads((tmp_path / "summary.json").read_text())["flights"]
    scenario = load_scenario(SMALL)
    track = np.loadtxt(tmp_path / "flight_001.csv", delimiter=",", skiprows=1, usecols=(0, 1, 2))
    truth = Judge(scenario.settings, make_channel(scenario)).judge(track)
    assert entry["outcome"] == truth.outcome == entry["events"][-1]["text"] == "arrived"
    assert entry["total_outage"] == pytest.approx(truth.total_outage, abs=0.3)
    assert entry["counted_total_outage"] > 1 < truth.total_outage
    assert (tmp_path / "route.png").read_bytes().startswith(b"\x89PNG")


def test_the_map_is_learned_from_the_bag():
    bag, site = read_bag(BAG), load_scenario(SMALL).settings
    learned, flown = learned_coverage(bag, site, None, 100.0), score_flight(bag.flights[0], 1, site)
    chance = RegularGridInterpolator((learned.x, learned.y), learned.p_outage)(flown.track[:, 1:])
    lost = flown.level < site.link.threshold
    assert chance[lost].mean() > 0.7 and chance[~lost].mean() < 0.2


def test_a_bag_of_another_site_leaves_the_folder_as_it_was(tmp_path, capsys):
    (tmp_path / "report.html").write_text("earlier")
    elsewhere = ["-p", "area:=[0, 150, 600, 200]", "-p", "mission.start:=[170, 170]"]
    elsewhere += ["-p", "mission.goal:=[430, 170]"]
    assert main(["report", str(SMALL), str(BAG), *elsewhere, "--out", str(tmp_path)]) == 2
    assert "no pose is inside the scenario's area" in capsys.readouterr().err
    assert (tmp_path / "report.html").read_text() == "earlier"
