"""A state file that a release wrote must open whole for ever. Never edit it: add a migration."""

import shutil
from pathlib import Path

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")

from ros_graph import fleet_file, request, stops

from fstsp_planner.msg import DeliveryStatus
from fstsp_planner.srv import ListDeliveries, ReportTrip, TakeTrip

RELEASED = Path(__file__).parents[2] / "data" / "released"


def test_a_queue_of_version_1(graph, tmp_path):
    graph.start_planner(state_file=shutil.copy(RELEASED / "1" / "queue.sqlite", tmp_path))
    assert stops(graph.missions[0]) == ["007"]
    out = graph.call(TakeTrip, "take_trip", resume_only=True)
    assert sorted(out.trip.stops) == ["delivered", "in flight"]
    assert [(w.position.x, w.position.y) for w in out.trip.waypoints[1:3]] == [(0, 100), (100, 0)]
    assert out.trip.time_s == pytest.approx(166.278, abs=1e-3)
    graph.catch_up()
    answers = graph.send(request("delivered", 100, 0, 0.2), request("in flight", 0, 100, 0.3))
    assert [each.state for each in answers] == [DeliveryStatus.DELIVERED, DeliveryStatus.IN_FLIGHT]

    # The drone gets a name while its trip is still out.
    graph.configure(fleet=fleet_file(tmp_path, "a"))
    assert graph.take_trip(drone="a").trip_id == out.trip_id
    report = {"trip_id": out.trip_id, "delivered_ids": ["in flight"], "finished": True}
    assert graph.call(ReportTrip, "report_trip", **report).closed
    assert graph.take_trip(drone="a").trip.stops == ["007"]


def test_a_queue_of_version_2(graph, tmp_path):
    graph.start_planner(
        state_file=shutil.copy(RELEASED / "2" / "queue.sqlite", tmp_path),
        fleet=str(RELEASED / "1" / "fleet.yaml"),
        use_sim_time=True,
    )
    records = graph.call(ListDeliveries, "list_deliveries").deliveries
    assert {each.request.id: (each.state, each.drone) for each in records} == {
        "delivered": (DeliveryStatus.DELIVERED, "alpha"),
        "in flight": (DeliveryStatus.IN_FLIGHT, "alpha"),
        "007": (DeliveryStatus.QUEUED, "alpha"),  # As bravo is out of service.
    }
    timed = records[-1].request
    assert (timed.earliest.sec, timed.latest.sec, timed.ready.sec) == (400, 900, 60)
    assert (timed.priority, timed.service_s, timed.elevation_m) == (3, 15, 412)
    out = graph.call(TakeTrip, "take_trip", drone="alpha", resume_only=True)
    assert sorted(out.trip.stops) == ["delivered", "in flight"]
    assert (out.delivered_ids, out.checkpoint) == (["delivered"], "any text")
