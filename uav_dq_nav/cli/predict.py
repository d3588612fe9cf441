"""`uav-dq-nav predict`: what the memory's radio map expects at the points of a CSV file."""

from __future__ import annotations

import argparse
import csv
import sys
from pathlib import Path

import numpy as np

from uav_dq_nav.cli.import_ import add_table_options
from uav_dq_nav.cli.options import add_options, scenario_from
from uav_dq_nav.coverage.memory_file import load_memory
from uav_dq_nav.errors import InputError
from uav_dq_nav.formats.signal_logs.points import read_points
from uav_dq_nav.formats.signal_logs.positions import in_area
from uav_dq_nav.planning.doubt import CAUSES, has_evidence
from uav_dq_nav.planning.present_map import PresentMap
from uav_dq_nav.report.units import in_link_unit, std_in_link_unit

_ADDED = ("level", "std", "p_covered")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_options(parser, "scenario", "parameters", "memory", required=("memory",))
    parser.add_argument(
        "points", type=Path, metavar="POINTS", help="a CSV of x,y or lat,lon, and z"
    )
    add_table_options(parser)


def run(args: argparse.Namespace) -> int:
    settings = scenario_from(args, uses_zones=False).settings
    link = settings.link
    if not args.memory.exists():
        raise InputError(f"{args.memory}: no such memory; make one with `import` or `train`")
    measurements = load_memory(args.memory, settings).measurements
    if not has_evidence(measurements.records, link.quantity).any():
        raise InputError(
            f"{args.memory}: holds no {link.quantity}, which the link's threshold is on"
        )
    header, rows, points = read_points(args.points, settings, dict(args.columns), args.encoding)
    warnings = {"lie outside the area": ~in_area(points[:, 0], points[:, 1], settings)}
    radio_map = PresentMap(settings, measurements)
    doubtful = radio_map.find_doubt().by_cause(points)
    warnings |= {f"are doubtful: {cause}": own for cause, own in zip(CAUSES, doubtful, strict=True)}
    for words, concerned in warnings.items():
        if count := concerned.sum():
            share = f"{count:,} of {len(points):,} points"
            print(f"{args.points}: warning: {share} {words}", file=sys.stderr)

    expected = radio_map.predict(points)
    level = in_link_unit(link, expected.level)
    std = std_in_link_unit(link, expected.level, expected.reading_std)
    # Rows are often dropped because the link was lost, so the good ones around prove nothing.
    p_covered = np.minimum(expected.p_covered, np.where(doubtful[0], 0.5, 1.0))
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow([*(f"{n}_given" if n in _ADDED else n for n in header), *_ADDED])
    for row, *values in zip(rows, level, std, p_covered, strict=True):
        writer.writerow([*row, *(f"{value:.6g}" for value in values)])
    return 0
