"""The options that commands share, so that each means the same everywhere."""

from __future__ import annotations

import argparse
import os
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

from uav_dq_nav.scenario.loader import Scenario, load_scenario
from uav_dq_nav.scenario.parameter_file import parse_override


def add_options(
    parser: argparse.ArgumentParser, *names: str, required: Collection[str] = (), **defaults: object
) -> None:
    """Add shared options by name. A default for `scenario` makes that argument optional."""
    if "scenario" in names:
        names = (*names, "namespace")
    for name in names:
        flags, settings = _OPTIONS[name]
        settings = dict(settings)
        if name in defaults:
            settings["default"] = defaults[name]
            if name == "scenario":
                settings["nargs"] = "?"
        if name in required:
            settings["required"] = True
        elif settings.get("default") is not None:
            settings["help"] += f" (default: {settings['default']})"
        parser.add_argument(*flags, **settings)


def add_bag(parser: argparse.ArgumentParser, roles: Collection[str]) -> None:
    parser.add_argument("bag", metavar="BAG", help="a bag's folder, or an .mcap or .db3 file")
    for role in roles:
        parser.add_argument(
            f"--{role}-topic", metavar="NAME", help=f"the {role} topic, if the bag has several"
        )


def scenario_from(args: argparse.Namespace, uses_zones: bool = True) -> Scenario:
    """If the command `uses_zones`, it prints what became of those in each zone file."""
    scenario = load_scenario(args.scenario, overrides_from(args), args.namespace)
    for note in scenario.zone_notes if uses_zones else ():
        print(note, flush=True)
    return scenario


def overrides_from(args: argparse.Namespace) -> dict[str, object]:
    return dict(map(parse_override, args.parameters or ()))


def whole_number(least: int, most: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        try:
            if least <= int(text) <= most:
                return int(text)
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"expected a whole number from {least} to {most}: {text}")

    return parse


def _path(text: str) -> Path:
    if not text:
        raise argparse.ArgumentTypeError("the path is empty")
    return Path(os.path.expanduser(text))


def _memory_file(text: str) -> Path:
    path = _path(text)
    if path.is_dir():
        raise argparse.ArgumentTypeError(f"{path} is a folder, not a file")
    if not path.exists():
        _folder_to_write(str(path.parent))
    return path


def _folder_to_write(text: str) -> Path:
    """Refused now rather than after the work is done, but not made until there is a result."""
    folder = _path(text)
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir():
        raise argparse.ArgumentTypeError(f"{existing} is not a folder")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise argparse.ArgumentTypeError(f"{existing} cannot be written to")
    return folder


_OPTIONS: dict[str, tuple[tuple[str, ...], dict[str, Any]]] = {
    "scenario": (
        ("scenario",),
        {"metavar": "SCENARIO", "help": "a scenario file, or a bundled one's name such as map2"},
    ),
    "parameters": (
        ("-p", "--param"),
        {
            "dest": "parameters",
            "action": "append",
            "metavar": "NAME:=VALUE",
            "help": "override a parameter, or unset it with `none`; repeatable",
        },
    ),
    "namespace": (
        ("--namespace",),
        {"metavar": "NAME", "help": "of a scenario file for several drones, use this one"},
    ),
    "flights": (
        ("--flights",),
        {"type": whole_number(1, 10**6), "default": 5, "metavar": "N", "help": "flights to fly"},
    ),
    "seed": (
        ("--seed",),
        {
            "type": whole_number(0, 10**15),
            "default": 0,
            "metavar": "N",
            "help": "the same seed gives the same flights",
        },
    ),
    "memory": (
        ("--memory",),
        {"type": _memory_file, "metavar": "FILE", "help": "the file that keeps what was learned"},
    ),
    "out": (
        ("--out",),
        {
            "type": _folder_to_write,
            "default": "out",
            "metavar": "DIR",
            "help": "folder for results",
        },
    ),
}
