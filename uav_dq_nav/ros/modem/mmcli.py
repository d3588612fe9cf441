"""Signal readings from ModemManager's command line, `mmcli`. No ROS in here."""

from __future__ import annotations

import json
import os
import subprocess
from typing import Any

from uav_dq_nav.coverage.readings import Reading

REFRESH_PERIOD = 1  # s, the shortest that ModemManager offers
_TIMEOUT = 2.0  # s
_CELL_INFO_PAUSE = 30  # polls; many modems lack it, and some hang on it
_ON_NETWORK = ("registered", "connecting", "connected", "disconnecting")
_OFF_NETWORK = ("enabled", "searching")
# Each technology's name in a cell's description, with its name in --signal-get and its channel.
_TECHNOLOGIES = {"lte": ("lte", "earfcn"), "5gnr": ("5g", "nrarfcn")}
# Modems give numbers such as 0 or -32768 for "unknown". These bounds hold all that 3GPP reports.
_RSRP_RANGE = (-156.0, -30.0)
_SINR_RANGE = (-40.0, 50.0)


class ModemError(Exception):
    """The modem cannot tell what is on the air, which differs from hearing nothing."""


class Modem:
    def __init__(self, selector: str) -> None:
        self._selector = selector
        self._polls_to_cell_info = 0

    def read(self) -> list[Reading]:
        """The cells heard now. Nothing is assumed of earlier calls: the modem may be a new one."""
        state = _at(self._query(), "generic", "state")
        if state in _OFF_NETWORK:
            return []  # the cached signal values are those from before the network was lost
        if state not in _ON_NETWORK:
            raise ModemError(f"the modem's state is {state}")
        signal = _at(self._query("--signal-get"), "signal")
        if _at(signal, "refresh", "rate") != str(REFRESH_PERIOD):
            self._run(f"--signal-setup={REFRESH_PERIOD}")
            self._polls_to_cell_info = 0
            raise ModemError("the modem has just been asked to measure")
        cells = self._cells()
        readings = parse_readings(signal, cells, "" if cells else self._cell_id())
        if not readings:
            raise ModemError("the modem is registered, but gives no LTE or 5G level")
        return readings

    def _cells(self) -> list[str]:
        if self._polls_to_cell_info:
            self._polls_to_cell_info -= 1
            return []
        try:
            cells = _at(self._query("--get-cell-info"), "generic", "cell-info")
        except ModemError:
            self._polls_to_cell_info = _CELL_INFO_PAUSE
            return []
        return [str(cell) for cell in cells] if isinstance(cells, list) else []

    def _cell_id(self) -> str:
        try:
            return str(_at(self._query("--location-get"), "location", "3gpp", "cid") or "")
        except ModemError:
            return ""

    def _query(self, *options: str) -> Any:
        output = self._run("--output-json", *options)
        try:
            return _at(json.loads(output), "modem")
        except ValueError:
            raise ModemError(f"mmcli did not answer in JSON: {output[:60]!r}") from None

    def _run(self, *options: str) -> str:
        try:
            done = subprocess.run(
                ["mmcli", f"--modem={self._selector}", *options],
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


def parse_readings(signal: Any, cells: list[str], cell_id: str = "") -> list[Reading]:
    """Join `--signal-get`, which has the serving cell's SINR, with `--get-cell-info`'s cells.

    `cell_id`, from `--location-get`, names the serving cell if `cells` does not.
    """
    described = [_describe(cell) for cell in cells]
    readings: dict[str, Reading] = {}
    for technology, (signal_key, channel_key) in _TECHNOLOGIES.items():
        own = [cell for cell in described if cell.get("cell type") == technology]
        serving = next((cell for cell in own if cell.get("serving") == "yes"), {"ci": cell_id})
        for cell in (serving, *(cell for cell in own if cell is not serving)):
            station = _station(technology, cell.get(channel_key), cell)
            sinr, rsrp = cell.get("sinr"), cell.get("rsrp")
            sinr_db, rsrp_dbm = _number(sinr, _SINR_RANGE), _number(rsrp, _RSRP_RANGE)
            if cell is serving:
                station = station or f"{technology}-serving"
                if sinr_db is None:
                    sinr_db = _number(_at(signal, signal_key, "snr"), _SINR_RANGE)
                if rsrp_dbm is None:
                    rsrp_dbm = _number(_at(signal, signal_key, "rsrp"), _RSRP_RANGE)
            if station and (sinr_db, rsrp_dbm) != (None, None):
                # Some modems list the serving cell again among its neighbours.
                readings.setdefault(station, Reading(station, sinr_db, rsrp_dbm))
    return list(readings.values())


def _describe(cell: str) -> dict[str, str]:
    pairs = (pair.partition(": ") for pair in cell.split(", "))
    return {key: value for key, _, value in pairs}


def _station(technology: str, channel: str | None, cell: dict[str, str]) -> str:
    """By channel and physical id where possible: a neighbour has no other, and may serve next."""
    physical_id, cell_id = _hexadecimal(cell.get("physical ci")), _hexadecimal(cell.get("ci"))
    if channel and physical_id is not None:
        return f"{technology}-{channel}-{physical_id}"
    return f"{technology}-ci-{cell_id}" if cell_id else ""


def _hexadecimal(text: str | None) -> int | None:
    try:
        return int(text or "", 16)
    except ValueError:
        return None


def _number(text: Any, bounds: tuple[float, float]) -> float | None:
    try:
        value = float(text)
    except (TypeError, ValueError):
        return None
    return value if bounds[0] <= value <= bounds[1] else None


def _at(tree: Any, *keys: str) -> Any:
    for key in keys:
        tree = tree.get(key) if isinstance(tree, dict) else None
    return tree
