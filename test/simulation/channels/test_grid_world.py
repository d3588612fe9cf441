"""`radio.model: grid`, and the files that people may give it."""

import json
import math
import re
import runpy

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from places import ROOT, SHARED
from scipy.interpolate import RegularGridInterpolator
from worlds import grid_world, station_world

from uav_dq_nav.errors import InputError
from uav_dq_nav.scenario.loader import load_scenario
from uav_dq_nav.simulation.channels import grid_file
from uav_dq_nav.simulation.channels.channel import make_channel
from uav_dq_nav.simulation.optimum import find_optimum

X, Y = np.array([0, 30, 110, 200]), np.array([0, 50, 100])
LEVELS = np.random.default_rng(0).integers(-20, 20, (2, 4, 3))
GOOD = {"x": X, "y": Y, "sinr_db": LEVELS}
POINTS = np.random.default_rng(1).uniform((0, 0), (200, 100), (50, 2))


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"sinr_db": np.asfortranarray(LEVELS, dtype=np.float32), "x": X.astype(">f4")},
        {"y": Y[::-1], "sinr_db": LEVELS[:, :, ::-1]},
        {"x": X[None], "y": Y[:, None].astype(np.uint8)},
        {"notes": np.array([{"never": "unpickled"}])},
    ],
)
def test_a_grid_is_read_bilinearly_however_it_was_saved(tmp_path, changes):
    channel = make_channel(grid_world(tmp_path, **GOOD | changes))
    layers = [RegularGridInterpolator((X, Y), layer.astype(float))(POINTS) for layer in LEVELS]
    assert channel.mean_level(POINTS) == pytest.approx(np.max(layers, axis=0))


def test_named_stations_are_reported_where_they_are_heard(tmp_path):
    levels = LEVELS.astype(float)
    levels[1, 2:] = -math.inf
    channel = make_channel(grid_world(tmp_path, x=X, y=Y, sinr_db=levels, stations=["n", "s"]))
    edge, beyond = channel.reports([(30, 50), (31, 50)], np.random.default_rng(0))
    assert {r.station: r.sinr_db for r in edge} == {"n": levels[0, 1, 1], "s": levels[1, 1, 1]}
    assert [(r.station, r.rsrp_dbm) for r in beyond] == [("n", None)]


def test_one_layer_at_cell_centres_is_held_out_to_the_edge(tmp_path):
    world = grid_world(tmp_path, x=[50, 150], y=[25, 75], sinr_db=[[1, 2], [3, 4]])
    assert make_channel(world).mean_level([(0, 0), (200, 100)]).tolist() == [1, 4]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"sinr_db": None, "sinr": LEVELS},
            "no array named sinr_db or rsrp_dbm; it holds 'x', 'y', 'sinr'",
        ),
        ({"sinr_db": LEVELS.transpose(0, 2, 1)}, r"shape \(2, 3, 4\)"),
        ({"sinr_db": LEVELS[:0]}, "0 stations"),
        ({"sinr_db": LEVELS * math.nan}, r"sinr_db\[0, 0, 0\] is nan"),
        ({"sinr_db": LEVELS + math.inf}, "is inf"),
        ({"sinr_db": LEVELS * 1j}, "real numbers"),
        ({"sinr_db": LEVELS.astype(object)}, "plain arrays"),
        ({"x": [0, 30, 30, 200]}, "x must rise or fall"),
        ({"x": [0, 30, math.nan, 200]}, "x holds NaN"),
        ({"x": X / 1000}, "x spans 0 to 0.2 m, but the area 0 to 200"),
        ({"y": np.ones((4, 3))}, "y must list"),
        ({"stations": ["a", "a"]}, "2 different names"),
    ],
)
def test_a_wrong_grid_is_refused_in_one_line(tmp_path, changes, message):
    arrays = {name: array for name, array in (GOOD | changes).items() if array is not None}
    with pytest.raises(InputError, match=rf"\A.*grid.npz: radio.file: .*{message}.*\Z"):
        make_channel(grid_world(tmp_path, **arrays))


def test_a_grid_past_the_size_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(grid_file, "MAX_BYTES", 200)
    with pytest.raises(InputError, match="unpacks to more than"):
        make_channel(grid_world(tmp_path, **GOOD))


def test_a_grid_cannot_serve_a_threshold_on_rsrp(tmp_path):
    link = {"link.min_sinr_db": None, "link.min_rsrp_dbm": -90}
    with pytest.raises(InputError, match="gives only sinr_db"):
        make_channel(grid_world(tmp_path, link, **GOOD))


@given(st.floats(0, 0.999), st.booleans())
def test_a_damaged_file_is_refused_or_read_right(tmp_path_factory, place, cut):
    path = tmp_path_factory.mktemp("grid") / "grid.npz"
    np.savez_compressed(path, **GOOD)
    expected = grid_file.read_grid(path, (0, 0, 200, 100), (100, 100)).levels
    content = bytearray(path.read_bytes())
    index = int(place * len(content))
    content[index] ^= 0xFF
    path.write_bytes(content[:index] if cut else content)
    try:
        levels = grid_file.read_grid(path, (0, 0, 200, 100), (100, 100)).levels
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert (levels == expected).all()


Z = np.array([60, 80, 120])
RSRP = np.random.default_rng(2).integers(-100, -70, (3, 2, 4, 3))
TRACED = {"x": X, "y": Y, "z": Z, "rsrp_dbm": RSRP.astype(np.float16), "noise_dbm": -90}
RANGE = {"mission.altitude_range": [60, 120]}


def test_the_sinr_of_traced_powers_counts_half_the_other_cells_and_the_lapse(tmp_path):
    channel = make_channel(grid_world(tmp_path, RANGE | {"radio.lapse_db_per_m": 0.05}, **TRACED))
    power = 10 ** (RSRP[:, :, 1, 1] / 10)
    at_nodes = 10 * np.log10(power / (power[:, ::-1] / 2 + 1e-9)) + [[3], [2], [0]]
    levels = channel.levels([(30, 50, 60), (30, 50, 90), (30, 50, 500)])
    weights = np.array([[1, 0, 0], [0, 0.75, 0.25], [0, 0, 1]])
    assert levels["sinr_db"] == pytest.approx(weights @ at_nodes)
    assert levels["rsrp_dbm"] == pytest.approx(weights @ RSRP[:, :, 1, 1])


def test_a_traced_cell_that_is_off_no_longer_interferes(tmp_path):
    changes = {"radio.dark_from.gbs_1": 2, "mission.altitude": 80}
    channel = make_channel(grid_world(tmp_path, changes, **TRACED))
    assert channel.mean_level([(30, 50)], flight=2) == pytest.approx([RSRP[1, 1, 1, 1] + 90])
    assert len(channel.reports([(30, 50)], np.random.default_rng(0), flight=1)[0]) == 2


def test_heights_may_be_listed_from_the_top(tmp_path):
    expected = make_channel(grid_world(tmp_path, **TRACED)).mean_level(POINTS)
    flipped = TRACED | {"z": Z[::-1], "rsrp_dbm": RSRP[::-1]}
    assert (make_channel(grid_world(tmp_path, **flipped)).mean_level(POINTS) == expected).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"noise_dbm": None}, "no array named noise_dbm"),
        ({"noise_dbm": [-90, -91]}, "noise_dbm must be one level"),
        ({"noise_dbm": math.nan}, "noise_dbm must be one level"),
        ({"z": None}, "an array named z must list its heights"),
        ({"z": [10, 20, 30]}, "z spans 10 to 30 m, but the mission flies at 100"),
        ({"z": [60, 120]}, r"not \(nz, stations, nx, ny\) = \(2, stations, 4, 3\)"),
        ({"rsrp_dbm": RSRP[0]}, "lapse_db_per_m: needs a file with several heights"),
    ],
)
def test_wrong_traced_powers_are_refused_in_one_line(tmp_path, changes, message):
    arrays = {name: array for name, array in (TRACED | changes).items() if array is not None}
    with pytest.raises(InputError, match=rf"\A.*grid.npz: radio.*{message}.*\Z"):
        make_channel(grid_world(tmp_path, {"radio.lapse_db_per_m": 0.05}, **arrays))


@pytest.mark.skipif(not (SHARED / "trial").is_dir(), reason="needs the ray-traced cities")
def test_a_city_has_the_levels_of_the_trial():
    mission = json.loads((SHARED / "trial" / "heights.json").read_text())[-1]
    site = runpy.run_path(SHARED / "trial" / "sites.py")["Site"](mission, SHARED / "trial")
    radio = {"model": "grid", "file": str(SHARED / "trial" / mission["world"]), "gbs.a": None}
    radio["lapse_db_per_m"] = mission["lapse"]
    changes = {f"radio.{name}": value for name, value in radio.items()} | RANGE
    channel = make_channel(station_world(changes | {"area": site.params["area"]}))
    points = np.random.default_rng(0).uniform((0, 0, 60), (*site.params["area"][2:], 120), (99, 3))
    levels = channel.levels(points)
    ours = np.stack([levels["sinr_db"], levels["rsrp_dbm"]], axis=1)
    assert ours == pytest.approx(site.levels(points), abs=1e-6)


@pytest.mark.skipif(not (SHARED / "trial").is_dir(), reason="needs the ray-traced cities")
def test_the_manuals_munich_scenario_is_a_mission_of_the_trial(tmp_path):
    page = (ROOT / "docs" / "simulation.md").read_text(encoding="utf-8")
    (tmp_path / "munich.yaml").write_text(re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1])
    (tmp_path / "munich.npz").symlink_to(SHARED / "trial" / "munich.npz")
    scenario = load_scenario(tmp_path / "munich.yaml")
    missions = json.loads((SHARED / "trial" / "cities.json").read_text())
    (mission,) = [
        m for m in missions if m["mission"]["start"] == [*scenario.settings.mission.start]
    ]
    assert find_optimum(scenario).result.time == pytest.approx(mission["best"], rel=0.01)
