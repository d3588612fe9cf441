"""`radio_sim` on a clock, as beside Gazebo or an autopilot's simulator."""

import numpy as np
from ros_helpers import Probe

# isort: split
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped

from uav_dq_nav.formats.rosbag.messages import values_of
from uav_dq_nav.formats.rosbag.stamps import stamp_of
from uav_dq_nav.ros.builders import pose_stamped
from uav_dq_nav.scenario.loader import load_scenario
from uav_dq_nav.simulation.channels.channel import make_channel

PLACE = (300.0, 200.0, 70.0)
WORLD = {
    "mission.altitude_range": [60.0, 120.0],
    "radio.lte.noise_db": 0.0,
    "radio.lte.period": 0.4,
}


def test_the_lte_modem_reports_at_its_own_period_and_at_the_drones_height():
    with Probe() as probe:
        poses = probe.node.create_publisher(PoseStamped, "pose", 1)
        probe.node.create_timer(0.05, lambda: poses.publish(pose_stamped(0, PLACE)))
        reports = probe.listen(DiagnosticArray, "gbs/signal")
        probe.start("uav_dq_nav.ros.nodes.radio_node", {"scenario": "urban"} | WORLD)
        probe.wait_for(lambda: len(reports) >= 4)
    assert np.diff([stamp_of(report) for report in reports]).mean() > 0.25e9  # ticks are 0.1 s
    serving, *neighbours = map(values_of, reports[0].status)
    high, low = make_channel(load_scenario("urban", WORLD)).mean_level([(*PLACE[:2], 100), PLACE])
    assert float(serving["sinr_db"]) == round(low) != round(high)
    assert serving["serving"] == "true"
    assert [set(cell) - {"serving"} for cell in neighbours] == [{"rsrp_dbm", "rsrq_db"}] * 3
