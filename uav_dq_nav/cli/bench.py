"""`uav-dq-nav bench`: measure the benchmark's tables."""

from __future__ import annotations

import argparse
import importlib
import sys
from importlib.util import find_spec
from pathlib import Path

from joblib import cpu_count

from uav_dq_nav.bench.cases import QUICK_TIMEOUT, ROWS, Bench
from uav_dq_nav.cli.options import add_options, whole_number
from uav_dq_nav.errors import InputError

# Each is a module of `uav_dq_nav.bench` with `tables(bench) -> list[Table]`.
TABLES = (
    *("trial", "targets", "double", "fleet", "changes", "log_mission", "survey", "speed"),
    *("commands", "physics", "peers", "paper", "soak", "tuning"),
)
_MODULES = {"survey": "survey_tables"}
_LONG_RUNS = ("peers", "paper", "tuning")  # of Algorithm 1
_BY_DEFAULT = TABLES[:-1]
_QUICK = f"every row, from too few flights to judge by; dyna's end after {QUICK_TIMEOUT:g} s"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "tables",
        nargs="*",
        metavar="TABLE",
        help=f"any of {', '.join(TABLES)} (default: all but tuning, the search for the settings"
        " of the paper's learner)",
    )
    parser.add_argument("--quick", action="store_true", help=_QUICK)
    parser.add_argument(
        "--seeds",
        type=whole_number(1, 1000),
        metavar="N",
        help="seeds or missions for each row (default: the table's own)",
    )
    parser.add_argument(
        "--rows",
        type=_row_names,
        default=(),
        metavar="A,B",
        help=f"of trial, targets, double and changes, only these: {', '.join(ROWS)}",
    )
    parser.add_argument(
        "--jobs",
        type=whole_number(1, 1024),
        default=cpu_count(),
        metavar="N",
        help="processes to run at once (default: one for each core)",
    )
    parser.add_argument(
        "--data",
        type=Path,
        metavar="DIR",
        help="the folder of the measured logs and of the trial, whose scripts are then run",
    )
    add_options(parser, "out", out="out/bench")


def _row_names(text: str) -> list[str]:
    names = [name.strip() for name in text.split(",")]
    for name in names:
        if name not in ROWS:
            raise argparse.ArgumentTypeError(f"{name}: no such row; choose from {', '.join(ROWS)}")
    return names


def run(args: argparse.Namespace) -> int:
    for name in args.tables:
        if name not in TABLES:
            raise InputError(f"{name}: no such table; choose from {', '.join(TABLES)}")
    if args.data is not None and not args.data.is_dir():
        raise InputError(f"{args.data}: --data: no such folder")
    bench = Bench(args.out.absolute(), args.quick, args.seeds, args.jobs, args.data, args.rows)
    args.out.mkdir(parents=True, exist_ok=True)
    for name in dict.fromkeys(args.tables or _BY_DEFAULT):
        print(f"Measuring {name} into {args.out}", file=sys.stderr)
        if name in _LONG_RUNS and not find_spec("numba"):
            print("  This is very slow without Numba: install the extra `bench`.", file=sys.stderr)
        module = importlib.import_module(f"uav_dq_nav.bench.{_MODULES.get(name, name)}")
        tables = module.tables(bench)
        for table in tables:
            table.write_csv(args.out)
        text = "\n".join(table.markdown() for table in tables if table.title)
        if args.quick:
            text = f"A quick run: {_QUICK}.\n\n{text}"
        (args.out / f"{name}.md").write_text(text, encoding="utf-8")
        print(text, flush=True)
    return 0
