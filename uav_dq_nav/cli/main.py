"""`uav-dq-nav`: finds the command, and turns whatever ends it into an exit status."""

from __future__ import annotations

import argparse
import importlib
import io
import keyword
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from uav_dq_nav.errors import InputError

PROGRAM = "uav-dq-nav"
COMMANDS = {
    "sim": "fly a scenario as ROS 2 nodes",
    "train": "fly the same flights in one process, without ROS",
    "optimum": "find the best route for someone who knows the true coverage",
    "replay": "feed a recorded flight to the navigator and compare the commands",
    "report": "draw the page of a recorded flight",
    "import": "add measured signal logs to a memory",
    "predict": "print the expected signal at the points of a CSV file",
    "plan": "make a route and a mission file from a memory, with no flight",
    "merge": "join the memories of several drones at one site",
    "memory": "list what a memory holds, or take a source out of it",
    "bench": "measure the benchmark tables",
}
BAD_INPUT = 2
# As a shell reports a program ended by SIGINT or SIGPIPE.
INTERRUPTED = 130
CLOSED_PIPE = 141


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see `{self.prog} --help`)")


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a zone's name may not fit the locale
    try:
        status = _run(list(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
    except InputError as error:
        return _complain(str(error), BAD_INPUT)
    except BrokenPipeError:
        # Or Python would fail once more when it flushes on the way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return CLOSED_PIPE
    except OSError as error:
        place = "" if error.filename is None else f"{error.filename}: "
        return _complain(f"{place}{error.strerror or error}", BAD_INPUT)
    except KeyboardInterrupt:
        return _complain("interrupted", INTERRUPTED)
    return status


def command_parser(command: str) -> argparse.ArgumentParser:
    """Only now is the command's module imported: none waits for, or needs, another's libraries."""
    name = command + "_" * keyword.iskeyword(command)
    module = importlib.import_module(f"uav_dq_nav.cli.{name}")
    parser = _Parser(prog=f"{PROGRAM} {command}", description=COMMANDS[command], allow_abbrev=False)
    module.add_arguments(parser)
    parser.set_defaults(run=module.run)
    return parser


def _run(argv: list[str]) -> int:
    listing = "\n".join(f"  {name:9}{summary}" for name, summary in COMMANDS.items())
    parser = _Parser(
        prog=PROGRAM,
        description="Fly a drone to its goal without losing the cellular link for too long.",
        epilog=f"commands:\n{listing}\n\n`{PROGRAM} COMMAND --help` gives a command's options.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("command", choices=COMMANDS, metavar="COMMAND", help="one of those below")
    command = parser.parse_args(argv[:1]).command
    args = command_parser(command).parse_intermixed_args(argv[1:])
    return int(args.run(args))


def _complain(message: str, status: int) -> int:
    # Names from a file may hold line breaks or a terminal's control codes.
    line = "".join(character if character.isprintable() else " " for character in message)
    print(f"{PROGRAM}: {line}", file=sys.stderr)
    return status
