"""What the columns of a signal log mean, from the names that loggers usually give them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

_OWNER = "(?:gps|gnss|uav|drone|ue|vehicle|position|pos|location|local)*"
_DEGREES = "(?:deg|degrees?|dd|decimal|wgs84|e7|n|e)*"
_LENGTH = "(?:in)?(?:m|meters?|metres?|ft|feet|mm|cm|dm)?"
_SERVING = (
    "(?:lte|4g|5g|nr|ss|rs|serving|serv|srv|cell|pcell|pcc|spcell|pscell|primary|signal|modem"
    "|average|avg|mean|dl|downlink|value)*"
)
_DECIBELS = "(?:in)?(?:x10|01(?=db)|tenths?|raw|index|idx|lin|linear)?(?:dbm?(?:x?10)?)?"
_HEIGHT = "(?:altitude|alt|height)"
_PCI = f"{_SERVING}(?:pci|pcid|phy(?:s|sical)?(?:layer)?(?:cell|ci)(?:id|identity)?|psc){_SERVING}"
_SINR = "(?:sinr|snr|cinr|snir)"
_TIME = (
    "(?:gps|utc|local|unix|abs|elapsed|device|system|log)?"
    "(?:time|timestamp|datetime|timeanddate|stamp|epoch|t|ts|(?:measured|recorded|created)at)"
    "(?:utc|local|boot)?(?:s|sec|seconds|ms|us|usec|ns)?"
)
_OF_THE_NETWORK = "(?:serving|registered|network|net|cell|lte|sim)?"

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
    "time": [_TIME, "date|utc"],
    "date": ["date|day|utc", _TIME],
    "sinr": [f"{_SERVING}{_SINR}{_SERVING}{_DECIBELS}"],
    "rsrp": [f"{_SERVING}rsrp{_SERVING}{_DECIBELS}"],
    # Neighbours are named by their PCI, so the serving cell should be too.
    "cell": [
        _PCI,
        "rawcellid|eci|nci|e?cgi",
        f"{_SERVING}(?:cell(?:id|identity|identification|name)?|ci|cid|(?:station|gbs|bs)(?:id)?)",
    ],
    "site": ["node|(?:enb|enodeb|gnb|gnodeb)(?:id)?"],
    "channel": [f"{_SERVING}[en]?arfcn{_SERVING}"],
    "serving": ["(?:is)?(?:serving(?:cell)?|registered|primary)|(?:cell)?connectionstatus"],
    "technology": [
        "networktech|(?:access)?tech(?:nolog(?:y|ies))?|rat|act",
        "net(?:work)?(?:mode|type)",
    ],
    # Other columns, such as a bare "status", are known by their values.
    "service": [
        "(?:service|srv|network|net|reg|registration|modem|modemgeneric|connection|link)"
        "(?:state|status|stat)",
        "service|registration|reg|c(?:e|g|5g)?reg(?:stat|state|status)?|stat",
    ],
    "network": [
        f"{_OF_THE_NETWORK}(?:operator|oper|op|provider|carrier|mno)(?:name|alpha(?:long|short)?)?",
        "network(?:name)?|cops",
    ],
    "sim": [
        "(?:sim|simcard)?slot(?:id|index)?|sim(?:id|index|card|no)?|sub(?:scription)?id|iccid|imsi|imei"
        "|modem(?:id|index)?"
    ],
}
ROLES = tuple(_PATTERNS)
_PATTERNS |= {
    "mcc": [f"{_OF_THE_NETWORK}mcc"],
    "mnc": [f"{_OF_THE_NETWORK}mnc"],
    "plmn": [f"{_OF_THE_NETWORK}(?:plmn(?:id)?|mccmnc|operator(?:code|id|numeric))"],
    "old_level": [".*(?:rscp|ecio|ecno).*|.*(?:gsm|umts|wcdma|[23]g).*(?:rssi|rxlev|level|dbm)"],
}
_OF_ANOTHER_RADIO = re.compile("gps|gnss|wifi|wlan|lora|telemetry|^rc")

_NEIGHBOUR = re.compile(
    r"neighbou?r(?:ing|s)?|neigh|detected|listed|nbr|^n[bc]??(?=\d|cell|pci|rxlev|rsrp|si?nr)"
)
_NEIGHBOUR_PATTERNS = {
    "cell": [_PCI, "cell", "(?:cell)?id"],
    "channel": _PATTERNS["channel"],
    "sinr": _PATTERNS["sinr"],
    "rsrp": [*_PATTERNS["rsrp"], f"{_SERVING}rxlev"],
}
_G_NETTRACK = {"operatorname", "networktech", "networkmode", "qual"}  # it calls RSRP "Level"
_COMPILED = {
    role: [re.compile(p).fullmatch for p in patterns] for role, patterns in _PATTERNS.items()
}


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
    keys = [key_of(name) for name in header]
    # `modem.signal.lte.rsrp` and `OSD.latitude` are known by their last part.
    tails = [key_of(name.rpartition(".")[2]) for name in header]
    serving = [index for index, key in enumerate(keys) if not _NEIGHBOUR.search(key)]
    roles = {
        role: list(
            dict.fromkeys(
                index
                for matches in patterns
                for index in serving
                if matches(keys[index]) or matches(tails[index])
            )
        )
        for role, patterns in _COMPILED.items()
    }
    for role in ("sinr", "rsrp", "service", "network"):
        roles[role] = [index for index in roles[role] if not _OF_ANOTHER_RADIO.search(keys[index])]
    if roles["mcc"] and "net" in keys:  # OpenCelliD's name
        roles["mnc"].append(keys.index("net"))
    if "level" in keys and _G_NETTRACK.intersection(keys):
        roles["rsrp"].insert(0, keys.index("level"))
    for role, name in named.items():
        exact = [index for index, title in enumerate(header) if title.strip() == name]
        roles[role] = (exact or [index for index, key in enumerate(keys) if key == key_of(name)])[
            :1
        ]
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
    return [slot for slot in slots.values() if "cell" in slot and slot.keys() & {"sinr", "rsrp"}]


def is_neighbour(key: str) -> bool:
    return bool(_NEIGHBOUR.search(key))


def is_5g(name: str) -> bool:
    key = re.sub(f"(?:rs)?{_SINR}", "", key_of(name))
    return bool(re.search("^ss|ss(?:rsrp)?$|nr|5g|pscell|^nci$|^narfcn$", key))


def is_physical_id(name: str) -> bool:
    return any(re.fullmatch(_PCI, key_of(part)) for part in (name, name.rpartition(".")[2]))


def is_sector(name: str) -> bool:
    """G-NetTrack's CellID is only the sector's number."""
    return key_of(name) in ("cellid", "cell", "cid", "ci")


def is_above_ground(name: str) -> bool:
    return bool(re.search("agl|aboveground|abovetakeoff|rel", key_of(name)))


def is_above_sea(name: str) -> bool:
    return bool(re.search("msl|asl|abovesea", key_of(name)))


def key_of(name: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))
