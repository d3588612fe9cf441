"""The memory file: what it keeps, what it refuses, and that a save can lose nothing."""

import json
import os
import pickle
import signal
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from places import SMALL

from uav_dq_nav import InputError, Navigator, Reading, load_memory, load_scenario, save_memory
from uav_dq_nav.cli.main import main
from uav_dq_nav.learning import memory as memory_module
from uav_dq_nav.learning.bins import BEST, REPORTS, UNHEARD, WHILE_DARK, Bins, X, Y
from uav_dq_nav.learning.memory import FlownTrack, Memory

# Written by the first release: `sample()` without its track. Never write it anew.
VERSION_1 = SMALL.with_name("memory_v1.npz")
# Written by the first release that kept tracks: `sample()` whole. Nor this one.
VERSION_1_WITH_TRACKS = SMALL.with_name("memory_v1_tracks.npz")
ORIGIN = {"origin": [48.0, 11.0]}
SITE = load_scenario(SMALL, ORIGIN).settings


def sample():
    """Something in every part of a memory."""
    memory = Memory(SITE)
    measurements = memory.measurements
    for x, sinr in ((11.0, 10.0), (12.0, 14.0), (13.0, 12.0)):
        measurements.add_report(x, 21.0, [Reading("west", sinr, -80.0), Reading("東", 3.0)])
    measurements.dark.add(measurements.stations["東"])
    measurements.add_report(101.0, 52.0, [])
    memory.flights, memory.mission_flights = 7, {"there": 5, "back": 2}
    memory.tracks = {"there": FlownTrack(np.array([[1.0, 2.0], [3.0, 4.0]]), is_needed=True)}
    memory.imported = {"digest"}
    memory.weights = {"task": np.arange(6.0).reshape(1, 2, 3), "task_flights": np.array([4.0])}
    return memory


def contents(memory):
    """As plain values, by walking the attributes, so that none can be left out of the file."""
    measurements = memory.measurements
    return vars(memory) | {
        "weights": [(name, array.tolist()) for name, array in memory.weights.items()],
        "tracks": [(name, t.points.tolist(), t.is_needed) for name, t in memory.tracks.items()],
        "measurements": vars(measurements)
        | {
            "fading": {name: fading.sums for name, fading in measurements.fading.items()},
            "bins": {
                name: [bins.size, bins.rows, *(getattr(bins, a).tolist() for a in Bins.ARRAYS)]
                for name, bins in measurements.bins.items()
            },
        },
    }


@pytest.fixture
def path(tmp_path):
    save_memory(tmp_path / "memory", sample())
    return tmp_path / "memory"


def rewrite(path, header=None, arrays=None):
    with np.load(path) as file:
        stored = dict(file)
    text = json.dumps(json.loads(stored["header"].tobytes()) | (header or {}))
    stored |= {"header": np.frombuffer(text.encode(), np.uint8)} | (arrays or {})
    with path.open("wb") as file:
        np.savez(file, **{name: array for name, array in stored.items() if array is not None})


def test_a_round_trip_keeps_everything_and_can_be_added_to(path):
    kept, loaded = sample(), load_memory(path, SITE)
    assert contents(loaded) == contents(kept)
    for memory in (kept, loaded):
        for x in (12.0, 300.0):
            memory.measurements.add_report(x, 21.0, [Reading("new", 5.0)])
    assert contents(loaded) == contents(kept)


def test_an_empty_memory_round_trips_and_a_missing_file_is_an_empty_one(tmp_path):
    path, empty = tmp_path / "new" / "memory", contents(Memory(SITE))
    assert contents(load_memory(path, SITE)) == empty
    save_memory(path, Memory(SITE))
    assert contents(load_memory(path, SITE)) == empty


def test_a_file_of_format_version_1_opens_whole():
    memory = load_memory(VERSION_1, SITE)
    assert (memory.origin, memory.area, memory.altitude) == ((48, 11), (0, 0, 600, 200), 100)
    assert (memory.flights, memory.mission_flights) == (7, {"there": 5, "back": 2})
    assert (memory.imported, memory.tracks) == ({"digest"}, {})
    assert contents(memory)["weights"] == [
        ("task", [[[0, 1, 2], [3, 4, 5]]]),
        ("task_flights", [4]),
    ]
    measurements = memory.measurements
    assert (measurements.stations, measurements.dark) == ({"west": 0, "東": 1}, {1})
    sinr, rsrp = measurements.bins["sinr_db"], measurements.bins["rsrp_dbm"]
    assert (sinr.size, sinr.find(14, 24), sinr.find(101, 52)) == (5, 0, 1)
    columns = [REPORTS, UNHEARD, X, Y, BEST, WHILE_DARK]
    assert sinr.summary[:, columns].tolist() == [[3, 0, 12, 21, 12, 0], [1, 1, 101, 52, 0, 1]]
    assert sinr.station[0, :3].tolist() == [0, 1, -1]
    assert (sinr.heard[0, :2].tolist(), sinr.level[0, :2].tolist()) == ([3, 3], [12, 3])
    assert rsrp.level[0, :2].tolist() == [-80, 0]
    assert measurements.fading["sinr_db"].sums == [2, 36, -216]


def test_without_an_origin_other_zones_altogether_mean_another_site(tmp_path):
    path, map1 = tmp_path / "memory", load_scenario("map1").settings
    save_memory(path, Memory(map1))
    with pytest.raises(InputError, match="another site, learned with 3 no_fly zones"):
        load_memory(path, load_scenario("map2").settings)
    moved = load_scenario("map1", {"no_fly.zone_1": [300, 250, 460, 250, 460, 420]}).settings
    assert load_memory(path, moved).zones == Memory(moved).zones != Memory(map1).zones


def cut(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


def with_header(**header):
    return lambda path: rewrite(path, header)


def with_array(name, array):
    return lambda path: rewrite(path, arrays={name: array})


REFUSALS = {
    "empty": (lambda path: path.write_bytes(b""), "damaged"),
    "text": (lambda path: path.write_text("precious"), "not a memory file"),
    "truncated": (cut, "damaged"),
    "another format": (with_header(format="other"), "not a memory file"),
    "newer": (with_header(version=99), "version 99, newer"),
    "another origin": (with_header(origin=[48.001, 11.0]), "origin [48.001, 11.0], not [48.0"),
    "no origin": (with_header(origin=None), "origin none"),
    "another altitude": (with_header(altitude=60), "mission.altitude 60, not 100"),
    "no altitude": (with_header(altitude=float("nan")), "damaged"),
    "endless flights": (with_header(flights=float("inf")), "damaged"),
    "no bin size": (with_header(bin_size=0), "damaged"),
    "a station too few": (with_header(stations=["west"], dark=[]), "damaged"),
    "an unknown dark station": (with_header(dark=[2]), "damaged"),
    "a missing array": (with_array("sinr_db.level", None), "damaged"),
    "a short array": (with_array("sinr_db.summary", np.zeros((1, 8))), "damaged"),
    "NaN": (with_array("sinr_db.summary", np.full((2, 8), np.nan)), "damaged"),
    "a flat track": (with_array("tracks.0", np.zeros(4)), "damaged"),
    "a bin twice": (with_array("sinr_db.cell", np.zeros((2, 2), np.int64)), "damaged"),
}


@pytest.mark.parametrize("case", REFUSALS)
def test_a_bad_file_is_status_2_with_one_line_and_is_left_alone(case, path, capsys):
    spoil, words = REFUSALS[case]
    spoil(path)
    before = path.read_bytes()
    options = ["-p", "origin:=[48.0, 11.0]", "--memory", str(path), "--out", f"{path}.out"]
    assert main(["train", str(SMALL), *options]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert f"{path}: " in line
    assert words in line
    assert path.read_bytes() == before


def test_a_stored_file_with_tracks_opens_whole():
    assert contents(load_memory(VERSION_1_WITH_TRACKS, SITE)) == contents(sample())


@settings(max_examples=200)
@given(place=st.integers(0, 2**16), flip=st.integers(1, 255), truncate=st.booleans())
def test_any_damage_is_refused_or_harmless(tmp_path_factory, place, flip, truncate):
    data, path = bytearray(VERSION_1.read_bytes()), tmp_path_factory.getbasetemp() / "damaged"
    place %= len(data)
    data[place] ^= flip
    path.write_bytes(data[:place] if truncate else data)
    try:
        assert contents(load_memory(path, SITE)) == contents(load_memory(VERSION_1, SITE))
    except InputError as error:
        assert str(error).startswith(f"{path}: ")


def test_with_an_origin_the_area_may_change_and_without_one_it_may_not(path):
    wider = {"area": [0, 0, 900, 200]}
    assert load_memory(path, load_scenario(SMALL, ORIGIN | wider).settings).flights == 7
    save_memory(path, Memory(load_scenario(SMALL).settings))
    with pytest.raises(InputError, match=r"another site, learned with area \[0.0, 0.0, 600"):
        load_memory(path, load_scenario(SMALL, wider).settings)


def test_the_navigator_refuses_a_memory_of_another_site():
    with pytest.raises(InputError, match="another site"):
        Navigator(load_scenario(SMALL).settings, memory=sample())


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


def test_a_file_that_unpacks_too_large_is_refused(path, monkeypatch):
    monkeypatch.setattr(memory_module, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to more than"):
        load_memory(path, SITE)


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(OSError(28, "No space left"), InputError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_save_that_fails_leaves_the_old_file_and_no_other(path, monkeypatch, failure, raised):
    def write_a_little(file, **_):
        file.write(b"PK")
        raise failure

    monkeypatch.setattr(np, "savez", write_a_little)
    with pytest.raises(raised):
        save_memory(path, Memory(SITE))
    assert list(path.parent.iterdir()) == [path]
    assert contents(load_memory(path, SITE)) == contents(sample())


KILLED_WHILE_SAVING = """
import os, signal, sys, numpy
from uav_dq_nav import load_scenario
from uav_dq_nav.learning.memory import Memory, save_memory

def write_a_little(file, **_):
    file.write(b"PK")
    file.flush()
    os.kill(os.getpid(), signal.SIGKILL)

numpy.savez = write_a_little
save_memory(sys.argv[1], Memory(load_scenario("map1").settings))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="has no SIGKILL")
def test_a_kill_during_a_save_loses_nothing(path):
    run = subprocess.run([sys.executable, "-c", KILLED_WHILE_SAVING, path])
    assert run.returncode == -signal.SIGKILL
    assert contents(load_memory(path, SITE)) == contents(sample())


def test_a_save_through_a_link_keeps_the_link(path):
    link = path.with_name("link")
    link.symlink_to(path)
    save_memory(link, Memory(SITE))
    assert link.is_symlink()
    assert load_memory(path, SITE).flights == 0


def test_the_size_follows_the_ground_flown_and_not_the_number_of_flights(path):
    memory, rng, sizes = Memory(SITE), np.random.default_rng(0), []
    for _ in range(30):
        for x, y in rng.uniform(0, 20, (300, 2)):
            memory.measurements.add_report(x, y, [Reading("west", rng.normal())])
        save_memory(path, memory)
        sizes.append(path.stat().st_size)
    assert len(set(sizes)) == 1


def test_the_largest_area_gets_larger_bins_and_not_more():
    def bins_to_cover(side):
        settings = load_scenario(SMALL, {"area": [0, 0, side, side]}).settings
        return (side / Memory(settings).measurements.bins["sinr_db"].size) ** 2

    assert bins_to_cover(20_000) == pytest.approx(bins_to_cover(2000))
