"""Lengths in a zone file: their units, and a circle's radius."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any

from uav_dq_nav.errors import InputError
from uav_dq_nav.formats.zones.zone import number

FOOT, NAUTICAL_MILE = 0.3048, 1852.0
_UNITS = {
    "m|met(?:er|re)s?": 1.0,
    "km|kms|kilomet(?:er|re)s?": 1000.0,
    "ft|feet|foot": FOOT,
    "yd|yards?": 3 * FOOT,
    "nm|nmi|nauticalmiles?": NAUTICAL_MILE,
    "mi|sm|(?:statute)?miles?": 1609.344,
}
_WITH_UNIT = re.compile(r"(\d+(?:\.\d+|,\d\d?)?|\.\d+) *([a-z][a-z _.]*)")
_UNIT_WORD = "(?:uom|units?|unitofmeasure(?:ment)?)"
_LEAST_BARE_RADIUS = 10.0  # a smaller number is far more often kilometres or nautical miles


def metres_in(unit: object) -> float | None:
    return next((size for names, size in _UNITS.items() if re.fullmatch(names, plain(unit))), None)


def plain(name: object) -> str:
    """Without case, spaces or punctuation."""
    return "".join(filter(str.isalnum, str(name).lower()))


def radius_of(geometry: Mapping[str, Any], properties: Mapping[str, Any]) -> object:
    """In metres, if it is a number at all."""
    extent = geometry.get("extent")
    places = [place for place in (extent, geometry, properties) if isinstance(place, Mapping)]
    for index, place in enumerate(places):
        for key, given, unit in _stated(place, "(?:circle)?radius"):
            if (value := number(given)) is None:
                return given
            factor = _factor(unit) if unit else _factor_beside(places[index:])
            # ED-269 and ED-318 have the radius in the geometry, and in metres.
            if factor is None and place is properties and 0 < value < _LEAST_BARE_RADIUS:
                raise InputError(
                    f"a {key} of {value:g} with no unit looks like nautical miles or kilometres; "
                    'add "radiusUnit": "NM", "km" or "m"'
                )
            return value * (factor or 1.0)
    raise InputError("a point with no radius encloses no area")


def greatest_reach(*places: object) -> float:
    """The most that any radius or buffer stated in these places could mean, in metres."""
    reaches = [0.0]
    for place in places:
        if isinstance(place, Mapping):
            for _, value, unit in _stated(place, ".*(?:radius|buffer)(?:zone|size|distance)?"):
                reaches.append((number(value) or 0) * (metres_in(unit) or NAUTICAL_MILE))
    return max(reaches)


def _stated(place: Mapping[str, Any], name: str) -> Iterator[tuple[str, object, str]]:
    """Each such length: its key, its value, and any unit in either, as `radius_nm` or `2 km`."""
    for key, value in place.items():
        match = re.fullmatch(f"{name}(?:in)?({'|'.join(_UNITS)})?", plain(key))
        if match is None or value is None:
            continue
        if isinstance(value, Mapping):  # {"value": 2, "unit": "NM"}
            yield key, value.get("value"), str(value.get("unit") or value.get("uom") or "")
        elif number(value) is None and (words := _WITH_UNIT.fullmatch(str(value).strip().lower())):
            yield key, words[1].replace(",", "."), words[2]
        else:
            yield key, value, match[1] or ""


def _factor_beside(places: list[Mapping[str, Any]]) -> float | None:
    """By a key that gives the radius's unit, or else one that gives the unit of everything."""
    fields = {plain(key): value for place in places[::-1] for key, value in place.items() if value}
    for key, unit in fields.items():
        if re.fullmatch(f"(?:radius|distance){_UNIT_WORD}|{_UNIT_WORD}radius", key):
            return _factor(unit)
    has_heights = any(re.match("lower|upper|floor|ceiling|.*(?:alt|height)", key) for key in fields)
    for key, unit in fields.items():
        if re.fullmatch(f"{_UNIT_WORD}|uomdimensions", key):
            if not has_heights and key != "uomdimensions":
                return _factor(unit)
            # Feet may be meant for the heights alone, and metres make the wider circle.
            if plain(unit) != "fl" and _factor(unit) >= 1:
                return _factor(unit)
    return None


def _factor(unit: object) -> float:
    factor = metres_in(unit)
    if factor is None:
        raise InputError(f"the radius's unit {unit!s:.30} is not one of m, km, ft, yd, NM and mi")
    return factor
