import pytest
import shapely
from trips_to_fly import HOME, WALL, box, ring

from fstsp_planner import LocalPoint, NoFlyZone
from fstsp_planner.flight.fence import breach, fence_shapes, missing_from, solid_rings
from fstsp_planner.flight.items import Command, Item
from fstsp_planner.model.geo import to_geographic


def fence_of(*zones):
    return [item for shape in fence_shapes(zones, HOME) for item in shape]


def path(*corners):
    return [to_geographic(HOME, corner) for corner in ring(*corners)]


def circle(command, x, y, radius_m):
    (centre,) = path((x, y))
    return [Item(command, 0, (radius_m, 0, 0, 0, centre.latitude, centre.longitude, 0))]


def test_each_vertex_carries_its_kind_and_its_polygons_size():
    field = NoFlyZone(ring((-500, -500), (500, -500), (0, 900)), keep_inside=True)
    vertices = [(item.command, item.params[0]) for item in fence_of(WALL, field)]
    assert vertices == [(5002, 4)] * 4 + [(5001, 3)] * 3


def test_a_zone_with_courtyards_becomes_solid_polygons_that_leave_them_open():
    zone = NoFlyZone(box(0, 0, 100, 100), [box(10, 10, 40, 40), box(20, 60, 90, 90)])
    parts = [shapely.Polygon(corners) for corners, _ in solid_rings([zone])]
    assert sum(part.area for part in parts) == pytest.approx(10_000 - 900 - 2100)
    assert not any(part.intersects(shapely.MultiPoint([(25, 25), (50, 75)])) for part in parts)


def test_a_hole_in_an_inclusion_zone_becomes_an_exclusion():
    zone = NoFlyZone(box(0, 0, 100, 100), [box(10, 10, 40, 40)], keep_inside=True)
    assert [keep_inside for _, keep_inside in solid_rings([zone])] == [True, False]


def test_a_zone_that_the_vehicle_holds_is_not_added_again_when_its_home_has_wandered():
    other = NoFlyZone(box(200, 200, 220, 220))
    shapes = fence_shapes([WALL, other], to_geographic(HOME, LocalPoint(0.5, 0.5)))
    assert missing_from(fence_of(WALL), shapes) == list(shapes[1])


@pytest.mark.parametrize("fence", [fence_of(WALL), circle(Command.EXCLUSION_CIRCLE, 50, 0, 20)])
def test_a_leg_across_an_exclusion_is_a_breach_although_its_waypoints_are_outside(fence):
    assert "crosses" in breach(fence, path((0, 0), (100, 0)))
    assert breach(fence, path((0, 0), (40, 35), (60, 35), (100, 0))) is None


def test_a_leg_that_cuts_the_corner_of_an_inclusion_is_a_breach():
    ell = ring((-10, -10), (110, -10), (110, 110), (90, 110), (90, 10), (-10, 10))
    fence = fence_of(NoFlyZone(ell, keep_inside=True))
    assert "leaves" in breach(fence, path((0, 0), (100, 100)))
    assert breach(fence, path((0, 0), (100, 0), (100, 100))) is None
