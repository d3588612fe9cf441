"""The nodes of a simulation and their parameters, for `sim.launch.py` and `uav-dq-nav sim`."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from uav_dq_nav.coverage.memory_file import load_memory
from uav_dq_nav.errors import InputError
from uav_dq_nav.ros.options import LOCKSTEP_DEPTH, SimOptions
from uav_dq_nav.scenario.loader import Scenario, flat_parameters
from uav_dq_nav.simulation.channels.channel import make_channel

PACKAGE = "uav_dq_nav"
# A simulation in a namespace keeps its time to itself. In the root, this changes nothing.
OWN_CLOCK = {"/clock": "clock"}
_NAMESPACE = re.compile(r"/|/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)


@dataclass(frozen=True)
class NodeSpec:
    executable: str
    parameter_file: Path
    remappings: Mapping[str, str] = field(default_factory=dict)
    meaning_of_1: str = ""  # as an exit status, where the node has one for it


def sim_nodes(
    scenario: Scenario, options: SimOptions, folder: Path, shared: Mapping[str, object] = {}
) -> list[NodeSpec]:
    """Write each node's parameters under `folder`. The vehicle, which ends the run, is last."""
    _check(scenario, options)
    bag = Path(options.out, "bag")
    if options.record:
        _clear_recording(bag)
    shared = {"use_sim_time": True, "seed": options.seed, **shared}
    world = flat_parameters(scenario) | shared
    navigator = navigator_parameters(scenario) | shared
    navigator |= {"lockstep": True, "autostart": True, "memory": options.memory}
    navigator["bag"] = str(bag) if options.record else None
    vehicle = world | {
        "flights": options.flights,
        "out": options.out,
        "real_time_factor": options.real_time_factor,
    }
    return [
        NodeSpec(name, write_parameters(folder / name, scenario.name, own), OWN_CLOCK, meaning_of_1)
        for name, own, meaning_of_1 in (
            ("navigator", navigator, ""),
            ("radio_sim", world | {"lockstep": True}, ""),
            ("vehicle_sim", vehicle, "the last flight did not arrive within its limits"),
        )
    ]


def is_of_the_world(name: str) -> bool:
    return name.partition(".")[0] in ("radio", "vehicle")


def navigator_parameters(scenario: Scenario) -> dict[str, object]:
    flat = flat_parameters(scenario)
    return {name: value for name, value in flat.items() if not is_of_the_world(name)}


def write_parameters(folder: Path, name: str, parameters: Mapping[str, object]) -> Path:
    """A file for `--params-file`, without the values that are None."""
    values = {key: value for key, value in parameters.items() if value is not None}
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{name}.yaml"
    # JSON is YAML with all text in quotes, so rcl cannot take a name such as `2e9` for a number.
    tree = {"/**": {"ros__parameters": values}}
    path.write_text(json.dumps(tree, ensure_ascii=False, indent=1), encoding="utf-8")
    return path


def _check(scenario: Scenario, options: SimOptions) -> None:
    """Refuse here, once, what the nodes would each refuse."""
    if options.namespace and not _NAMESPACE.fullmatch(options.namespace):
        raise InputError(f"namespace: expected a ROS name such as drone_1, got {options.namespace}")
    make_channel(scenario)
    assert scenario.radio is not None, "the channel has refused such a scenario"
    if scenario.settings.mission.dt * scenario.radio.report_hz >= LOCKSTEP_DEPTH - 1:
        raise InputError(
            f"{scenario.name}: radio.report_hz: the nodes pass under {LOCKSTEP_DEPTH - 1} reports "
            "a decision; lower it or mission.dt, or use `uav-dq-nav train`"
        )
    if options.memory:
        load_memory(Path(options.memory), scenario.settings)


def _clear_recording(bag: Path) -> None:
    """A run replaces the results of the one before, but nothing that someone else put there."""
    if not bag.exists():
        return
    ours = {bag / "metadata.yaml", bag / "bag.mcap"}
    if not bag.is_dir() or not ours.issuperset(bag.iterdir()):
        raise InputError(f"{bag}: is in the way of the recording; move it, or choose another out")
    for file in ours:
        file.unlink(missing_ok=True)
    bag.rmdir()
