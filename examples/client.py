#!/usr/bin/env python3
"""Ask a running planner for three deliveries, and print the mission that holds them."""

import rclpy
from geometry_msgs.msg import Point
from rclpy.qos import DurabilityPolicy, QoSProfile

from fstsp_planner.msg import DeliveryRequest, Mission
from fstsp_planner.srv import RequestDelivery

# An id names one parcel, not a customer: a delivered id is never flown again.
REQUESTS = [
    DeliveryRequest(id="order-1001", position=Point(x=120.0, y=40.0), mass_kg=0.06),
    DeliveryRequest(id="order-1002", position=Point(x=-80.0, y=210.0), mass_kg=0.11),
    DeliveryRequest(id="order-1003", position=Point(x=60.0, y=260.0), mass_kg=0.02),
]


def main() -> None:
    rclpy.init()
    node = rclpy.create_node("delivery_client")
    client = node.create_client(RequestDelivery, "request_delivery")
    missions: list[Mission] = []
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    node.create_subscription(Mission, "mission", missions.append, latched)

    revision = 0
    for request in REQUESTS:
        answer = None
        while answer is None:  # A repeat is harmless, and outlasts a restart of the planner.
            client.wait_for_service()
            call = client.call_async(RequestDelivery.Request(request=request))
            rclpy.spin_until_future_complete(node, call, timeout_sec=2.0)
            answer = call.result()
        revision = answer.status.revision
        for text in filter(None, [answer.status.error_msg, *answer.status.warnings]):
            print(text)

    while not missions or missions[-1].revision < revision or missions[-1].provisional:
        rclpy.spin_once(node)
    for trip in missions[-1].trips:
        for leg in trip.legs:
            print(f"{leg.to_id}: at {leg.arrival_s:.0f} s, flying {leg.speed_mps:.1f} m/s")
    rclpy.shutdown()


if __name__ == "__main__":
    main()
