"""`uav-dq-nav merge`: joins the memories of one site."""

from __future__ import annotations

import argparse
from itertools import combinations
from pathlib import Path

from uav_dq_nav.cli.memory import existing_memory, listing
from uav_dq_nav.cli.options import add_options
from uav_dq_nav.coverage.memory import Memory, merge_memories
from uav_dq_nav.coverage.memory_file import update_file
from uav_dq_nav.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="a memory to read")
    add_options(parser, "memory", required=("memory",))


def run(args: argparse.Namespace) -> int:
    memories = {path: existing_memory(path) for path in args.files}
    _check_sites(memories)

    def joined(stored: Memory | None) -> Memory:
        """What the output file holds already stays in it."""
        if stored is None:
            return merge_memories(list(memories.values()))
        memories[args.memory] = stored
        _check_sites(memories)
        merged = merge_memories(list(memories.values()))
        merged.drops, merged.in_progress = stored.drops, stored.in_progress
        return merged

    print(*listing(update_file(args.memory, joined)), f"saved {args.memory}", sep="\n")
    return 0


def _check_sites(memories: dict[Path, Memory]) -> None:
    for first, second in combinations(memories, 2):
        if mismatch := memories[second].site.mismatch(memories[first].site):
            raise InputError(f"{second}: memory is of another site than {first}: {mismatch}")
