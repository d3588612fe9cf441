"""Mission Planner's fences: a list of MAVLink items (.waypoints), or of corners (.fen, .poly)."""

from __future__ import annotations

from uav_dq_nav.errors import InputError, naming
from uav_dq_nav.formats.zones.zone import Volume, Zone, circle, number, outline

# MAVLink's commands, each with whether it keeps in.
_CORNERS = {5001: True, 5002: False}
_CIRCLES = {5003: True, 5004: False}
_RETURN_POINT = 5000
_COMMAND, _SIZE, _POSITION, _FIELDS = 3, 4, slice(8, 10), 12


def is_mission_planner(text: str) -> bool:
    first = text.lstrip()[:200].partition("\n")[0].lower()
    is_a_position = len(first.split()) == 2 and None not in _numbers(first)
    return first.startswith(("qgc wpl", "#saved by")) or is_a_position


def read_mission_planner(text: str) -> list[Zone]:
    is_items = text.lstrip()[:3].lower() == "qgc"
    rows = []
    for count, line in enumerate(text.splitlines(), 1):
        if line.strip() and not line.lstrip().lower().startswith(("#", "qgc")):
            fields = _numbers(line)
            size = _FIELDS if is_items else 2
            if len(fields) != size or (not is_items and None in fields):
                raise InputError(f"line {count}: expected {size} numbers; is the file cut short?")
            rows.append(fields)
    return _from_items(rows) if is_items else _from_corners(rows)


def _numbers(line: str) -> list[float | None]:
    return [number(word.replace(",", ".")) for word in line.split()]


def _from_items(items: list[list[float | None]]) -> list[Zone]:
    zones: list[Zone] = []
    index = 0
    while index < len(items):
        item = items[index]
        command, size, taken = int(item[_COMMAND] or 0), item[_SIZE], 1
        name = f"fence {'circle' if command in _CIRCLES else 'polygon'} {len(zones) + 1}"
        if command in _CIRCLES:
            with naming(name):
                disc = circle(item[_POSITION], size, latitude_first=True)
            zones.append(Zone(name, [Volume(disc)], keep_in=_CIRCLES[command]))
        elif command in _CORNERS:
            taken = max(int(size or 0), 1)  # each corner says how many its polygon has
            same = [
                other[_POSITION]
                for other in items[index : index + taken]
                if (other[_COMMAND], other[_SIZE]) == (command, size)
            ]
            with naming(name):
                if len(same) < taken:
                    raise InputError(f"is incomplete: it has {len(same)} of its {taken} corners")
                shape = outline([same], latitude_first=True)
            zones.append(Zone(name, [Volume(shape)], keep_in=_CORNERS[command]))
        elif command != _RETURN_POINT and index > 0:  # the first item may be home
            raise InputError(
                f"it holds a mission (command {command}), not a fence; in Mission Planner's Plan "
                "view, choose FENCE before you save"
            )
        index += taken
    return zones


def _from_corners(corners: list[list[float | None]]) -> list[Zone]:
    """Both kinds end with their first corner again. A .fen has its return point before that."""
    is_fence = len(corners) > 1 and corners[-1] != corners[0]
    if len(corners) < 4 or corners[-1] != corners[is_fence]:
        raise InputError("the polygon does not end at its first corner; is the file cut short?")
    shape = outline([corners[is_fence:]], latitude_first=True)
    return [Zone("the fence" if is_fence else "the polygon", [Volume(shape)], keep_in=is_fence)]
