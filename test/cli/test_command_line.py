"""What every command shares: options, one-line errors and exit statuses."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from places import ROOT

from uav_dq_nav.cli.main import COMMANDS, command_parser, main

PROGRAM = [sys.executable, "-m", "uav_dq_nav"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "required: COMMAND"),
        ("fly", "invalid choice"),
        ("plan", "required: SCENARIO"),
        ("train --flights 0", "--flights: expected a whole number from 1"),
        ("train --seed -1", "--seed: expected a whole number from 0"),
        ("train --flight 3", "unrecognized arguments"),
        ("train -p mission.v_max=3", "expected name:=value"),
        ("train -p mission.vmax:=3 map2", "map2.yaml, as overridden: mission.vmax: unknown"),
        ("train --out file/results", "file is not a folder"),
        ("train --memory .", "is a folder, not a file"),
        ("train --memory file/site.npz", "file is not a folder"),
        ("optimum missing.yaml", "missing.yaml: cannot be read"),
        ("optimum file", "file: bad name [2J: unknown parameter"),
    ],
)
def test_bad_input_is_one_line_and_status_2(arguments, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("file").write_text('"bad\\nname\\e[2J": 1\n')
    assert main(arguments.split()) == 2
    printed = capsys.readouterr()
    assert (printed.out, printed.err.count("\n")) == ("", 1)
    assert message in printed.err
    assert os.listdir() == ["file"]


def test_ctrl_c_ends_without_a_traceback(tmp_path):
    os.mkfifo(tmp_path / "site.yaml")
    command = [*PROGRAM, "plan", str(tmp_path / "site.yaml")]
    with subprocess.Popen(command, cwd=ROOT, stderr=subprocess.PIPE, text=True) as process:
        with open(tmp_path / "site.yaml", "w"):  # returns once the command is reading it
            process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60)[1] == "uav-dq-nav: interrupted\n"
        assert process.returncode == 130


def test_a_closed_pipe_ends_quietly(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    command = [*PROGRAM, "optimum", "map1", "--out", str(tmp_path)]
    ended = subprocess.run(command, cwd=ROOT, stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (ended.returncode, ended.stderr) == (141, b"")


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_and_option_is_in_the_manual(command):
    manual = (ROOT / "docs" / "cli.md").read_text(encoding="utf-8")
    row = next(line for line in manual.splitlines() if line.startswith(f"| `{command}"))
    usage = command_parser(command).format_usage().replace("[", " ").replace("]", " ").split()
    options = {word for word in usage if word.startswith("-")} - {"-h"}
    assert options == {word.strip("`,") for word in row.split() if word.startswith("`-")}
