"""What a launch file makes of its arguments and of `params_file`, without `launch` itself."""

import json

import pytest

from uav_dq_nav.errors import InputError
from uav_dq_nav.ros.launch_support import stack_list, stack_options
from uav_dq_nav.ros.launch_support.launch_input import read_launch
from uav_dq_nav.ros.launch_support.node_list import sim_nodes
from uav_dq_nav.ros.launch_support.stack_options import Px4Options
from uav_dq_nav.ros.options import SimOptions
from uav_dq_nav.scenario.bundled import config_folder

LAUNCH_FILES = {
    "modem": (stack_options.StackOptions, stack_list.plain_stack),
    "px4": (stack_options.Px4Options, stack_list.px4_stack),
    "mavros": (stack_options.MavrosOptions, stack_list.mavros_stack),
    "ardupilot": (stack_options.ArdupilotOptions, stack_list.ardupilot_stack),
    "gazebo": (stack_options.GazeboOptions, stack_list.gazebo_stack),
    "map1": (SimOptions, None),
}


def nodes_of(name, folder, **arguments):
    group, make_stack = LAUNCH_FILES[name]
    given = read_launch(arguments, group, name)
    if make_stack is None:
        return sim_nodes(given.scenario, given.options, folder, given.shared)
    return make_stack(given.scenario, given.options).written(folder, name, given.shared)


def parameters(node):
    return json.loads(node.parameter_file.read_text())["/**"]["ros__parameters"]


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "own.yaml").write_text(text)
        return str(tmp_path / "own.yaml")

    return write


@pytest.mark.parametrize("name", LAUNCH_FILES)
def test_use_sim_time_and_params_file_reach_every_node(name, tmp_path, file):
    is_simulation = name in ("gazebo", "map1")
    for node in nodes_of(name, tmp_path):
        # Left unset, a parent launch file's SetUseSimTime still decides.
        assert parameters(node).get("use_sim_time") is (True if is_simulation else None)
        assert node.remappings == ({"/clock": "clock"} if is_simulation else {})
    own = file("navigator: {ros__parameters: {mission.v_max: 6, seed: 7}}")
    for node in nodes_of(name, tmp_path, use_sim_time=str(not is_simulation), params_file=own):
        values = parameters(node)
        assert values["use_sim_time"] is not is_simulation
        assert node.executable == "modem" or values["mission.v_max"] == 6
        assert values.get("seed", 7) == 7


def test_an_argument_overrides_the_file_even_with_its_default_value(file):
    own = file("""
        /**: {ros__parameters: {use_sim_time: true, seed: 3}}
        /d1/px4_adapter: {ros__parameters: {arm: true, offboard: true}}
        /d2/px4_adapter: {ros__parameters: {takeoff: true}}
        modem: {ros__parameters: {modem: usb-1}}
        ekf: {ros__parameters: {frequency: 30}}
    """)
    arguments = {"params_file": own, "arm": "false", "namespace": "d1", "seed": ""}
    given = read_launch(arguments, Px4Options, "px4")
    assert given.options == Px4Options(offboard=True, seed=3, modem="usb-1", namespace="d1")
    assert given.shared == {"use_sim_time": True}


def test_a_whole_scenario_as_params_file_is_not_mixed_with_the_default_one():
    given = read_launch({"params_file": str(config_folder() / "modem.yaml")}, Px4Options, "px4")
    assert given.scenario == read_launch({"scenario": "modem"}, Px4Options, "px4").scenario
    assert not given.scenario.settings.zones


def test_paths_are_relative_to_the_file_and_it_may_name_its_scenario(file, tmp_path):
    site = config_folder() / "example_site"
    (tmp_path / "zones.geojson").write_bytes((site / "zones.geojson").read_bytes())
    own = file("{scenario: example_site, no_fly_files: [zones.geojson], mission.max_accel: 1}")
    settings = read_launch({"params_file": own}, Px4Options, "px4").scenario.settings
    assert settings.no_fly_files == (str(tmp_path / "zones.geojson"),)
    assert settings.mission.max_accel == 1 and settings.zones


def test_a_file_for_other_nodes_is_told_of(file):
    own = file("amcl: {ros__parameters: {alpha1: 0.2}}")
    assert "changes nothing" in read_launch({"params_file": own}, Px4Options, "px4").notes[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("navigator: {ros__parameters: {mission.vmax: 6}}", "did you mean mission.v_max"),
        ("px4_adapter: {ros__parameters: {amr: true}}", "amr: unknown parameter"),
        ("px4_adapter: {ros__parameters: {arm: perhaps}}", "arm: expected true or false"),
        ("navigator: {ros__parameters: {mission.goal: [150, 0]}}", "inside the no-fly zone barn"),
        ("navigator: [", "not YAML"),
    ],
)
def test_a_fault_in_the_file_is_named_with_the_file(file, text, cause):
    with pytest.raises(InputError, match=rf"own\.yaml.*{cause}"):
        read_launch({"params_file": file(text)}, Px4Options, "px4")
