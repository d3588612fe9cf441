"""`uav-dq-nav sim`: the simulated flights as ROS 2 nodes, the same that `sim.launch.py` starts."""

from __future__ import annotations

import argparse

from uav_dq_nav.cli.options import add_options, scenario_from
from uav_dq_nav.ros.launch_support.processes import run_sim
from uav_dq_nav.ros.options import SimOptions, options_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    names = ("scenario", "parameters", "flights", "seed", "memory", "out")
    add_options(parser, *names, scenario="map1")
    parser.add_argument("--record", action="store_true", help="record a bag at DIR/bag")
    parser.add_argument(
        "--real-time-factor",
        metavar="X",
        help="simulated seconds in a real one (default: as fast as the nodes can go)",
    )


def run(args: argparse.Namespace) -> int:
    return run_sim(scenario_from(args), options_from(SimOptions, vars(args)))
