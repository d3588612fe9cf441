"""A parameter file for several drones, what ROS dumps, and the account of the zone files."""

import json

import pytest
import yaml

from uav_dq_nav import InputError, load_scenario
from uav_dq_nav.cli.main import main

SITE = {
    "origin": [47.0, 8.0],
    "area": [0.0, 0.0, 600.0, 100.0],
    "mission": {"start": [30.0, 50.0], "goal": [570.0, 50.0]},
    "link": {"min_sinr_db": 0.0, "max_outage": 8.0},
}
FAST, PATIENT = {"mission.v_max": 20.0}, {"link.max_outage": 60.0}


@pytest.fixture
def write(tmp_path):
    def write(sections):
        tree = {
            key: {"ros__parameters": values} for key, values in ({"/**": SITE} | sections).items()
        }
        (tmp_path / "fleet.yaml").write_text(yaml.safe_dump(tree, sort_keys=False))
        return tmp_path / "fleet.yaml"

    return write


def speed_and_limit(path, namespace=None):
    settings = load_scenario(path, namespace=namespace).settings
    return settings.mission.v_max, settings.link.max_outage


@pytest.mark.parametrize(
    ("first", "second", "names"),
    [
        ("/a/navigator", "/b/navigator", ("a", "/b/")),
        ("/a/**", "b/*", ("a", "b")),
        ("/fleet/a/navigator", "/fleet/b/**", ("fleet/a", "/fleet/b")),
        ("/**/a/navigator", "/**/b/navigator", ("fleet/a", "b")),
        ("/navigator", "/b/navigator", ("/", "b")),
        ("nav_a", "nav_b", ("nav_a", "nav_b")),
    ],
)
def test_two_drones_are_never_merged(write, first, second, names):
    path = write({first: FAST, second: PATIENT})
    with pytest.raises(InputError, match=r"several drones, \S+ and \S*b; choose .* --namespace"):
        load_scenario(path)
    assert [speed_and_limit(path, name) for name in names] == [(20, 8), (10, 60)]
    with pytest.raises(InputError, match="no section for the namespace c, only for"):
        load_scenario(path, namespace="c")


def test_the_more_exact_section_overrides(write):
    shared = {"/fleet/**": PATIENT | {"mission.v_max": 5}, "/**/navigator": {"mission.v_max": 3}}
    path = write({"/fleet/a/navigator": FAST, "/fleet/b/navigator": {}} | shared)
    assert [speed_and_limit(path, f"fleet/{name}") for name in "ab"] == [(20, 60), (5, 60)]


def test_a_file_for_one_drone_needs_no_choice(write):
    others = {"/mavros/**": {"fcu_url": "x"}, "/camera/driver": {"fps": 30}}
    assert speed_and_limit(write({"/a/navigator": FAST, "/a/**": PATIENT} | others)) == (20, 60)
    assert speed_and_limit(write({"navigator": FAST, "px4_adapter": PATIENT}), "any") == (20, 60)


def test_plan_takes_a_namespace_and_accounts_for_each_zone_file(write, tmp_path, capsys):
    def zone(longitude, **properties):
        point = {"type": "Point", "coordinates": [longitude, 47.0]}
        return {"geometry": point, "properties": {"radius": 20} | properties}

    low = zone(8.003, upper="20 m AGL")
    (tmp_path / "a.json").write_text(json.dumps([zone(8.002), low, zone(9), zone(10)]))
    (tmp_path / "b.json").write_text(json.dumps({"features": []}))
    own = {"no_fly_files": ["a.json", "b.json"], "link.max_outage": "none"}
    arguments = ["plan", str(write({"/a/**": own, "/b/**": FAST})), "--out", str(tmp_path)]
    assert main(arguments) == 2
    assert main([*arguments, "--namespace", "a"]) == 0
    assert capsys.readouterr().out.splitlines()[:3] == [
        "a.json: 4 zones read, 1 applied, 3 left out "
        "(1 over 30 m above or below the flight, 2 away from the area)",
        "b.json: 0 zones read, 0 applied, 0 left out",
        "warning: b.json: no zone applies here; is it the right file?",
    ]


def test_a_node_takes_its_own_section_and_its_dump_loads_back(write, tmp_path):
    rclpy = pytest.importorskip("rclpy")
    from uav_dq_nav.ros.options import NavigatorOptions
    from uav_dq_nav.ros.parameters import read_options, read_settings

    def start(*arguments):
        """The node's settings and options, and its parameters as `ros2 param dump` nests them."""
        context = rclpy.Context()
        context.init(["--ros-args", *arguments], initialize_logging=False)
        try:
            node = rclpy.create_node("navigator", namespace="b", context=context)
            options, settings, tree = read_options(node, NavigatorOptions), read_settings(node), {}
            for name, parameter in node.get_parameters_by_prefix("").items():
                *groups, last = name.split(".")
                branch = tree
                for group in groups:
                    branch = branch.setdefault(group, {})
                branch[last] = parameter.value
            node.destroy_node()
        finally:
            context.shutdown()
        return settings, options, yaml.dump({"/b/navigator": {"ros__parameters": tree}})

    fleet = write(
        {
            "/a/navigator": FAST,
            "/b/navigator": PATIENT | {"no_fly.c": [1.0, 1.0, 9.0, 1.0, 9.0, 9.0]},
        }
    )
    dump = tmp_path / "dump.yaml"
    for arguments in (["-p", f"scenario:={fleet}"], ["--params-file", str(fleet)]):
        settings, options, text = start(*arguments)
        assert (settings.mission.v_max, settings.link.max_outage) == (10, 60)
        assert ": null" in text
        dump.write_text(text)
        assert start("--params-file", str(dump))[:2] == (settings, options)
        assert start("-p", f"scenario:={dump}")[0] == load_scenario(dump).settings == settings
