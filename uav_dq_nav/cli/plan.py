"""`uav-dq-nav plan`: a route and a mission file from the memory, with no flight."""

from __future__ import annotations

import argparse
import math
from pathlib import Path

from uav_dq_nav.cli.options import add_options, scenario_from
from uav_dq_nav.coverage.measurements import Measurements
from uav_dq_nav.coverage.memory import Memory
from uav_dq_nav.coverage.memory_file import load_memory
from uav_dq_nav.errors import InputError
from uav_dq_nav.formats.missions.route_files import ROUTE_FILES, write_route
from uav_dq_nav.planning.doubt import has_evidence
from uav_dq_nav.planning.site_plan import SitePlanner
from uav_dq_nav.report.plan_page import story, write_plan_report
from uav_dq_nav.scenario.settings import Settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_options(parser, "scenario", "parameters", "memory", "out")


def run(args: argparse.Namespace) -> int:
    scenario = scenario_from(args)
    settings, limits = scenario.settings, scenario.settings.link.limits
    route_files = [args.out / name for name in ROUTE_FILES]
    for path in map(Path, settings.no_fly_files):
        if path.resolve() in map(Path.resolve, route_files):
            raise InputError(f"--out: would overwrite {path}, which is one of no_fly_files")
    planner = SitePlanner(settings, _measurements(args.memory, settings))
    plan = planner.plan(limits)
    shown = plan or planner.nearest_plan(limits)

    args.out.mkdir(parents=True, exist_ok=True)
    for path in route_files:  # an earlier run's route must not pass for this one's
        path.unlink(missing_ok=True)
    written = write_route(args.out, scenario.name, settings, plan.track) if plan else []
    print("\n".join(story(planner, shown)), flush=True)
    if plan and settings.origin is None:
        print("route.geojson and route.plan need `origin`, and are not written.")
    write_plan_report(args.out, scenario, planner, shown)
    print("written:", *written, args.out / "report.html")
    return 0 if plan else 1


def _measurements(path: Path | None, settings: Settings) -> Measurements:
    """With no outage limit, only the zones matter, and there need be none."""
    memory = Memory(settings) if path is None else load_memory(path, settings)
    quantity = settings.link.quantity
    is_measured = has_evidence(memory.measurements.records, quantity).any()
    if min(settings.link.limits) < math.inf and not is_measured:
        cause = f"holds no {quantity}" if path and path.exists() else "no memory is there"
        raise InputError(
            f"{path or '--memory'}: {cause}, and an outage limit needs measurements; "
            "make them with `import` or `train`"
        )
    return memory.measurements
