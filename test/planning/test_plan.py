"""`plan`: few waypoints that keep the limits on the true coverage, and their files."""

import json
import re
import time
from itertools import groupby, pairwise, product

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from records import survey_of
from shapely.geometry import LineString, Point, box
from shapely.ops import unary_union

from uav_dq_nav import Reading
from uav_dq_nav.cli.main import main
from uav_dq_nav.coverage.memory import Memory
from uav_dq_nav.coverage.memory_file import save_memory
from uav_dq_nav.formats.missions.route_files import ROUTE_FILES, write_route
from uav_dq_nav.planning.outages import outages_of
from uav_dq_nav.planning.site_plan import SitePlanner
from uav_dq_nav.planning.track import places_at
from uav_dq_nav.planning.waypoints import pulled_taut, simplified
from uav_dq_nav.scenario.airspace import Airspace
from uav_dq_nav.scenario.coordinates import Frame
from uav_dq_nav.scenario.loader import scenario_from_parameters
from uav_dq_nav.scenario.settings import Settings

SITE = {
    "area": [0, 0, 600, 400],
    "origin": [60, 25],
    "mission.start": [30, 200],
    "mission.goal": [570, 200],
    "mission.altitude": 60,
    "link.min_sinr_db": 0,
    "link.max_total_outage": 10,
    "no_fly.<b>yard": [440, 150, 480, 150, 480, 330, 440, 330],
    "safety.margin": 5,
}


def true_level(x, y):
    """A band of outage from south to north: 200 m wide on the straight line, 40 m at y = 340."""
    half_width = 20 + 80 * np.minimum(((y - 340) / 140) ** 2, 1)
    return 10 * np.tanh((np.abs(x - 250) - half_width) / 60)


def true_outage(track):
    x, y, _ = places_at(track, np.arange(0, track[-1, 0], 0.01)).T
    return 0.01 * (true_level(x, y) < 0).sum()


def surveyed(path, places, levels, dropped=()):
    levels = levels + np.random.default_rng(0).normal(0, 0.3, len(places))
    reports = [[Reading("", level)] for level in levels]
    memory = Memory(scenario_from_parameters(SITE).settings)
    memory.add_log("log", "0", survey_of([time.time()] * len(places), places, reports, dropped))
    save_memory(path, memory)
    return path


def lattice(*heights):
    return np.array(list(product(range(0, 601, 15), range(0, 401, 15), heights)), float)


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    """Runs the command, by default on a site that is surveyed as far as x = 510."""
    folder = tmp_path_factory.mktemp("site")
    (folder / "site.yaml").write_text(yaml.safe_dump(SITE))
    places = lattice(60)[lattice(60)[:, 0] <= 510]
    surveyed(folder / "site.npz", places, true_level(*places[:, :2].T))

    def run(out, *overrides, memory=folder / "site.npz"):
        options = [word for override in overrides for word in ("-p", override)]
        options += ["--memory", str(memory)] if memory else []
        return main(["plan", str(folder / "site.yaml"), "--out", str(out), *options])

    return run


@pytest.fixture
def no_report(monkeypatch):
    """The report takes most of the command's time."""
    monkeypatch.setattr("uav_dq_nav.cli.plan.write_plan_report", lambda *_: None)


def read_track(out):
    return np.loadtxt(out / "route.csv", delimiter=",", skiprows=1)


def test_the_route_detours_to_keep_the_limit(plan, tmp_path):
    assert plan(tmp_path) == 0
    track = read_track(tmp_path)
    route = track[:, 1:3]
    assert set(track[:, 3]) == {60}
    assert route[[0, -1]].tolist() == [[30, 200], [570, 200]]
    assert len(route) <= 10
    assert true_outage(track) <= 10 < true_outage(track[[0, -1]])
    assert LineString(route).distance(box(440, 150, 480, 330)) >= 5
    assert track[-1, 0] == pytest.approx(LineString(route).length / 10)
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    for part in ("Chance of at most 10 s", "no measurement lies within", "against allowed outage"):
        assert part in report
    assert "<b>" not in report


def test_the_least_limit_that_it_names_can_be_planned(plan, no_report, tmp_path, capsys):
    (tmp_path / "route.plan").write_text("from an earlier run")
    assert plan(tmp_path, "link.max_total_outage:=none", "link.max_outage:=1") == 1
    assert not any((tmp_path / name).exists() for name in ROUTE_FILES)
    least = re.search(r"link\.max_outage of ([\d.]+) s", capsys.readouterr().out)[1]
    assert 4 <= float(least) < 8
    assert plan(tmp_path, "link.max_total_outage:=none", f"link.max_outage:={least}") == 0
    assert true_outage(read_track(tmp_path)) <= float(least)


@pytest.mark.parametrize(
    ("are_dropped", "cause", "metres"),
    [(True, "rows of a log were dropped", 195), (False, "no measurement lies within 50 m", 110)],
)
def test_a_gap_in_a_strong_log_is_not_taken_for_coverage(
    plan, no_report, tmp_path, capsys, are_dropped, cause, metres
):
    places = lattice(60)
    in_gap = abs(places[:, 0] - 255) < 100
    dropped = places[in_gap & are_dropped]
    memory = surveyed(tmp_path / "gap", places[~in_gap], np.full((~in_gap).sum(), 15), dropped)
    for limit, status in ((10, 1), (25, 0)):
        assert plan(tmp_path, f"link.max_total_outage:={limit}", memory=memory) == status
        first = capsys.readouterr().out.splitlines()[0]
        found = re.fullmatch(rf"Doubtful, and counted as outage: (\d+) m where {cause}\.", first)
        assert metres - 5 <= int(found[1]) <= 1.2 * metres


def test_the_route_goes_round_what_is_doubtful(plan, no_report, tmp_path, capsys):
    places = lattice(60)
    in_gap = (abs(places[:, 0] - 255) < 100) & (places[:, 1] > 100)
    levels = np.full((~in_gap).sum(), 15)
    memory = surveyed(tmp_path / "gap", places[~in_gap], levels, places[in_gap])
    assert plan(tmp_path, "link.max_total_outage:=0", memory=memory) == 0
    assert capsys.readouterr().out.startswith("Route")
    assert not LineString(read_track(tmp_path)[:, 1:3]).intersects(box(165, 105, 345, 400))


def test_with_a_range_it_descends_under_a_hole_and_climbs_over_a_zone(plan, tmp_path, monkeypatch):
    monkeypatch.setattr(SitePlanner, "trade", lambda *_: [])  # slow, and tested when level

    def level(places):
        return 10 * np.tanh(((places[:, 0] - 200) / 120) ** 2 + (55 - places[:, 2]) / 30)

    memory = surveyed(tmp_path / "heights", lattice(30, 50, 70, 90), level(lattice(30, 50, 70, 90)))
    longitudes, latitudes = Frame((60, 25)).to_geo(
        np.array([480, 500, 500, 480, 480]), np.array([-50, -50, 450, 450, -50])
    )[::-1]
    wall = {"type": "Polygon", "coordinates": [np.column_stack([longitudes, latitudes]).tolist()]}
    feature = {"type": "Feature", "geometry": wall, "properties": {"upper": "50 m AGL"}}
    (tmp_path / "wall.geojson").write_text(json.dumps(feature))
    overrides = [
        *("mission.altitude:=70", "mission.altitude_range:=[30, 90]", "link.max_total_outage:=2"),
        *(f"no_fly_files:={tmp_path / 'wall.geojson'}", "safety.vertical_margin:=10"),
    ]
    assert plan(tmp_path, *overrides, memory=memory) == 0
    track = read_track(tmp_path)
    places = places_at(track, np.arange(0, track[-1, 0], 0.01))
    assert 0.01 * (level(places) < 0).sum() <= 2
    assert places[abs(places[:, 0] - 490) <= 10, 2].min() >= 60
    assert (track[0, 3], track[:, 3].min() >= 30, track[:, 3].max() <= 90) == (70, True, True)
    assert (abs(np.diff(track[:, 3])) <= 3 * np.diff(track[:, 0]) + 1e-9).all()
    assert track[-1, 0] < 65


@given(st.lists(st.sampled_from([-3.0, -1.0, 1.0, 2.0]), min_size=2, max_size=12))
def test_outages_are_those_of_the_line_through_the_margins(margins):
    times = np.arange(len(margins), dtype=float)
    is_out = np.interp(np.arange(0.0005, times[-1], 0.001), times, margins) < 0
    runs = [0.001 * len(list(run)) for out, run in groupby(is_out) if out]
    expected = [max(runs, default=0), sum(runs)]
    assert outages_of(times, np.array([margins]))[0] == pytest.approx(expected, abs=0.01)


def test_without_a_limit_it_needs_neither_memory_nor_origin(plan, tmp_path):
    overrides = ("link.max_total_outage:=none", "origin:=none", "mission.start:=[0, 200]")
    assert plan(tmp_path, *overrides, memory=None) == 0
    assert read_track(tmp_path)[-1, 0] < 60
    assert not (tmp_path / "route.plan").exists()


def test_a_limit_needs_measurements(plan, tmp_path, capsys):
    assert plan(tmp_path, memory=tmp_path / "typo.npz") == 2
    assert "typo.npz: no memory is there" in capsys.readouterr().err


def test_it_does_not_overwrite_a_fence_that_it_reads(plan, tmp_path, capsys):
    fence = '{"geoFence": {"polygons": []}}'
    (tmp_path / "route.plan").write_text(fence)
    assert plan(tmp_path, f"no_fly_files:={tmp_path / 'route.plan'}") == 2
    assert "would overwrite" in capsys.readouterr().err
    assert (tmp_path / "route.plan").read_text() == fence


@given(st.lists(st.sampled_from([(5, 0), (5, 5), (0, 5), (5, -5), (-5, 0)]), max_size=60))
def test_simplifying_keeps_the_ends_the_airspace_and_the_callers_rule(steps):
    route = np.cumsum([(400.0, 400.0), *steps, (5, 0)], axis=0)
    legs = [LineString(leg) for leg in pairwise(route)]  # old GEOS misreads a retraced line
    corridor, tighter = (unary_union([leg.buffer(w, 4) for leg in legs]) for w in (12, 9))
    airspace = Airspace((0, 0, 900, 900), {"walls": box(0, 0, 900, 900).difference(corridor)}, 1)

    def allows(line):
        return airspace.allows(*line)

    for is_safe in (lambda line: True, lambda line: tighter.covers(LineString(line))):
        waypoints = simplified(route, allows, is_safe)
        assert (waypoints[[0, -1]] == route[[0, -1]]).all()
        assert airspace.allows(*waypoints)
        assert is_safe(waypoints)
        for spare in range(1, len(waypoints) - 1):
            fewer = np.delete(waypoints, spare, axis=0)
            assert not (airspace.allows(*fewer) and is_safe(fewer))


def test_pulling_shortens_a_route_up_to_the_zone_that_bends_it():
    airspace = Airspace((0, 0, 900, 900), {"wall": box(440, 0, 460, 300)}, 1)
    route = np.array([(100, 100), (450, 800), (800, 100.0)])
    taut = pulled_taut(route, lambda line: airspace.allows(*line), lambda line: True)
    assert airspace.allows(*taut)
    assert LineString(taut).length < 0.6 * LineString(route).length
    assert (
        pulled_taut(route, lambda line: airspace.allows(*line), lambda line: False) == route
    ).all()


def test_the_files_agree_and_the_fence_reads_back(tmp_path):
    base = scenario_from_parameters(SITE | {"area": [0, 0, 6000, 400]}).settings
    ring = Point(200, 200).buffer(90).difference(Point(210, 200).buffer(40))
    zones = {"ring": ring, "edge": box(500, 300, 900, 900), "far": box(0, 900, 50, 950)}
    settings = Settings(
        area=base.area, origin=base.origin, mission=base.mission, link=base.link, zones=zones
    )
    track = np.array([[0, 30, 200], [20, 200, 350], [60, 570, 200.0]])
    write_route(tmp_path, "site", settings, track)

    assert (read_track(tmp_path)[:, :3] == track).all()
    (feature,) = json.loads((tmp_path / "route.geojson").read_text())["features"]
    longitude, latitude = np.transpose(feature["geometry"]["coordinates"])
    assert np.allclose(Frame((60, 25)).to_xy(latitude, longitude), track[:, 1:].T, atol=1e-3)
    takeoff, speed, *waypoints = json.loads((tmp_path / "route.plan").read_text())["mission"][
        "items"
    ]
    assert (takeoff["command"], speed["command"], speed["params"][1]) == (22, 178, 10)
    assert [(item["command"], item["frame"], *item["params"][4:]) for item in waypoints] == [
        (16, 3, *position, 60) for position in zip(latitude, longitude, strict=True)
    ]

    fenced = {"area": [-90, -90, 6090, 490], "no_fly.<b>yard": None, "no_fly_files": "route.plan"}
    read_back = scenario_from_parameters(SITE | fenced, folder=tmp_path).settings
    free = box(*read_back.area).difference(unary_union(list(read_back.zones.values())))
    expected = box(*settings.area).difference(unary_union(list(zones.values())))
    assert free.symmetric_difference(expected).buffer(-0.05).is_empty
