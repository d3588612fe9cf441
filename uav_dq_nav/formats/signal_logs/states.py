"""What a log says in words of the modem's state, in whichever columns it says it.

The words are those of Android, ModemManager, QMI, MBIM and the common modems' AT replies.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.errors import InputError
from uav_dq_nav.formats.signal_logs.columns import Columns, is_neighbour, key_of
from uav_dq_nav.formats.signal_logs.values import is_missing, number

Mask = NDArray[np.bool_]
Meanings = NDArray[np.uint16]

# What one field may say, a bit for each.
_DOWN, _DOWN_IN_A_STATE, _UNREGISTERED, _UP, _HOME, _GPS = (1 << bit for bit in range(6))
_OLD, _LTE, _NR, _SERVING, _NEIGHBOUR, _TRUE, _FALSE, _OTHER = (1 << bit for bit in range(6, 14))
_TECHNOLOGY = _OLD | _LTE | _NR
_PHRASES = {
    _DOWN: r"(?:no|out ?of) ?(?:service|srv|signal|network|coverage|sim|cell)|(?:not|un|de) ?reg\w*"
    r"|search(?:ing)?|limsrv|limited ?(?:service|srv|regional)|(?:emergency|sos) ?(?:calls? ?)?only"
    r"|emergency (?:calls?|service|bearer)s?|denied|forbidden|sms ?only|rlos"
    r"|^(?:sos|(?:camped )?limited)$",
    # These mean no link only in a column that is known to hold the modem's state.
    _DOWN_IN_A_STATE: r"limited|emergency|power(?:ed)? ?(?:off|save)|radio ?off|airplane|offline"
    r"|detached|not ?(?:attached|connected)|disconnected|suspended|disabled|disabling|^enabled$"
    r"|enabling|failed|locked|rejected|barred|lost|down|absent|low power",
    # And these only in one of registration: elsewhere, an idle modem is on the network.
    _UNREGISTERED: r"^(?:idle|unknown|none)$",
    _UP: r"in ?service|(?:full|normal) ?service|registered|attached|connect(?:ed)?|noconn|online"
    r"|^(?:ok|normal|ready|available)$",
    _HOME: r"home|roaming|^registered$",
    _GPS: r"fix|[23]d|rtk|dgps",
    _OLD: r"[23](?: 5| 75)?g|gsm|e?gprs|edge|umts|\w*cdma\w*|d?c?hs[du]?pap?|evdo\w*|1xrtt|ehrpd"
    r"|^[egh]$",  # as on a phone's screen
    _LTE: r"lte\w*|4g|e ?utran?",
    _NR: r"nr|nr5g|5g\w*|endc",
    _SERVING: r"^(?:primary ?)?serving(?: ?cell)?$|^(?:primary|pcell|pcc)$",
    _NEIGHBOUR: r"^neighbou?r\w*(?: cell)?$|^(?:secondary(?: ?serving)?|scell|scc\d?)$",
    _TRUE: r"^(?:true|yes|y|t)$",
    _FALSE: r"^(?:false|no|n|f)$",
}
_SEARCHES = [(bit, re.compile(rf"\b(?:{phrase})\b").search) for bit, phrase in _PHRASES.items()]
_HAS_A_WORD = re.compile(r"[a-z]{2}|\dg", re.IGNORECASE).search
# +CEREG: [mode,]state[,"area"...]
_REGISTRATION_REPLY = re.compile(r"\+c(?:e|g|5g)?reg: *(?:\d, *(?=\d\d?\b))?(\d\d?)\b")
_REGISTERED_CODES = (1, 5, 9, 10)  # of 3GPP TS 27.007: at home or roaming
# Technologies as numbers: the codes of 4G or 5G that show which list is meant, and its 2G and 3G.
_TECHNOLOGY_CODES = (
    ((7,), (0, 1, 2, 3, 4, 5, 6, 8)),  # TS 27.007's AcT
    ((13, 20), (*range(1, 13), 14, 15, 16, 17)),  # Android's network type
    ((4, 5), (2, 3)),  # the generation
)
_MODEM_MANAGER_CODES = (8, 9, 10, 11)  # from registered to connected

# Of columns' names.
_OF_SOMETHING_ELSE = re.compile(
    "gps|gnss|fix|rtk|wifi|wlan|flight|mission|batt|camera|voice|volte|^(?:cs|ims|rc)|pref"
    "|allowed|support|file"
)
_OF_5G_ALONE = re.compile("^nr|5g|endc")
_OF_A_LINK = re.compile(
    "(?:is|has|in|data|modem|network|lte)*(?:service|connected|online|attached|link(?:up|ok)?)"
    "|hassignal"
)
_OF_REGISTRATION = re.compile("reg(?!ion)|^stat$")
_OF_A_NEIGHBOUR_MARK = re.compile("(?:is)?neighbou?r(?:ing)?(?:cell)?")


@lru_cache(4096)
def meaning(text: str) -> int:
    text = text[:400].casefold()
    if reply := _REGISTRATION_REPLY.search(text):
        return _UP if int(reply[1]) in _REGISTERED_CODES else _DOWN
    words = " ".join(re.findall(r"[^\W_]+", text)).removeprefix("state ")  # Android's prefix
    bits = sum(bit for bit, search in _SEARCHES if search(words))
    return bits or _OTHER * (bool(_HAS_A_WORD(words)) and not is_missing(text))


def says_no_service(text: str) -> bool:
    """Whether the field says that there was no usable link, which a missing value does not."""
    return bool(meaning(text) & _DOWN)


def is_a_technology(text: str) -> bool:
    return bool(meaning(text) & _TECHNOLOGY) and len(text.split()) == 1


def _code(text: str) -> float:
    """Of `0,2`, as a modem answers +CEREG, the second."""
    pair = re.fullmatch(r" *\d, *([1-9]|10) *", text)
    return float(pair[1]) if pair else number(text)


@dataclass
class States:
    down: Mask  # no usable link, whatever level the row has: it may be the last one heard
    down_if_no_level: Mask
    old: Mask  # on 2G or 3G
    on_5g: Mask
    serving: Mask | None  # None if the log does not mark its serving cells
    names: dict[str, str]  # of the columns that said so, by role


class StateReader:
    """Is shown the table a block at a time, and then judges each column as a whole."""

    def __init__(self, header: Sequence[str], columns: Columns, named: Mapping[str, str]) -> None:
        self._names = [name.strip() for name in header]
        self._keys = [key_of(name) for name in header]
        self._roles, self._named = columns.roles, named
        self._count = 0
        self._meanings: dict[int, list[tuple[int, Meanings]]] = {}
        # Only a column's name can tell that its numbers are a state.
        self._codes: dict[int, list[list[float]]] = {
            index: []
            for index, key in enumerate(self._keys)
            if any(index in columns.roles[role] for role in ("service", "serving", "technology"))
            or _OF_A_LINK.fullmatch(key)
            or _OF_A_NEIGHBOUR_MARK.fullmatch(key)
            or self._is_a_mark_of_no_service(index)
        }

    def add(self, fields: Sequence[Sequence[str]]) -> None:
        """`fields` has a sequence for each column."""
        for index, column in enumerate(fields):
            distinct = set(column)
            if index in self._codes:
                codes = {text: _code(text) for text in distinct}
                self._codes[index].append([codes[text] for text in column])
            if index in self._codes or _HAS_A_WORD("\n".join(distinct)):
                known = {text: meaning(text) for text in distinct}
                if any(known.values()):
                    bits = np.fromiter(map(known.__getitem__, column), np.uint16, len(column))
                    self._meanings.setdefault(index, []).append((self._count, bits))
        self._count += len(fields[0])

    def states(self, is_aligned: Mask) -> States:
        """Words in a row that does not line up are heeded, but do not tell what a column is."""
        nothing = np.zeros(self._count, bool)
        states = States(nothing, nothing.copy(), nothing.copy(), nothing.copy(), None, {})
        for index in sorted({*self._meanings, *self._codes}):
            bits = np.zeros(self._count, np.uint16)
            for first, part in self._meanings.get(index, ()):
                bits[first : first + len(part)] = part
            codes = np.concatenate(self._codes.get(index, [np.full(self._count, np.nan)]))
            codes[~is_aligned] = np.nan
            bits[codes == 1] |= _TRUE
            bits[codes == 0] |= _FALSE
            if not np.isin(codes[np.isfinite(codes)], (0, 1)).all():
                bits &= ~np.uint16(_TRUE | _FALSE)
            said = int(np.bitwise_or.reduce(bits[is_aligned], initial=0))
            if self._may_be(index, "serving"):
                self._read_serving(states, index, bits, said)
            if self._may_be(index, "technology"):
                self._read_technology(states, index, bits, said, codes)
            if self._may_be(index, "service"):
                self._read_service(states, index, bits, said, codes)
        if states.serving is not None:
            states.serving |= ~is_aligned
        return states

    def _may_be(self, index: int, role: str) -> bool:
        if role in self._named:
            return index in self._roles[role]
        key = self._keys[index]
        if role == "serving" and _OF_A_NEIGHBOUR_MARK.fullmatch(key):
            return True
        return not (_OF_SOMETHING_ELSE.search(key) or is_neighbour(key))

    def _is_a_mark_of_no_service(self, index: int) -> bool:
        """As a column `emergency_only` is, of true and false."""
        return says_no_service(self._keys[index].removeprefix("is"))

    def _note(self, states: States, role: str, index: int) -> None:
        states.names[role] = " and ".join(
            filter(None, (states.names.get(role), self._names[index]))
        )

    def _read_serving(self, states: States, index: int, bits: Meanings, said: int) -> None:
        if states.serving is not None or said & _OTHER:
            return
        if _OF_A_NEIGHBOUR_MARK.fullmatch(self._keys[index]) and said & (_TRUE | _FALSE):
            states.serving = bits & _TRUE == 0
        elif index in self._roles["serving"] and said & (_TRUE | _FALSE | _SERVING):
            has_a_no = said & (_FALSE | _NEIGHBOUR | _UNREGISTERED)  # if not, an empty field is one
            states.serving = (bits & (_TRUE | _SERVING) > 0) | (bool(has_a_no) & (bits == 0))
        elif said & _SERVING and said & _NEIGHBOUR:
            states.serving = bits & _NEIGHBOUR == 0
        else:
            return
        self._note(states, "serving", index)

    def _read_technology(
        self, states: States, index: int, bits: Meanings, said: int, codes: np.ndarray
    ) -> None:
        for new, old in _TECHNOLOGY_CODES if index in self._roles["technology"] else ():
            if np.isin(codes, new).any():
                states.old |= np.isin(codes, old)
                self._note(states, "technology", index)
                break
        if index in self._roles["technology"] or (said & (_LTE | _NR) and not said & _OTHER):
            states.old |= bits & _TECHNOLOGY == _OLD
            states.on_5g |= bits & _NR > 0
            states.down_if_no_level |= bits & _UNREGISTERED > 0
            if said & _TECHNOLOGY:
                self._note(states, "technology", index)

    def _read_service(
        self, states: States, index: int, bits: Meanings, said: int, codes: np.ndarray
    ) -> None:
        key, is_named = self._keys[index], index in self._roles["service"]
        if said & _GPS and not is_named and not said & (_UP | _TECHNOLOGY):
            return
        words = _DOWN
        if is_named or (said & (_UP | _HOME) and said & ~_HOME & (_UP | _DOWN | _DOWN_IN_A_STATE)):
            words |= _DOWN_IN_A_STATE
        if (is_named and _OF_REGISTRATION.search(key)) or (said & _HOME and not said & _OTHER):
            words |= _UNREGISTERED
        if self._is_a_mark_of_no_service(index):
            words |= _TRUE
        elif _OF_A_LINK.fullmatch(key) or (is_named and not np.isfinite(codes).any()):
            words |= _FALSE
        if is_named:
            states.down_if_no_level |= bits & _UNREGISTERED > 0
        down = bits & words > 0
        if is_named and not (words & _FALSE and said & (_TRUE | _FALSE)):
            down |= self._down_by_code(index, codes)
        if not down.any():
            return
        # "No service" under 5G's level says nothing of the LTE beside it.
        is_a_value = any(index in self._roles[role] for role in ("cell", "sinr", "rsrp"))
        if is_a_value or (_OF_5G_ALONE.search(key) and "service" not in self._named):
            states.down_if_no_level |= down
        else:
            states.down |= down
            self._note(states, "service", index)

    def _down_by_code(self, index: int, codes: np.ndarray) -> Mask:
        key, used = self._keys[index], np.unique(codes[np.isfinite(codes)])
        up: Sequence[float]
        if _OF_REGISTRATION.search(key):
            up = _REGISTERED_CODES
        elif key.endswith("servicestate") and 0 in used and used.max() <= 3:
            up = (0,)  # Android's
        elif np.isin(used, _MODEM_MANAGER_CODES).any() and used.max() <= 11:
            up = _MODEM_MANAGER_CODES
        elif len(used) <= 1:
            up = used.tolist()
        else:
            raise InputError(
                f"{self._names[index]} gives the modem's state as codes, "
                f"{', '.join(f'{code:g}' for code in used[:6])}, whose meaning differs among "
                "modems. Write `in service` and `no service` there, or give --column service=none"
            )
        return np.isfinite(codes) & ~np.isin(codes, up)
