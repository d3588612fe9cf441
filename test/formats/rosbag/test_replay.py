"""Replay of a flight recorded now and of one by the first release, in the forms of a bag."""

import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from places import SMALL
from rosbags.rosbag2 import CompressionFormat, CompressionMode, Reader, StoragePlugin, Writer

from uav_dq_nav.cli.main import main
from uav_dq_nav.coverage.memory_file import load_memory
from uav_dq_nav.errors import InputError
from uav_dq_nav.formats.rosbag.bag import Decision, read_bag, typestore
from uav_dq_nav.formats.rosbag.writer import BagWriter
from uav_dq_nav.replay import replay
from uav_dq_nav.scenario.loader import load_scenario

BAG = SMALL.with_name("regression.mcap")
ALL = {"command": None}


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    """Recorded by the present learner, which alone must repeat its commands."""
    pytest.importorskip("rclpy")
    out = tmp_path_factory.mktemp("fresh")
    arguments = ["sim", SMALL, "--flights", "1", "--record", "--out", out]
    subprocess.run([sys.executable, "-m", "uav_dq_nav", *arguments], check=True)
    return out / "bag"


def rows(bag=BAG):
    with Reader(bag) as reader:
        return [(c.topic, c.msgtype, time, bytes(data)) for c, time, data in reader.messages()]


def write(folder, messages, storage=StoragePlugin.MCAP, compression=CompressionMode.NONE):
    writer = Writer(folder, version=9, storage_plugin=storage)
    writer.set_compression(compression, CompressionFormat.ZSTD)
    with writer:
        connections = {
            topic: writer.add_connection(topic, kind, typestore=typestore())
            for topic, kind in dict.fromkeys(row[:2] for row in messages)
        }
        for topic, _, time, data in messages:
            writer.write(connections[topic], time, data)
    return folder


def renamed(names):
    return [(names.get(topic, topic), *rest) for topic, *rest in rows()]


def as_humble(folder):
    """Humble's layout: metadata version 5, and a database without the types' definitions."""
    write(folder, rows(), StoragePlugin.SQLITE3)
    with closing(sqlite3.connect(next(folder.glob("*.db3")))) as database:
        database.executescript(
            "DROP TABLE message_definitions; UPDATE schema SET schema_version = 3;"
            "ALTER TABLE topics DROP COLUMN type_description_hash;"
            "UPDATE topics SET offered_qos_profiles = '';"
        )
    tree = yaml.safe_load((folder / "metadata.yaml").read_text())
    about = tree["rosbag2_bagfile_information"]
    about["version"] = 5
    del about["ros_distro"], about["custom_data"]
    for topic in about["topics_with_message_count"]:
        topic["topic_metadata"]["offered_qos_profiles"] = ""
        del topic["topic_metadata"]["type_description_hash"]
    (folder / "metadata.yaml").write_text(yaml.safe_dump(tree))
    return folder


def flight(path, topics=ALL):
    bag = read_bag(path, topics)
    assert not bag.warnings
    return bag.events


def test_a_recorded_flight_replays_to_identical_commands(fresh):
    result = replay(SMALL, fresh)
    assert result.identical, result.first_difference
    assert result.commands > 50


def test_a_bag_of_the_first_release_replays_whole():
    result = replay(SMALL, BAG)
    assert (result.commands, result.warnings) == (sum(row[0] == "/cmd_vel" for row in rows()), [])
    assert result.memory.measurements.records["reports"].sum() == len(read_bag(BAG).reports)


def test_a_bag_of_the_first_release_holds_its_flight_and_how_it_ended():
    (recorded,) = read_bag(BAG).flights
    assert recorded.poses[0][1:] == (170, 100, 100)
    assert (recorded.poses, recorded.reports) == (read_bag(BAG).poses, read_bag(BAG).reports)
    assert [request.kind for request in recorded.requests] == ["start"]
    assert {status.phase for status in recorded.statuses[:-1]} == {"flying"}
    assert (recorded.statuses[-1].phase, recorded.statuses[-1].goal) == ("arrived", None)


FORMS = {
    "humble": as_humble,
    "jazzy sqlite3": lambda folder: write(folder, rows(), StoragePlugin.SQLITE3),
    "bare db3": lambda folder: next(as_humble(folder).glob("*.db3")),
    "its metadata": lambda folder: write(folder, rows()) / "metadata.yaml",
    "zstd chunks": lambda folder: write(folder, rows(), compression=CompressionMode.STORAGE),
    "zstd file": lambda folder: write(folder, rows(), compression=CompressionMode.FILE),
    "odd folder": lambda folder: next(as_humble(folder).rename(f"{folder} #2?").glob("*.db3")),
    "other names": lambda folder: write(
        folder, renamed({"/odom": "/ekf/out", "/gbs/signal": "/lte", "/cmd_vel": "/setpoint"})
    ),
    "recorder on another clock": lambda folder: write(
        folder, [(topic, kind, time + 17 * 10**17, data) for topic, kind, time, data in rows()]
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_bag_holds_the_same_flight(form, tmp_path):
    def comparable(events):
        return [event for event in events if isinstance(event, tuple)]

    assert comparable(flight(FORMS[form](tmp_path / "bag"))) == comparable(flight(BAG))


def test_the_three_topics_of_the_flight_are_enough(fresh, tmp_path):
    kept = [row for row in rows(fresh) if row[0] in ("/odom", "/gbs/signal", "/cmd_vel")]
    assert replay(SMALL, write(tmp_path / "bag", kept)).identical


def test_a_command_that_the_node_repeated_is_no_decision(fresh, tmp_path):
    messages = rows(fresh)
    topic, kind, time, data = [row for row in messages if row[0] == "/cmd_vel"][6]
    messages.insert(messages.index((topic, kind, time, data)) + 1, (topic, kind, time, data))
    result = replay(SMALL, write(tmp_path / "bag", messages))
    assert result.identical and result.commands == sum(row[0] == topic for row in messages) - 1


def test_of_two_drones_one_must_be_chosen(tmp_path):
    first = [(f"/a{topic}", *rest) for topic, *rest in rows()[:40]]
    second = [(f"/b{topic}", *rest) for topic, *rest in rows()]
    bag = write(tmp_path / "bag", first + second)
    with pytest.raises(InputError, match="/a/odom or /b/odom; choose with --pose-topic"):
        read_bag(bag)
    assert read_bag(bag, {"pose": "b/odom"}).reports == read_bag(BAG).reports


def test_a_changed_command_is_shown_with_exit_1(fresh, tmp_path, capsys):
    messages = rows(fresh)
    index = [n for n, row in enumerate(messages) if row[0] == "/cmd_vel"][6]
    topic, kind, time, data = messages[index]
    command = typestore().deserialize_cdr(data, kind)
    command.twist.linear.y = 0.125
    messages[index] = (topic, kind, time, typestore().serialize_cdr(command, kind))
    assert main(["replay", str(SMALL), str(write(tmp_path / "bag", messages))]) == 1
    printed = capsys.readouterr().out
    assert printed.startswith("1 of ")
    assert f"command 7 at t = {time / 1e9:.3f} s" in printed
    assert "0.125" in printed


def test_it_learns_the_whole_bag_even_where_the_commands_differ(fresh, tmp_path):
    same, other = tmp_path / "same.npz", tmp_path / "other.npz"
    assert main(["replay", str(SMALL), str(fresh), "--memory", str(same)]) == 0
    early_end = ["-p", "mission.timeout:=2"]
    assert main(["replay", str(SMALL), str(fresh), "--memory", str(other), *early_end]) == 1
    settings = load_scenario(SMALL).settings
    first, second = (
        len(load_memory(path, settings).measurements.records) for path in (same, other)
    )
    assert first > 45  # 5 m bins along 280 m
    assert second == pytest.approx(first, rel=0.1)


@pytest.mark.parametrize("storage", StoragePlugin)
def test_a_truncated_bag_gives_its_beginning_and_a_warning(fresh, storage, tmp_path, capsys):
    bag = write(tmp_path / "bag", rows(fresh), storage)
    (file,) = bag.glob("bag.*")
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 2 // 3])
    whole, part = flight(fresh), read_bag(bag, ALL).events
    commands = [[e[:2] for e in events if isinstance(e, Decision)] for events in (whole, part)]
    assert len(commands[0]) / 3 < len(commands[1]) < len(commands[0])
    assert commands[1] == commands[0][: len(commands[1])]
    assert main(["replay", str(SMALL), str(bag)]) == 0
    assert "truncated" in capsys.readouterr().err


def test_a_bag_whose_recorder_was_killed_has_no_metadata(tmp_path):
    (tmp_path / "bag").mkdir()
    shutil.copy(BAG, tmp_path / "bag" / "flight_0.mcap")
    bag = read_bag(tmp_path / "bag")
    assert bag.poses == read_bag(BAG).poses
    assert "may be incomplete" in bag.warnings[0]


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    write(folder / "a", rows()[:60], StoragePlugin.SQLITE3)
    write(folder / "b", rows()[:60], compression=CompressionMode.STORAGE)
    write(folder / "c", rows()[:60])
    return sorted(folder.glob("?/?.*"))


@settings(max_examples=150)
@given(
    which=st.integers(0, 2), place=st.floats(0, 1), junk=st.binary(max_size=9), cut=st.booleans()
)
def test_any_damage_gives_a_flight_or_one_line(samples, which, place, junk, cut):
    data = samples[which].read_bytes()
    at = int(place * len(data))
    damaged = samples[which].with_stem("damaged")
    damaged.write_bytes(data[:at] + junk + (b"" if cut else data[at + len(junk) :]))
    try:
        read_bag(damaged, ALL)
    except InputError as error:
        assert str(error).startswith(str(damaged))


def test_a_missing_topic_lists_what_is_there(tmp_path):
    bag = write(tmp_path / "bag", [row for row in rows() if row[0] != "/gbs/signal"])
    with pytest.raises(InputError, match=r"no signal topic.*holds /cmd_vel.*/diagnostics.*/odom"):
        replay(SMALL, bag)


def test_a_ground_robots_bag_is_refused_with_its_topics(shared_data, capsys):
    assert main(["replay", "map1", str(shared_data / "bags" / "nav2_turtlebot.mcap")]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert all(text in line for text in ("gbs/signal", "/odom", "/amcl_pose"))


def test_the_folder_above_a_bag_points_to_it(tmp_path):
    write(tmp_path / "bag", rows()[:4])
    with pytest.raises(InputError, match=r"did you mean .*bag\?"):
        read_bag(tmp_path)


def test_our_metadata_is_what_humble_can_parse(tmp_path):
    """ros2/rosbag2#2013: Humble fails with `bad conversion` where the QoS is a list."""
    writer = BagWriter(tmp_path / "bag")
    writer.write(*rows()[0])
    writer.close()
    tree = yaml.safe_load((tmp_path / "bag" / "metadata.yaml").read_text())
    (topic,) = tree["rosbag2_bagfile_information"]["topics_with_message_count"]
    assert isinstance(topic["topic_metadata"]["offered_qos_profiles"], str)


def test_replay_needs_no_ros(fresh):
    code = (
        "import sys; sys.modules['rclpy'] = sys.modules['std_msgs'] = None;"
        "from uav_dq_nav.cli.main import main; sys.exit(main(sys.argv[1:]))"
    )
    subprocess.run([sys.executable, "-c", code, "replay", SMALL, fresh], check=True)
