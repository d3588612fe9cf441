"""`uav-dq-nav replay`: does the navigator still command what a bag recorded?"""

from __future__ import annotations

import argparse
import sys

from uav_dq_nav.cli.options import add_bag, add_options, scenario_from
from uav_dq_nav.coverage.memory_file import save_memory
from uav_dq_nav.replay import replay

_ROLES = ("pose", "signal", "command")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_options(parser, "scenario", "parameters", "seed", "memory")
    add_bag(parser, _ROLES)


def run(args: argparse.Namespace) -> int:
    topics = {role: getattr(args, f"{role}_topic") for role in _ROLES}
    result = replay(scenario_from(args), args.bag, args.seed, args.memory, topics)
    for warning in result.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    if args.memory is not None:
        save_memory(args.memory, result.memory)
        print(f"learned from the bag: {args.memory}")
    if result.identical:
        print(f"all {result.commands} commands are identical")
        return 0
    print(f"{result.differing} of {result.commands} commands differ")
    print(f"first difference: {result.first_difference}")
    return 1
