import json
from dataclasses import replace

import pytest
from mavsdk.plugins.mission_raw import MissionRaw
from relay import Relay
from trips_to_fly import HOME, STOPS, WALL, box, circle, planned, x500
from vehicle import Vehicle

from fstsp_planner import GeoPoint, NoFlyZone
from fstsp_planner.formats.missions.builder import build_mission
from fstsp_planner.formats.missions.fence import fence_shapes
from fstsp_planner.formats.missions.items import all_match
from fstsp_planner.formats.missions.qgc_plan import render
from fstsp_planner.vehicles.px4.link import Link
from fstsp_planner.vehicles.px4.wire import from_wire


@pytest.fixture(scope="module")
def importer():
    relay = Relay()
    vehicle, link = Vehicle(relay.port), Link(relay.url)
    link.refresh()
    yield MissionRaw(link._system).import_qgroundcontrol_mission_from_string
    for each in (link, vehicle, relay):
        each.close()


@pytest.mark.parametrize("flight", [{}, {"release": "landing", "mechanism": "actuators"}])
def test_mavsdk_imports_the_items_and_the_fence_that_an_upload_sends(importer, flight):
    zones = [circle(0, -90, 20), NoFlyZone(box(-400, -400, 400, 400), keep_inside=True), WALL]
    plan = replace(planned(origin=HOME, profile=x500(**flight)), no_fly_zones=tuple(zones))
    imported = importer(render(plan, 0))
    assert all_match(build_mission(plan).items, [*map(from_wire, imported.mission_items)])
    route = [waypoint.position for waypoint in plan.trips[0].waypoints]
    vertices = [item for shape in fence_shapes(zones, HOME, route) for item in shape]
    fence = [*map(from_wire, imported.geofence_items)]
    shapes = [(5001, 4)] * 4 + [(5002, 4)] * 4 + [(5004, 20)]
    assert [(item.command, item.params[0]) for item in fence] == shapes
    for ours, theirs in zip(vertices, fence, strict=True):
        assert theirs.params[4:6] == pytest.approx(ours.params[4:6], abs=1e-7)


def test_the_file_has_the_fields_that_qgroundcontrol_requires():
    document = json.loads(render(planned(origin=GeoPoint(47, 8, 488)), 0))
    mission = document["mission"]
    assert (document["fileType"], document["version"]) == ("Plan", 1)
    assert {document[part]["version"] for part in ("mission", "geoFence", "rallyPoints")} == {2}
    assert (mission["firmwareType"], mission["vehicleType"]) == (12, 2)
    assert mission["plannedHomePosition"] == pytest.approx([47, 8, 488])
    assert [item["doJumpId"] for item in mission["items"]] == list(range(1, 26))
    assert mission["items"][0]["params"][3] is None


def test_each_trip_has_its_own_file():
    plan = planned([(id_, x, y, 1.0) for id_, x, y, _ in STOPS[:2]], origin=HOME)
    first, second = (json.loads(render(plan, trip))["mission"]["items"] for trip in (0, 1))
    assert len(first) == len(second) == 11
    assert first[2]["params"] != second[2]["params"]


def test_a_fence_that_most_boards_cannot_hold_is_written_whole_with_a_warning(caplog):
    zones = [NoFlyZone(box(x, -40, x + 2, -30)) for x in range(0, 100, 5)]
    fence = json.loads(render(planned(origin=HOME, no_fly=zones), 0))["geoFence"]
    assert len(fence["polygons"]) == 20
    assert "80 fence points" in caplog.text
