"""Log rows that say "no service", and logs in a code page that has to be named."""

import csv
import io

import pytest

from uav_dq_nav import load_memory, load_scenario
from uav_dq_nav.cli.main import main
from uav_dq_nav.formats.signal_logs.log import read_log

SITE = ["map1", "-p", "link.min_sinr_db:=0"]
SETTINGS = load_scenario("map1", {"link.min_sinr_db": 0}).settings


def account(tmp_path, columns, good, other):
    path = tmp_path / "log.csv"
    path.write_text(f"x,y,{columns}\n10,10,{good}\n30,10,{other}\n50,10,{good}\n")
    return "\n".join(read_log(path, SETTINGS).account())


@pytest.mark.parametrize(
    ("columns", "good", "other"),
    [
        ("sinr", "7", "No Service"),
        ("pci,sinr", "12,7", "no signal,"),
        ("NetworkTech,sinr", "4G,7", "NO_NETWORK,-"),
        ("Service state,sinr", "STATE_IN_SERVICE,7", "STATE_OUT_OF_SERVICE,7"),  # a stale level
        ("modem.generic.state,sinr", "connected,7", "searching,--"),
        ("registration,sinr,NCell1,NRxLev1", "home,7,,", "not registered,,5,-90"),
    ],
)
def test_a_row_that_says_no_service_is_outage(tmp_path, columns, good, other):
    said = account(tmp_path, columns, good, other)
    assert "used 3 of 3" in said and "1 reports of no service" in said
    assert "2 readings of SINR" in said and "RSRP" not in said and "cells heard: 2" not in said


@pytest.mark.parametrize(
    ("columns", "good", "other"),
    [
        ("sinr", "7", "n/a"),
        ("sinr", "7", "2147483647"),
        ("status,sinr", "3D fix,7", "searching,"),
        ("lte_sinr,nr_sinr", "7,9", "7,No service"),
        ("cell,sinr", "Research Park,7", "Research Park,"),
    ],
)
def test_other_gaps_are_not(tmp_path, columns, good, other):
    assert "no service" not in account(tmp_path, columns, good, other)


def test_the_map_has_a_hole_where_there_was_no_service(tmp_path, capsys):
    log, points, memory = (str(tmp_path / name) for name in ("log.csv", "points.csv", "m.npz"))
    with open(log, "w") as file:
        print("x,y,sinr", file=file)
        for y in range(100, 301, 50):
            for x in range(0, 1000, 10):
                print(x, y, "no service" if 400 < x < 600 else 10 + x % 3, sep=",", file=file)
    with open(points, "w") as file:
        print("x,y\n200,200\n500,200", file=file)
    assert main(["import", *SITE, log, "--memory", memory]) == 0
    capsys.readouterr()
    assert main(["predict", *SITE, points, "--memory", memory]) == 0
    outside, inside = csv.DictReader(io.StringIO(capsys.readouterr().out))
    assert float(inside["p_covered"]) < 0.1 < 0.9 < float(outside["p_covered"])


@pytest.mark.parametrize("saved_as", ["gbk", "utf-8-sig", "utf-16"])
def test_a_named_code_page_is_used_unless_the_file_is_marked(tmp_path, saved_as):
    log, memory = tmp_path / "log.csv", tmp_path / "m.npz"
    log.write_bytes("x,y,小区,sinr\n10,10,北山,7\n30,10,南山,8\n".encode(saved_as))
    options = ["--memory", str(memory), "--encoding", "gbk", "--column", "cell=小区"]
    assert main(["import", *SITE, str(log), *options]) == 0
    assert set(load_memory(memory, SETTINGS).measurements.stations) == {"北山", "南山"}


def test_garbled_names_stay_distinct(tmp_path):
    path = tmp_path / "log.csv"
    path.write_bytes(b"x,y,cell,sinr\n10,10,\x81A,7\n30,10,\x8dA,8\n")
    assert len(set(read_log(path, SETTINGS).survey.station)) == 2


@pytest.mark.parametrize("name", ["chinese!!x", "hex", "idna"])
def test_an_unknown_code_page_is_refused(tmp_path, capsys, name):
    options = ["--memory", str(tmp_path / "m.npz"), "--encoding", name]
    assert main(["import", *SITE, "log.csv", *options]) == 2
    assert "expected a code page" in capsys.readouterr().err
