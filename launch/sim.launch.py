"""Learns to fly a scenario with three nodes in lockstep, and ends by itself."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node

from uav_dq_nav.ros.launch_support.launch_actions import (
    launch_arguments,
    scratch_folder,
    supervised,
)
from uav_dq_nav.ros.launch_support.node_list import sim_nodes
from uav_dq_nav.ros.options import SimOptions, options_from
from uav_dq_nav.scenario.bundled import config_folder
from uav_dq_nav.scenario.loader import load_scenario


def nodes(context):
    arguments = context.launch_configurations
    options = options_from(SimOptions, arguments)
    actions = []
    for node in sim_nodes(load_scenario(arguments["scenario"]), options, scratch_folder()):
        actions += supervised(
            node.executable, namespace=options.namespace, parameters=[node.parameter_file]
        )
    if options.rviz:
        actions.append(
            Node(
                package="rviz2",
                executable="rviz2",
                namespace=options.namespace,
                arguments=["-d", str(config_folder() / "sim.rviz")],
                parameters=[{"use_sim_time": True}],
            )
        )
    return actions


def generate_launch_description():
    scenario = DeclareLaunchArgument(
        "scenario", default_value="map1", description="A scenario file, or a bundled one's name"
    )
    return LaunchDescription(
        [scenario, *launch_arguments(SimOptions), OpaqueFunction(function=nodes)]
    )
