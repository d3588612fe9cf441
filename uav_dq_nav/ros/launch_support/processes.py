"""Runs a simulation's nodes as child processes, as `ros2 launch` would, with only rclpy."""

from __future__ import annotations

import ctypes
import errno
import importlib
import itertools
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from uav_dq_nav.errors import InputError
from uav_dq_nav.ros.launch_support.node_list import NodeSpec, sim_nodes
from uav_dq_nav.ros.options import SimOptions
from uav_dq_nav.scenario.loader import Scenario

Children = Mapping[str, subprocess.Popen]  # by executable

_TIME_TO_FINISH = 120  # s, to save and write the report
_PR_SET_PDEATHSIG = 1
_MODULES = {
    "navigator": "uav_dq_nav.ros.nodes.navigator_node",
    "radio_sim": "uav_dq_nav.ros.nodes.radio_node",
    "vehicle_sim": "uav_dq_nav.ros.nodes.vehicle_node",
}


def run_sim(
    scenario: Scenario,
    options: SimOptions,
    watch: Callable[[Children, str], None] = lambda *_: time.sleep(0.05),
) -> int:
    """Fly, and return the exit status. On Ctrl-C the nodes save, then KeyboardInterrupt is raised.

    `watch` is called over and over with the running nodes and their namespace.
    """
    prepare_ros()
    with ExitStack() as at_end:
        folder = Path(at_end.enter_context(TemporaryDirectory(prefix="uav_dq_nav_")))
        nodes = sim_nodes(scenario, options, folder)
        namespace = options.namespace or at_end.enter_context(_free_namespace())
        signals = at_end.enter_context(_held_signals())
        children: dict[str, subprocess.Popen] = {}
        try:
            for node in nodes:
                children[node.executable] = start_node(node, namespace)
            while not signals and all(child.poll() is None for child in children.values()):
                watch(children, namespace)
            ended = {name: c.returncode for name, c in children.items() if c.poll() is not None}
        finally:
            _stop(children)
    if signals:
        raise KeyboardInterrupt
    return _exit_status(ended, children, leader=nodes[-1].executable)


def prepare_ros() -> None:
    try:
        importlib.import_module("uav_dq_nav.ros.runner")
    except ImportError:
        raise InputError(
            "sim needs rclpy, from a sourced ROS 2 or the extra `ros`; "
            "`uav-dq-nav train` flies the same flights without it"
        ) from None
    # Simulated commands must not reach a vehicle on the network, unless the user has asked so.
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ.setdefault("ROS_LOCALHOST_ONLY", "1")
    else:
        os.environ.setdefault("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")


@contextmanager
def _free_namespace() -> Iterator[str]:
    """The root, or `sim_2` and so on while other runs in this ROS domain hold the ones before."""
    if sys.platform != "linux":
        yield "/"
        return
    domain = os.environ.get("ROS_DOMAIN_ID") or "0"
    with socket.socket(socket.AF_UNIX) as claim:
        for number in itertools.count(1):
            try:  # an abstract name, which is released however this process ends
                claim.bind(f"\0uav_dq_nav/{domain}/{number}")
                break
            except OSError as error:
                if error.errno != errno.EADDRINUSE:
                    raise
        yield "/" if number == 1 else f"/sim_{number}"


@contextmanager
def _held_signals() -> Iterator[list[int]]:
    """Note the signals that ask for an end, so that no second Ctrl-C can cut the saving short."""
    received: list[int] = []
    before = {
        number: signal.signal(number, lambda number, _: received.append(number))
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    }
    try:
        yield received
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def start_node(node: NodeSpec, namespace: str) -> subprocess.Popen:
    arguments = ["--params-file", str(node.parameter_file)]
    for old, new in {"__ns": f"/{namespace.lstrip('/')}", **node.remappings}.items():
        arguments += ["-r", f"{old}:={new}"]
    return subprocess.Popen(
        [sys.executable, "-m", _MODULES[node.executable], "--ros-args", *arguments],
        stdin=subprocess.DEVNULL,
        preexec_fn=_follow_parent,
    )


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, whose SIGTERM also ends a node that is still importing."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "linux":  # and end with it, even if it is killed
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)


def _stop(children: Children) -> None:
    for child in children.values():
        child.terminate()
    deadline = time.monotonic() + _TIME_TO_FINISH
    for child in children.values():
        try:
            child.wait(max(deadline - time.monotonic(), 0))
        except subprocess.TimeoutExpired:
            child.kill()
            child.wait()


def _exit_status(ended: Mapping[str, int], children: Children, leader: str) -> int:
    """`ended` has the nodes that ended by themselves. Only the leader should, with 0 or 1."""
    if any(child.returncode == 2 for child in children.values()):
        return 2  # and the node has said why
    for name, child in children.items():
        expected = (0, -signal.SIGTERM) if name not in ended else (0, 1) if name == leader else ()
        if child.returncode not in expected:
            print(f"{name} ended early, with exit status {child.returncode}", file=sys.stderr)
            return 1
    return ended[leader]
