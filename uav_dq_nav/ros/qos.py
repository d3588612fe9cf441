"""The quality of service of our topics."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from uav_dq_nav.ros.options import LOCKSTEP_DEPTH

# Hears reliable and best-effort publishers alike, and queues what arrives during planning.
INPUT = QoSProfile(depth=500, reliability=ReliabilityPolicy.BEST_EFFORT)
OUTPUT = QoSProfile(depth=10)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# Latched too, and a takeover is not lost when control comes back before it has been read.
CONTROL = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# Nothing is lost, not even what was sent before the nodes had discovered each other.
LOCKSTEP = QoSProfile(depth=LOCKSTEP_DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)
