#!/usr/bin/env python3
"""Ask a running planner for three deliveries, and print the mission that holds them."""

import rclpy
from geometry_msgs.msg import Point
from rclpy.qos import DurabilityPolicy, QoSProfile

from fstsp_planner.msg import DeliveryRequest, DeliveryStatus, Mission

REQUESTS = [
    DeliveryRequest(id="bakery", position=Point(x=120.0, y=40.0), mass_kg=0.06),
    DeliveryRequest(id="clinic", position=Point(x=-80.0, y=210.0), mass_kg=0.11),
    DeliveryRequest(id="school", position=Point(x=60.0, y=260.0), mass_kg=0.02),
]


def main() -> None:
    rclpy.init()
    node = rclpy.create_node("delivery_client")
    answers: dict[str, DeliveryStatus] = {}
    missions: list[Mission] = []

    def on_status(status: DeliveryStatus) -> None:
        answers[status.id] = status

    def send_unanswered() -> None:
        # Sending a request twice is harmless, so repeat each until it is answered.
        for request in REQUESTS:
            if request.id not in answers:
                publisher.publish(request)

    def is_planned() -> bool:
        if not missions or missions[-1].provisional:
            return False
        return all(
            request.id in answers and missions[-1].revision >= answers[request.id].revision
            for request in REQUESTS
        )

    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    publisher = node.create_publisher(DeliveryRequest, "delivery_request", 100)
    node.create_subscription(DeliveryStatus, "delivery_status", on_status, 100)
    node.create_subscription(Mission, "mission", missions.append, latched)
    node.create_timer(0.5, send_unanswered)
    while not is_planned():
        rclpy.spin_once(node)

    for answer in answers.values():
        if answer.error_code:
            print(answer.error_msg)
    for trip in missions[-1].trips:
        for leg in trip.legs:
            print(f"{leg.to_id}: at {leg.arrival_s:.0f} s, flying {leg.speed_mps:.1f} m/s")
    rclpy.shutdown()


if __name__ == "__main__":
    main()
