"""The quality of service of the topics."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from fstsp_planner.model.limits import MAX_PARCELS

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# A reader that keeps only its last few messages would drop requests while the node is busy.
BURST = QoSProfile(depth=2 * MAX_PARCELS)
HISTORY = QoSProfile(depth=2 * MAX_PARCELS, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# Matches any publisher, a best-effort sensor included.
LATEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
