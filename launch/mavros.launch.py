"""The navigator on a running MAVROS. It starts once the vehicle is at its altitude."""

from launch.actions import ExecuteProcess

from uav_dq_nav.ros.launch_support.stack_actions import stack_launch
from uav_dq_nav.ros.launch_support.stack_list import mavros_stack, stream_request
from uav_dq_nav.ros.launch_support.stack_options import MavrosOptions


def request_position(scenario, options):
    return [ExecuteProcess(cmd=stream_request(options), name="request_position", output="log")]


def generate_launch_description():
    return stack_launch("mavros", MavrosOptions, mavros_stack, request_position)
