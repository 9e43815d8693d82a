"""Flies a running PX4 SITL through the planner and the bridge, and prints how the times compare.

    FSTSP_SITL_PORT=14540 make test ARGS="test/ros/px4_bridge/test_sitl.py -s"

Positions and speeds are the simulator's ground truth, read apart from the bridge. None of these
missions may be used to calibrate the model.
"""

import json
import os
import statistics
from contextlib import closing
from itertools import pairwise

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
from trips_to_fly import x500
from vehicle import until

from fstsp_planner import GeoPoint, LocalPoint
from fstsp_planner.flight import dispatch, items
from fstsp_planner.flight.errors import NotStartedError, RefusedError, RejectedError
from fstsp_planner.flight.link import Link
from fstsp_planner.formats.profile import profile_to_dict
from fstsp_planner.model.geo import to_geographic, to_local
from fstsp_planner.msg import DeliveryStatus
from fstsp_planner.srv import Dispatch

FLIGHT = {"timeout_s": 1500}
RUN_UP_M = 45  # Enough to reach 12 m/s, or to stop from it.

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


class Simulator:
    """What the relay sees of the simulated vehicle."""

    def __init__(self, relay):
        self.relay = relay
        self.address, self.home, self.item = None, None, 0
        self.uploaded, self.track = {}, []
        relay.watch("HOME_POSITION", self._on_home)
        relay.watch("MISSION_ITEM_INT", self._on_item)
        relay.watch("MISSION_ITEM_REACHED", self._on_reached)
        relay.watch("HIL_STATE_QUATERNION", self._on_truth)

    def command(self, number, *params):
        fields = (*self.address, number, 0, *params, *[0] * (7 - len(params)))
        self.relay.tell_vehicle(mavlink.MAVLink_command_long_message(*fields))

    def _on_home(self, message, _):
        self.address = message.get_srcSystem(), message.get_srcComponent()
        if not self.uploaded:
            self.home = GeoPoint(message.latitude / 1e7, message.longitude / 1e7)

    def _on_item(self, message, to_vehicle):
        if to_vehicle and message.mission_type == mavlink.MAV_MISSION_TYPE_MISSION:
            self.uploaded[message.seq], self.item = message.command, 0

    def _on_reached(self, message, _):
        self.item = message.seq + 1

    def _on_truth(self, message, _):
        if self.home:
            point = to_local(self.home, GeoPoint(message.lat / 1e7, message.lon / 1e7))
            velocity = complex(message.vy, message.vx) / 100
            self.track.append((self.item, complex(point.x_m, point.y_m), velocity))

    def release_errors_m(self, trip):
        """For each parcel, the farthest from its stop while the gripper or bay stood open."""
        moves = [seq for seq, command in sorted(self.uploaded.items()) if command in (187, 211)]
        stops = [place(w) for w in trip.waypoints if w.id in trip.stops]
        return [
            max(abs(at - stop) for item, at, _ in self.track if opens <= item <= closes)
            for stop, opens, closes in zip(stops, moves[::2], moves[1::2], strict=True)
        ]

    def speed_errors(self, trip):
        """For each segment that is long enough to cruise, the share by which its speed was off."""
        errors = []
        for start, end in pairwise(trip.waypoints):
            step = place(end) - place(start)
            if abs(step) > 2 * RUN_UP_M + 10:
                turn = abs(step) / step
                speeds = [
                    abs(velocity)
                    for _, at, velocity in self.track
                    if RUN_UP_M < ((at - place(start)) * turn).real < abs(step) - RUN_UP_M
                    and abs(((at - place(start)) * turn).imag) < 3
                    and (velocity * turn).real > 0.9 * abs(velocity)
                ]
                errors.append(abs(statistics.median(speeds) / end.speed_mps - 1))
        return errors


def place(waypoint):
    return complex(waypoint.position.x, waypoint.position.y)


@pytest.fixture
def simulator():
    with closing(Relay(int(os.environ["FSTSP_SITL_PORT"]))) as relay:
        simulator = Simulator(relay)
        until(lambda: simulator.home)
        # Only a simulator knows the truth, so these tests never arm a real vehicle.
        stream = mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, mavlink.MAVLINK_MSG_ID_HIL_STATE_QUATERNION
        until(lambda: simulator.command(*stream, 100_000) or simulator.track)
        yield simulator
        # A zone must not be left in the way of the next mission.
        fence = mavlink.MAV_MISSION_TYPE_FENCE
        relay.cut = False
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


def test_an_outage_changes_nothing_and_a_return_to_launch_requeues_the_rest(simulator, graph):
    bridge, _ = launch(graph, simulator, THREE)
    graph.wait(lambda: simulator.item >= 2, **FLIGHT)
    simulator.relay.cut, changes = True, len(graph.statuses)
    graph.wait(lambda: simulator.item >= 8, **FLIGHT)
    simulator.command(mavlink.MAV_CMD_NAV_RETURN_TO_LAUNCH)
    bridge.wait_for("link", "down")
    assert len(graph.statuses) == changes
    simulator.relay.cut = False
    queued = DeliveryStatus.QUEUED
    bridge.wait_for_states(DeliveryStatus.DELIVERED, queued, queued, **FLIGHT)


def test_px4_rejects_what_it_has_acknowledged_and_then_does_not_arm(simulator):
    with closing(Link(simulator.relay.url)) as link:
        here = dispatch.check_parked(link).position
        takeoff = items.takeoff(here, 10)
        with pytest.raises(RefusedError, match="no room"):
            link.upload_mission([takeoff] * 20_000)
        link.upload_mission([takeoff, items.waypoint(here, 20, 1), takeoff, items.land(here)])
        with pytest.raises(RejectedError, match=r"PX4 rejected.*takeoff.*first"):
            dispatch.await_verdict(link)
        with pytest.raises(NotStartedError):
            dispatch.start(link)
        link.refresh()
        assert not link.armed
        link.clear_mission()
