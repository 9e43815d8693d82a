"""The installed bridge and planner over DDS, with a vehicle on real MAVLink."""

import signal
from contextlib import closing
from pathlib import Path

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")

from bridge import Bridge
from geometry_msgs.msg import PoseStamped
from ros_graph import request, stops
from std_srvs.srv import Trigger
from trips_to_fly import HOME, STOPS
from vehicle import Vehicle

from fstsp_planner import LocalPoint
from fstsp_planner.model.geo import to_geographic
from fstsp_planner.msg import DeliveryStatus
from fstsp_planner.ros.px4_bridge.parameters import PARAMETERS
from fstsp_planner.srv import Dispatch, ReportTrip, TakeTrip

QUEUED, IN_FLIGHT = DeliveryStatus.QUEUED, DeliveryStatus.IN_FLIGHT
DELIVERED = DeliveryStatus.DELIVERED
Code = Dispatch.Response


@pytest.fixture
def graph(planner):
    return planner


@pytest.fixture
def bridge(graph, relay):
    bridge = Bridge(graph, relay.url, connect_timeout_s=3)
    # The planner is shared, and remembers what it has delivered.
    bridge.request([(f"{id_}-{relay.port}", *rest) for id_, *rest in STOPS])
    yield bridge
    assert bridge.process.stop() == 0
    out = graph.call(TakeTrip, "take_trip", resume_only=True)
    graph.call(ReportTrip, "report_trip", trip_id=out.trip_id, finished=True)


def test_a_trip_is_uploaded_then_started_and_delivered_parcel_by_parcel(graph, bridge, vehicle):
    bridge.wait_for("link", "connected")
    answer = bridge.dispatch()
    assert (answer.error_code, answer.verdict) == (Code.NONE, "PX4 accepted the mission.")
    assert (answer.stops, len(vehicle.mission), vehicle.commands) == (bridge.stops, 25, [])
    bridge.wait_for_states(IN_FLIGHT, IN_FLIGHT, IN_FLIGHT)
    assert stops(graph.plan(request("later", 10, 10))) == ["later"]

    assert bridge.dispatch(arm=True).trip_id == answer.trip_id
    assert vehicle.armed
    vehicle.pass_release(0)
    bridge.wait_for_states(DELIVERED, IN_FLIGHT, IN_FLIGHT)
    assert bridge.dispatch(arm=True).error_code == Code.TRIP_OUT
    vehicle.finish()
    bridge.wait_for_states(DELIVERED, DELIVERED, DELIVERED)
    graph.wait(lambda: len(bridge.legs) == 4 and not vehicle.mission)
    assert [leg.to_id for leg in bridge.legs] == [*bridge.stops, "depot"]
    assert bridge.legs[-1].expected_arrival_s == pytest.approx(answer.expected_time_s)

    poses = graph.listen(PoseStamped, "vehicle_pose")
    vehicle.position, vehicle.height_m = to_geographic(HOME, LocalPoint(10, -20)), 3.0
    graph.wait(lambda: poses and poses[-1].pose.position.z == 3)
    place, heading = poses[-1].pose.position, poses[-1].pose.orientation
    assert (place.x, place.y) == pytest.approx((10, -20), abs=0.02)
    assert (heading.z, heading.w) == pytest.approx((0.5**0.5, 0.5**0.5))  # North, in ENU.

    assert bridge.dispatch().stops == ["later"]
    assert graph.call(Trigger, "end_trip").success
    graph.wait(lambda: graph.states()["later"] == QUEUED and not vehicle.mission)


def test_a_vehicle_that_is_absent_then_late_then_gone_in_mid_upload(graph, bridge, relay):
    def cut_at_item_five(item, _):
        relay.cut = relay.cut or item.seq == 5

    assert bridge.dispatch(arm=True).error_code == Code.NO_VEHICLE
    assert {status.state for status in graph.statuses} == {QUEUED}
    with closing(Vehicle(relay.port)) as vehicle:
        bridge.wait_for("link", "connected")
        relay.watch("MISSION_ITEM_INT", cut_at_item_five)
        answer = bridge.dispatch(arm=True)
        assert answer.error_code == Code.NO_VEHICLE
        assert "did not answer the upload" in answer.error_msg
        graph.wait(lambda: len(graph.statuses) == 9)
        bridge.wait_for_states(QUEUED, QUEUED, QUEUED)
        relay.watch("MISSION_ITEM_INT", None)
        relay.cut = False
        assert bridge.dispatch().error_code == Code.NONE
        assert (len(vehicle.mission), vehicle.commands) == (25, [])


def test_a_lost_link_or_bridge_changes_no_parcel_and_an_abort_returns_the_rest(
    graph, bridge, relay, vehicle
):
    bridge.wait_for("link", "connected")
    assert bridge.dispatch(arm=True).error_code == Code.NONE
    vehicle.fly_to(2)
    bridge.wait_for_states(IN_FLIGHT, IN_FLIGHT, IN_FLIGHT)
    changes = len(graph.statuses)
    relay.cut = True
    vehicle.pass_release(0)
    bridge.wait_for("link", "down")
    assert len(graph.statuses) == changes
    relay.cut = False
    bridge.wait_for_states(DELIVERED, IN_FLIGHT, IN_FLIGHT)

    bridge.process.stop(signal.SIGKILL)
    vehicle.pass_release(1)
    bridge.start()
    bridge.wait_for_states(DELIVERED, DELIVERED, IN_FLIGHT)

    vehicle.land_at_home()
    bridge.wait_for_states(DELIVERED, DELIVERED, QUEUED)
    graph.mission(lambda mission: stops(mission) == bridge.stops[2:])


def test_a_bad_url_ends_the_bridge_with_its_cause(graph):
    process = graph.start("px4_bridge", connect="localhost")
    assert process.popen.wait(60) == 2
    assert "a URL looks like" in process.output


def test_the_docs_list_each_parameter_with_its_default():
    page = (Path(__file__).parents[3] / "docs" / "px4.md").read_text()
    for parameter in PARAMETERS:
        assert f"| `{parameter.name}` | `{parameter.default}` |" in page
