"""Answers that Debian's `mmcli` cannot be made to give: a newer one's, broken ones, and none."""

import csv
import math
import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

from uav_dq_nav.ros.modem import mmcli
from uav_dq_nav.ros.modem.cells import parse_cells, parse_signal, sinr_from_rsrq

SERVING = "cell type: lte, serving: yes, ci: 1B3C401, physical ci: 1F, earfcn: 1300, rsrp: -90.5"


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        (None, "is ModemManager installed"),
        ("printf '\\377{'", "not answer in JSON"),
        ("while :; do :; done", "no answer in"),
        ('echo "$LC_ALL" >&2; exit 1', "mmcli: C$"),
    ],
)
def test_a_failing_program_is_explained(tmp_path, monkeypatch, script, cause):
    monkeypatch.setenv("PATH", os.fspath(tmp_path))
    if script:
        (tmp_path / "mmcli").write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / "mmcli").chmod(0o755)
    if cause == "no answer in":
        monkeypatch.setattr(mmcli, "_TIMEOUT", 0.1)
    with pytest.raises(mmcli.ModemError, match=cause):
        mmcli.query("any")


def test_further_carriers_other_technologies_and_markers_of_the_unknown():
    cells = parse_cells(
        [
            f"{SERVING}, serving cell type: 1",
            f"{SERVING.replace('1300', '6300')}, serving cell type: 2",
            "cell type: lte, serving: no, rsrp: 0.000000, rsrq: 0.000000",
            "cell type: umts, serving: no, psc: 12, rscp: -80.000000",
            "cell type: 5gnr, serving: yes, physical ci: 0, nrarfcn: 643296, sinr: -3276.800000",
        ]
    )
    assert [(cell.name, cell.is_serving, cell.levels) for cell in cells] == [
        ("lte-1300-31", True, {"rsrp_dbm": -90.5}),
        ("lte-6300-31", False, {"rsrp_dbm": -90.5}),
        ("", False, {}),
        ("5gnr-643296-0", True, {}),
    ]
    assert parse_signal({"lte": {"snr": "0.00"}, "5g": {"snr": "--"}}) == {"lte": {"sinr_db": 0}}


words = st.sampled_from([*SERVING.split(", "), "rsrp: nan", "sinr: inf", "ci: --"]) | st.text()
trees = st.recursive(
    st.none() | st.floats() | st.text(),
    lambda inner: st.dictionaries(st.sampled_from(["lte", "5g", "snr", "rsrp"]), inner),
    max_leaves=6,
)


@given(trees, trees | st.lists(st.lists(words, max_size=8).map(", ".join), max_size=4))
def test_any_answer_gives_plausible_levels(signal, lines):
    for levels in (*parse_signal(signal).values(), *(cell.levels for cell in parse_cells(lines))):
        assert all(-156 <= level <= 50 for level in levels.values())


def test_the_estimate_of_sinr_has_the_documented_error(shared_data):
    errors, missing = [], (None, "", "n/a")
    for file in (shared_data / "surveys").glob("malaysia_*.csv"):
        rsrq = None  # it comes on a row before the SINR's
        for row in csv.DictReader(file.read_text("utf-8").splitlines()):
            if row["RSRQ (LTE pcell)"] not in missing:
                rsrq = row["RSRQ (LTE pcell)"]
            if row["RS SNR"] not in missing and rsrq:
                errors.append(sinr_from_rsrq(float(rsrq)) - float(row["RS SNR"]))
    assert math.hypot(*errors) / math.sqrt(len(errors)) == pytest.approx(3.9, abs=0.05)
