"""The navigator on a running MAVROS, with PX4 or ArduCopter behind it."""

from uav_dq_nav.ros.launch_support.stack_actions import stack_launch
from uav_dq_nav.ros.launch_support.stack_list import mavros_stack
from uav_dq_nav.ros.launch_support.stack_options import MavrosOptions


def generate_launch_description():
    return stack_launch("mavros", MavrosOptions, mavros_stack)
