"""The unit of a column, judged from its name and from all of its values together."""

from __future__ import annotations

import re
from collections.abc import Callable

import numpy as np

from uav_dq_nav.errors import InputError
from uav_dq_nav.formats.signal_logs.columns import key_of
from uav_dq_nav.formats.signal_logs.values import Floats, number

_LENGTHS: dict[str, Callable[[Floats], Floats]] = {
    "m": lambda v: v,
    "ft": lambda v: v * 0.3048,
    "dm": lambda v: v / 10,
    "cm": lambda v: v / 100,
    "mm": lambda v: v / 1000,
}
# For each role its own unit first, with how to get there from each of the others.
UNITS: dict[str, dict[str, Callable[[Floats], Floats]]] = {
    "sinr": {
        "db": lambda v: v,
        "quectel": lambda v: np.where((v >= 0) & (v <= 250), v / 5 - 20, np.nan),
        "index": lambda v: np.where((v >= 0) & (v <= 127), v / 2 - 23.5, np.nan),
        "tenths": lambda v: v / 10,
        "hundredths": lambda v: v / 100,
        "linear": lambda v: 10 * np.log10(np.where(v >= 0, np.maximum(v, 1e-4), np.nan)),
    },
    "rsrp": {
        "dbm": lambda v: v,
        "negated": lambda v: np.where(v > 0, -v, np.nan),
        "index": lambda v: np.where((v >= 0) & (v <= 97), v - 141, np.nan),
        "tenths": lambda v: v / 10,
        "hundredths": lambda v: v / 100,
    },
    "altitude": _LENGTHS,
    "lat": {
        "deg": lambda v: v,
        "e7": lambda v: v / 1e7,
        "e6": lambda v: v / 1e6,
        "e5": lambda v: v / 1e5,
        "ddmm": lambda v: np.trunc(v / 100) + np.fmod(v, 100) / 60,
        "rad": np.degrees,
        "semicircles": lambda v: v * 180 / 2**31,
    },
}
MEANINGS = {
    "quectel": "Quectel's index, 5 × (dB + 20)",
    "index": "3GPP's index",
    "tenths": "tenths of a dB",
    "hundredths": "hundredths of a dB",
    "linear": "a linear ratio",
    "negated": "dBm without the minus sign",
    "ft": "feet",
    "dm": "decimetres",
    "cm": "centimetres",
    "mm": "millimetres",
    "e7": "degrees × 10^7",
    "e6": "degrees × 10^6",
    "e5": "degrees × 10^5",
    "ddmm": "NMEA's degrees and minutes, ddmm.mmmm",
    "rad": "radians",
    "semicircles": "semicircles",
}
_IN_A_NAME = {
    "tenths": "(?:x10|01dbm?|tenths?)(?:dbm?)?|dbm?10",
    "linear": "lin|linear",
    "ft": "ft|feet",
    "dm": "dm",
    "cm": "cm",
    "mm": "mm",
    "m": "[^a-z]m|meters?|metres?",
}

_OF_A_MODEM = {"sinr": (-40.0, 50.0), "rsrp": (-160.0, -10.0)}
# A noise-limited simulation goes far beyond what a modem reports.
_OF_A_SIMULATOR = {"sinr": (-60.0, 120.0), "rsrp": (-200.0, 30.0)}
_HIGHEST_SINR = 200.0
_MARKERS = (0, 1, 99, 100, 127, 128, 140, 200, 255)  # with either sign; and all from 999 up
_MOST_MARKERS = 4  # different ones in a column
_GLITCHES = 0.01  # the share of a column that may be out of range for no known reason


def unit_in_name(role: str, name: str) -> str | None:
    """The unit that a column's name gives, as in `alt_ft` or `SINR (0.1 dB)`."""
    words = re.sub(r"[\W_]+$", "", name.casefold())
    for unit, ending in _IN_A_NAME.items():
        if unit in UNITS[role] and any(
            re.search(f"(?:{ending})$", n) for n in (key_of(name), words)
        ):
            return unit
    return None


def advice(role: str, units: list[str]) -> str:
    """Names the likely units, each with the option that reads it."""
    return " or ".join(f"{MEANINGS[unit]} (--unit {role}={unit})" for unit in units)


def true_levels(
    raw: Floats, role: str, name: str, unit: str | None = None, expects_high: bool = False
) -> Floats:
    """A column of `sinr` or `rsrp` in dB or dBm, with NaN for the markers of a missing value.

    A column with other values out of range is refused whole: the rest cannot be believed either.
    If the link `expects_high` levels, as in a noise-limited simulation, the range is wider.
    """
    raw = np.where(np.isfinite(raw), raw, np.nan)
    own_unit = next(iter(UNITS[role]))
    is_confirmed, unit = unit == own_unit, unit or unit_in_name(role, name) or own_unit
    values = UNITS[role][unit](raw)
    given = np.isfinite(raw) & ~_markers(raw, values, role)
    low, high = _OF_A_MODEM[role]
    # Indices and tenths are whole numbers.
    is_fractional = (raw[given] % 1 != 0).sum() > given.sum() / 2
    says_db = role == "sinr" and key_of(name).endswith("db")
    if unit == own_unit and (is_fractional or says_db or is_confirmed or expects_high):
        low, high = _OF_A_SIMULATOR[role]
        if role == "sinr" and (is_confirmed or expects_high):
            high = _HIGHEST_SINR
        if is_fractional:
            values = np.maximum(values, low)
    odd = given & ~((values >= low) & (values <= high))
    sound = given & ~odd
    is_one_more_marker = (
        len(np.unique(raw[odd])) == 1 and raw[odd][0] > high and len(np.unique(raw[sound])) >= 5
    )
    if odd.sum() > max(sound.any(), _GLITCHES * given.sum()) and not is_one_more_marker:
        raise InputError(_wrong_unit(raw[given], role, name, unit))
    if role == "sinr" and unit == own_unit and not (is_confirmed or says_db):
        _check_is_not_linear(values[sound], name)
    return np.where(sound, values, np.nan)


def _check_is_not_linear(sinr: Floats, name: str) -> None:
    """Decibels that come close to 0 also cross it. A ratio heaps up just above it."""
    small = sinr[(sinr > 0) & (sinr < 0.5)]
    if len(np.unique(small)) >= 3 and len(small) > 0.1 * len(sinr) and sinr.min() > 0:
        raise InputError(
            f"the values of {name} heap up just above 0 and none is below. They look like "
            f"{advice('sinr', ['linear'])}; for decibels, give --unit sinr=db"
        )


def _markers(raw: Floats, values: Floats, role: str) -> np.ndarray:
    """Values such as 255 or 2147483647, unless they lie among others of their size."""
    low, high = _OF_A_MODEM[role]
    outside = np.isfinite(raw) & ~((values >= low) & (values <= high))
    size = np.abs(raw)
    large = outside & (size >= 999)
    if len(np.unique(raw[large])) > _MOST_MARKERS:
        large = outside & (size >= 32767)
    return large | (outside & np.isin(size, _MARKERS))


def _wrong_unit(raw: Floats, role: str, name: str, tried: str) -> str:
    low, high = _OF_A_MODEM[role]
    likely = []
    for unit, convert in list(UNITS[role].items())[1:]:
        values = convert(raw)
        if unit != tried and np.mean((values >= low) & (values <= high)) > 0.9:
            likely.append(unit)
    if "tenths" in likely:
        likely = [unit for unit in likely if unit not in ("hundredths", "linear")]
    what = "SINR in dB" if role == "sinr" else "RSRP in dBm"
    sign = " are positive; they" if role == "rsrp" and raw.max() > 0 else ""
    message = (
        f"the values of {name}{sign} run from {raw.min():g} to {raw.max():g}, which is no {what}"
    )
    if not likely:
        return f"{message}; is it the right column, and in one unit throughout?"
    return f"{message}. They look like {advice(role, likely)}"


def length_parser(name: str) -> Callable[[str], float]:
    """For the fields of the column `name`, of which one such as `197 ft` may give its own unit."""
    foot = metres(np.ones(1), "", "ft")[0] / metres(np.ones(1), name)[0]

    def parse(text: str) -> float:
        feet = (
            re.fullmatch(r"(.*\d) *(?:ft|feet) *", text, re.IGNORECASE)
            if "t" in text.lower()
            else None
        )
        return foot * number(feet[1]) if feet else number(text)

    return parse


def metres(raw: Floats, name: str, unit: str | None = None) -> Floats:
    values = _LENGTHS[unit or unit_in_name("altitude", name) or "m"](raw)
    return np.where(np.abs(values) <= 1e7, values, np.nan)


def degrees(raw: Floats, unit: str | None = None) -> Floats:
    raw = np.where(np.abs(raw) < 2**31 - 1, raw, np.nan)
    return UNITS["lat"][unit or "deg"](raw)


def is_mavlink(latitude: Floats, longitude: Floats) -> bool:
    """MAVLink gives positions as whole numbers of 10^-7 degrees, and heights in millimetres."""
    sizes = np.abs(latitude) + np.abs(longitude)
    sizes = sizes[(sizes > 0) & (sizes < 2**32 - 2)]
    return bool(len(sizes) and np.median(sizes) > 1e5)
