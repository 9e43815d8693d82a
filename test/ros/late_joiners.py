"""A node that publishes in bursts, or one that joins it again and again and then exits.

On one core, plain rclpy fails a few of every hundred such writes under Fast DDS 3.
"""

import os
import signal
import sys

from rclpy.node import Node
from std_msgs.msg import Empty

from fstsp_planner.ros import qos
from fstsp_planner.ros.process import run_node


def publisher():
    node = Node("publisher", namespace=sys.argv[2])
    topic = node.create_publisher(Empty, "topic", qos.LATCHED)
    node.create_timer(0.02, lambda: [topic.publish(Empty()) for _ in range(3)])
    return node


def joiner():
    node, joins = Node("joiner", namespace=sys.argv[2]), []

    def join(_=None):
        if joins:
            node.destroy_subscription(joins[-1])
        if len(joins) == 500:
            os.kill(os.getpid(), signal.SIGINT)
        else:
            joins.append(node.create_subscription(Empty, "topic", join, qos.LATCHED))

    join()
    return node


if __name__ == "__main__":
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    run_node({"publisher": publisher, "joiner": joiner}[sys.argv[1]])
