"""The installed bridge and planner over DDS, with a vehicle on real MAVLink."""

import json
import signal
from contextlib import closing
from pathlib import Path

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")

from bridge import Bridge
from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from geometry_msgs.msg import PoseStamped
from ros_graph import Graph, request, stops
from std_srvs.srv import Trigger
from trips_to_fly import HOME, STOPS, box
from vehicle import MISSION_START, RETURN, Vehicle

from fstsp_planner import LocalPoint
from fstsp_planner.model.geo import to_geographic
from fstsp_planner.msg import DeliveryStatus, Fleet
from fstsp_planner.ros import qos
from fstsp_planner.ros.bridge.parameters import PARAMETERS
from fstsp_planner.ros.messages import nanoseconds
from fstsp_planner.srv import Dispatch, ListDeliveries, ReportTrip, TakeTrip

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


def test_a_return_is_told_at_once_and_queues_the_rest(graph, bridge, vehicle):
    bridge.wait_for("link", "connected")
    assert bridge.dispatch(arm=True).error_code == Code.NONE
    vehicle.pass_release(0)
    bridge.wait_for_states(DELIVERED, IN_FLIGHT, IN_FLIGHT)
    vehicle.mode = RETURN
    assert bridge.wait_until_told("The vehicle is in Return mode.").level == DiagnosticStatus.WARN
    vehicle.failsafe = True
    assert bridge.wait_until_told("PX4 is in a failsafe.").level == DiagnosticStatus.ERROR
    vehicle.land()
    bridge.wait_for_states(DELIVERED, QUEUED, QUEUED)
    graph.mission(lambda mission: stops(mission) == bridge.stops[1:])


def test_power_lost_after_a_release_is_unknown_until_the_operator_settles_it(
    graph, bridge, vehicle
):
    bridge.wait_for("link", "connected")
    trip_id = bridge.dispatch(arm=True).trip_id
    vehicle.pass_release(0)
    bridge.wait_for_states(DELIVERED, IN_FLIGHT, IN_FLIGHT)
    bridge.process.stop(signal.SIGKILL)
    vehicle.pass_release(1)
    vehicle.reboot()
    bridge.start()
    assert "trip unknown" in bridge.wait_until_told(f"trip_id: '{trip_id}'").message
    graph.wait(lambda: graph.statuses[-1].error_code == DeliveryStatus.UNCONFIRMED)
    listed = graph.call(ListDeliveries, "list_deliveries", ids=bridge.stops[1:]).deliveries
    assert {(e.state, e.error_code) for e in listed} == {(IN_FLIGHT, DeliveryStatus.UNCONFIRMED)}
    assert bridge.dispatch(arm=True).error_code == Code.TRIP_OUT
    assert (vehicle.commands, vehicle.mission) == ([MISSION_START], [])

    gone = bridge.stops[1:2]
    graph.call(ReportTrip, "report_trip", trip_id=trip_id, delivered_ids=gone, finished=True)
    bridge.wait_for("trip", "idle")
    assert bridge.dispatch().stops == bridge.stops[2:]


def test_addresses_stay_put_through_a_landing_away_and_restarts(ros, tmp_path, relay, vehicle):
    with Graph(tmp_path) as graph:
        bridge = Bridge(graph, relay.url)
        planner = graph.start_planner(state_file=tmp_path / "queue.sqlite")
        bridge.request([("far", 300, 0, 0.5)])
        assert bridge.dispatch(arm=True).error_code == Code.NONE
        address = vehicle.mission[2].x, vehicle.mission[2].y
        vehicle.fly_to(2)
        vehicle.land(to_geographic(HOME, LocalPoint(150, 0)))
        assert bridge.wait_until_told("out of service").level == DiagnosticStatus.WARN
        fleet = graph.listen(Fleet, "fleet", qos.LATCHED)
        graph.wait(lambda: fleet and not fleet[-1].drones[0].in_service)
        assert bridge.dispatch(arm=True).error_code == Code.REFUSED
        graph.catch_up()
        assert [each.state for each in graph.statuses] == [QUEUED, IN_FLIGHT]
        assert graph.call(Trigger, "end_trip").success
        graph.wait(lambda: fleet[-1].drones[0].in_service)
        planner.stop()
        bridge.process.stop()
        bridge.start()
        graph.start_planner(state_file=tmp_path / "queue.sqlite")
        answer = bridge.dispatch(arm=True)
        assert (answer.error_code, vehicle.armed) == (Code.REFUSED, False)
        assert "depot is 150 m from the vehicle" in answer.error_msg
        vehicle.land(to_geographic(HOME, LocalPoint(10, 10)))
        assert bridge.dispatch().error_code == Code.NONE
        assert (vehicle.mission[2].x, vehicle.mission[2].y) == address


def test_a_new_zone_or_wind_refuses_the_waiting_trip_and_is_told_in_flight(
    graph, bridge, vehicle, tmp_path
):
    def zone(name, *sides):
        corners = [to_geographic(HOME, corner) for corner in box(*sides)]
        outline = [[corner.longitude, corner.latitude] for corner in [*corners, corners[0]]]
        geometry = {"type": "Polygon", "coordinates": [outline]}
        feature = {"type": "Feature", "properties": {"name": name}, "geometry": geometry}
        (tmp_path / f"{name}.geojson").write_text(json.dumps(feature))
        return str(tmp_path / f"{name}.geojson")

    graph.configure(origin=f"{HOME.latitude},{HOME.longitude}")
    bridge.wait_for("link", "connected")
    assert bridge.dispatch().error_code == Code.NONE
    graph.configure(no_fly=zone("fair", 40, -30, 60, 30), wind="2,90")
    answer = bridge.dispatch(arm=True)
    assert (answer.error_code, vehicle.commands, vehicle.mission) == (Code.REFUSED, [], [])
    assert "'fair', lies across" in answer.error_msg
    assert "wind has changed" in answer.error_msg

    assert bridge.dispatch(arm=True).error_code == Code.NONE
    assert len(vehicle.fence) == 4
    graph.configure(no_fly=zone("fire", 0, 140, 20, 160))
    bridge.wait_until_told("'fire', lies across the route")


def test_when_cleared_waits_with_no_warning_and_a_restart_withdraws_it(graph, bridge, vehicle):
    def hold_for(seconds):
        ready = graph.node.get_clock().now().to_msg()
        ready.sec += seconds
        graph.clear()
        graph.plan(request(f"held {seconds} s", 100, ready=ready))
        return ready

    ready = hold_for(3000)
    bridge.wait_for("link", "connected")
    answer = bridge.dispatch(arm=True, when_cleared=True)
    assert (answer.error_code, answer.will_arm, answer.allowed_from) == (Code.NONE, True, ready)
    assert bridge.wait_for("will_arm", "true").level == DiagnosticStatus.OK
    bridge.process.stop(signal.SIGKILL)
    bridge.start()
    resumed = bridge.wait_for("trip_id", answer.trip_id)
    assert KeyValue(key="will_arm", value="false") in resumed.values
    assert graph.call(Trigger, "end_trip").success and vehicle.commands == []

    ready = hold_for(6)
    assert bridge.dispatch(arm=True, when_cleared=True).error_code == Code.NONE
    graph.wait(lambda: vehicle.armed)
    assert graph.node.get_clock().now().nanoseconds >= nanoseconds(ready)


def test_auto_dispatch_must_be_true_or_false(graph):
    process = graph.start("gazebo_bridge", auto_dispatch="no")
    assert process.popen.wait(60) == 2
    assert "auto_dispatch must be true or false" in process.output


def test_a_bad_url_ends_the_bridge_with_its_cause(graph):
    process = graph.start("px4_bridge", connect="localhost")
    assert process.popen.wait(60) == 2
    assert "a URL looks like" in process.output


def test_the_docs_list_each_parameter_with_its_default():
    page = (Path(__file__).parents[3] / "docs" / "px4.md").read_text()
    for parameter in PARAMETERS:
        assert (
            f"| `{parameter.name}` | `{str(parameter.default).lower()}` |".replace(" `` ", " ")
            in page
        )


def test_a_release_keeps_its_time_when_the_planner_hears_of_it_later(ros, tmp_path, relay, vehicle):
    with Graph(tmp_path) as graph:
        bridge = Bridge(graph, relay.url)
        planner = graph.start_planner(state_file=tmp_path / "queue.sqlite")
        bridge.request([("a", 100, 0, 0.5)])
        assert bridge.dispatch(arm=True).error_code == Code.NONE
        planner.stop(signal.SIGKILL)
        vehicle.pass_release(0)
        graph.wait(lambda: bridge.legs)
        restarted_ns = graph.node.get_clock().now().nanoseconds
        graph.start_planner(state_file=tmp_path / "queue.sqlite")
        bridge.wait_for_states(DELIVERED)
        assert 0 < nanoseconds(graph.listed("a")[0].delivery_time) < restarted_ns
