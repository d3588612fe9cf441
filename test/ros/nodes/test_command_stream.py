"""`cmd_vel` while the thread that decides is busy."""

from ros_helpers import Probe
from ros_rig import speed, time_of
from worlds import station_world

# isort: split
from geometry_msgs.msg import TwistStamped

from uav_dq_nav.ros.builders import velocity_command
from uav_dq_nav.ros.nodes.command_stream import CommandStream


def test_a_late_command_is_repeated_and_then_gives_way_to_zeros():
    with Probe() as probe:
        stream = CommandStream(probe.node, station_world({"mission.dt": 0.05}).settings, False)
        commands = probe.listen(TwistStamped, "cmd_vel")
        stream.publish(velocity_command(7, (3, 4, 0)))
        probe.wait_for(lambda: commands and not speed(commands[-1]))
        stream.close()
    speeds = [speed(command) for command in commands]
    assert speeds[:2] == [5, 5] and speeds == sorted(speeds, reverse=True)
    assert {time_of(command) for command in commands} == {7}
