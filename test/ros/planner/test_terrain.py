"""The node plans over terrain, and its messages carry the heights."""

import math

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")

from hills import at_sample, elevation
from nav_msgs.msg import Path
from ros_graph import request

from fstsp_planner.msg import DeliveryStatus
from fstsp_planner.ros import qos

DEPOT = at_sample(200, 30)


def test_waypoints_and_the_path_carry_the_heights(planner, real_hills):
    assert "origin" in planner.set_parameter("terrain", str(real_hills)).reason
    planner.configure(origin=f"{DEPOT.latitude},{DEPOT.longitude}")
    planner.configure(terrain=str(real_hills))
    (off,) = planner.send(request("off the file", -2600))
    assert (off.state, off.error_code) == (DeliveryStatus.REJECTED, DeliveryStatus.TERRAIN)

    paths = planner.listen(Path, "path", qos.LATCHED)
    mission = planner.plan(request("uphill", 900, 600))
    waypoints, home_m = mission.trips[0].waypoints, mission.depot_elevation_m
    for waypoint in waypoints:
        ground_m = elevation(waypoint.latitude, waypoint.longitude)[0] - home_m
        assert waypoint.position.z == pytest.approx(ground_m, abs=0.1)
        assert 30 <= waypoint.height_m - ground_m <= 120
    planner.wait(lambda: paths and paths[-1].header == mission.header)
    assert [each.pose.position.z for each in paths[-1].poses] == [w.height_m for w in waypoints]

    planner.configure(terrain="")
    level = planner.mission(lambda each: math.isnan(each.depot_elevation_m) and each.trips)
    assert level.total_time_s != mission.total_time_s
