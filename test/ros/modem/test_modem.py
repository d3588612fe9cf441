"""The modem node and its reading of mmcli, against a stand-in for that program."""

import json
import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

from uav_dq_nav.coverage.readings import Reading
from uav_dq_nav.ros.modem import mmcli
from uav_dq_nav.ros.modem.mmcli import Modem, ModemError, parse_readings

# Answers from a file named after its last option, and fails like mmcli where there is none.
STAND_IN = """#!/bin/sh
cd "${0%/*}"
echo "$*" >> calls
[ "$LC_ALL" = C ] || exit 3
for option; do :; done
[ -f ./--output-json ] || { echo "error: couldn't find modem" >&2; exit 1; }
[ -f hangs ] && exec sleep 60
[ "$option" = --signal-setup=1 ] && exec cp measured ./--signal-get
cat "./$option" 2>/dev/null || { echo "error: operation not supported" >&2; exit 1; }
"""
NOTHING = {"rsrp": "--", "rsrq": "--", "snr": "--"}
LTE = {"rsrp": "-91.00", "rsrq": "-11.00", "snr": "7.40"}
SERVING = (
    "cell type: lte, serving: yes, operator id: 26201, tac: 1A2B, ci: 1B3C401,"
    " physical ci: 1F, earfcn: 1300, rsrp: -90.500000, rsrq: -11.000000"
)
NEIGHBOUR = "cell type: lte, serving: no, physical ci: A0, earfcn: 1300, rsrp: -101.200000"
BOTH = [Reading("lte-1300-31", 7.4, -90.5), Reading("lte-1300-160", None, -101.2)]


class StandIn:
    def __init__(self, folder):
        self.folder = folder
        (folder / "mmcli").write_text(STAND_IN)
        (folder / "mmcli").chmod(0o755)
        self.plug_in()

    def plug_in(self):
        """A modem that appears has forgotten that it was asked to measure."""
        self.answer("--signal-get", signal={"refresh": {"rate": "0"}, "lte": NOTHING})
        self.answer("measured", signal={"refresh": {"rate": "1"}, "lte": LTE, "5g": NOTHING})
        self.answer("--get-cell-info", generic={"cell-info": [NEIGHBOUR, SERVING]})
        self.answer("--location-get", location={"3gpp": {"cid": "01B3C401"}})
        self.answer("--output-json", generic={"state": "connected"})

    def answer(self, option, **modem):
        (self.folder / "next").write_text(json.dumps({"modem": modem}))
        (self.folder / "next").rename(self.folder / option)

    def remove(self, option):
        (self.folder / option).unlink()


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    return StandIn(tmp_path)


@pytest.fixture
def modem(stand_in):
    modem = Modem("any")
    with pytest.raises(ModemError, match="just been asked to measure"):
        modem.read()
    return modem


def test_the_serving_cell_has_sinr_and_a_neighbour_only_rsrp(modem):
    assert modem.read() == BOTH


def test_a_modem_without_cell_info_gives_its_serving_cell(modem, stand_in):
    stand_in.remove("--get-cell-info")
    assert modem.read() == [Reading(f"lte-ci-{0x1B3C401}", 7.4, -91.0)]
    stand_in.remove("--location-get")
    assert modem.read() == [Reading("lte-serving", 7.4, -91.0)]
    assert (stand_in.folder / "calls").read_text().count("--get-cell-info") == 1


def test_off_the_network_nothing_is_heard_whatever_is_cached(modem, stand_in):
    stand_in.answer("--output-json", generic={"state": "searching"})
    assert modem.read() == []


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (lambda it: it.remove("--output-json"), "couldn't find modem"),
        (lambda it: it.answer("--output-json", generic={"state": "locked"}), "state is locked"),
        (lambda it: (it.folder / "--signal-get").write_bytes(b"\xff{"), "not answer in JSON"),
        (lambda it: it.remove("mmcli"), "is ModemManager installed"),
    ],
)
def test_a_modem_that_cannot_tell_is_not_one_that_hears_nothing(
    modem, stand_in, monkeypatch, fault, cause
):
    fault(stand_in)
    if not (stand_in.folder / "mmcli").exists():
        monkeypatch.setenv("PATH", str(stand_in.folder))  # never a real modem
    with pytest.raises(ModemError, match=cause):
        modem.read()


def test_a_hanging_mmcli_is_given_up(modem, stand_in, monkeypatch):
    (stand_in.folder / "hangs").touch()
    monkeypatch.setattr(mmcli, "_TIMEOUT", 0.1)
    with pytest.raises(ModemError, match="no answer"):
        modem.read()


def test_5g_beside_lte_repeated_cells_and_markers_of_the_unknown():
    cells = [
        SERVING.replace("serving: yes", "serving: no"),
        SERVING,
        NEIGHBOUR.replace("-101.200000", "0.000000"),
        "cell type: lte, serving: no, rsrp: -99.000000",
        "cell type: umts, serving: no, psc: 12, rscp: -80.000000",
        "cell type: 5gnr, serving: yes, physical ci: 0, nrarfcn: 643296, sinr: -3276.800000",
    ]
    signal = {"lte": LTE, "5g": {"rsrp": "-104.00", "snr": "0.00"}}
    assert parse_readings(signal, cells) == [BOTH[0], Reading("5gnr-643296-0", 0.0, -104.0)]


words = st.sampled_from([*SERVING.split(", "), "rsrp: nan", "sinr: inf", "ci: --"]) | st.text()
trees = st.recursive(
    st.none() | st.floats() | st.text(),
    lambda inner: st.dictionaries(st.sampled_from(["lte", "5g", "snr", "rsrp"]), inner),
)


@given(trees, st.lists(st.lists(words).map(", ".join)), st.text())
def test_any_answer_gives_named_plausible_readings(signal, cells, cell_id):
    readings = parse_readings(signal, cells, cell_id)
    assert len({reading.station for reading in readings} - {""}) == len(readings)
    for reading in readings:
        levels = [level for level in (reading.sinr_db, reading.rsrp_dbm) if level is not None]
        assert levels and all(-156 <= level <= 50 for level in levels)


def test_the_node_outlives_a_modem_that_vanishes_and_returns(stand_in):
    pytest.importorskip("rclpy")
    from diagnostic_msgs.msg import DiagnosticArray
    from ros_helpers import Probe

    from uav_dq_nav.formats.rosbag.messages import Decoder

    with Probe() as probe:
        reports = probe.listen(DiagnosticArray, "gbs/signal")
        node = probe.start("uav_dq_nav.ros.modem.node", {"modem": "usb-1"})
        probe.wait_for(lambda: reports)
        assert Decoder().report(reports[0], 1).readings == BOTH
        stand_in.remove("--output-json")
        probe.wait_for(lambda: "couldn't find modem" in node.output)
        heard = len(reports)
        stand_in.plug_in()
        probe.wait_for(lambda: len(reports) > heard)
        assert all(report.status for report in reports)
        assert node.stop() == 0
    calls = (stand_in.folder / "calls").read_text()
    assert calls.count("--modem=usb-1 --signal-setup=1") == 2
