"""Our nodes for each vehicle stack, as plain data, so that tests run what a launch file runs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path

from uav_dq_nav.coverage.memory_file import load_memory
from uav_dq_nav.errors import InputError, naming
from uav_dq_nav.ros.following import acceleration_limit
from uav_dq_nav.ros.launch_support.node_list import (
    OWN_CLOCK,
    NodeSpec,
    navigator_parameters,
    write_parameters,
)
from uav_dq_nav.ros.launch_support.stack_options import (
    ArdupilotOptions,
    GazeboOptions,
    MavrosOptions,
    Px4Options,
    StackOptions,
)
from uav_dq_nav.ros.px4.modes import Permissions
from uav_dq_nav.scenario.loader import Scenario, flat_parameters
from uav_dq_nav.simulation.channels.channel import make_channel

Parameters = dict[str, object]


@dataclass(frozen=True)
class Stack:
    nodes: dict[str, Parameters]  # by executable
    remappings: Mapping[str, str] = field(default_factory=dict)

    def written(self, folder: Path, name: str, shared: Parameters) -> list[NodeSpec]:
        """With each node's parameters in a file under `folder`."""
        return [
            NodeSpec(node, write_parameters(folder / node, name, own | shared), self.remappings)
            for node, own in self.nodes.items()
        ]


def plain_stack(scenario: Scenario, options: StackOptions) -> Stack:
    """The navigator and its signal, for a vehicle that has `odom` or `pose`, and `cmd_vel`."""
    # Refuse here, once, what the nodes would each refuse.
    with naming(scenario.name):
        acceleration_limit(scenario.settings.mission)
    if options.memory:
        load_memory(Path(options.memory), scenario.settings)
    if options.bag and Path(options.bag).exists():
        raise InputError(f"{options.bag}: exists already; bag takes a new folder")
    own = {"seed": options.seed, "memory": options.memory, "bag": options.bag}
    own["autostart"] = options.autostart
    nodes = {"navigator": navigator_parameters(scenario) | own}
    if options.signal == "modem":
        nodes["modem"] = {"modem": options.modem}
    elif options.signal == "simulated":
        make_channel(scenario)
        nodes["radio_sim"] = flat_parameters(scenario) | {"seed": options.seed}
    return Stack(nodes)


def px4_stack(scenario: Scenario, options: Px4Options) -> Stack:
    allowed = {each.name: getattr(options, each.name) for each in fields(Permissions)}
    return _with_adapter(scenario, options, "px4_adapter", allowed)


def mavros_stack(scenario: Scenario, options: MavrosOptions) -> Stack:
    return _with_adapter(scenario, options, "mavros_adapter", {"prefix": options.prefix})


def ardupilot_stack(scenario: Scenario, options: ArdupilotOptions) -> Stack:
    return _with_adapter(scenario, options, "ardupilot_adapter", {"prefix": options.prefix})


def gazebo_stack(scenario: Scenario, options: GazeboOptions) -> Stack:
    # The adapter starts the flight. The navigator could hear `odom` before it hears `in_control`.
    nodes = _with_adapter(scenario, options, "gazebo_adapter", {"start": options.autostart}).nodes
    nodes["navigator"]["autostart"] = False
    return Stack({name: own | {"use_sim_time": True} for name, own in nodes.items()}, OWN_CLOCK)


def _with_adapter(scenario: Scenario, options: StackOptions, name: str, own: Parameters) -> Stack:
    adapter = {name: navigator_parameters(scenario) | own}
    return Stack(plain_stack(scenario, options).nodes | adapter)
