"""The world and the bridge configuration that Gazebo is given, and the body-frame command."""

import ctypes.util
import math
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from uav_dq_nav.ros.gazebo.frames import body_command
from uav_dq_nav.ros.gazebo.world import world_sdf
from uav_dq_nav.scenario.bundled import config_folder
from uav_dq_nav.scenario.loader import load_scenario

ELL = [200, 100, 260, 100, 260, 120, 220, 120, 220, 160, 200, 160]
AWKWARD = {
    'no_fly.<a>::"b" & é': ELL,
    "no_fly.far_away": [900, 900, 950, 900, 950, 950],
    "no_fly.over_the_edge": [340, 200, 500, 200, 500, 400, 340, 400],
}


def world_of(overrides=None):
    return ElementTree.fromstring(world_sdf(load_scenario("gazebo", overrides))).find("world")


def numbers(parent, path):
    return [float(word) for word in parent.findtext(path).split()]


def test_the_world_has_the_scenario_in_it():
    world = world_of(AWKWARD)
    models = {model.get("name"): model for model in world.findall("model")}
    assert set(models) == {
        *("ground", "goal", "drone", "zone_1_a_b", "zone_2_barn", "zone_4_over_the_edge"),
        *("station_1_east", "station_2_north", "station_3_west"),
    }
    assert numbers(models["station_2_north"], ".//pose")[:3] == [150, 115, 7.5]
    assert numbers(models["goal"], ".//pose")[:2] == [300, 0]
    corners = set()
    for wall in models["zone_1_a_b"].iter("visual"):
        x, y, _, _, _, yaw = numbers(wall, "pose")
        half = numbers(wall, ".//size")[0] / 2
        corners.add((round(x + half * math.cos(yaw)), round(y + half * math.sin(yaw))))
    assert corners == set(zip(ELL[::2], ELL[1::2], strict=True))


def test_the_drone_stands_at_the_start_and_its_rotors_can_steer_it():
    drone = world_of({"mission.start": [12, -7]}).find("model[@name='drone']")
    assert numbers(drone, "pose")[:2] == [12, -7]
    motors = {motor.findtext("jointName"): motor for motor in drone.findall("plugin[jointName]")}
    allocation, most_thrust = [], 0.0
    for rotor in drone.iter("rotor"):
        motor = motors[rotor.findtext("jointName")]
        (direction,) = numbers(rotor, "direction")
        assert motor.findtext("turningDirection") == {1: "ccw", -1: "cw"}[direction]
        assert numbers(motor, "actuator_number") == [len(allocation)]
        x, y, *_ = numbers(drone, f"link[@name='{motor.findtext('linkName')}']/pose")
        allocation.append([y, -x, -direction, 1])
        most_thrust += numbers(motor, "motorConstant")[0] * numbers(motor, "maxRotVelocity")[0] ** 2
    assert np.linalg.matrix_rank(allocation) == 4  # or Gazebo's controller refuses to start
    assert most_thrust > 2 * 9.8 * sum(float(mass.text) for mass in drone.iter("mass"))
    assert drone.findtext("plugin/dimensions") == "3"


def test_the_bridge_carries_the_topics_of_that_drone():
    drone = world_of().find("model[plugin]")
    controller = drone.find("plugin[comLinkName]")
    command = f"/{controller.findtext('robotNamespace')}/{controller.findtext('commandSubTopic')}"
    bridge = yaml.safe_load((config_folder() / "gazebo" / "bridge.yaml").read_text())
    assert {row["gz_topic_name"]: (row["ros_topic_name"], row["direction"]) for row in bridge} == {
        "/clock": ("/clock", "GZ_TO_ROS"),
        f"/model/{drone.get('name')}/odometry": ("odom", "GZ_TO_ROS"),
        command: ("body_cmd_vel", "ROS_TO_GZ"),
    }


def test_sdformat_accepts_the_world(tmp_path, capfd):
    library = ctypes.util.find_library("sdformat12")
    if library is None:
        pytest.skip("needs libsdformat12")
    check = ctypes.CDLL(library).cmdCheck  # what `ign sdf --check` calls
    text = world_sdf(load_scenario("gazebo", AWKWARD))
    (tmp_path / "world.sdf").write_text(text)
    (tmp_path / "broken.sdf").write_text(text.replace("<child>rotor_0", "<child>nothing"))
    assert check(bytes(tmp_path / "world.sdf")) == 0
    assert capfd.readouterr().err == ""
    assert check(bytes(tmp_path / "broken.sdf")) != 0


def test_a_command_is_turned_by_yaw_and_by_tilt():
    half = math.sqrt(0.5)
    assert body_command((3, 0, 0), (0, 0, half, half)) == pytest.approx((0, -3, 0))  # facing north
    nose_down_30 = (0, math.sin(math.pi / 12), 0, math.cos(math.pi / 12))
    assert body_command((2, 0, 0), nose_down_30) == pytest.approx((math.sqrt(3), 0, 1))


@given(st.tuples(*[st.floats(-1, 1) | st.just(math.nan)] * 4))
def test_no_odometry_makes_the_command_wild(orientation):
    assert math.hypot(*body_command((0, 4, 3), orientation)) <= 5 + 1e-9
