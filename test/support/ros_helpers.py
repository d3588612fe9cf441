"""Starts nodes as separate processes and talks to them. conftest.py makes the domain private.

with Probe() as probe:
    node = probe.start("uav_dq_nav.ros.nodes.navigator_node", {"scenario": "map1"})
    commands = probe.listen(TwistStamped, "cmd_vel")
    probe.wait_for(lambda: commands)
    assert node.stop() == 0
"""

import itertools
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

rclpy = pytest.importorskip("rclpy")

from rclpy.executors import SingleThreadedExecutor  # noqa: E402
from std_srvs.srv import Trigger  # noqa: E402

PATIENCE = 120  # s; only a failing test waits this long
_numbers = itertools.count()


class Process:
    """A Python module running in a process group of its own."""

    def __init__(self, module, *arguments):
        handle, name = tempfile.mkstemp(suffix=".log")
        self._log = Path(name)
        self.popen = subprocess.Popen(
            [sys.executable, "-m", module, *map(str, arguments)],
            stdout=handle,
            stderr=handle,
            start_new_session=True,
        )
        os.close(handle)

    @property
    def output(self):
        return self._log.read_text()

    def wait(self):
        return self.popen.wait(PATIENCE)

    def stop(self, number=signal.SIGINT):
        self.popen.send_signal(number)
        return self.wait()

    def discard(self):
        if self.popen.poll() is None:
            os.killpg(self.popen.pid, signal.SIGKILL)
            self.wait()
        print(self.output)  # pytest shows it if the test failed
        self._log.unlink()


class Probe:
    """The test's own node, in a fresh namespace that the nodes it starts share."""

    def __init__(self):
        self.namespace = f"/test_{os.getpid()}_{next(_numbers)}"
        self._context = rclpy.Context()
        rclpy.init(args=[], context=self._context)
        self.node = rclpy.create_node("probe", namespace=self.namespace, context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._processes = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self._processes:
            process.discard()
        self._executor.shutdown()
        self.node.destroy_node()
        rclpy.shutdown(context=self._context)

    def run(self, module, *arguments):
        """Run any module, until the probe closes at the latest."""
        self._processes.append(Process(module, *arguments))
        return self._processes[-1]

    def start(self, module, parameters=None, params_file=None, remap=None):
        """Run a node in the probe's namespace."""
        arguments = ["--ros-args", "-r", f"__ns:={self.namespace}"]
        if params_file:
            arguments += ["--params-file", params_file]
        for name, value in (parameters or {}).items():
            arguments += ["-p", f"{name}:={json.dumps(value, default=str)}"]
        for old, new in (remap or {}).items():
            arguments += ["-r", f"{old}:={new}"]
        return self.run(module, *arguments)

    def listen(self, message_type, topic, qos=1000):
        """A list that grows with the topic's messages while the probe spins."""
        messages = []
        self.node.create_subscription(message_type, topic, messages.append, qos)
        return messages

    def wait_for(self, condition):
        """Spin until `condition()` is true, and return its value."""
        deadline = time.monotonic() + PATIENCE
        while not (value := condition()):
            assert time.monotonic() < deadline, "waited in vain"
            crashed = [p for p in self._processes if "Traceback" in p.output]
            assert not crashed, crashed[0].output
            self._executor.spin_once(timeout_sec=0.02)
        return value

    def call(self, service, service_type=Trigger, request=None):
        client = self.node.create_client(service_type, service)
        self.wait_for(client.service_is_ready)
        answer = client.call_async(request or service_type.Request())
        self.wait_for(answer.done)
        self.node.destroy_client(client)
        return answer.result()
