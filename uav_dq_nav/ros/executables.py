"""What `ros2 run` and the launch files start.

A node needs a second for its imports. Ctrl-C in that time, or a launch that ends because another
node has failed, must not print a traceback. So this module imports nothing slow.
"""

from __future__ import annotations

import importlib
import os
import signal


def _run(module: str) -> int:
    # Until the node spins there is nothing to save. A KeyboardInterrupt could be lost in an import.
    signal.signal(signal.SIGINT, lambda *_: os._exit(0))
    return importlib.import_module(f"uav_dq_nav.ros.{module}").main()


def navigator() -> int:
    return _run("nodes.navigator_node")


def radio_sim() -> int:
    return _run("nodes.radio_node")


def vehicle_sim() -> int:
    return _run("nodes.vehicle_node")


def px4_adapter() -> int:
    return _run("px4.node")


def mavros_adapter() -> int:
    return _run("mavros.node")


def ardupilot_adapter() -> int:
    return _run("mavros.ardupilot_node")


def gazebo_adapter() -> int:
    return _run("gazebo.node")


def await_altitude() -> int:
    return _run("mavros.altitude_node")


def modem() -> int:
    return _run("modem.node")
