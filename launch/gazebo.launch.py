"""One flight in Gazebo, in a world made from the scenario."""

import shlex
from pathlib import Path

from ament_index_python import get_package_share_directory
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node

from uav_dq_nav.ros.gazebo.world import world_sdf
from uav_dq_nav.ros.launch_support.launch_actions import scratch_folder
from uav_dq_nav.ros.launch_support.node_list import OWN_CLOCK
from uav_dq_nav.ros.launch_support.stack_actions import stack_launch
from uav_dq_nav.ros.launch_support.stack_list import gazebo_stack
from uav_dq_nav.ros.launch_support.stack_options import GazeboOptions
from uav_dq_nav.scenario.bundled import config_folder


def gazebo_and_bridge(scenario, options):
    world = scratch_folder() / "world.sdf"
    world.write_text(world_sdf(scenario))
    flags = ["-r"] if options.gui else ["-r", "-s"]  # run at once; server only
    gz_sim = Path(get_package_share_directory("ros_gz_sim"), "launch", "gz_sim.launch.py")
    gazebo = IncludeLaunchDescription(
        PythonLaunchDescriptionSource(str(gz_sim)),
        launch_arguments=[
            ("gz_args", shlex.join([*flags, str(world)])),
            ("on_exit_shutdown", "true"),
        ],
    )
    bridge = Node(
        package="ros_gz_bridge",
        executable="parameter_bridge",
        namespace=options.namespace,
        parameters=[{"config_file": str(config_folder() / "gazebo" / "bridge.yaml")}],
        remappings=list(OWN_CLOCK.items()),
        output="screen",
    )
    return [gazebo, bridge]


def generate_launch_description():
    return stack_launch("gazebo", GazeboOptions, gazebo_stack, gazebo_and_bridge)
