"""The arguments of the launch files, and the parameters of the nodes for a vehicle."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from uav_dq_nav.ros.px4.modes import Permissions
from uav_dq_nav.scenario.declaration import parameter


def _signal(default: str) -> Any:
    return parameter(
        "Who publishes `gbs/signal`: the `modem` node, `radio_sim`, or a node of your own",
        default,
        choices=("modem", "simulated", "external"),
    )


@dataclass(frozen=True, kw_only=True)
class LaunchOptions:
    """What every launch file takes, the simulation's too."""

    params_file: str | None = parameter(
        "A ROS parameter file: a whole scenario, or changes to one", None, is_path=True
    )
    use_sim_time: bool | None = parameter(
        "Run the nodes on `/clock`; by default only a simulation does", None
    )


@dataclass(frozen=True, kw_only=True)
class MavrosPrefix:
    prefix: str = parameter("Where MAVROS has its topics", "/mavros")


@dataclass(frozen=True, kw_only=True)
class ArdupilotPrefix:
    prefix: str = parameter("Where ArduPilot has its topics", "/ap")


@dataclass(frozen=True, kw_only=True)
class GazeboAdapterOptions:
    start: bool = parameter("Start the navigator's flight, once at `mission.altitude`", False)


@dataclass(frozen=True, kw_only=True)
class ModemOptions:
    modem: str = parameter("Which modem, as `mmcli -m` takes it; an index does not last", "any")


@dataclass(frozen=True, kw_only=True)
class StackOptions(ModemOptions):
    signal: str = _signal("modem")
    memory: str | None = parameter("The file that keeps what was learned", None, is_path=True)
    bag: str | None = parameter("Record a bag in this new folder", None, is_path=True)
    seed: int = parameter("Of the navigator, and of a simulated radio", 0, at_least=0)
    autostart: bool = parameter("Begin one flight as soon as the navigator has the vehicle", False)
    namespace: str | None = parameter("Namespace of the nodes and their topics", None)


@dataclass(frozen=True, kw_only=True)
class Px4Options(StackOptions, Permissions):
    pass


@dataclass(frozen=True, kw_only=True)
class GazeboOptions(StackOptions):
    signal: str = _signal("simulated")
    autostart: bool = parameter("Begin one flight as soon as the drone has climbed", True)
    gui: bool = parameter("False runs Gazebo's server alone", True)


@dataclass(frozen=True, kw_only=True)
class MavrosOptions(StackOptions, MavrosPrefix):
    pass


@dataclass(frozen=True, kw_only=True)
class ArdupilotOptions(StackOptions, ArdupilotPrefix):
    pass
