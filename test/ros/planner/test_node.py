"""The installed node as a process, over DDS: requests in, missions out."""

import json
import math

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")

from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Path
from problems import brute_force, legs_of, random_deliveries
from rcl_interfaces.srv import DescribeParameters
from ros_graph import Graph, endless_requests, request, stops
from visualization_msgs.msg import MarkerArray

from fstsp_planner import GeoPoint, LocalPoint
from fstsp_planner.model.geo import to_geographic
from fstsp_planner.msg import DeliveryStatus, Mission, Waypoint, Wind, Zones
from fstsp_planner.ros import qos
from fstsp_planner.ros.messages import request_message
from fstsp_planner.ros.parameters import PARAMETERS
from fstsp_planner.srv import CancelDelivery, ReportTrip, TakeTrip

ORIGIN = GeoPoint(47.4, 8.5)


def zone_file(folder, west, south, east, north):
    ring = [(west, south), (east, south), (east, north), (west, north), (west, south)]
    corners = [to_geographic(ORIGIN, LocalPoint(*corner)) for corner in ring]
    polygon = [[[corner.longitude, corner.latitude] for corner in corners]]
    path = folder / "zones.geojson"
    path.write_text(json.dumps({"type": "Polygon", "coordinates": polygon}))
    return str(path)


@pytest.mark.parametrize("backend", ["dp", "cpsat"])
def test_requests_on_the_topic_give_the_optimal_mission(planner, backend):
    planner.configure(profile="skylift", backend=backend, time_limit_s=60)
    parcels = random_deliveries(1, 7, 26)
    mission = planner.plan(*map(request_message, parcels))
    assert (mission.status, mission.backend) == ("optimal", backend)
    assert mission.total_time_s == pytest.approx(brute_force(legs_of("skylift", parcels)), rel=1e-4)
    (trip,) = mission.trips
    assert [waypoint.id for waypoint in trip.waypoints] == ["depot", *trip.stops, "depot"]
    assert [leg.to_id for leg in trip.legs] == [*trip.stops, "depot"]
    assert [w.speed_mps for w in trip.waypoints[1:]] == [leg.speed_mps for leg in trip.legs]
    assert sum(leg.time_s for leg in trip.legs) == pytest.approx(mission.total_time_s)


def test_a_late_subscriber_gets_the_mission_its_path_and_its_markers(planner):
    mission = planner.plan(request("heavy", 100, 0, 1.2), request("light", 0, 300, 0.1))
    kinds = {"mission": Mission, "path": Path, "markers": MarkerArray}
    late = [planner.listen(kind, topic, qos.LATCHED) for topic, kind in kinds.items()]
    planner.wait(lambda: all(late))
    planner.wait(lambda: late[1][-1].header == late[2][-1].markers[0].header == mission.header)
    again, path, markers = (received[-1] for received in late)
    assert stops(again) == stops(mission) == ["heavy", "light"]
    places = [(pose.pose.position.x, pose.pose.position.y) for pose in path.poses]
    assert places == [(0, 0), (100, 0), (0, 300), (0, 0)]
    assert {path.header.frame_id, *(each.header.frame_id for each in markers.markers)} == {"map"}
    labels = [marker.text for marker in markers.markers if marker.ns == "labels"]
    assert labels == ["1 heavy (1.3 kg aboard)", "2 light (0.1 kg aboard)"]
    (route,) = [marker for marker in markers.markers if marker.ns == "route"]
    slowest, fastest = route.colors[0], route.colors[-1]
    assert slowest.r > slowest.b and fastest.b > fastest.r


def test_a_long_solve_gives_a_provisional_mission_and_then_a_final_one(planner):
    planner.configure(time_limit_s=2)
    final = planner.plan(*endless_requests())
    draft = next(mission for mission in planner.missions if mission.revision == final.revision)
    assert (draft.provisional, draft.status, len(stops(draft))) == (True, "feasible", 300)
    assert final.total_time_s <= draft.total_time_s


def test_the_same_id_again_updates_the_parcel(planner):
    planner.plan(request("a", 100, 0, 0.1))
    (trip,) = planner.plan(request("a", 0, 200, 0.3)).trips
    assert (trip.stops, trip.distance_m, trip.legs[0].payload_kg) == (["a"], 400, 0.3)


def test_a_cancelled_parcel_leaves_the_mission(planner):
    planner.plan(request("a", 100), request("b", 200))
    assert planner.call(CancelDelivery, "cancel_delivery", id="a").success
    planner.mission(lambda mission: stops(mission) == ["b"])
    planner.wait(lambda: planner.states().get("a") == DeliveryStatus.CANCELLED)
    again = planner.call(CancelDelivery, "cancel_delivery", id="a")
    assert (again.success, again.error_code) == (False, again.UNKNOWN_ID)


def test_each_bad_request_is_rejected_alone_with_its_cause(planner):
    bad = [
        (request("nan", math.nan), "INVALID", "finite"),
        (request("negative", 1, mass_kg=-1), "INVALID", "mass_kg"),
        (request("", 1), "INVALID", "id"),
        (request("depot", 1), "INVALID", "depot"),
        (request("x" * 257, 1), "INVALID", "256"),
        (request("far", 100_001), "INVALID", "100 km"),
        (request("both", 1, latitude=47.0), "INVALID", "not both"),
        (request("unanchored", latitude=47.0, longitude=8.0), "INVALID", "origin"),
        (request("heavy", 1, mass_kg=50), "TOO_HEAVY", "50 kg"),
        (request("distant", 50_000), "OUT_OF_RANGE", "battery"),
        (request("good", 1, mass_kg=math.inf), "INVALID", "finite"),
    ]
    answers = planner.send(request("good", 100), *(message for message, _, _ in bad))[1:]
    for answer, (message, code, cause) in zip(answers, bad, strict=True):
        assert (answer.id, answer.state) == (message.id, answer.REJECTED)
        assert answer.error_code == getattr(answer, code) and cause in answer.error_msg
    mission = planner.plan(request("weightless", 50, mass_kg=0))
    assert sorted(stops(mission)) == ["good", "weightless"]
    assert "weightless" in mission.warnings[0]


def test_a_geographic_request_is_placed_from_the_origin(planner):
    planner.configure(origin=[47.4, 8.5], depot="0,-50")
    east = to_geographic(ORIGIN, LocalPoint(100, 0))
    mission = planner.plan(request("a", latitude=east.latitude, longitude=east.longitude))
    depot, stop, _ = mission.trips[0].waypoints
    assert (depot.position.y, stop.position.x, stop.position.y) == pytest.approx(
        (-50, 100, 0), abs=1e-6
    )
    assert (stop.longitude, mission.origin_latitude) == pytest.approx((east.longitude, 47.4))
    planner.configure(origin="")
    assert "origin" in planner.mission(lambda mission: mission.unserved).unserved[0].error_msg


def test_a_new_profile_replans_and_a_stranded_parcel_stays_queued(planner):
    planner.plan(request("light", 100, mass_kg=0.1), request("heavy", 50, mass_kg=1))
    planner.configure(profile="ar_drone_2")
    mission = planner.mission(lambda mission: mission.profile == "ar_drone_2")
    (stranded,) = mission.unserved
    assert stops(mission) == ["light"]
    assert (stranded.id, stranded.state) == ("heavy", stranded.QUEUED)
    assert stranded.error_code == stranded.TOO_HEAVY
    planner.configure(profile="skylift")
    planner.mission(lambda mission: sorted(stops(mission)) == ["heavy", "light"])


def test_a_bad_parameter_is_refused_with_its_cause(planner, tmp_path):
    (tmp_path / "broken.yaml").write_text("name: broken\nempty_mass_kg: [")
    planner.configure(origin="47.4,8.5")
    for name, value, cause in [
        ("backend", "gurobi", "dp, cpsat"),
        ("time_limit_s", -1, "time_limit_s"),
        ("threads", 1.5, "whole number"),
        ("profile", "nonesuch", "nonesuch"),
        ("profile", str(tmp_path / "broken.yaml"), "broken.yaml"),
        ("profile", 3, "text"),
        ("no_fly", str(tmp_path / "absent.geojson"), "absent.geojson"),
        ("wind", "5", "SPEED_MPS,FROM_DEG"),
        ("origin", "95,8", "latitude"),
        ("depot", "47.41,8.51", "degrees"),
        ("depot", None, "X,Y"),
        ("state_file", "elsewhere", "read-only"),
    ]:
        result = planner.set_parameter(name, value)
        assert not result.successful and cause in result.reason, (name, result.reason)
    assert planner.plan(request("a", 100)).profile == "x500"


def test_every_parameter_has_a_descriptor(planner):
    names = [parameter.name for parameter in PARAMETERS]
    answer = planner.call(DescribeParameters, "planner/describe_parameters", names=names)
    assert [each.description for each in answer.descriptors] == [p.description for p in PARAMETERS]


def test_wind_from_the_topic_replans_only_on_a_real_change(planner):
    wind = planner.node.create_publisher(Wind, "wind", 1)
    calm = planner.plan(request("east", 1000, mass_kg=1.4))

    def blow(speed_mps):
        def adopted():
            wind.publish(Wind(speed_mps=speed_mps, from_deg=90.0))
            return planner.missions[-1].wind.speed_mps == speed_mps and planner.missions[-1]

        return planner.wait(adopted)

    windy = blow(3.0)
    headwind_mps = calm.trips[0].legs[0].speed_mps - windy.trips[0].legs[0].speed_mps
    assert headwind_mps == pytest.approx(3)
    for speed_mps in (3.2, math.nan, -1.0):
        wind.publish(Wind(speed_mps=speed_mps, from_deg=90.0))
        planner.send(request("east", 1000, mass_kg=1.4))
    gale = blow(20.0)
    assert gale.revision == windy.revision + 1
    assert (gale.trips, gale.unserved[0].error_code) == ([], DeliveryStatus.WIND)
    assert planner.send(request("new", 100))[0].error_code == DeliveryStatus.WIND
    assert stops(blow(0.0)) == ["east"]


def test_legs_go_around_the_zones_and_a_parcel_inside_is_rejected(planner, tmp_path):
    planner.configure(origin="47.4,8.5", no_fly=zone_file(tmp_path, 100, -50, 200, 50))
    assert planner.send(request("inside", 150))[0].error_code == DeliveryStatus.IN_NO_FLY_ZONE
    (trip,) = planner.plan(request("behind", 300)).trips
    corners = [waypoint for waypoint in trip.waypoints if waypoint.kind == Waypoint.CORNER]
    assert len(corners) == 4
    shown = planner.listen(Zones, "zones", qos.LATCHED)
    (zone,) = planner.wait(lambda: shown and shown[-1].zones)
    assert {round(corner.x) for corner in zone.boundary.points} == {100, 200}
    assert all(abs(corner.position.y) >= 55 for corner in corners)


def test_without_reloads_the_parcel_that_overloads_is_rejected(planner):
    assert len(planner.plan(request("a", 100, mass_kg=1), request("b", 90, mass_kg=1)).trips) == 2
    planner.configure(reload="never")
    failed = planner.mission(lambda mission: mission.error_code == Mission.NO_PLAN)
    assert [status.id for status in failed.unserved] == ["a", "b"]
    assert stops(planner.plan(request("b", 90, mass_kg=0.5))) in (["a", "b"], ["b", "a"])
    assert planner.send(request("c", 80))[0].error_code == DeliveryStatus.TOO_HEAVY


def test_a_trip_that_is_out_leaves_replanning_until_it_is_aborted(planner):
    assert planner.call(TakeTrip, "take_trip").error_code == TakeTrip.Response.NOTHING_TO_FLY
    markers = planner.listen(MarkerArray, "markers", qos.LATCHED)
    planner.send(request("dropped", 100), request("kept", 200))
    taken = planner.take_trip()
    assert sorted(taken.trip.stops) == ["dropped", "kept"]
    assert json.loads(taken.plan_json)["trips"][0]["stops"] == taken.trip.stops
    planner.wait(
        lambda: planner.states()["kept"] == planner.states()["dropped"] == DeliveryStatus.IN_FLIGHT
    )
    assert stops(planner.plan(request("later", 300))) == ["later"]
    planner.wait(lambda: markers and any(each.ns == "in_flight" for each in markers[-1].markers))
    again = planner.take_trip()
    assert (again.resumed, again.trip_id) == (True, taken.trip_id)

    report = {"trip_id": taken.trip_id, "delivered_ids": ["dropped"], "finished": True}
    assert not planner.call(ReportTrip, "report_trip", **report).error_code
    planner.mission(lambda mission: sorted(stops(mission)) == ["kept", "later"])
    planner.wait(lambda: planner.states()["kept"] == DeliveryStatus.QUEUED)
    assert planner.send(request("dropped", 100))[0].state == DeliveryStatus.DELIVERED


def test_diagnostics_give_the_queue_and_the_last_solve(planner):
    reports = planner.listen(DiagnosticArray, "/diagnostics")
    mission = planner.plan(request("a", 100), request("b", 0, 100))

    def latest():
        ours = [s for r in reports for s in r.status if s.name == f"{planner.namespace}/planner"]
        values = {pair.key: pair.value for pair in ours[-1].values} if ours else {}
        return values.get("solve_time_s") == str(mission.solve_time_s) and values

    values = planner.wait(latest)
    assert values["queue_length"] == "2"
    assert float(values["gap"]) < 1e-6


def test_two_namespaces_are_two_planners(planner, tmp_path):
    with Graph(tmp_path) as other:
        other.start_planner(profile="skylift")
        there, here = other.plan(request("there", 100, mass_kg=9)), planner.plan(request("here", 9))
    assert (stops(here), here.profile) == (["here"], "x500")
    assert (stops(there), there.profile) == (["there"], "skylift")
