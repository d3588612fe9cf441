"""`radio.model: survey`: a world interpolated from a log."""

import pytest
from worlds import station_world

from uav_dq_nav.errors import InputError
from uav_dq_nav.simulation.channels.channel import make_channel

LANES = [(x, y) for y in range(10, 100, 40) for x in range(5, 200, 10)]


def world(folder, header, rows, changes=None):
    lines = [header, *(",".join(map(str, row)) for row in rows)]
    (folder / "log.csv").write_text("\n".join(lines) + "\n")
    radio = {"radio.gbs.a": None, "radio.model": "survey", "radio.file": str(folder / "log.csv")}
    return make_channel(station_world(radio | (changes or {})))


def test_it_is_linear_between_the_lanes_and_held_beyond_them(tmp_path):
    channel = world(tmp_path, "x,y,sinr", [(x, y, x / 20 - y / 10) for x, y in LANES])
    assert channel.mean_level([(100, 25), (42, 71), (105, 100)]) == pytest.approx([2.5, -5, -3.75])


def test_readings_at_one_place_are_averaged(tmp_path):
    rows = [(x + shift, y, x / 20 + shift) for shift in (-2, 2) for x, y in LANES]
    assert world(tmp_path, "x,y,sinr", rows).mean_level([(80, 50)]) == pytest.approx([4])


def test_a_log_of_one_straight_line_makes_a_world(tmp_path):
    channel = world(tmp_path, "x,y,sinr", [(x, y, x / 20) for x, y in LANES if y == 50])
    assert channel.mean_level([(45, 0), (165, 90)]) == pytest.approx([2.25, 8.25])


def two_heights():
    """Lanes at 60 and 120 m, with a take-off and a climb whose levels are far from theirs."""
    low, high = ([(x, y, z, x / 20 - z / 10) for x, y in LANES] for z in (60, 120))
    take_off, climb = ([(5, 10, z, 20 + z / 100) for z in zs] for zs in ((0, 0, 20), (85, 95)))
    return "x,y,altitude,sinr", [*take_off, *low, *climb, *high]


def test_it_is_linear_between_the_heights_flown_and_leaves_the_climbs_out(tmp_path):
    channel = world(tmp_path, *two_heights(), {"mission.altitude_range": [60, 120]})
    assert channel.mean_level([(100, 30, z) for z in (60, 90, 120)]) == pytest.approx([-1, -4, -7])


def test_a_mission_far_from_the_heights_flown_is_refused(tmp_path):
    with pytest.raises(InputError, match="flown at 60, 120 m, which makes no world at 160 m"):
        world(tmp_path, *two_heights(), {"mission.altitude_range": [60, 160]})


def test_no_service_is_far_under_the_threshold(tmp_path):
    rows = [
        (x, y, *(("", "No service") if x > 150 else (5 + x / 50, "in service"))) for x, y in LANES
    ]
    channel = world(tmp_path, "x,y,sinr,service", rows)
    assert channel.mean_level([(100, 50), (180, 50)]) == pytest.approx([7, -10])
