"""Scenario files: what must just work, and what must be refused in one line."""

import array
import contextlib
import math
import re
from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from places import ROOT

from uav_dq_nav.errors import InputError
from uav_dq_nav.scenario.bundled import config_folder
from uav_dq_nav.scenario.coordinates import Frame
from uav_dq_nav.scenario.loader import flat_parameters, load_scenario, scenario_from_parameters
from uav_dq_nav.scenario.parameter_file import parse_override
from uav_dq_nav.scenario.reference import reference_page
from uav_dq_nav.scenario.schema import PARAMETERS

PLAIN = """\
/**:
  ros__parameters:
    area: [0, 0, 1e3, 1000]  # mètres
    mission:
      start: [150, 100.5]
      goal: [900, 300]
    link.min_sinr_db: -3
"""


@pytest.fixture
def load(tmp_path):
    def load_text(text=PLAIN, *overrides, encoding="utf-8"):
        path = tmp_path / "site.yaml"
        path.write_bytes(text.encode(encoding))
        return load_scenario(path, dict(map(parse_override, overrides)))

    return load_text


def test_numbers_as_people_type_them(load):
    scenario = load(PLAIN + "    mission.v_max: 010\n    learner.headings: 16.0\n")
    assert scenario.settings.area == (0, 0, 1000, 1000)
    assert scenario.settings.mission.start == (150, 100.5)
    assert scenario.settings.mission.v_max == 10
    assert repr(scenario.settings.learner.headings) == "16"
    assert scenario.radio is None
    assert load_scenario("map1", {"radio.carrier_hz": "3e9"}).radio.carrier_hz == 3e9


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encoding_and_line_ends_make_no_difference(load, encoding, line_end):
    assert load(PLAIN.replace("\n", line_end), encoding=encoding) == load()


@pytest.mark.parametrize(
    "text",
    [
        PLAIN.replace("/**", "navigator"),
        PLAIN.replace("/**", "/uav1/renamed"),
        "uav1:\n" + re.sub("(?m)^", "  ", PLAIN.replace("/**", "navigator")),
        re.sub("(?m)^    ", "", PLAIN.split("\n", 2)[2]),
        PLAIN + "    use_sim_time: true\n    no_fly:\n    link.max_outage: null\n",
        PLAIN + "mavros:\n  ros__parameters:\n    fcu_url: serial\n",
        PLAIN + "    safety: {<<: {margin: 5, risk: 0.02}, margin: 1}\n",
    ],
)
def test_layouts_make_no_difference(load, text):
    assert load(text) == load()


def test_a_node_section_overrides_the_wildcard(load):
    section = "navigator:\n  ros__parameters:\n    link.min_sinr_db: 4\n"
    assert load(section + PLAIN).settings.link.threshold == 4


def test_an_override_replaces_the_files_alternative():
    overrides = {"link.min_rsrp_dbm": -95, "origin": [60, 25], "mission.start_geo": [60.001, 25]}
    settings = load_scenario("map1", overrides).settings
    assert (settings.link.r_min, settings.link.threshold) == (None, -95)
    assert settings.mission.start == pytest.approx((0, 111.41), abs=0.01)


def test_none_unsets_a_parameter_a_zone_or_a_group():
    unset = ("link.max_total_outage:=none", "no_fly.zone_1:=none", "radio:=none")
    scenario = load_scenario("map1", dict(map(parse_override, unset)))
    assert scenario.settings.link.limits == (math.inf, math.inf)
    assert list(scenario.settings.zones) == ["zone_2", "zone_3"]
    assert scenario.radio is None


def test_paths_start_from_the_file_and_overrides_from_the_working_folder(load, tmp_path):
    text = PLAIN + "    radio: {model: grid, file: maps/a.npz}\n"
    assert load(text).radio.file == str(tmp_path / "maps/a.npz")
    assert load(text, "radio.file:=b.npz").radio.file == str(Path("b.npz").absolute())


def test_a_start_within_the_margin_is_accepted(load):
    settings = load(PLAIN, "mission.start:=[0, 0]", "safety.margin:=20").settings
    assert not settings.airspace.allows(settings.mission.start)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("mission.vmax:=3", "mission.vmax: unknown parameter; did you mean mission.v_max?"),
        ("altitude:=3", "did you mean mission.altitude?"),
        ("link.max_total:=3", "did you mean link.max_total_outage?"),
        ("nofly.a:=[1,2]", "did you mean no_fly.<name>?"),
        ("no_fly:=[1,2,3,4,5,6]", "parameters under it such as no_fly.<name>"),
        ("no_fly.typo:=none", "no_fly.typo: cannot be unset"),
        ("mission.v_max:=fast", "mission.v_max: expected a number, got fast"),
        ("mission.v_max:=true", "expected a number"),
        ("mission.v_max:=-1", "mission.v_max: must be at least 0.1"),
        ("mission.v_max:=.nan", "must be a finite number"),
        ("link.max_outage:=", "link.max_outage: has no value"),
        ("learner.headings:=12", "must be one of 8, 16, 32"),
        ("learner.double:=2", "expected true or false"),
        ("mission.goal:=[1,2,3]", "expected a list of 2 numbers"),
        ("mission.goal:=[1,2", "not YAML"),
        ("mission.goal:=none", "mission.goal: is missing"),
        ("link.r_min:=2 link.min_rsrp_dbm:=-90", "give only one"),
        ("area:=[0,0,20001,1000]", "over the limit of 20 km"),
        ("area:=[1000,0,0,1000]", "each max above its min"),
        ("no_fly.a:=[0,0,9,0,9]", "no_fly.a: a polygon is"),
        ("no_fly.a:=[0,0,9,0,0,0]", "three different corners"),
        ("no_fly.a:=[0,0,1,1,2,2]", "all on one line"),
        ("no_fly.a:=[0,0,9,9,9,0,0,9]", "crosses itself"),
        ("no_fly.a:=[0,0,400,0,0,400]", "mission.start: (150, 100.5) is inside the no-fly zone a"),
        ("mission.goal:=[1001,5]", "mission.goal: (1001, 5) is outside the area"),
        ("no_fly.a:=[500,-9,501,-9,501,1009,500,1009]", "mission.goal: is walled off"),
        ("no_fly.a:=[500,1,501,1,501,1009,500,1009]", "by no-fly zones and the safety.margin"),
        ("safety.margin:=200", "mission.goal: is too near"),
        ("safety.margin:=600", "no room is left"),
        ("mission.start_geo:=[60,25]", "needs `origin`"),
        ("origin:=[101.77,2.92]", "origin: latitude and longitude look swapped"),
        ("origin:=[60,25] mission.goal_geo:=[25.001,60.001]", "look swapped"),
        ("origin:=[25,60] mission.goal_geo:=[60.001,25.001]", "look swapped"),
        ("origin:=[60,25] mission.goal_geo:=[60.1,25]", "mission.goal_geo: is outside the area"),
    ],
)
def test_bad_values_are_named(load, overrides, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(PLAIN, *overrides.split())


BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i},' * 9}]\n" for i in range(9))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not a scenario"),
        ("- 1\n", "not a scenario"),
        (PLAIN + "    area: [0, 0, 1, 1]\n", "line 8: area: given twice"),
        (PLAIN + "    mission.goal: [5, 5]\n", "mission.goal: given twice"),
        (PLAIN + "  safety: {margin: 9}\n", "safety: is not under `ros__parameters:`"),
        (PLAIN.replace("ros__", "ros_"), "two underscores"),
        (PLAIN + "\tsafety.margin: 2\n", "line 8: not YAML: it has a tab"),
        (PLAIN + "---\n" + PLAIN, "single document"),
        (BOMB, "aliases expanded"),
        ("a: &a [*a]", "nested too deeply"),
        ("[" * 1000, "nested too deeply"),
        ("#" * 2**20 + "\n", "larger than the limit of 1 MB"),
        ("\x7fELF\0\0\1\1", "not a text file"),
    ],
    ids=lambda value: value if len(value) < 40 and value.isprintable() else "file",
)
def test_bad_files_are_named(load, text, message):
    with pytest.raises(InputError, match=r"site\.yaml: .*" + re.escape(message)):
        load(text)


def test_only_a_bare_name_finds_a_bundled_scenario(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "map2").mkdir()  # as left by `--out map2`
    assert load_scenario("map2") == load_scenario(config_folder() / "map2.yaml")
    with pytest.raises(InputError, match=r"map2\.yaml: cannot be read"):
        load_scenario("map2.yaml")
    with pytest.raises(InputError, match="map9: no such file, nor a bundled scenario"):
        load_scenario("map9")


ANYTHING = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=6),
    max_leaves=8,
)


@given(st.lists(st.tuples(st.sampled_from([*PARAMETERS, "no_fly.a"]), ANYTHING), max_size=8))
def test_any_value_loads_and_round_trips_or_is_refused(changes):
    base = flat_parameters(load_scenario("map1"))
    for name, value in changes:
        with contextlib.suppress(InputError):
            scenario = scenario_from_parameters(base | {name: value})
            flat = yaml.safe_load(yaml.safe_dump(flat_parameters(scenario)))
            assert flat_parameters(scenario_from_parameters(flat)) == flat


def test_flat_parameters_round_trip_as_ros_hands_them_over():
    scenario = load_scenario("map2")
    as_ros = {
        name: array.array("d", value) if isinstance(value, list) else value
        for name, value in sorted(flat_parameters(scenario).items())
    }
    again = scenario_from_parameters(as_ros | {"use_sim_time": True}, "map2")
    assert again == scenario
    assert list(again.radio.gbs) == list(scenario.radio.gbs)


def earth_centred(latitude, longitude):
    flattening = 1 / 298.257223563
    e2, (phi, lam) = flattening * (2 - flattening), np.radians([latitude, longitude])
    n = 6378137 / math.sqrt(1 - e2 * math.sin(phi) ** 2)
    return n * np.array(
        [np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), (1 - e2) * np.sin(phi)]
    )


@given(st.floats(-85, 85), st.floats(-180, 180), st.floats(-2e4, 2e4), st.floats(-2e4, 2e4))
def test_coordinates_agree_with_the_local_tangent_plane(latitude, longitude, x, y):
    frame = Frame((latitude, longitude))
    position = frame.to_geo(x, y)
    assert frame.to_xy(*position) == pytest.approx((x, y), abs=1e-6)
    offset = earth_centred(*position) - earth_centred(latitude, longitude)
    phi, lam = np.radians([latitude, longitude])
    east = offset @ [-np.sin(lam), np.cos(lam), 0]
    north = offset @ [-np.sin(phi) * np.cos(lam), -np.sin(phi) * np.sin(lam), np.cos(phi)]
    assert math.dist((east, north), (x, y)) < 0.1


def test_coordinates_keep_the_shape_of_arrays():
    for shape in ((0,), (1,), (2, 3)):
        x, y = Frame((60, 25)).to_xy(np.full(shape, 60.0), np.full(shape, 25.01))
        assert x.shape == y.shape == shape
        assert np.allclose(x, 558.0, atol=0.1)


def test_the_parameter_reference_agrees_with_the_code():
    page = ROOT / "docs" / "parameters.md"
    command = "python -m uav_dq_nav.scenario.reference > docs/parameters.md"
    assert page.read_text(encoding="utf-8") == reference_page(), f"run: {command}"


def test_the_references_example_loads(load):
    example = reference_page().split("```yaml\n")[1].split("```")[0]
    assert load(example).settings.mission.goal == (900, 300)


def test_a_file_may_say_only_what_differs_from_another(tmp_path):
    (tmp_path / "a.yaml").write_text("scenario: map1\nlink.min_sinr_db: 3\nno_fly.zone_2: none")
    (tmp_path / "b.yaml").write_text("scenario: a.yaml\nmission.v_max: 7\nmission.dt: 2")
    changes = {"link.min_sinr_db": 3, "no_fly.zone_2": None, "mission.v_max": 7, "mission.dt": 1}
    loaded, expected = (
        load_scenario(tmp_path / "b.yaml", {"mission.dt": 1}),
        load_scenario("map1", changes),
    )
    assert (loaded.name, loaded.settings, loaded.radio) == ("b", expected.settings, expected.radio)
    (tmp_path / "a.yaml").write_text("scenario: b.yaml")
    with pytest.raises(InputError, match="each based on another"):
        load_scenario(tmp_path / "b.yaml")
