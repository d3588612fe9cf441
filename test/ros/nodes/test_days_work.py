"""A day's work on the PX4 stack, from a goal given at run time to the report of its bag."""

import json
import math

import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from px4_standin import LAND, OFFBOARD, POSITION, RELEASES, Px4, use_release
from ros_rig import goal_pose
from stack_helpers import Rig
from std_msgs.msg import String

from uav_dq_nav.cli.main import main
from uav_dq_nav.formats.rosbag.bag import read_bag
from uav_dq_nav.ros.launch_support.stack_list import px4_stack
from uav_dq_nav.ros.launch_support.stack_options import Px4Options
from uav_dq_nav.scenario.loader import load_scenario

CHANGES = {"mission.land": True, "mission.endurance": 1000, "link.min_rsrp_dbm": -120}
GOAL = (320.0, 180.0)


def test_out_to_a_new_goal_taken_over_handed_back_and_home_on_a_low_battery(tmp_path, monkeypatch):
    release = next(release for release in reversed(RELEASES) if use_release(release, monkeypatch))
    bag, hands_off = str(tmp_path / "bag"), {"offboard": True, "arm": True, "takeoff": True}
    options = Px4Options(signal="simulated", bag=bag, start=True, **hands_off)
    with Rig(px4_stack(load_scenario("px4", CHANGES), options), tmp_path) as rig:
        px4 = rig.vehicle = Px4(rig.node, use_release(release, monkeypatch), release)
        states, plans = rig.listen(String, "flight_state"), rig.listen(Path, "plan")
        rig.node.create_publisher(PoseStamped, "goal_pose", 1).publish(goal_pose(*GOAL))
        rig.run_until(lambda: math.hypot(*px4.position[:2]) > 50)
        end = next(plan for plan in reversed(plans) if plan.poses).poses[-1].pose.position
        assert (end.x, end.y) == GOAL

        px4.mode = POSITION
        rig.run(3)
        px4.mode = OFFBOARD
        rig.run(3)
        assert rig.navigator_state == "paused"
        assert rig.call("navigator/resume").success
        rig.run(3)

        px4.battery = 0.235  # 35 s above the reserve: enough for home, but not for the goal
        rig.run_until(lambda: not px4.armed, at_most=70)
        assert px4.mode == LAND and math.hypot(*px4.position) < 8
        assert rig.end("navigator") == 0
    phases = ["flying", "paused", "flying", "returning", "returned"]
    assert [state.data for state in states if state.data != "idle"] == phases

    (flight,) = read_bag(tmp_path / "bag").flights
    assert {status.goal for status in flight.statuses} == {GOAL}
    arguments = ["px4", bag, *(f"-p{name}:={value}" for name, value in CHANGES.items())]
    assert main(["replay", *arguments]) == 0
    assert main(["report", *arguments, "--out", str(tmp_path / "report")]) == 0
    (summary,) = json.loads((tmp_path / "report" / "summary.json").read_text())["flights"]
    assert summary["outcome"] == "returned" and "battery" in summary["reason"]
    assert "paused" in (tmp_path / "report" / "report.html").read_text()
