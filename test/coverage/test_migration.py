"""Files of format version 1, written by the releases of that version. Never write them anew."""

import json
import shutil

import numpy as np
import pytest
from places import SMALL
from records import add_line, contents

from uav_dq_nav import load_scenario
from uav_dq_nav.coverage.memory_file import load_memory, save_memory
from uav_dq_nav.coverage.migration import VERSION_1_DATE, measurements_of_version_1

SITE = load_scenario(SMALL, {"origin": [48.0, 11.0]}).settings
FLOWN = SMALL.with_name("memory_v1_flown.npz")  # a log of 20 rows and two flights of small.yaml


@pytest.mark.parametrize("name", ["memory_v1.npz", "memory_v1_tracks.npz"])
def test_a_small_file_opens_whole(name):
    memory = load_memory(SMALL.with_name(name), SITE)
    measurements = memory.measurements
    assert (memory.site.origin, memory.site.area) == ((48, 11), (0, 0, 600, 200))
    assert (memory.flights, memory.mission_flights) == (7, {"there": 5, "back": 2})
    assert memory.imported == {"digest": measurements.sources[0]}
    weights = [("task", [[[0, 1, 2], [3, 4, 5]]]), ("task_flights", [4])]
    assert contents(memory)["weights"] == weights
    assert (measurements.size, measurements.stations) == (5, ["west", "東"])
    assert list(measurements.changed) == ["東"]
    assert measurements.changed["東"] > VERSION_1_DATE
    heard, unheard = measurements.records
    expected = (VERSION_1_DATE, 12, 21, 100, 0, 3, 0, 0, 12, -80, 8 / 3, 0)
    assert heard.tolist()[:12] == pytest.approx(expected)
    assert (heard["cell"][:3].tolist(), heard["cell_heard"][:3].tolist()) == ([0, 1, -1], [3, 3, 0])
    np.testing.assert_equal(heard["cell_sinr_db"][:2], [12, 3])
    np.testing.assert_equal(heard["cell_rsrp_dbm"][:2], [-80, np.nan])
    np.testing.assert_equal(unheard.tolist()[1:10], (101, 52, 100, 0, 1, 1, -1, np.nan, np.nan))


def test_every_bin_and_slot_of_a_flown_file_becomes_a_record():
    memory = load_memory(FLOWN, load_scenario(SMALL).settings)
    records = {(r["x"], r["y"]): r for r in memory.measurements.records}
    assert (memory.flights, len(memory.imported)) == (2, 1)
    with np.load(FLOWN) as old:
        for quantity in ("sinr_db", "rsrp_dbm"):
            columns = [old[f"{quantity}.{name}"] for name in ("summary", "station", "level")]
            assert len(columns[0]) == len(records) > 50
            for summary, stations, levels in zip(*columns, strict=True):
                record = records[summary[2], summary[3]]
                assert (record["reports"], record[quantity]) == (summary[0], np.float32(summary[4]))
                slots = dict(zip(record["cell"], record[f"cell_{quantity}"], strict=True))
                assert [slots[k] for k in stations[stations >= 0]] == list(levels[stations >= 0])


def changed_file(**header):
    with np.load(SMALL.with_name("memory_v1.npz")) as file:
        return json.loads(file["header"].tobytes()) | header, dict(file)


def test_a_bin_with_every_slot_in_use_opens_whole():
    header, arrays = changed_file(stations=[f"cell {k}" for k in range(24)], dark=[])
    arrays["sinr_db.station"][0] = arrays["sinr_db.level"][0] = np.arange(24)
    record = measurements_of_version_1(header, arrays).records[0]
    assert sorted(record["cell"]) == sorted(record["cell_sinr_db"]) == list(range(24))


@pytest.mark.parametrize(("dark", "link"), [([0], (0, 1, 3)), ([0, 1], (3, -1, np.nan))])
def test_a_dark_station_no_longer_gives_the_link_its_level(dark, link):
    record = measurements_of_version_1(*changed_file(dark=dark)).records[0]
    np.testing.assert_equal((record["unheard"], record["serving"], record["sinr_db"]), link)
    assert np.isnan(record["rsrp_dbm"])


def test_the_first_save_makes_it_version_2_and_counts_nothing_twice(tmp_path):
    path, site = shutil.copy(FLOWN, tmp_path), load_scenario(SMALL).settings
    memory = add_line(load_memory(path, site), "drone", 10)
    save_memory(path, memory)
    assert contents(load_memory(path, site)) == contents(memory)
    with np.load(path) as file:
        assert json.loads(file["header"].tobytes())["version"] == 2
