"""`uav-dq-nav predict`: what the memory's radio map expects at the points of a CSV file."""

from __future__ import annotations

import argparse
import csv
import sys
from pathlib import Path

from uav_dq_nav.cli.import_ import add_table_options
from uav_dq_nav.cli.options import add_options, scenario_from
from uav_dq_nav.coverage.memory_file import load_memory
from uav_dq_nav.errors import InputError
from uav_dq_nav.formats.signal_logs.points import read_points
from uav_dq_nav.formats.signal_logs.positions import in_area
from uav_dq_nav.learning.radio_map import fit_radio_map
from uav_dq_nav.report.units import in_link_unit, std_in_link_unit

_ADDED = ("level", "std", "p_covered")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_options(parser, "scenario", "parameters", "memory", required=("memory",))
    parser.add_argument("points", type=Path, metavar="POINTS", help="a CSV of x,y or lat,lon")
    add_table_options(parser)


def run(args: argparse.Namespace) -> int:
    settings = scenario_from(args, uses_zones=False).settings
    link = settings.link
    if not args.memory.exists():
        raise InputError(f"{args.memory}: no such memory; make one with `import` or `train`")
    measurements = load_memory(args.memory, settings).measurements
    if not len(measurements.bins[link.quantity]):
        raise InputError(
            f"{args.memory}: holds no {link.quantity}, which the link's threshold is on"
        )
    header, rows, points = read_points(args.points, settings, dict(args.columns), args.encoding)
    if outside := int((~in_area(points[:, 0], points[:, 1], settings)).sum()):
        print(f"{args.points}: warning: {outside:,} points lie outside the area", file=sys.stderr)

    expected = fit_radio_map(settings, measurements).predict(points[:, :2])
    level = in_link_unit(link, expected.level)
    std = std_in_link_unit(link, expected.level, expected.reading_std)
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow([*(f"{n}_given" if n in _ADDED else n for n in header), *_ADDED])
    for row, *values in zip(rows, level, std, expected.p_covered, strict=True):
        writer.writerow([*row, *(f"{value:.6g}" for value in values)])
    return 0
