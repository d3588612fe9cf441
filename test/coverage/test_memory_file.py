"""The memory file: what it keeps, what it refuses, and that a save can lose nothing."""

import json
import os
import pickle
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from places import SMALL
from records import add_line, contents, survey_of

from uav_dq_nav import InputError, Reading, load_scenario, train
from uav_dq_nav.cli.main import main
from uav_dq_nav.coverage import memory_file, memory_format
from uav_dq_nav.coverage.measurements import KEPT_IN_A_BIN
from uav_dq_nav.coverage.memory import MAX_TASKS, Memory, Site
from uav_dq_nav.coverage.memory_file import load_memory, save_memory
from uav_dq_nav.coverage.records import blank_records

# `sample()`, as the first release of this version wrote it. Never write it anew.
VERSION_2 = SMALL.with_name("memory_v2.npz")
ORIGIN = {"origin": [48.0, 11.0]}
SITE = load_scenario(SMALL, ORIGIN).settings


def sample():
    """Something in every part of a memory."""
    memory = Memory(SITE)
    reports = [[Reading("west", sinr, -80.0), Reading("東", 3.0)] for sinr in (10.0, 14.0)]
    memory.measurements.add_reports("drone", [1e9, 1e9 + 0.1], [(11, 21, 60)] * 2, reports)
    memory.add_log("a.csv", "ab" * 32, survey_of([5.0], [(101, 52, 30)], [[]], [(1, 2, 3)]))
    memory.measurements.changed["東"] = 1e9 + 1
    memory.flights, memory.mission_flights = 7, {"there": 5, "back": 2}
    memory.weights = {"task": np.arange(6.0).reshape(1, 2, 3), "task_flights": np.array([4.0])}
    memory.flight = {"home": [1.0, 2.0]}
    return memory


@pytest.fixture
def path(tmp_path):
    save_memory(tmp_path / "memory", sample())
    return tmp_path / "memory"


def test_a_round_trip_keeps_everything_and_can_be_added_to(path):
    kept, loaded = sample(), load_memory(path, SITE)
    assert contents(loaded) == contents(kept) == contents(load_memory(VERSION_2, SITE))
    assert contents(add_line(loaded, "drone", 21)) == contents(add_line(kept, "drone", 21))


def test_a_save_does_not_change_the_memory_that_flies(path):
    memory = Memory(SITE)
    for date in range(2 * KEPT_IN_A_BIN):
        add_line(memory, "drone", 21, dates=-date)
    before, records = contents(memory), memory.measurements.records.tobytes()
    save_memory(path, memory)
    assert (contents(memory), memory.measurements.records.tobytes()) == (before, records)


def test_a_snapshot_keeps_the_moment_when_it_was_taken():
    memory = sample()
    snapshot = memory.snapshot()
    add_line(memory, "b.csv", 50).weights["task"] += 1
    memory.flight["home"][0] = memory.mission_flights["there"] = 9
    assert contents(snapshot) == contents(sample())


def test_an_empty_memory_round_trips_and_a_missing_file_is_an_empty_one(tmp_path):
    path, empty = tmp_path / "new" / "memory", contents(Memory(SITE))
    assert contents(load_memory(path, SITE)) == empty
    save_memory(path, Memory(SITE))
    assert contents(load_memory(path, SITE)) == empty


def test_programs_that_save_at_the_same_time_lose_nothing(path):
    def fly(number):
        memory = load_memory(path, SITE)
        for line in range(5):
            save_memory(path, add_line(memory, "drone", 50 * number + 5 * line))

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(fly, range(4)))
    assert len(load_memory(path, SITE).measurements.records) == 3 + 4 * 5 * 10
    assert list(path.parent.iterdir()) == [path]


def test_each_drone_has_its_own_flight_in_progress_which_only_it_ends(path):
    other_drone = load_scenario(SMALL, ORIGIN | {"drone_name": "other"}).settings
    ours, importer, other = (load_memory(path, site) for site in (SITE, SITE, other_drone))
    assert other.flight is None
    ours.flight, other.flight = None, {"home": [5, 6]}
    for memory in (other, ours, importer):
        save_memory(path, memory)
    assert load_memory(path, SITE).flight is None
    assert load_memory(path, other_drone).flight == {"home": [5, 6]}


def test_a_task_keeps_the_weights_that_flew_most_and_the_oldest_tasks_make_room(path):
    flying, idle = load_memory(path, SITE), load_memory(path, SITE)
    for flights in (0, 1):  # within a flight, and after it
        flying.weights["task"] -= 1
        flying.weights["task_flights"] += flights
        save_memory(path, flying)
        assert contents(load_memory(path, SITE)) == contents(flying)
    save_memory(path, idle)
    assert contents(load_memory(path, SITE)) == contents(flying)
    flying.weights = {f"{k}{end}": np.ones(1) for k in range(MAX_TASKS) for end in ("", "_flights")}
    save_memory(path, flying)
    assert list(load_memory(path, SITE).weights) == list(flying.weights)


def test_the_size_follows_the_ground_flown_and_not_the_number_of_flights(path):
    memory, sizes = Memory(SITE), []
    for flight in range(4 * KEPT_IN_A_BIN):
        save_memory(path, add_line(memory, "drone", 50, dates=100.0 * flight, level=flight))
        sizes.append(len(load_memory(path, SITE).measurements.records))
    assert set(sizes[KEPT_IN_A_BIN:]) == {3 + 10 * KEPT_IN_A_BIN}


def test_with_an_origin_the_area_may_change_and_the_altitude_always_may(path, tmp_path):
    wider = {"area": [0, 0, 900, 200], "mission.altitude": 40}
    assert load_memory(path, load_scenario(SMALL, ORIGIN | wider).settings).flights == 7
    save_memory(tmp_path / "local", Memory(load_scenario(SMALL).settings))
    with pytest.raises(InputError, match=r"another site, learned with area \[0.0, 0.0, 600"):
        load_memory(tmp_path / "local", load_scenario(SMALL, wider).settings)


def test_without_an_origin_other_zones_altogether_mean_another_site(tmp_path):
    path, map1 = tmp_path / "memory", load_scenario("map1").settings
    save_memory(path, Memory(map1))
    with pytest.raises(InputError, match="another site, learned with 3 no_fly zones"):
        load_memory(path, load_scenario("map2").settings)
    moved = load_scenario("map1", {"no_fly.zone_1": [300, 250, 460, 250, 460, 420]}).settings
    assert load_memory(path, moved).site == Site.of(moved) != Site.of(map1)


def rewrite(path, header=None, arrays=None):
    with np.load(path) as file:
        stored = dict(file)
    text = json.dumps(json.loads(stored["header"].tobytes()) | (header or {}))
    stored |= {"header": np.frombuffer(text.encode(), np.uint8)} | (arrays or {})
    with path.open("wb") as file:
        np.savez(file, **{name: array for name, array in stored.items() if array is not None})


def cut(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


def with_header(**header):
    return lambda path: rewrite(path, header)


def with_records(records):
    return lambda path: rewrite(path, arrays={"records": records})


def with_field(name, value):
    records = blank_records(1)
    records[name] = value
    return with_records(records)


def version_1(header=None, arrays=None):
    def spoil(path):
        path.write_bytes(SMALL.with_name("memory_v1.npz").read_bytes())
        rewrite(path, header, arrays)

    return spoil


REFUSALS = {
    "empty": (lambda path: path.write_bytes(b""), "damaged"),
    "text": (lambda path: path.write_text("precious"), "not a memory file"),
    "truncated": (cut, "damaged"),
    "another format": (with_header(format="other"), "not a memory file"),
    "newer": (with_header(version=3), "version 3, newer"),
    "another origin": (with_header(origin=[48.001, 11.0]), "origin [48.001, 11.0], not [48.0"),
    "no origin": (with_header(origin=None), "origin none"),
    "half an area": (with_header(area=[0, 0]), "damaged"),
    "endless flights": (with_header(flights=float("inf")), "damaged"),
    "no bin size": (with_header(bin_size=0), "damaged"),
    "a station too few": (with_header(stations=["west"]), "damaged"),
    "a source too few": (with_header(sources=["drone"]), "damaged"),
    "no records": (with_records(None), "damaged"),
    "other records": (with_records(np.zeros(3)), "damaged"),
    "no place": (with_field("z", np.nan), "damaged"),
    "no date": (with_field("date", np.inf), "damaged"),
    "more unheard than reports": (with_field("unheard", 1), "damaged"),
    "1: no altitude": (version_1({"altitude": float("nan")}), "damaged"),
    "1: a station too few": (version_1({"stations": ["west"], "dark": []}), "damaged"),
    "1: an unknown dark station": (version_1({"dark": [2]}), "damaged"),
    "1: a short array": (version_1(arrays={"sinr_db.summary": np.zeros((1, 8))}), "damaged"),
    "1: NaN": (version_1(arrays={"sinr_db.summary": np.full((2, 8), np.nan)}), "damaged"),
    "1: a bin twice": (version_1(arrays={"sinr_db.cell": np.zeros((2, 2), int)}), "damaged"),
}


@pytest.mark.parametrize("case", REFUSALS)
def test_a_bad_file_gets_one_line_and_is_left_alone(case, path, capsys):
    spoil, words = REFUSALS[case]
    spoil(path)
    before = path.read_bytes()
    assert main(["merge", str(VERSION_2), "--memory", str(path)]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert f"{path}: " in line
    assert words in line
    for use in (lambda: load_memory(path, SITE), lambda: save_memory(path, sample())):
        with pytest.raises(InputError) as raised:
            use()
        assert words in str(raised.value)
    assert (path.read_bytes(), list(path.parent.iterdir())) == (before, [path])


@pytest.mark.parametrize("whole", [SMALL.with_name("memory_v1.npz"), VERSION_2], ids="12")
@settings(max_examples=150)
@given(place=st.integers(0, 2**16), flip=st.integers(1, 255), truncate=st.booleans())
def test_any_damage_is_refused_or_harmless(tmp_path_factory, whole, place, flip, truncate):
    data, path = bytearray(whole.read_bytes()), tmp_path_factory.getbasetemp() / "damaged"
    place %= len(data)
    data[place] ^= flip
    path.write_bytes(data[:place] if truncate else data)
    try:
        assert contents(load_memory(path, SITE)) == contents(load_memory(whole, SITE))
    except InputError as error:
        assert str(error).startswith(f"{path}: ")


class Tripwire:
    """Unpickling it makes a folder."""

    def __init__(self, folder):
        self.folder = str(folder)

    def __reduce__(self):
        return os.mkdir, (self.folder,)


@pytest.mark.parametrize("whole_file", [True, False])
def test_a_pickle_is_never_loaded(path, whole_file):
    tripwire = Tripwire(path.with_name("tripped"))
    if whole_file:
        path.write_bytes(pickle.dumps(tripwire))
    else:
        rewrite(path, arrays={"weights.0": np.array([tripwire], object)})
    with pytest.raises(InputError, match="damaged"):
        load_memory(path, SITE)
    assert not path.with_name("tripped").exists()


def test_a_memory_too_large_is_neither_read_nor_written(path, monkeypatch):
    monkeypatch.setattr(memory_format, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to more than"):
        load_memory(path, SITE)
    with pytest.raises(InputError, match="would unpack to more than"):
        save_memory(path.with_name("new"), sample())


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(OSError(28, "No space left"), InputError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_save_that_fails_leaves_the_old_file_and_no_other(path, monkeypatch, failure, raised):
    def fail(_):
        raise failure

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised):
        save_memory(path, add_line(sample(), "drone", 50))
    assert list(path.parent.iterdir()) == [path]
    assert contents(load_memory(path, SITE)) == contents(sample())


STUCK_WHILE_SAVING = """
import os, sys, time
from uav_dq_nav.coverage.memory_file import update_file

def stick(descriptor):
    os.write(descriptor, bytes(100_000))
    print("saving", flush=True)
    time.sleep(60)

os.fsync = stick
update_file(sys.argv[1], lambda stored: stored)
"""


def test_a_save_waits_for_another_program_whose_kill_loses_nothing(path, monkeypatch):
    command = [sys.executable, "-c", STUCK_WHILE_SAVING, path]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as other:
        try:
            assert other.stdout.readline() == b"saving\n"
            monkeypatch.setattr(memory_file, "_LONGEST_WAIT", 0.1)
            with pytest.raises(InputError, match="another program has been saving it"):
                save_memory(path, sample())
        finally:
            other.send_signal(signal.SIGKILL)
    assert contents(load_memory(path, SITE)) == contents(sample())
    monkeypatch.undo()
    save_memory(path, add_line(sample(), "drone", 50))
    assert contents(load_memory(path, SITE)) == contents(add_line(sample(), "drone", 50))
    assert list(path.parent.iterdir()) == [path]


def test_a_save_keeps_a_link_and_the_permissions(path):
    link = path.with_name("link")
    link.symlink_to(path)
    path.chmod(0o660)
    save_memory(link, add_line(Memory(SITE), "drone", 50))
    assert (link.is_symlink(), path.stat().st_mode & 0o777) == (True, 0o660)
    assert len(load_memory(path, SITE).measurements.records) == 13


def test_a_seeded_run_is_dated_today_and_flies_the_same_on_any_day(tmp_path, monkeypatch):
    scenario, tracks = load_scenario(SMALL, {"mission.goal": [150, 40]}), []
    for now in (1.7e9, 1.9e9):
        monkeypatch.setattr(time, "time", lambda now=now: now)
        path = tmp_path / str(now)
        tracks.append([result.track.tolist() for result in train(scenario, 2, memory=path)])
        dates = load_memory(path, scenario.settings).measurements.records["date"]
        assert abs(dates - now).max() < 86_400
    assert tracks[0] == tracks[1]
