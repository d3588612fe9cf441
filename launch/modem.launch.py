"""The navigator and a modem, for any vehicle that has odom or pose, and cmd_vel."""

from uav_dq_nav.ros.launch_support.stack_actions import stack_launch
from uav_dq_nav.ros.launch_support.stack_list import plain_stack
from uav_dq_nav.ros.launch_support.stack_options import StackOptions


def generate_launch_description():
    return stack_launch("modem", StackOptions, plain_stack)
