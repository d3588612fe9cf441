"""The navigator on PX4, over uXRCE-DDS. Start MicroXRCEAgent yourself."""

from uav_dq_nav.ros.launch_support.stack_actions import stack_launch
from uav_dq_nav.ros.launch_support.stack_list import px4_stack
from uav_dq_nav.ros.launch_support.stack_options import Px4Options


def generate_launch_description():
    return stack_launch("px4", Px4Options, px4_stack)
