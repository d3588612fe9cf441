"""`uav-dq-nav report`: the page of a recorded flight."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from uav_dq_nav.cli.options import add_bag, add_options, scenario_from
from uav_dq_nav.coverage.memory_file import load_memory
from uav_dq_nav.errors import InputError, naming
from uav_dq_nav.formats.rosbag.bag import read_bag
from uav_dq_nav.report.history import describe
from uav_dq_nav.report.recorded_page import report_bag

_ROLES = ("pose", "signal")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_options(parser, "scenario", "parameters", "memory", "out")
    add_bag(parser, _ROLES)


def run(args: argparse.Namespace) -> int:
    scenario, path = scenario_from(args), Path(args.bag).expanduser()
    if args.memory is not None and not args.memory.exists():
        raise InputError(f"{args.memory}: no such file; report only reads a memory")
    memory = None if args.memory is None else load_memory(args.memory, scenario.settings)
    topics = {role: getattr(args, f"{role}_topic") for role in _ROLES}
    bag = read_bag(path, topics, scenario.settings.safety.pose_timeout)
    for warning in bag.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    with naming(path):
        results = report_bag(args.out, scenario, bag, memory)
    for result in results:
        print(f"flight {result.flight}: {describe(result)}")
    print(f"report: {args.out / 'report.html'}")
    return 0
