"""Asks ModemManager's command line, `mmcli`, about one modem. No ROS in here."""

from __future__ import annotations

import json
import os
import subprocess
from typing import Any

_TIMEOUT = 2.0  # s


class ModemError(Exception):
    """The modem cannot tell what is on the air, which differs from hearing nothing."""


def query(selector: str, *options: str) -> Any:
    """What the answer has under `modem`. Its scalars are text, and `--` where missing."""
    output = run(selector, "--output-json", *options)
    try:
        return at(json.loads(output), "modem")
    except ValueError:
        raise ModemError(f"mmcli did not answer in JSON: {output[:60]!r}") from None


def run(selector: str, *options: str) -> str:
    try:
        done = subprocess.run(
            ["mmcli", f"--modem={selector}", *options],
            env=os.environ | {"LC_ALL": "C"},  # or decimals may come with commas
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_TIMEOUT,
        )
    except OSError as error:
        raise ModemError(f"mmcli: {error.strerror}; is ModemManager installed?") from None
    except subprocess.TimeoutExpired:
        raise ModemError(f"mmcli gave no answer in {_TIMEOUT:g} s") from None
    if done.returncode:
        raise ModemError(f"mmcli: {' '.join(done.stderr.split()) or 'failed'}")
    return done.stdout


def at(tree: Any, *keys: str) -> Any:
    for key in keys:
        tree = tree.get(key) if isinstance(tree, dict) else None
    return tree
