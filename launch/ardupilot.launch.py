"""The navigator on ArduPilot's DDS topics. Start the micro-ROS agent yourself."""

from uav_dq_nav.ros.launch_support.stack_actions import stack_launch
from uav_dq_nav.ros.launch_support.stack_list import ardupilot_stack
from uav_dq_nav.ros.launch_support.stack_options import ArdupilotOptions


def generate_launch_description():
    return stack_launch("ardupilot", ArdupilotOptions, ardupilot_stack)
