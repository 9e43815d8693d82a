"""Flies a running PX4 SITL through the planner and the bridge, and prints how the times compare.

    FSTSP_SITL_PORT=14540 make test ARGS="test/ros/bridge/test_sitl.py -s"

Positions and speeds are the simulator's ground truth, read apart from the bridge. None of these
missions may be used to calibrate the model.
"""

import json
import os
from contextlib import ExitStack, closing
from dataclasses import replace

import pytest

if "FSTSP_SITL_PORT" not in os.environ:
    reason = "needs a running PX4 SITL: set FSTSP_SITL_PORT to the UDP port it sends to (14540)"
    pytest.skip(reason, allow_module_level=True)
pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")

import shapely
import yaml
from bridge import Bridge
from pymavlink.dialects.v20 import common as mavlink
from relay import Relay
from sitl import Px4Process, Simulator
from trips_to_fly import WALL, circle, planned, x500

from fstsp_planner import LocalPoint
from fstsp_planner.formats.missions import items
from fstsp_planner.formats.profile import profile_to_dict
from fstsp_planner.model.geo import to_geographic
from fstsp_planner.msg import DeliveryStatus
from fstsp_planner.operations.dispatch.errors import NotStartedError, PreflightError, RejectedError
from fstsp_planner.srv import Dispatch
from fstsp_planner.vehicles.px4 import preflight, upload
from fstsp_planner.vehicles.px4.link import Link

FLIGHT = {"timeout_s": 1500}

THREE = [("a", 210, 90, 0.8), ("b", -40, 310, 0.4), ("c", -180, -70, 0.25)]
FIVE = [
    ("a", 130, -220, 0.5),
    ("b", 340, 30, 0.1),
    ("c", 90, 170, 0.45),
    ("d", -230, 120, 0.2),
    ("e", -160, -190, 0.15),
]
EIGHT = [
    ("a", 120, 20, 0.3),
    ("b", 190, 140, 0.1),
    ("c", 70, 230, 0.05),
    ("d", 70, 230, 0.1),
    ("e", -70, 180, 0.15),
    ("f", -95, 160, 0.05),
    ("g", -170, 20, 0.1),
    ("h", -40, -120, 0.1),
]
FOUR = [("a", 330, 0, 0.6), ("b", 300, 240, 0.3), ("c", 0, 280, 0.2), ("d", -150, 90, 0.1)]
ZONE = [(130, -60), (190, -60), (190, 90), (130, 90), (130, -60)]


@pytest.fixture
def simulator(tmp_path):
    with ExitStack() as stack:
        relay = stack.enter_context(closing(Relay(int(os.environ["FSTSP_SITL_PORT"]))))
        if "FSTSP_SITL_COMMAND" in os.environ:
            stack.enter_context(closing(Px4Process(tmp_path / "px4", SDLOG_BACKEND=0)))
        simulator = Simulator(relay)
        simulator.await_truth()
        yield simulator
        # A zone must not be left in the way of the next mission.
        fence = mavlink.MAV_MISSION_TYPE_FENCE
        relay.tell_vehicle(mavlink.MAVLink_mission_clear_all_message(*simulator.address, fence))


def launch(graph, simulator, parcels, **parameters):
    bridge = Bridge(graph, simulator.relay.url)
    graph.start_planner(**parameters)
    (trip,) = bridge.request(parcels).trips
    bridge.wait_for("link", "connected")
    answer = bridge.dispatch(arm=True)
    assert answer.error_code == Dispatch.Response.NONE, answer.error_msg
    assert answer.verdict.startswith("PX4 accepted")
    return bridge, trip


def fly_and_check(name, graph, simulator, parcels, **parameters):
    """Gives the flown legs."""
    bridge, trip = launch(graph, simulator, parcels, **parameters)
    bridge.wait_for_states(*[DeliveryStatus.DELIVERED] * len(parcels), **FLIGHT)
    bridge.wait_for("trip", "idle", **FLIGHT)
    expected_s, flown_s = bridge.legs[-1].expected_arrival_s, bridge.legs[-1].actual_arrival_s
    late_s = [leg.actual_arrival_s - leg.expected_arrival_s for leg in bridge.legs]
    release_m, speed_errors = simulator.release_errors_m(trip), simulator.speed_errors(trip)
    print(
        f"\n| {name} | {len(parcels)} | {sum(leg.cruise_time_s for leg in trip.legs):.0f} "
        f"| {expected_s:.1f} | {flown_s:.1f} | {expected_s / flown_s - 1:+.1%} "
        f"| {max(map(abs, late_s)):.1f} | {max(release_m):.2f} | {max(speed_errors):.1%} |"
    )
    assert len(bridge.legs) == len(trip.legs)
    assert max(release_m) < 2
    assert max(speed_errors) < 0.08  # PX4 needs a few hundred metres to learn the drag.
    return bridge.legs


def assert_on_time(legs):
    assert legs[-1].expected_arrival_s == pytest.approx(legs[-1].actual_arrival_s, rel=0.03)
    for leg in legs:
        assert leg.expected_arrival_s == pytest.approx(leg.actual_arrival_s, rel=0.05, abs=5)


@pytest.mark.parametrize("parcels", [THREE, FIVE, EIGHT], ids=len)
def test_lowered_drops_are_flown_as_planned(simulator, graph, parcels):
    assert_on_time(fly_and_check("Lowered", graph, simulator, parcels))


def test_landing_at_each_stop_is_flown_as_planned(simulator, graph, tmp_path):
    profile = tmp_path / "lander.yaml"
    lander = x500(release="landing", mechanism="actuators", cruise_height_m=20)
    profile.write_text(yaml.safe_dump(profile_to_dict(lander)))
    home = fly_and_check("Landing, bays, 20 m", graph, simulator, FOUR, profile=profile)[-1]
    # A touchdown varies by several seconds, so single arrivals are not held to the plan.
    assert home.expected_arrival_s == pytest.approx(home.actual_arrival_s, rel=0.05)


def test_a_detour_at_the_speeds_for_a_wind_is_flown_as_planned(simulator, graph, tmp_path):
    home, zones = simulator.home, tmp_path / "zones.geojson"
    corners = [to_geographic(home, LocalPoint(*corner)) for corner in ZONE]
    outline = [[corner.longitude, corner.latitude] for corner in corners]
    zones.write_text(json.dumps({"type": "Polygon", "coordinates": [outline]}))
    conditions = {"origin": f"{home.latitude},{home.longitude}", "wind": "3,60", "no_fly": zones}
    assert_on_time(fly_and_check("Lowered, zone, wind", graph, simulator, FOUR, **conditions))
    track = shapely.LineString([(at.real, at.imag) for _, at, _ in simulator.track])
    clearance_m = track.distance(shapely.Polygon(ZONE))
    print(f"Nearest to the zone: {clearance_m:.2f} m")
    assert clearance_m > 5 - 2  # The margin, less the accuracy asked of a release.


def test_a_wide_acceptance_radius_is_flown_as_planned(simulator, graph, tmp_path):
    profile = tmp_path / "wide.yaml"
    profile.write_text(yaml.safe_dump(profile_to_dict(x500(acceptance_radius_m=10))))
    assert_on_time(fly_and_check("Lowered, radius 10 m", graph, simulator, THREE, profile=profile))


def test_px4_rejects_what_it_has_acknowledged_and_then_does_not_arm(simulator):
    with closing(Link(simulator.relay.url)) as link:
        here = preflight.check_parked(link).position
        takeoff = items.takeoff(here, 10)
        with pytest.raises(PreflightError, match="no room"):
            link.upload_mission([takeoff] * 20_000)
        link.upload_mission([takeoff, items.waypoint(here, 20, 1), takeoff, items.land(here)])
        with pytest.raises(RejectedError, match=r"PX4 rejected.*takeoff.*first"):
            upload.await_verdict(link)
        with pytest.raises(NotStartedError):
            upload.start(link)
        link.refresh()
        assert not link.heard.armed
        link.clear_mission()


def test_px4_takes_circles_after_polygons_and_gives_them_up_again(simulator):
    with closing(Link(simulator.relay.url)) as link:
        preflight.check_parked(link)
        zones = [circle(0, -60, 20), circle(0, 0, 900, keep_inside=True), WALL]
        plan = replace(planned(no_fly=[WALL]), no_fly_zones=tuple(zones))
        assert upload.load(link, plan, simulator.home).warnings == []
        assert [item.command for item in link.download_fence()] == [5002] * 4 + [5003, 5004]
        assert "PX4 accepted" in upload.load(link, planned(), simulator.home).verdict
        assert link.download_fence() == []
        link.clear_mission()
