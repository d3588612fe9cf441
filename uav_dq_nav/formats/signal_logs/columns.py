"""What the columns of a signal log mean, from the names that loggers usually give them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

_OWNER = "(?:gps|gnss|uav|drone|ue|vehicle|position|pos|location|local)*"
_DEGREES = "(?:deg|degrees?|dd|decimal|wgs84|e7|n|e)*"
_LENGTH = "(?:m|meters?|metres?|ft|feet|mm)?"
_SERVING = (
    "(?:lte|4g|5g|nr|ss|rs|serving|serv|srv|cell|pcell|pcc|spcell|pscell|primary|signal|modem"
    "|average|avg|mean|dl|downlink|value)*"
)
_DECIBELS = "(?:in)?(?:dbm?)?"
_HEIGHT = "(?:altitude|alt|height)"
_PCI = "(?:pci|pcid|phy(?:s|sical)?(?:layer)?(?:cell|ci)(?:id|identity)?|psc)"
_SINR = "(?:sinr|snr|cinr|snir)"

# Names are compared without case, spaces or punctuation. A role's patterns go from best to worst.
_PATTERNS = {
    "lat": [f"{_OWNER}(?:latitude|lat){_DEGREES}"],
    "lon": [f"{_OWNER}(?:longitude|long|lon|lng){_DEGREES}"],
    "x": [f"{_OWNER}(?:x|east){_LENGTH}"],
    "y": [f"{_OWNER}(?:y|north){_LENGTH}"],
    "altitude": [
        f"{_OWNER}(?:{_HEIGHT}?(?:agl|aboveground|abovetakeoff){_HEIGHT}?){_LENGTH}",
        f"{_OWNER}(?:rel(?:ative)?{_HEIGHT}|{_HEIGHT}rel(?:ative)?){_LENGTH}",
        f"{_OWNER}(?:height|z){_LENGTH}",
        f"{_OWNER}{_HEIGHT}(?:a?msl|asl|abovesealevel)?{_LENGTH}",
    ],
    "time": [
        "(?:gps|utc|local|unix|abs|elapsed)?(?:time|timestamp|datetime|timeanddate|stamp|epoch|t)"
        "(?:utc|local|boot)?(?:s|sec|seconds|ms|us|usec|ns)?",
        "date|utc",
    ],
    "sinr": [f"{_SERVING}{_SINR}{_SERVING}{_DECIBELS}"],
    "rsrp": [f"{_SERVING}rsrp{_SERVING}{_DECIBELS}"],
    # Neighbours are named by their PCI, so the serving cell should be too.
    "cell": [
        f"{_SERVING}{_PCI}{_SERVING}",
        "rawcellid|eci|nci|e?cgi",
        f"{_SERVING}(?:cell(?:id|identity|identification|name)?|ci|cid|(?:station|gbs|bs)(?:id)?)",
    ],
    "site": ["node|(?:enb|enodeb|gnb|gnodeb)(?:id)?"],
    "technology": ["networktech|(?:access)?tech(?:nology)?|rat", "network(?:mode|type)"],
    # Not a bare "status", which may as well be that of a GPS receiver that is searching.
    "service": [
        "(?:service|network|reg|registration|modem|modemgeneric)(?:state|status)",
        "service|registration",
    ],
}
ROLES = tuple(_PATTERNS)

_NEIGHBOUR = re.compile(
    r"neighbou?r(?:ing|s)?|neigh|detected|listed|nbr|^n[bc]??(?=\d|cell|pci|rxlev|rsrp|si?nr)"
)
_NEIGHBOUR_PATTERNS = {
    "cell": [f"{_SERVING}{_PCI}{_SERVING}", "cell", "(?:cell)?id"],
    "sinr": _PATTERNS["sinr"],
    "rsrp": [*_PATTERNS["rsrp"], f"{_SERVING}rxlev"],
}
_G_NETTRACK = {"operatorname", "networktech", "networkmode", "qual"}  # it calls RSRP "Level"
_METRES_IN = {"ft": 0.3048, "feet": 0.3048, "mm": 0.001}
_SECONDS_IN = {"ms": 1e-3, "us": 1e-6, "usec": 1e-6, "ns": 1e-9}


@dataclass
class Columns:
    """For each role, the positions of the columns that could fill it, the likeliest first."""

    roles: dict[str, list[int]]
    neighbours: list[dict[str, int]] = field(default_factory=list)

    def has(self, *roles: str) -> bool:
        return all(self.roles.get(role) for role in roles)

    @property
    def has_position(self) -> bool:
        return self.has("lat", "lon") or self.has("x", "y")

    @property
    def has_level(self) -> bool:
        return self.has("sinr") or self.has("rsrp")


def find_columns(header: Sequence[str], named: Mapping[str, str]) -> Columns:
    """`named` maps a role to its column's name; the name `none` leaves the role unfilled."""
    keys = [_key(name) for name in header]
    # `modem.signal.lte.rsrp` and `OSD.latitude` are known by their last part.
    tails = [_key(name.rpartition(".")[2]) for name in header]
    serving = [index for index, key in enumerate(keys) if not _NEIGHBOUR.search(key)]
    roles = {
        role: [
            index
            for pattern in patterns
            for index in serving
            if re.fullmatch(pattern, keys[index]) or re.fullmatch(pattern, tails[index])
        ]
        for role, patterns in _PATTERNS.items()
    }
    if "level" in keys and _G_NETTRACK.intersection(keys):
        roles["rsrp"].insert(0, keys.index("level"))
    for role, name in named.items():
        exact = [index for index, title in enumerate(header) if title.strip() == name]
        roles[role] = (exact or [index for index, key in enumerate(keys) if key == _key(name)])[:1]
    if "x" in named or "y" in named:
        roles["lat"] = roles["lon"] = []
    return Columns(roles, _neighbours(keys))


def _neighbours(keys: Sequence[str]) -> list[dict[str, int]]:
    """Columns such as `RSRP (LTE detected) - 2` and `NCell2`, grouped by their number."""
    slots: dict[tuple[str, ...], dict[str, int]] = {}
    for role, patterns in _NEIGHBOUR_PATTERNS.items():
        for pattern in patterns:
            for index, key in enumerate(keys):
                if not _NEIGHBOUR.search(key):
                    continue
                rest = _NEIGHBOUR.sub("", key)
                if re.fullmatch(pattern, re.sub(r"[45]g|\d+", "", rest)):
                    slot = tuple(re.findall(r"[45]g|\d+|lte|nr", rest))
                    slots.setdefault(slot, {}).setdefault(role, index)
    return [slot for slot in slots.values() if "cell" in slot and len(slot) > 1]


def metres_per_unit(name: str) -> float:
    return next((size for unit, size in _METRES_IN.items() if _key(name).endswith(unit)), 1.0)


def seconds_per_unit(name: str) -> float:
    return next((size for unit, size in _SECONDS_IN.items() if _key(name).endswith(unit)), 1.0)


def is_above_ground(name: str) -> bool:
    return bool(re.search("agl|aboveground|abovetakeoff|rel", _key(name)))


def is_above_sea(name: str) -> bool:
    return bool(re.search("msl|asl|abovesea", _key(name)))


def _key(name: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))
