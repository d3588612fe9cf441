"""The package as colcon and pip see it."""

import ast
import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from places import ROOT

# Imported only by the part that needs them, and installed by whoever wants that part.
OPTIONAL = {"gymnasium", "mavros_msgs", "nav2_msgs", "numba", "px4_msgs", "rotorpy", "sklearn"}
BROUGHT_BY_ROSBAGS = {"backports", "compression", "lz4"}  # from Python 3.14, zstd is built in


@pytest.fixture
def description(monkeypatch):
    """The arguments that setup.py gives to setuptools."""
    arguments = {}
    monkeypatch.chdir(ROOT)
    monkeypatch.setattr("setuptools.setup", arguments.update)
    runpy.run_path("setup.py")
    return arguments


def imported_packages():
    names = set()
    for file in [*ROOT.glob("uav_dq_nav/**/*.py"), *ROOT.glob("launch/*.py")]:
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                names.add(node.module)
    return {name.partition(".")[0] for name in names} - {"uav_dq_nav", *sys.stdlib_module_names}


def test_rosdep_and_pip_are_told_of_all_that_is_imported(description):
    keys = {entry.text for entry in ElementTree.parse("package.xml").iter("exec_depend")}
    libraries = {key.split("-")[1] for key in keys if key.startswith("python3-")}
    assert imported_packages() - keys - OPTIONAL - BROUGHT_BY_ROSBAGS == libraries
    required = {re.match(r"\w+", line)[0] for line in description["install_requires"]}
    assert {name.replace("PyYAML", "yaml") for name in required} == libraries


def test_only_the_benchmarks_long_runs_import_numba():
    files = ROOT.glob("uav_dq_nav/**/*.py")
    users = [file.name for file in files if re.search(rb"(from|import) numba", file.read_bytes())]
    assert users == ["fast_flights.py"]


def test_each_executable_has_its_main(description):
    for entry in description["entry_points"]["console_scripts"]:
        module, function = entry.split(" = ")[1].split(":")
        assert f"\ndef {function}(" in Path(*module.split(".")).with_suffix(".py").read_text(
            "utf-8"
        )


def test_an_install_has_every_file_and_finds_its_scenarios_from_any_folder(description, tmp_path):
    site = tmp_path / "prefix" / "local" / "lib" / "python3" / "dist-packages"
    patterns = ["*.py", *description["package_data"][""]]
    for package in description["packages"]:
        folder = Path(*package.split("."))
        (site / folder).mkdir(parents=True, exist_ok=True)
        for file in folder.iterdir():
            if file.is_file() and file.suffix not in (".c", ".so"):  # kernels are built instead
                assert any(map(file.match, patterns)), f"{file} is not in package_data"
                shutil.copy(file, site / folder)
    for folder, files in description["data_files"]:
        (tmp_path / "prefix" / folder).mkdir(parents=True, exist_ok=True)
        for file in files:
            shutil.copy(file, tmp_path / "prefix" / folder)
    code = "from uav_dq_nav.scenario.bundled import config_folder; print(config_folder())"
    found = subprocess.check_output(
        [sys.executable, "-c", code], cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(site)}
    )
    config = Path(os.fsdecode(found.strip()))
    assert tmp_path.resolve() in config.parents
    assert (config / "map2.yaml").is_file() and (config / "gazebo" / "bridge.yaml").is_file()
