"""The launch files under the real `launch`, where ROS has installed it, and our executables."""

import os
import shutil
import subprocess
import sys

import pytest
from places import ROOT

pytest.importorskip("rclpy")

from ros_helpers import PATIENCE, Probe
from rosgraph_msgs.msg import Clock

EXECUTABLE = """#!{python}
import sys
from uav_dq_nav.ros.executables import {name}
sys.exit({name}())
"""


@pytest.fixture
def ros2_launch(tmp_path, monkeypatch):
    """Gives the exit status and the lines of output."""
    pytest.importorskip("launch_ros")
    if not shutil.which("ros2"):
        pytest.skip("needs ros2")
    (index := tmp_path / "share/ament_index/resource_index/packages").mkdir(parents=True)
    (index / "uav_dq_nav").touch()
    (folder := tmp_path / "lib/uav_dq_nav").mkdir(parents=True)
    for name in ("navigator", "radio_sim", "vehicle_sim"):
        (folder / name).write_text(EXECUTABLE.format(python=sys.executable, name=name))
        (folder / name).chmod(0o755)
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path))

    def run(file, *arguments):
        command = ["ros2", "launch", ROOT / "launch" / file, *arguments]
        done = subprocess.run(
            command, cwd=tmp_path, capture_output=True, text=True, timeout=PATIENCE
        )
        assert "Traceback" not in done.stdout + done.stderr
        return done.returncode, done.stdout.splitlines()

    return run


def test_a_launch_ends_on_the_cause_of_a_nodes_failure(ros2_launch, tmp_path):
    # It fails early, so the other nodes are interrupted in their imports.
    failing = f"""#!{sys.executable}
import os, sys
os.write(2, b"error:")
import numpy
sys.exit(" bad")
"""
    (tmp_path / "lib/uav_dq_nav/radio_sim").write_text(failing)
    status, lines = ros2_launch("sim.launch.py")
    assert status == 1 and lines[-1].endswith("radio_sim: bad")


def test_a_params_file_reaches_the_nodes_and_a_missed_goal_is_the_cause(ros2_launch, tmp_path):
    (tmp_path / "short.yaml").write_text("navigator: {ros__parameters: {mission.timeout: 2}}")
    status, lines = ros2_launch("sim.launch.py", "flights:=1", "params_file:=short.yaml")
    assert status == 1 and lines[-1].endswith("did not arrive within its limits")


def test_ctrl_c_during_a_nodes_imports_prints_nothing():
    code = """
import os, signal, sys
from uav_dq_nav.ros.executables import modem
class Interrupter:
    def find_spec(self, name, *_):
        if name == "rclpy":
            os.kill(os.getpid(), signal.SIGINT)
sys.meta_path.insert(0, Interrupter())
modem()
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, timeout=PATIENCE)
    assert (done.returncode, done.stderr) == (0, b"")


def test_a_simulation_in_a_namespace_keeps_its_clock_to_itself(tmp_path):
    with Probe() as probe:
        own = probe.listen(Clock, "clock")
        options = ("--namespace", probe.namespace, "--real-time-factor", 1, "--out", tmp_path)
        sim = probe.run("uav_dq_nav", "sim", ROOT / "test/data/small.yaml", *options)

        def nodes_on(topic):
            ends = probe.node.get_subscriptions_info_by_topic(topic)
            ends += probe.node.get_publishers_info_by_topic(topic)
            return {end.node_name for end in ends if end.node_namespace == probe.namespace}

        everyone = {"probe", "navigator", "radio_sim", "vehicle_sim"}
        probe.wait_for(lambda: own and nodes_on(f"{probe.namespace}/clock") == everyone)
        assert not nodes_on("/clock")
        sim.stop()
