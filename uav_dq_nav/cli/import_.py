"""`uav-dq-nav import`: adds signal logs and bags to a memory."""

from __future__ import annotations

import argparse
import math
from pathlib import Path

from uav_dq_nav.cli.options import add_options, scenario_from
from uav_dq_nav.coverage.memory_file import load_memory, save_memory
from uav_dq_nav.errors import InputError
from uav_dq_nav.formats.rosbag.bag import is_bag
from uav_dq_nav.formats.signal_logs.columns import ROLES
from uav_dq_nav.formats.signal_logs.from_bag import read_bag_log
from uav_dq_nav.formats.signal_logs.log import SignalLog, read_log
from uav_dq_nav.formats.signal_logs.screen import Elsewhere
from uav_dq_nav.formats.signal_logs.units import UNITS
from uav_dq_nav.scenario.settings import Settings

_OTHER_NAMES = {
    "latitude": "lat",
    "longitude": "lon",
    "alt": "altitude",
    "snr": "sinr",
    "z": "altitude",
    "state": "service",
    "operator": "network",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_options(parser, "scenario", "parameters", "memory", required=("memory",))
    parser.add_argument(
        "logs", nargs="+", type=Path, metavar="LOG", help="a CSV or JSON Lines log, or a bag"
    )
    add_table_options(parser)
    parser.add_argument(
        "--ground",
        type=_metres,
        metavar="METRES",
        help="what the log's altitude reads on the ground (default: 0, or as seen at take-off)",
    )
    parser.add_argument(
        "--network",
        dest="networks",
        action="append",
        default=[],
        metavar="NAME",
        help="of a log with several operators or SIMs, use this one; repeatable, for roaming",
    )
    parser.add_argument(
        "--unit",
        dest="units",
        action="append",
        default=[],
        type=_role_and_unit,
        metavar="ROLE=UNIT",
        help=f"a column's unit, where its name does not give it; repeatable. {_list_units()}",
    )
    for role in ("pose", "signal"):
        parser.add_argument(f"--{role}-topic", metavar="TOPIC", help=f"a bag's {role} topic")


def add_table_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--column",
        dest="columns",
        action="append",
        default=[],
        type=_role_and_name,
        metavar="ROLE=NAME",
        help=f"name a column, or ignore it with `none`; repeatable. Roles: {', '.join(ROLES)}",
    )
    parser.add_argument(
        "--encoding",
        type=_encoding,
        metavar="NAME",
        help="a CSV file's code page, such as gbk or cp1251 (default: Unicode or Windows-1252)",
    )


def run(args: argparse.Namespace) -> int:
    """Nothing is saved, and nothing said, until every log has been read."""
    settings = scenario_from(args, uses_zones=False).settings
    memory = load_memory(args.memory, settings)
    known_before = len(memory.imported)
    lines, elsewhere = [], []
    for path in args.logs:
        try:
            log = _read(path, settings, args)
        except Elsewhere as error:  # `import *.csv` may well take in the flights at other sites
            elsewhere.append(error)
            lines.append(f"skipped {error}")
            continue
        if log.digest in memory.imported:
            lines.append(f"{path}: already imported, as {memory.imported[log.digest]}")
        else:
            source = memory.add_log(path.absolute().name, log.digest, log.survey)
            lines.append(f"{path}: " + "\n  ".join([*log.account(), f"source: {source}"]))
        del log  # before the next long one is read
    if len(elsewhere) == len(args.logs):
        raise InputError(str(elsewhere[0]))
    if len(memory.imported) > known_before:
        save_memory(args.memory, memory)
        lines.append(f"saved {args.memory}")
    # Names from a file may hold a terminal's control codes.
    print("".join(c if c.isprintable() or c == "\n" else " " for c in "\n".join(lines)))
    return 0


def _read(path: Path, settings: Settings, args: argparse.Namespace) -> SignalLog:
    columns, units = dict(args.columns), dict(args.units)
    if not is_bag(path):
        return read_log(path, settings, columns, args.ground, args.encoding, args.networks, units)
    topics = {"pose": args.pose_topic, "signal": args.signal_topic}
    ground = None if columns.get("altitude") == "none" else args.ground or 0.0
    return read_bag_log(path, settings, topics, ground, units)


def _role_and_value(text: str) -> tuple[str, str]:
    role, _, value = (part.strip() for part in text.partition("="))
    role = role.lower().removesuffix(":")  # `lat:=NAME`, as parameters are written
    return _OTHER_NAMES.get(role, role), value


def _role_and_name(text: str) -> tuple[str, str]:
    role, name = _role_and_value(text)
    if role not in ROLES or not name:
        raise argparse.ArgumentTypeError(f"expected ROLE=NAME, with a role of {', '.join(ROLES)}")
    return role, name


def _role_and_unit(text: str) -> tuple[str, str]:
    role, unit = _role_and_value(text.lower())
    if unit not in UNITS.get(role, ()):
        raise argparse.ArgumentTypeError(f"expected ROLE=UNIT. {_list_units()}")
    return role, unit


def _list_units() -> str:
    return "; ".join(f"{role}: {', '.join(units)}" for role, units in UNITS.items())


def _encoding(name: str) -> str:
    try:
        b"x,y,sinr".decode(name, "replace")
    except (LookupError, UnicodeError):
        raise argparse.ArgumentTypeError(f"expected a code page such as gbk: {name}") from None
    return name


def _metres(text: str) -> float:
    try:
        if math.isfinite(float(text)):
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected a number of metres: {text}")
