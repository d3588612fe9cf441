"""Why a topic may be silent, as far as the ROS graph and the stamps can tell."""

from __future__ import annotations

from collections.abc import Mapping

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy

from uav_dq_nav.formats.rosbag.stamps import StampChecker
from uav_dq_nav.formats.rosbag.topics import DIAGNOSTICS, ODOMETRY, POSE, TWIST
from uav_dq_nav.simulation.clock import seconds

INPUTS = {"pose": {"odom": ODOMETRY, "pose": POSE}, "signal": {"gbs/signal": DIAGNOSTICS}}


def input_hint(node: Node, name: str, stamps: StampChecker, timeout: float) -> str:
    """For the input `pose` or `signal`, which the navigator waits for."""
    topics = {node.resolve_topic_name(topic): kind for topic, kind in INPUTS[name].items()}
    offered = {topic: node.get_publishers_info_by_topic(topic) for topic in topics}
    matching = [t for t, kind in topics.items() if any(p.topic_type == kind for p in offered[t])]
    if not matching:
        for topic, publishers in offered.items():
            if publishers:
                return f"{topic} is published as {publishers[0].topic_type}, not {topics[topic]}"
        return f"nothing publishes {' or '.join(topics)}; {_remapping(node, INPUTS[name])}"
    if stamps.lag is None:
        return (
            f"{matching[0]} has a publisher, but nothing has arrived; compare the QoS "
            f"(ros2 topic info -v {matching[0]}) and the middleware, and see that it is sending"
        )
    if not stamps.uses_arrival and seconds(stamps.lag) > timeout:
        return (
            f"{matching[0]} is stamped {seconds(stamps.lag):.1f} s in the past; "
            "check its latency, the computers' clocks and use_sim_time"
        )
    return f"{matching[0]} has stopped, or what it sends cannot be used"


def command_hint(node: Node) -> str:
    """For a subscriber that cannot hear `cmd_vel`; empty if there is none."""
    topic = node.resolve_topic_name("cmd_vel")
    for listener in node.get_subscriptions_info_by_topic(topic):
        if listener.topic_type != TWIST:
            return f"{listener.node_name} expects {topic} as {listener.topic_type}, not {TWIST}"
        if listener.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL:
            return f"QoS mismatch: {listener.node_name} wants {topic} transient-local, not volatile"
    return ""


def _remapping(node: Node, wanted: Mapping[str, str]) -> str:
    remaps = [
        f"-r {name}:={topic}"
        for topic, kinds in sorted(node.get_topic_names_and_types())
        for name, kind in wanted.items()
        if kind in kinds and "/diagnostics" not in topic and node.count_publishers(topic)
    ]
    if remaps:
        return f"a likely topic mismatch, try {' or '.join(remaps[:3])}"
    return "check the topic's name, the namespace and ROS_DOMAIN_ID"
