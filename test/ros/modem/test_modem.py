"""The modem node with the real `mmcli`, which talks to a mocked ModemManager on a private bus."""

from dataclasses import replace

import modem_manager as mm
import pytest

from uav_dq_nav import Reading, load_scenario
from uav_dq_nav.coverage.readings import link_level
from uav_dq_nav.ros.modem.mmcli import ModemError
from uav_dq_nav.ros.modem.reader import Modem

SERVING = Reading("lte-1300-31", 7.4, -90.5, serving=True, rsrq_db=-11.0)
NEIGHBOUR = Reading("lte-1300-160", None, -101.2, rsrq_db=-17.0)
NR_CELL = {"cell-type": mm.NR_CELL, "serving": True, "physical-ci": "0", "nrarfcn": 643296}


@pytest.fixture
def manager(tmp_path_factory, monkeypatch):
    with mm.on_private_bus(tmp_path_factory.mktemp("bus"), monkeypatch) as manager:
        yield manager


@pytest.fixture
def modem(manager):
    modem = Modem("any")
    with pytest.raises(ModemError, match="just been asked to measure"):
        modem.read()
    return modem


def serving_names(modem, manager, polls):
    names = []
    for _ in range(polls):
        manager.measure()
        names += [reading.station for reading in modem.read() if reading.serving]
    return names


def test_the_serving_cell_is_marked_and_only_it_has_a_sinr(modem):
    assert modem.read() == [SERVING, NEIGHBOUR]
    assert not modem.remark


def test_a_modem_without_a_cell_list_gives_its_serving_cell(modem, manager):
    manager.fails, manager.calls = {"GetCellInfo"}, []
    assert modem.read() == [replace(SERVING, station=f"lte-ci-{0x1B3C401}", rsrp_dbm=-91.0)]
    manager.fails.add("GetLocation")
    assert serving_names(modem, manager, 4) == [f"lte-ci-{0x1B3C401}"] * 3 + ["lte-serving"]
    assert manager.calls.count("GetCellInfo") == 3


@pytest.mark.parametrize("fails", [{"GetCellInfo"}, {"GetCellInfo", "GetLocation"}])
def test_a_failed_query_does_not_rename_the_serving_cell(modem, manager, fails):
    names = serving_names(modem, manager, 1)
    manager.fails = fails
    names += serving_names(modem, manager, 2)
    manager.fails = set()
    assert names == [SERVING.station] * 3
    assert [reading.station for reading in modem.read()] == [SERVING.station, NEIGHBOUR.station]


def test_a_handover_during_a_failed_query_is_not_given_the_old_name(modem, manager):
    modem.read()
    manager.fails, manager.cell_id = {"GetCellInfo"}, "FF"
    assert serving_names(modem, manager, 1) == ["lte-ci-255"]


@pytest.mark.parametrize("registration", [mm.SEARCHING, mm.IDLE, mm.UNKNOWN, mm.EMERGENCY_ONLY])
def test_in_a_hole_nothing_is_heard_though_the_state_and_the_levels_stay(
    modem, manager, registration
):
    manager.registration = registration
    assert modem.read() == []
    manager.registration = mm.ROAMING
    assert modem.read() == [SERVING, NEIGHBOUR]


def test_frozen_levels_are_no_reading_until_they_change(modem, manager):
    assert [len(modem.read()) for _ in range(4)] == [2] * 4
    for _ in range(2):
        with pytest.raises(ModemError, match="stopped updating"):
            modem.read()
    manager.measure()
    assert link_level(modem.read(), "sinr_db") == 7.4


def test_a_frozen_sinr_is_left_out_while_the_cell_list_goes_on(modem, manager):
    for _ in range(5):
        manager.cells[1]["rsrp"] -= 1
        readings = modem.read()
    assert readings[0] == replace(SERVING, sinr_db=None, rsrp_dbm=-95.5)
    assert "stopped updating its SINR" in modem.remark


def test_a_modem_with_no_sinr_serves_the_bundled_configuration(modem, manager):
    del manager.lte["snr"]  # as through the AT command +CESQ
    manager.fails = {"GetCellInfo"}
    link, readings = load_scenario("modem").settings.link, modem.read()
    assert "estimated from RSRQ" in modem.remark
    manager.lte["rsrq"] = -19.0
    poor, good = (link_level(each, link.quantity) for each in (modem.read(), readings))
    assert poor < link.threshold < good
    del manager.lte["rsrq"]
    assert link_level(modem.read(), "rsrp_dbm") == -91 and "link.min_rsrp_dbm" in modem.remark


@pytest.mark.parametrize(("lte", "nr"), [(-9.0, 20.0), (20.0, -9.0)])
def test_on_5g_non_standalone_the_link_is_its_lte_anchor(modem, manager, lte, nr):
    manager.technologies, manager.lte["snr"] = mm.LTE | mm.NR, lte
    manager.nr, manager.cells = {"rsrp": -104.0, "snr": nr}, [NR_CELL, *manager.cells]
    readings = modem.read()
    assert link_level(readings, "sinr_db") == lte
    assert Reading("5gnr-643296-0", nr, -104.0) in readings
    manager.lte, manager.cells = {}, [NR_CELL]
    with pytest.raises(ModemError, match="no LTE level"):
        modem.read()
    manager.technologies = mm.NR  # standalone
    assert modem.read() == [Reading("5gnr-643296-0", nr, -104.0, serving=True)]


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"is_present": False}, "couldn't find modem"),
        ({"state": mm.LOCKED}, "state is locked"),
        ({"state": mm.DISABLED, "registration": mm.UNKNOWN}, "state is disabled"),
        ({"registration": mm.DENIED}, "registration is denied"),
        ({"technologies": mm.UMTS, "lte": {}, "cells": []}, "no LTE or 5G level"),
        ({"rate": 0, "fails": {"Setup"}}, "not supported"),
    ],
)
def test_a_modem_that_cannot_tell_is_not_one_that_hears_nothing(modem, manager, fault, cause):
    vars(manager).update(fault)
    with pytest.raises(ModemError, match=cause):
        modem.read()


def test_the_node_outlives_a_hole_and_a_modem_that_vanishes_and_returns(manager):
    pytest.importorskip("rclpy")
    from diagnostic_msgs.msg import DiagnosticArray
    from ros_helpers import Probe

    from uav_dq_nav.formats.rosbag.messages import Decoder

    with Probe() as probe:
        reports = probe.listen(DiagnosticArray, "gbs/signal")
        node = probe.start("uav_dq_nav.ros.modem.node", {"modem": "usb-1"})
        probe.wait_for(lambda: reports)
        assert Decoder().report(reports[0], 1).readings == [SERVING, NEIGHBOUR]
        manager.is_present, manager.rate = False, 0
        probe.wait_for(lambda: "couldn't find modem" in node.output)
        assert all(report.status for report in reports)
        manager.is_present, manager.registration = True, mm.SEARCHING
        probe.wait_for(lambda: not reports[-1].status)
        manager.measure()
        manager.registration = mm.HOME
        probe.wait_for(lambda: reports[-1].status)
        assert node.stop() == 0
    assert manager.calls.count("Setup") == 2
