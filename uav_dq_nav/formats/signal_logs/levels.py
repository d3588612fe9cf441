"""A row's SINR and RSRP, from the columns of whichever technology it was on."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from uav_dq_nav.errors import InputError
from uav_dq_nav.formats.signal_logs.columns import is_5g
from uav_dq_nav.formats.signal_logs.states import Mask
from uav_dq_nav.formats.signal_logs.units import true_levels
from uav_dq_nav.formats.signal_logs.values import Floats
from uav_dq_nav.scenario.settings import Link

LEVEL_NAMES = {"sinr": "SINR", "rsrp": "RSRP"}
_NEAR_ZERO = 3.0  # dB
_HIGHEST_MODEM_THRESHOLD = 40.0  # dB

Column = tuple[str, Floats]  # with its name


@dataclass
class LevelReader:
    """Judges columns of levels. Only those that the link's threshold is on must be sound."""

    link: Link
    units: Mapping[str, str]
    notes: list[str] = field(default_factory=list)

    def read(self, role: str, name: str, raw: Floats, is_needed: bool = True) -> Floats:
        expects_high = self.link.threshold > _HIGHEST_MODEM_THRESHOLD
        try:
            return true_levels(raw, role, name, self.units.get(role), expects_high)
        except InputError as error:
            if is_needed and self.link.quantity.startswith(role):
                raise
            self.notes.append(f"warning: not used: {error}")
            return np.full(len(raw), np.nan)

    def serving(
        self, candidates: Mapping[str, list[Column]], on_5g: Mask
    ) -> tuple[dict[str, Column], Mask]:
        """Each role's values, and the rows on which they come from 5G's columns.

        5G beside LTE needs LTE as its anchor, so LTE's levels count where a row has both; or the
        weaker, if the row says that it was on 5G.
        """
        lte, nr = (self._of_one_technology(candidates, is_nr) for is_nr in (False, True))
        if not lte or not nr:
            return lte or nr, np.full(len(on_5g), bool(nr))
        has_lte = np.asarray(np.isfinite([values for _, values in lte.values()]).any(axis=0))
        levels = lte | nr
        for role in lte.keys() & nr.keys():
            (first, anchor), (second, other) = lte[role], nr[role]
            values = np.where(on_5g, np.fmin(anchor, other), np.where(has_lte, anchor, other))
            levels[role] = f"{first} or {second}", values
        return levels, ~has_lte

    def _of_one_technology(
        self, candidates: Mapping[str, list[Column]], is_nr: bool
    ) -> dict[str, Column]:
        levels = {}
        for role in LEVEL_NAMES:
            options = [option for option in candidates.get(role, ()) if is_5g(option[0]) == is_nr]
            if options:
                name, raw = likeliest(options)
                levels[role] = name, self.read(role, name, raw)
        if "sinr" in levels:
            sinr, has_rival = levels["sinr"][1], len(candidates["sinr"]) > 1
            markers = _zero_markers(
                sinr, levels["rsrp"][1] if "rsrp" in levels else None, has_rival
            )
            if markers.any():
                sinr[markers] = np.nan
                self.notes.append(
                    f"a SINR of exactly 0 was taken as missing on {markers.sum():,} rows"
                )
        return {role: column for role, column in levels.items() if np.isfinite(column[1]).any()}


def likeliest(options: list[Column]) -> Column:
    """The first column that is not much emptier than another."""
    filled = [
        np.count_nonzero((v != 0) & (np.abs(v) != 2**31 - 1) & ~np.isnan(v)) for _, v in options
    ]
    return next(o for o, count in zip(options, filled, strict=True) if count >= max(filled) / 2)


def _zero_markers(sinr: Floats, rsrp: Floats | None, has_rival: bool) -> Mask:
    zero = sinr == 0
    other = np.isfinite(sinr) & ~zero
    if not other.any():  # an unused column, or a phone with no SINR
        return zero & (has_rival or (rsrp is not None and len(np.unique(rsrp[rsrp < 0])) >= 5))
    if _zeros_stand_out(sinr):
        return zero
    if rsrp is not None and np.isfinite(rsrp[other]).all():  # the levels go missing together
        return zero & np.isnan(rsrp)
    return zero & False


def _zeros_stand_out(sinr: Floats) -> bool:
    """A true 0 dB is about as common as the values next to it, and lies between such values."""
    heard = sinr[np.isfinite(sinr)]
    zero = heard == 0
    values, counts = np.unique(heard[~zero], return_counts=True)
    if len(values) < 5:  # too little to tell by
        return False
    usual = counts[np.abs(values) <= _NEAR_ZERO].max(initial=0)
    if zero.sum() <= usual + 4 * math.sqrt(usual + 1):  # within chance
        return False
    beside = np.concatenate([heard[1:][zero[:-1] & ~zero[1:]], heard[:-1][zero[1:] & ~zero[:-1]]])
    return bool(np.median(np.abs(beside)) > _NEAR_ZERO)
