"""One signal report a second from a modem, and none that is stale. No ROS in here."""

from __future__ import annotations

from typing import Any

from uav_dq_nav.coverage.readings import Reading
from uav_dq_nav.ros.modem.cells import (
    LTE,
    NR,
    Cell,
    Levels,
    hexadecimal,
    name_by_id,
    parse_cells,
    parse_signal,
    sinr_from_rsrq,
)
from uav_dq_nav.ros.modem.mmcli import ModemError, at, query, run

REFRESH_PERIOD = 1  # s, the shortest that ModemManager offers
_ENABLED = ("enabled", "searching", "registered", "connecting", "connected", "disconnecting")
_REGISTERED = ("home", "roaming", "home-csfb-not-preferred", "roaming-csfb-not-preferred")
# `--` is how mmcli prints "unknown", which 3GPP TS 27.007 has a modem say out of LTE coverage.
_OUT_OF_COVERAGE = ("searching", "idle", "--", "unknown", "emergency-only")
_PATIENCE = 3  # failed polls in a row, after which a query is taken to be unsupported
_CELL_LIST_PAUSE = 30  # polls; many modems lack the list, and some hang on it
# Equal polls in a row that count as frozen. One or two rounded levels repeat more often by chance.
_FROZEN_AFTER, _FEW_FROZEN_AFTER = 5, 10


class Modem:
    def __init__(self, selector: str) -> None:
        self.remark = ""  # on the last report
        self._selector = selector
        self._polls_to_cell_list = self._cell_list_failures = 0
        self._signal_repeats, self._cell_repeats = _Repeats(), _Repeats()
        self._names = _ServingNames()

    def read(self) -> list[Reading]:
        """The cells heard now. The modem may have restarted since the last call."""
        overview = query(self._selector)
        if not _is_registered(overview):
            return []  # the cached levels are those from before the network was lost
        cells = self._cells()
        serving = {cell.technology: cell for cell in reversed(cells) if cell.is_serving}
        cell_id = None if serving else self._cell_id()
        signal = self._signal()  # last, so that a slow query does not age it
        # On 5G non-standalone the link stands or falls with its LTE anchor.
        has_lte = LTE in (*signal, *serving) or LTE in _technologies(overview)
        carrier = LTE if has_lte else NR
        levels = self._serving_levels(signal, cells, serving)
        if carrier not in levels:
            kind = "LTE" if has_lte else "LTE or 5G"
            raise ModemError(f"the modem is registered, but gives no {kind} level")
        if not levels[carrier]:
            raise ModemError("the modem has stopped updating its levels")
        readings = {}
        for technology, own in levels.items():
            is_carrier = technology == carrier
            own_id = cell_id if is_carrier else None
            name = self._names.name(technology, serving.get(technology), own_id)
            if own:
                readings[name] = Reading(name, **own, serving=is_carrier)
        for cell in () if self._cell_repeats.is_frozen else cells:
            if cell.name and cell.levels:  # some modems list the serving cell among its neighbours
                readings.setdefault(cell.name, Reading(cell.name, **cell.levels, serving=False))
        return list(readings.values())

    def _serving_levels(
        self, signal: dict[str, Levels], cells: list[Cell], serving: dict[str, Cell]
    ) -> dict[str, Levels]:
        """Of each technology that gives any. They are empty where all that it gives is frozen."""
        self._signal_repeats.observe(list(signal.values()))
        self._cell_repeats.observe([cell.levels for cell in cells])
        self.remark = ""
        levels = {}
        for technology in (LTE, NR):
            cached = signal.get(technology, {})
            listed = serving[technology].levels if technology in serving else {}
            if not (cached or listed):
                continue
            own = levels[technology] = self._signal_repeats.unless_frozen(
                cached
            ) | self._cell_repeats.unless_frozen(listed)
            if technology == LTE and "sinr_db" not in own:
                self._replace_sinr(own, is_frozen="sinr_db" in cached)
        return levels

    def _replace_sinr(self, levels: Levels, is_frozen: bool) -> None:
        if is_frozen:
            self.remark = "the modem has stopped updating its SINR, which is left out"
        elif "rsrq_db" in levels:
            levels["sinr_db"] = sinr_from_rsrq(levels["rsrq_db"])
            self.remark = "the modem gives no SINR, so it is estimated from RSRQ"
        else:
            self.remark = "the modem gives no SINR or RSRQ, so only link.min_rsrp_dbm can be used"

    def _signal(self) -> dict[str, Levels]:
        signal = at(query(self._selector, "--signal-get"), "signal")
        if at(signal, "refresh", "rate") != str(REFRESH_PERIOD):
            run(self._selector, f"--signal-setup={REFRESH_PERIOD}")
            self._polls_to_cell_list = 0
            raise ModemError("the modem has just been asked to measure")
        return parse_signal(signal)

    def _cells(self) -> list[Cell]:
        if self._polls_to_cell_list:
            self._polls_to_cell_list -= 1
            return []
        try:
            answer = query(self._selector, "--get-cell-info")
        except ModemError:
            self._cell_list_failures += 1
            if self._cell_list_failures >= _PATIENCE:
                self._polls_to_cell_list = _CELL_LIST_PAUSE
            return []
        self._cell_list_failures = 0
        return parse_cells(at(answer, "generic", "cell-info"))

    def _cell_id(self) -> int | None:
        try:
            answer = query(self._selector, "--location-get")
        except ModemError:
            return None
        return hexadecimal(at(answer, "location", "3gpp", "cid"))


def _is_registered(overview: Any) -> bool:
    """`generic.state` cannot tell, since it stays `connected` for as long as a bearer is up."""
    state = at(overview, "generic", "state")
    registration = at(overview, "3gpp", "registration-state")
    if state not in _ENABLED:
        raise ModemError(f"the modem's state is {state}")
    if registration not in _REGISTERED + _OUT_OF_COVERAGE:  # such as a SIM that is denied
        raise ModemError(f"the modem's registration is {registration}")
    return registration in _REGISTERED


def _technologies(overview: Any) -> list[str]:
    names = at(overview, "generic", "access-technologies")
    return names if isinstance(names, list) else []


class _Repeats:
    """After a failed poll ModemManager keeps the old levels, and it gives no time with them."""

    def __init__(self) -> None:
        self.is_frozen = False
        self._last: list[Levels] = []
        self._count = 0

    def observe(self, levels: list[Levels]) -> None:
        if values := sum(map(len, levels)):
            self._count = self._count + 1 if levels == self._last else 1
            self._last = levels
            self.is_frozen = self._count >= (_FROZEN_AFTER if values > 2 else _FEW_FROZEN_AFTER)

    def unless_frozen(self, levels: Levels) -> Levels:
        return {} if self.is_frozen else levels


class _ServingNames:
    """Keeps a serving cell's name through a failed query, since a new name is a new station."""

    def __init__(self) -> None:
        self._by_id: dict[str, str] = {}
        self._last: dict[str, tuple[str, int]] = {}  # by technology, with the polls that it holds

    def name(self, technology: str, listed: Cell | None, cell_id: int | None) -> str:
        if listed and listed.name:
            name = listed.name
            self._by_id[name_by_id(technology, listed.cell_id)] = name
        elif by_id := name_by_id(technology, cell_id):
            name = self._by_id.get(by_id, by_id)
        else:
            name, polls_left = self._last.get(technology, ("", 0))
            self._last[technology] = (name, max(polls_left - 1, 0))
            return name if polls_left else f"{technology}-serving"
        self._last[technology] = (name, _PATIENCE)
        return name
