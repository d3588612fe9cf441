"""The cells and levels in `mmcli`'s answers."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from uav_dq_nav.ros.modem.mmcli import at

LTE, NR = "lte", "5gnr"
_SIGNAL_KEYS = {LTE: "lte", NR: "5g"}
# Modems give numbers such as 0 or -32768 for "unknown". These bounds hold all that 3GPP reports,
# but for a positive RSRQ, which is too rare to be told from such a 0.
_RANGES = {"sinr_db": (-40.0, 50.0), "rsrp_dbm": (-156.0, -30.0), "rsrq_db": (-43.0, -0.1)}
_SECONDARY = ("2", "4")  # serving cell types: further carriers, which the link can do without

Levels = dict[str, float]  # by the name of a `Reading`'s field


@dataclass(frozen=True)
class Cell:
    technology: str
    name: str  # empty where the list does not tell
    cell_id: int | None
    is_serving: bool
    levels: Levels


def parse_signal(signal: Any) -> dict[str, Levels]:
    """From `--signal-get`: the serving cell's levels, for each technology that has some."""
    levels = {name: _levels(at(signal, key), "snr") for name, key in _SIGNAL_KEYS.items()}
    return {technology: own for technology, own in levels.items() if own}


def parse_cells(lines: Any) -> list[Cell]:
    """From `--get-cell-info`: the LTE and 5G cells."""
    cells = []
    for line in lines if isinstance(lines, list) else ():
        pairs = (pair.partition(": ") for pair in str(line).split(", "))
        cell = {key: value for key, _, value in pairs}
        if (technology := cell.get("cell type")) not in (LTE, NR):
            continue
        channel = cell.get("earfcn") or cell.get("nrarfcn")
        physical_id, cell_id = hexadecimal(cell.get("physical ci")), hexadecimal(cell.get("ci"))
        # By channel and physical id where possible: a neighbour has no other, and may serve next.
        name = name_by_id(technology, cell_id)
        if channel and physical_id is not None:
            name = f"{technology}-{channel}-{physical_id}"
        is_serving = (
            cell.get("serving") == "yes" and cell.get("serving cell type") not in _SECONDARY
        )
        cells.append(Cell(technology, name, cell_id, is_serving, _levels(cell, "sinr")))
    return cells


def name_by_id(technology: str, cell_id: int | None) -> str:
    return f"{technology}-ci-{cell_id}" if cell_id else ""


def hexadecimal(text: Any) -> int | None:
    try:
        return int(text, 16)
    except (TypeError, ValueError):
        return None


def sinr_from_rsrq(rsrq_db: float) -> float:
    """The least-squares line of three LTE surveys from a drone; docs/modem.md has its error."""
    return round(1.85 * rsrq_db + 24.5, 1)


def _levels(values: Any, sinr_key: str) -> Levels:
    levels = {}
    for field, key in (("sinr_db", sinr_key), ("rsrp_dbm", "rsrp"), ("rsrq_db", "rsrq")):
        try:
            level = float(at(values, key))
        except (TypeError, ValueError):
            continue
        if _RANGES[field][0] <= level <= _RANGES[field][1]:
            levels[field] = level
    return levels
