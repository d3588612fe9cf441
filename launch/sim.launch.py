"""Learns to fly a scenario with three nodes in lockstep, and ends by itself."""

from launch_ros.actions import Node

from uav_dq_nav.ros.launch_support.launch_actions import (
    launch_description,
    scratch_folder,
    supervised,
)
from uav_dq_nav.ros.launch_support.node_list import OWN_CLOCK, sim_nodes
from uav_dq_nav.ros.options import SimOptions
from uav_dq_nav.scenario.bundled import config_folder


def nodes(given):
    ours = sim_nodes(given.scenario, given.options, scratch_folder(), given.shared)
    actions = supervised(ours, given)
    if given.options.rviz:
        actions.append(
            Node(
                package="rviz2",
                executable="rviz2",
                namespace=given.options.namespace,
                arguments=["-d", str(config_folder() / "sim.rviz")],
                parameters=[{"use_sim_time": True} | given.shared],
                remappings=[*OWN_CLOCK.items(), ("/tf", "tf")],
            )
        )
    return actions


def generate_launch_description():
    return launch_description("map1", SimOptions, nodes)
