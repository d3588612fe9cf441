"""The three nodes as separate processes, as `uav-dq-nav sim` and the launch file start them."""

import json
import os
import re
import resource
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml
from places import ROOT
from ros_helpers import Probe
from ros_rig import SMALL

# isort: split
from geometry_msgs.msg import TwistStamped
from rclpy.serialization import deserialize_message, serialize_message

from uav_dq_nav.bench.soak import soak
from uav_dq_nav.cli.main import main
from uav_dq_nav.coverage.memory_file import load_memory
from uav_dq_nav.errors import InputError
from uav_dq_nav.formats.rosbag.storage import read_contents
from uav_dq_nav.formats.rosbag.topics import ODOMETRY
from uav_dq_nav.navigation.status import Coverage
from uav_dq_nav.replay import replay
from uav_dq_nav.ros.builders import odometry, velocity_command
from uav_dq_nav.ros.launch_support.node_list import sim_nodes
from uav_dq_nav.ros.nodes.displays import coverage_from, coverage_grid
from uav_dq_nav.ros.nodes.recorder import Recorder
from uav_dq_nav.ros.options import SimOptions, options_from
from uav_dq_nav.scenario import schema
from uav_dq_nav.scenario.loader import load_scenario

MESSY = {
    "radio.fading": "rayleigh",
    "radio.report_hz": 3.3,
    "radio.dark_from.east": 2,
    "vehicle.pose_noise": 0.3,
    "vehicle.latency": 0.2,
    "mission.timeout": 40,
}
LTE = {
    "radio.modem": "lte",
    "radio.lte.period": 1.28,
    "link.report_delay": 1,
    "mission.timeout": 10,
}
LTE |= {"mission.endurance": 600, "vehicle.endurance": 70, "mission.altitude_range": [90, 110]}


def child_of(process, module):
    pids = Path(f"/proc/{process.popen.pid}/task/{process.popen.pid}/children").read_text().split()
    return next((int(p) for p in pids if module in Path(f"/proc/{p}/cmdline").read_text()), None)


def is_gone(process):
    try:
        os.killpg(process.popen.pid, 0)
    except ProcessLookupError:
        return True
    return False


@pytest.mark.parametrize("world", [MESSY, MESSY | LTE], ids=["exact", "lte"])
def test_a_seed_flies_the_same_over_ros_as_in_one_process_and_in_its_replay(tmp_path, world):
    arguments = [str(SMALL), "--flights", "2", "--seed", "7"]
    arguments += [f"-p{name}:={value}" for name, value in world.items()]
    sim, train = tmp_path / "sim", tmp_path / "train"
    status = main(["sim", *arguments, "--record", "--out", str(sim)])
    assert status == main(["train", *arguments, "--out", str(train)])
    for name in ("flight_001.csv", "flight_002.csv"):
        assert (sim / name).read_text() == (train / name).read_text()
    summaries = [json.loads((out / "summary.json").read_text())["flights"] for out in (sim, train)]
    for over_ros, alone in zip(*summaries, strict=True):
        assert over_ros.pop("step_ms_p99") > 0 < alone.pop("step_ms_p99")
        assert over_ros == alone
    assert (sim / "route.png").exists()
    scenario = load_scenario(SMALL, world)
    assert replay(scenario, sim / "bag", seed=7).identical


def test_ctrl_c_twice_saves_and_leaves_no_process(tmp_path):
    memory = tmp_path / "memory.npz"
    with Probe() as probe:
        commands = probe.listen(TwistStamped, "/cmd_vel")
        options = ["--memory", memory, "--out", tmp_path, "--record", "--real-time-factor", 10]
        sim = probe.run("uav_dq_nav", "sim", SMALL, "--flights", 1000, *options)
        probe.wait_for(lambda: len(commands) > 10)
        os.killpg(sim.popen.pid, signal.SIGINT)
        probe.wait_for(lambda: commands[-1].twist == TwistStamped().twist)
        os.killpg(sim.popen.pid, signal.SIGINT)
        assert sim.wait() == 130
        assert is_gone(sim)
        assert "Traceback" not in sim.output
    assert len(load_memory(memory, load_scenario(SMALL).settings).measurements.records) > 5
    result = replay(SMALL, tmp_path / "bag")
    assert result.identical
    assert not result.warnings


@pytest.mark.skipif(sys.platform != "linux", reason="finds the nodes through /proc")
def test_a_node_that_dies_fails_the_run(tmp_path):
    with Probe() as probe:
        sim = probe.run("uav_dq_nav", "sim", SMALL, "--out", tmp_path)
        os.kill(probe.wait_for(lambda: child_of(sim, "radio_node")), signal.SIGKILL)
        assert sim.wait() == 1
        assert "radio_sim ended early" in sim.output
        assert is_gone(sim)


@pytest.mark.skipif(sys.platform != "linux", reason="reads memory from /proc")
def test_the_soak_hears_every_decision(tmp_path):
    result = soak(tmp_path, flights=2, scenario=SMALL)
    flights = json.loads((tmp_path / "summary.json").read_text())["flights"]
    assert result.exit_status == 0
    assert result.decisions == sum(round(flight["time"] / 0.5) + 1 for flight in flights)
    assert all(sizes[1] > 20 for sizes in result.memory_mb.values())
    assert list(result.memory_mb) == ["navigator", "radio_sim", "vehicle_sim"]


def test_a_full_disk_ends_the_recording_only(tmp_path, capfd):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with Probe() as probe:
        recorder = Recorder(probe.node, tmp_path / "bag")
        resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, limits[1]))
        try:
            for time in range(1, 2000):
                recorder.write("odom", odometry(time, (1, 2, 3)), time)
            recorder.close()
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert capfd.readouterr().err.count("the recording ends here") == 1
    assert len(read_contents(tmp_path / "bag", [ODOMETRY]).messages) > 500


def test_without_rclpy_sim_names_train():
    code = (
        "import sys; sys.modules['rclpy'] = None;"
        "from uav_dq_nav.cli.main import main; sys.exit(main(['sim']))"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    (line,) = run.stderr.splitlines()
    assert run.returncode == 2
    assert "uav-dq-nav train" in line


def test_the_navigator_is_not_handed_the_world(tmp_path):
    navigator, radio, _ = sim_nodes(load_scenario("map1"), SimOptions(), tmp_path)
    assert not re.search(r"radio\.|vehicle\.|gbs", navigator.parameter_file.read_text())
    assert "radio.gbs.gbs_1" in radio.parameter_file.read_text()


def test_bad_input_is_refused_before_any_node_starts(tmp_path):
    scenario = load_scenario(SMALL)
    (tmp_path / "bag").mkdir()
    (tmp_path / "bag" / "notes.txt").write_text("mine")
    for given, options, complaint in (
        (replace(scenario, radio=None), {}, "radio"),
        (scenario, {"namespace": "drone-1"}, "namespace"),
        (scenario, {"flights": "many"}, "flights: expected a whole number"),
        (scenario, {"memory": str(SMALL)}, "not a memory file"),
        (scenario, {"record": "True", "out": str(tmp_path)}, "in the way"),
        (load_scenario(SMALL, {"mission.dt": 30, "radio.report_hz": 100}), {}, "report_hz"),
    ):
        with pytest.raises(InputError, match=complaint):
            sim_nodes(given, options_from(SimOptions, options), tmp_path / "parameters")
    assert (tmp_path / "bag" / "notes.txt").exists()


def test_integers_are_cast_before_they_reach_a_message():
    """ros2/rosidl_python#172: an int in a float field is refused, or aborts the process."""
    data = serialize_message(velocity_command(0, (1, np.int64(2), np.float32(3))))
    linear = deserialize_message(data, TwistStamped).twist.linear
    assert (linear.x, linear.y, linear.z) == (1, 2, 3)


def test_no_node_uses_the_removed_warn():
    """ros-controls/ros2_control#2244: newer rclpy has only `warning`."""
    sources = (ROOT / "uav_dq_nav" / "ros").glob("*.py")
    assert not [source for source in sources if ".warn(" in source.read_text(encoding="utf-8")]


def test_coverage_is_a_grid_of_rows_along_x():
    chances = np.array([[0.0, 0.1], [0.2, 0.3], [0.4, 1.0]])
    grid = coverage_grid(0, Coverage(np.array([10.0, 15, 20]), np.array([0.0, 5]), chances))
    assert list(grid.data) == [0, 20, 40, 10, 30, 100]
    assert (grid.info.origin.position.x, grid.info.origin.position.y) == (7.5, -2.5)
    assert np.array_equal(coverage_from(grid).p_outage, chances)
    assert list(coverage_from(grid).x) == [10, 15, 20]


def test_the_manual_and_the_rviz_layout_name_what_exists():
    manual = (ROOT / "docs" / "ros.md").read_text(encoding="utf-8")
    section = manual.partition("| Argument |")[2].partition("\n\n")[0]
    arguments = {"scenario", *(parameter.name for parameter in schema.declared(SimOptions))}
    assert set(re.findall(r"^\| `(\w+)`", section, re.MULTILINE)) == arguments
    layout = yaml.safe_load((ROOT / "config" / "sim.rviz").read_text())
    topics = {display["Topic"]["Value"] for display in layout["Visualization Manager"]["Displays"]}
    assert topics == {"coverage", "markers", "plan", "path", "odom"}
    assert all(f"| `{topic}` |" in manual for topic in topics)
