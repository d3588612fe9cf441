"""Our nodes for each vehicle stack, as plain data, so that tests run what a launch file runs."""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace
from pathlib import Path

from uav_dq_nav.errors import InputError, naming
from uav_dq_nav.learning.memory import load_memory
from uav_dq_nav.ros.following import acceleration_limit
from uav_dq_nav.ros.launch_support.node_list import navigator_parameters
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

GATE = "await_altitude"
Parameters = dict[str, object]


@dataclass(frozen=True)
class Stack:
    """If `GATE` is among the nodes, the navigator is started only when that one has succeeded."""

    nodes: dict[str, Parameters]  # by executable
    remappings: dict[str, str] = field(default_factory=dict)
    warning: str = ""


def plain_stack(scenario: Scenario, options: StackOptions) -> Stack:
    """The navigator and its signal, for a vehicle that has `odom` or `pose`, and `cmd_vel`."""
    # Refuse on the ground what a navigator that starts later would refuse in the air.
    with naming(scenario.name):
        acceleration_limit(scenario.settings.mission)
    if options.memory:
        load_memory(Path(options.memory), scenario.settings)
    if options.bag and Path(options.bag).exists():
        raise InputError(f"{options.bag}: exists already; bag takes a new folder")
    own = {"seed": options.seed, "memory": options.memory, "bag": options.bag}
    nodes = {"navigator": navigator_parameters(scenario) | own}
    if options.signal == "modem":
        nodes["modem"] = {"modem": options.modem}
    elif options.signal == "simulated":
        make_channel(scenario)
        nodes["radio_sim"] = flat_parameters(scenario) | {"seed": options.seed}
    return Stack(nodes)


def px4_stack(scenario: Scenario, options: Px4Options) -> Stack:
    allowed = {each.name: getattr(options, each.name) for each in fields(Permissions)}
    adapter = navigator_parameters(scenario) | allowed
    return Stack(plain_stack(scenario, options).nodes | {"px4_adapter": adapter})


def gazebo_stack(scenario: Scenario, options: GazeboOptions) -> Stack:
    nodes = plain_stack(scenario, options).nodes
    nodes["navigator"]["autostart"] = True
    nodes |= dict.fromkeys(("gazebo_adapter", GATE), navigator_parameters(scenario))
    return Stack({name: own | {"use_sim_time": True} for name, own in nodes.items()})


def mavros_stack(scenario: Scenario, options: MavrosOptions) -> Stack:
    _check_dt(scenario, 0.4, "PX4 leaves offboard mode unless commands come faster than 2 Hz")
    topics = {"pose": "local_position/pose", "cmd_vel": "setpoint_velocity/cmd_vel"}
    return _remapped(scenario, options, topics, "the estimator's origin")


def ardupilot_stack(scenario: Scenario, options: ArdupilotOptions) -> Stack:
    _check_dt(scenario, 2.0, "ArduCopter stops after 3 s without a command")
    return _remapped(scenario, options, {"pose": "pose/filtered", "cmd_vel": "cmd_vel"}, "home")


def stream_request(options: MavrosOptions) -> list[str]:
    """A command that asks for LOCAL_POSITION_NED, which MAVROS does not do by itself.

    It repeats every 5 s, since the autopilot may not be connected yet, or may restart.
    """
    return [
        *("ros2", "service", "call", "--rate", "0.2"),
        _under(options.prefix, "set_message_interval"),
        "mavros_msgs/srv/MessageInterval",
        "{message_id: 32, message_rate: 20.0}",
    ]


def _remapped(
    scenario: Scenario,
    options: MavrosOptions | ArdupilotOptions,
    topics: dict[str, str],
    zero_point: str,
) -> Stack:
    stack = Stack(
        plain_stack(scenario, options).nodes | {GATE: navigator_parameters(scenario)},
        {ours: _under(options.prefix, theirs) for ours, theirs in topics.items()},
    )
    if origin := scenario.settings.origin:
        warning = f"The pose is used as it comes: unless {zero_point} is at {list(origin)}"
        return replace(stack, warning=f"{warning}, the zones and the goal are misplaced.")
    return stack


def _under(prefix: str, name: str) -> str:
    return "/".join(["", *filter(None, prefix.split("/")), name])


def _check_dt(scenario: Scenario, most: float, reason: str) -> None:
    if scenario.settings.mission.dt > most:
        raise InputError(f"{scenario.name}: mission.dt: at most {most:g} s here, since {reason}")
