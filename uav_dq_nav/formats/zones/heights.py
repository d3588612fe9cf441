"""A zone's vertical limits, as far as they can be told without knowing the terrain."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import Any

from uav_dq_nav.formats.zones.lengths import FOOT, metres_in
from uav_dq_nav.formats.zones.zone import number

_UNIT_KEYS = ("{}uom", "{}unit", "{}limitunit", "uom{}", "uom", "uomdimensions", "unit", "units")
_GROUND = ("agl", "sfc", "gnd", "asfc")
_IN_WORDS = re.compile(r"(\d+(?:\.\d{1,2})?) *([a-z]+) +([a-z]+)")  # 400 ft AGL


def heights(*places: object) -> tuple[float, float]:
    """Floor and ceiling in metres above the ground, from the first place that states any.

    It reads ED-318's names and ED-269's. A limit that is missing, or not from the ground, is
    infinite, so that the zone is kept.
    """
    for place in places:
        if isinstance(place, dict):
            fields = {key.lower().replace("_", ""): value for key, value in place.items()}
            if fields.keys() & {"lower", "upper", "lowerlimit", "upperlimit"}:
                floor = min(_readings(fields, "lower"), default=-math.inf)
                ceiling = max(_readings(fields, "upper"), default=math.inf)
                if max(floor, 0) < ceiling:  # an empty layer is a placeholder or a slip
                    return floor, ceiling
                break
    return -math.inf, math.inf


def _readings(fields: Mapping[str, Any], end: str) -> list[float]:
    """Each height that the limit may mean: two where no unit is given, none where it is unknown."""
    value = fields.get(end, fields.get(f"{end}limit"))
    unit = next(filter(None, (fields.get(key.format(end)) for key in _UNIT_KEYS)), None)
    reference = fields.get(f"{end}reference") or fields.get(f"{end}verticalreference")
    if isinstance(value, str) and (words := _IN_WORDS.fullmatch(value.strip().lower())):
        value, unit, reference = words.groups()
    height = number(value)
    if height is None or str(reference).strip().lower() not in _GROUND:
        return []
    if unit is None:
        return [height, height * FOOT]
    # Any other unit may be the radius's, and then says nothing of the heights.
    factor = metres_in(unit)
    return [height * factor] if factor in (1.0, FOOT) else []
