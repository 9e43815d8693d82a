"""The node follows zones' dates as time passes, and says what became of them."""

import time

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")

from request_files import collection, feature, written
from ros_graph import request

from fstsp_planner.msg import DeliveryStatus

WALL = [[100, -50], [200, -50], [200, 50], [100, 50]]


def wall_file(folder, **properties):
    wall = feature("Polygon", [WALL], name="fair", **properties)
    return str(written(folder, "zones.json", collection(wall, units="m")))


def test_the_mission_follows_a_zone_that_starts_and_one_that_ends(planner, tmp_path):
    planner.configure(profile="skylift", no_fly=wall_file(tmp_path, validFrom=time.time() + 3600))
    clear = planner.plan(request("behind", 300, mass_kg=0))
    assert (clear.zones_read, clear.zones_applied, clear.total_distance_m) == (1, 0, 600)
    assert "'fair' is not active" in clear.zones_summary

    landing_s = 1.05 * clear.total_time_s + 60
    planner.configure(no_fly=wall_file(tmp_path, validFrom=time.time() + landing_s + 2))
    assert planner.mission(lambda mission: mission.zones_applied).total_distance_m > 600

    planner.configure(no_fly=wall_file(tmp_path, validTo=time.time() + 2))
    planner.mission(lambda mission: mission.zones_read and mission.total_distance_m == 600)
    assert planner.send(request("inside", 150))[0].state == DeliveryStatus.QUEUED


def test_doubts_reach_the_mission_and_a_permit_sets_a_zone_aside(planner, tmp_path):
    planner.configure(no_fly=wall_file(tmp_path, validTo="by NOTAM"))
    mission = planner.plan(request("behind", 300))
    assert (mission.zones_applied, "'by NOTAM'" in mission.warnings[0]) == (1, True)
    planner.configure(permits="mast; Fair")
    permitted = planner.mission(lambda mission: "1 by permit" in mission.zones_summary)
    assert permitted.total_distance_m == 600
