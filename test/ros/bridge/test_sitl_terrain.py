"""Flies PX4 over real elevations and around corners, and lays its true path over the ground.

The simulator's own ground is flat, so each depot lies in a valley. See docs/px4.md for the command.
"""

import json
import os
from contextlib import ExitStack, closing

import pytest

if not {"FSTSP_SITL_PORT", "FSTSP_SITL_COMMAND"} <= set(os.environ):
    reason = "needs PX4 SITL: set FSTSP_SITL_COMMAND and FSTSP_SITL_PORT, as in docs/px4.md"
    pytest.skip(reason, allow_module_level=True)
pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")

import numpy as np
import pyulog
import shapely
import yaml
from bridge import Bridge
from hills import elevation, hill_day
from relay import Relay
from ros_graph import Graph
from sitl import Px4Process, Simulator
from trips_to_fly import HOME, x500

from fstsp_planner.formats.profile import profile_to_dict
from fstsp_planner.model.geo import to_local_array
from fstsp_planner.msg import DeliveryStatus

# The stop lies behind the middle of this outline, so the way there turns at five corners.
ZONE = [(100, -400), (20, 60), (90, 160), (220, 200), (350, 160), (420, 60), (380, -400)]


def fly(graph, folder, home, home_m, parcels, **parameters):
    """The trip, its flown time, and the true path as longitude, latitude and elevation."""
    place = f"PX4_HOME_LAT={home.latitude} PX4_HOME_LON={home.longitude} PX4_HOME_ALT={home_m}"
    with ExitStack() as stack:
        relay = stack.enter_context(closing(Relay(int(os.environ["FSTSP_SITL_PORT"]))))
        command = f"env {place} {os.environ['FSTSP_SITL_COMMAND']}"
        stack.enter_context(closing(Px4Process(folder, command, SIM_BAT_MIN_PCT=100)))
        Simulator(relay).await_truth()
        bridge = Bridge(graph, relay.url)
        graph.start_planner(origin=f"{home.latitude},{home.longitude}", **parameters)
        (trip,) = bridge.request(parcels).trips
        bridge.wait_for("link", "connected")
        answer = bridge.dispatch(arm=True)
        assert not answer.error_code, answer.error_msg
        bridge.wait_for_states(*[DeliveryStatus.DELIVERED] * len(parcels), timeout_s=400)
        bridge.wait_for("trip", "idle", timeout_s=400)
    topic = "vehicle_global_position_groundtruth"
    rows = pyulog.ULog(str(max(folder.rglob("*.ulg"))), [topic]).get_dataset(topic).data
    return (
        trip,
        bridge.legs[-1].actual_arrival_s,
        np.column_stack([rows[k] for k in ("lon", "lat", "alt")]),
    )


@pytest.mark.parametrize("seed", [39, 44])
def test_a_mission_over_hills_keeps_its_heights_and_its_time(graph, tmp_path, real_hills, seed):
    depot, day = hill_day(seed, 3, 900, 0.45)
    parcels = [(each.id, each.position.x_m, each.position.y_m, each.mass_kg) for each in day]
    home_m = elevation(depot.latitude, depot.longitude)[0]
    trip, flown_s, path = fly(
        graph, tmp_path / "px4", depot, home_m, parcels, terrain=str(real_hills)
    )
    ends = shapely.MultiPoint([(0, 0), *(parcel[1:3] for parcel in parcels)])
    cruising = shapely.distance(ends, shapely.points(to_local_array(depot, path[:, :2]))) > 5
    above_m = (path[:, 2] - elevation(path[:, 1], path[:, 0]))[cruising]
    print(
        f"\n| {trip.distance_m:,.0f} | {np.ptp(path[:, 2]):.0f} | {len(trip.waypoints)} "
        f"| {trip.time_s:.1f} | {flown_s:.1f} | {trip.time_s / flown_s - 1:+.1%} "
        f"| {above_m.min():.1f} to {above_m.max():.1f} |"
    )
    assert above_m.min() >= 30 - 3 and above_m.max() <= 120 + 3
    assert trip.time_s == pytest.approx(flown_s, rel=0.03)


def test_five_corners_are_quicker_flown_through_and_keep_clear(ros, tmp_path):
    zones, times_s = tmp_path / "zones.geojson", []
    zones.write_text(
        json.dumps({"type": "Polygon", "units": "m", "coordinates": [ZONE + ZONE[:1]]})
    )
    for radius_m in (0, 10):
        folder = tmp_path / str(radius_m)
        folder.mkdir()
        profile = folder / "drone.yaml"
        profile.write_text(yaml.safe_dump(profile_to_dict(x500(corner_radius_m=radius_m))))
        with Graph(folder) as graph:
            conditions = {"no_fly": zones, "profile": profile}
            trip, flown_s, path = fly(
                graph, folder / "px4", HOME, 488, [("a", 430, -60, 0.5)], **conditions
            )
        corners = [each for each in trip.waypoints if each.kind == each.CORNER]
        track = shapely.LineString(to_local_array(HOME, path[:, :2]))
        clearance_m = track.distance(shapely.Polygon(ZONE))
        print(
            f"\n| {corners[0].radius_m:g} | {trip.time_s:.1f} | {flown_s:.1f} | {clearance_m:.1f} |"
        )
        assert len(corners) == 2 * 5 and clearance_m > 5 / 2
        assert trip.time_s == pytest.approx(flown_s, rel=0.03)
        times_s.append(flown_s)
    assert times_s[1] < times_s[0] - 10
