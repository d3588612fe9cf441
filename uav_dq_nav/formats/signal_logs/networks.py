"""Which operator and SIM each row of a log is of. The drone can use only its own."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.errors import InputError
from uav_dq_nav.formats.signal_logs.columns import Columns
from uav_dq_nav.formats.signal_logs.states import Mask, is_a_technology, says_no_service
from uav_dq_nav.formats.signal_logs.values import is_missing, is_no_id, plain

# What stands in a column such as `provider` or `carrier` and is no operator.
_NO_OPERATOR = re.compile(r"gps|fused|network|passive|[ps]cc\d?|\d{2,4}")
_MOST_SHOWN = 6


@dataclass(frozen=True)
class Networks:
    """For each row and each kind of name (operator, code, SIM), a number; 0 where it has none."""

    rows: NDArray[np.int32]
    names: list[str]  # by that number

    def foreign(self, has_link: Mask, wanted: Sequence[str]) -> Mask:
        """The rows of other networks than the `wanted` ones, or than the log's only one."""
        allowed: list[NDArray[np.int32] | None] = [None] * self.rows.shape[1]
        for name in wanted:
            self._allow(name, allowed, has_link)
        chosen = has_link.copy()
        for kind, numbers in enumerate(allowed):
            if numbers is not None:
                chosen &= np.isin(self.rows[:, kind], numbers)
        foreign = np.zeros(len(has_link), bool)
        most = max((len(numbers) for numbers in allowed if numbers is not None), default=1)
        for column, numbers in zip(self.rows.T, allowed, strict=True):
            own = np.setdiff1d(column[chosen], [0]) if numbers is None else numbers
            if len(own) > most:
                raise InputError(self._several(chosen, bool(wanted)))
            if len(own):
                foreign |= (column > 0) & ~np.isin(column, own)
        if (foreign & has_link).any():  # then a reading that names no network may be of either
            foreign |= has_link & ~self.rows.any(axis=1)
        return foreign

    def _allow(self, name: str, allowed: list[NDArray[np.int32] | None], has_link: Mask) -> None:
        numbers = [k for k, own in enumerate(self.names) if k and _comparable(name) in _forms(own)]
        for kind, before in enumerate(allowed):
            found = np.intersect1d(self.rows[:, kind], numbers)
            if len(found):
                allowed[kind] = found if before is None else np.union1d(before, found)
                return
        raise InputError(f"--network {name}: the log has only {self._listed(has_link)}")

    def _several(self, rows: Mask, has_chosen: bool) -> str:
        advice = (
            "Give one more --network NAME for each that the drone can use"
            if has_chosen
            else "Choose the drone's with --network NAME"
        )
        return f"it has readings of several networks or SIMs: {self._listed(rows)}. {advice}"

    def _listed(self, rows: Mask) -> str:
        kinds, counts = np.unique(self.rows[rows], axis=0, return_counts=True)
        labels = []
        for numbers in kinds[np.argsort(-counts, kind="stable")]:
            if names := [self.names[k] for k in numbers if k]:
                labels.append(names[0] + (f" ({', '.join(names[1:])})" if names[1:] else ""))
        return " and ".join(labels[:_MOST_SHOWN]) + " and more" * (len(labels) > _MOST_SHOWN)


class NetworkReader:
    def __init__(self, columns: Columns, named: Mapping[str, str]) -> None:
        roles = columns.roles
        code = roles["mcc"][:1] + roles["mnc"][:1] if roles["mnc"] else roles["plmn"][:1]
        self._kinds = [("network", [index]) for index in roles["network"]]
        if "network" not in named:
            self._kinds += [("code", code)] * bool(code)
        if named.get("network") != "none":
            self._kinds += [("sim", [index]) for index in roles["sim"]]
        self._numbers = {"": 0}
        self._names = [""]
        self._blocks: list[list[list[int]]] = []

    @property
    def columns(self) -> list[int]:
        return [index for _, indices in self._kinds for index in indices]

    def add(self, fields: Sequence[Sequence[str]]) -> None:
        block = []
        for kind, indices in self._kinds:
            texts = list(zip(*(fields[index] for index in indices), strict=True))
            known = {parts: self._number(_name(kind, parts)) for parts in dict.fromkeys(texts)}
            block.append([known[parts] for parts in texts])
        self._blocks.append(block)

    def networks(self, is_aligned: Mask) -> Networks | None:
        if not self._kinds:
            return None
        rows = np.concatenate([np.array(block, np.int32).T for block in self._blocks])
        rows[~is_aligned] = 0
        return Networks(rows, self._names) if rows.any() else None

    def _number(self, name: str) -> int:
        if name.casefold() not in self._numbers:
            self._numbers[name.casefold()] = len(self._names)
            self._names.append(name)
        return self._numbers[name.casefold()]


def _name(kind: str, parts: Sequence[str]) -> str:
    """The same however it was saved: a spreadsheet makes `1` of `001`."""
    if any(is_missing(part) or is_no_id(part) or says_no_service(part) for part in parts):
        return ""
    texts = [re.sub(r"^(\d+)[.,]0+$", r"\1", plain(part)) for part in parts]
    if kind == "sim":
        return f"SIM {texts[0].removeprefix('sim').strip()[:40]}"
    if code := re.fullmatch(r"(\d{1,3})[-_ /](\d{1,3})|(\d{3})(\d{2,3})", "-".join(texts)):
        country, network = (int(digits) for digits in code.groups() if digits)
        return f"{country:03}-{network:02}" if country else ""
    if kind == "network" and (_NO_OPERATOR.fullmatch(texts[0]) or is_a_technology(texts[0])):
        return ""
    return " ".join(unicodedata.normalize("NFKC", "-".join(parts)).split())[:40]


def _comparable(name: str) -> str:
    return "".join(filter(str.isalnum, (_name("code", [name]) or name).casefold()))


def _forms(name: str) -> tuple[str, ...]:
    """`SIM 1` may be given as `1` or `slot1`."""
    own = _comparable(name)
    return (own, own[3:], f"slot{own[3:]}") if name.startswith("SIM ") else (own,)
