"""`merge`, `memory` and `memory --drop`."""

from itertools import permutations
from pathlib import Path

import numpy as np
import pytest
from places import SMALL
from records import add_line, contents

from uav_dq_nav import load_scenario
from uav_dq_nav.cli.main import main
from uav_dq_nav.coverage.memory import Memory
from uav_dq_nav.coverage.memory_file import load_memory, save_memory

SITE = load_scenario(SMALL).settings
NOON = 1_700_049_600.0  # 15 November 2023, UTC


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def held(path):
    """The y of each line of ten records, by source."""
    measurements = load_memory(path, SITE).measurements
    lines = measurements.records[measurements.records["x"] == 100]
    assert len(measurements.records) == 10 * len(lines)
    return sorted((measurements.sources[r["source"]].split("#")[0], r["y"]) for r in lines)


def test_copies_that_flew_on_merge_to_the_same_file_in_any_order():
    for name, y in (("a", 20), ("b", 30), ("c", 40)):
        memory = add_line(add_line(Memory(SITE), "drone", 10), "drone", y)
        add_line(memory, f"{name}.csv", 90, dates=y)  # one log, under another name and date
        add_line(memory, "log.csv", 100 + y)  # and another log under the same name
        memory.flights = memory.mission_flights["there"] = y
        memory.weights = {"task": np.full(3, y), "task_flights": np.array([y % 40])}
        save_memory(name, memory)
    for order in permutations("abc"):
        assert main(["merge", *order, "--memory", "".join(order)]) == 0
    for files in ("c", "ab", "ba"):
        assert main(["merge", *files, "--memory", "stepwise"]) == 0
    results = [*map("".join, permutations("abc")), "stepwise"]
    assert len({Path(name).read_bytes() for name in results}) == 1
    flown = [("drone", y) for y in (10, 20, 30, 40)]
    assert held("abc") == [("c.csv", 90), *flown, *(("log.csv", y) for y in (120, 130, 140))]
    merged = load_memory("abc", SITE)
    assert (merged.flights, merged.mission_flights, len(merged.imported)) == (40, {"there": 40}, 4)
    assert contents(merged)["weights"] == [("task", [30, 30, 30]), ("task_flights", [30])]


def test_the_list_has_sources_heights_and_dates(capsys):
    memory = add_line(add_line(Memory(SITE), "a\n.csv", 10, NOON), "drone", 20, NOON + 86_400)
    memory.measurements.add_reports("drone", [NOON + 2 * 86_400], [(1, 1, 90)], [[]])
    memory.measurements.changed["west"] = NOON
    save_memory("site", memory)
    assert main(["memory", "site"]) == 0
    assert capsys.readouterr().out.splitlines() == [
        "area [0.0, 0.0, 600.0, 200.0], no origin; flights: 0, cells: 1",
        "source  reports  no link  doubtful  heights (m)  from (UTC)        to",
        "a .csv  10       0        0         60           2023-11-15 12:00  2023-11-15 12:00",
        "drone   11       1        0         60 to 90     2023-11-16 12:00  2023-11-17 12:00",
        "cell west changed on 2023-11-15 12:00",
    ]


def test_a_running_program_does_not_bring_a_dropped_source_back():
    save_memory("site", add_line(add_line(Memory(SITE), "bad.csv", 10), "drone", 20))
    running = load_memory("site", SITE)
    assert main(["memory", "site", "--drop", "logs/bad.csv", "--drop", "drone"]) == 0
    save_memory("site", add_line(running, "drone", 30, dates=100.0))
    assert (held("site"), load_memory("site", SITE).imported) == ([("drone", 30)], {})

    save_memory("site", add_line(load_memory("site", SITE), "bad.csv", 10))  # on purpose
    save_memory("site", running)
    assert held("site") == [("bad.csv", 10), ("drone", 30)]


def test_a_drop_in_one_file_takes_nothing_from_another_drone_of_that_name():
    save_memory("a", add_line(Memory(SITE), "drone", 10))
    save_memory("b", add_line(Memory(SITE), "drone", 20))
    assert main(["memory", "a", "--drop", "drone"]) == main(["merge", "b", "--memory", "a"]) == 0
    assert held("a") == [("drone", 20)]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("memory missing", "missing: no such memory file"),
        ("memory .", "cannot be read"),
        ("memory site --drop drone --drop other", "no source other; it holds drone, log.csv#"),
        ("memory site --drop log.csv", "may be log.csv#0000000a or log.csv#00000014"),
        ("merge site missing --memory new", "missing: no such memory file"),
        ("merge site map1 --memory new", "map1: memory is of another site than site: area"),
        ("merge map1 --memory site", "site: memory is of another site than map1: area"),
        ("merge site", "required: --memory"),
    ],
)
def test_a_mistake_gets_one_line_and_changes_nothing(arguments, words, capsys):
    memory = add_line(add_line(Memory(SITE), "log.csv", 10), "log.csv", 20)
    save_memory("site", add_line(memory, "drone", 30))
    save_memory("map1", Memory(load_scenario("map1").settings))
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert main(arguments.split()) == 2
    printed = capsys.readouterr()
    assert (printed.out, printed.err.count("\n")) == ("", 1)
    assert words in printed.err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
