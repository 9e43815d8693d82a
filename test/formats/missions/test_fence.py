import pytest
import shapely
from trips_to_fly import HOME, WALL, box, circle, ring

from fstsp_planner import GeoPoint, LocalPoint, NoFlyZone
from fstsp_planner.formats.missions.fence import breaches, fence_shapes, merged
from fstsp_planner.model.geo import to_geographic

ROUTE = ring((0, 0), (50, 50), (100, 0))


def fence_of(*zones, origin=HOME):
    return [item for shape in fence_shapes(zones, origin, ROUTE) for item in shape]


def path(*corners):
    return [to_geographic(HOME, corner) for corner in ring(*corners)]


def kinds(fence):
    return [item.command for item in fence]


def px4_allows(zones, x_m, y_m, origin=HOME):
    """Inside every inclusion and no exclusion, with edges straight in degrees and no wrapping."""
    place = to_geographic(origin, LocalPoint(x_m, y_m))
    return all(
        shapely.Polygon([item.params[4:6] for item in shape]).contains(
            shapely.Point(place.latitude, place.longitude)
        )
        == (shape[0].command == 5001)
        for shape in fence_shapes(zones, origin, ROUTE)
    )


def test_each_vertex_carries_its_kind_and_its_polygons_size():
    field = NoFlyZone(ring((-500, -500), (500, -500), (0, 900)), keep_inside=True)
    vertices = [(item.command, item.params[0]) for item in fence_of(WALL, field)]
    assert sorted(vertices) == [(5001, 3)] * 3 + [(5002, 4)] * 4


def test_a_zone_with_courtyards_becomes_solid_polygons_that_leave_them_open():
    zones = [NoFlyZone(box(0, 0, 100, 100), [box(10, 10, 40, 40), box(20, 60, 90, 90)])]
    points = (22, 25), (51, 75), (5, 5), (70, 30), (30, 50), (95, 95)
    assert [px4_allows(zones, *point) for point in points] == [True] * 2 + [False] * 4


def test_a_hole_in_an_inclusion_zone_becomes_an_exclusion():
    zone = NoFlyZone(box(-10, -50, 200, 100), [box(40, -40, 60, -10)], keep_inside=True)
    assert kinds(fence_of(zone)) == [5001] * 4 + [5002] * 4


def test_circles_stay_circles_and_come_after_every_polygon():
    fence = fence_of(
        circle(50, 80, 20), circle(0, 0, 900, keep_inside=True), circle(0, 90, 9), WALL
    )
    assert kinds(fence)[:4] == [5002] * 4
    assert sorted((i.command, i.params[0]) for i in fence[4:]) == [
        (5003, 900),
        (5004, 9),
        (5004, 20),
    ]


def test_polygons_go_before_a_circle_that_the_vehicle_already_holds():
    held = fence_of(circle(0, -200, 30))
    assert kinds(merged(held, [], [WALL], HOME, ROUTE)[0]) == [5002] * 4 + [5004]


def test_far_zones_are_left_out_and_middling_ones_go_while_there_is_room():
    def squares(*norths_m):
        return [NoFlyZone(box(0, north_m, 5, north_m + 5)) for north_m in norths_m]

    assert len(fence_of(*squares(500, 5000))) == 4
    assert fence_of(*squares(*range(900, 200, -10))) == fence_of(*squares(*range(210, 370, 10)))
    assert len(fence_of(*squares(*range(-100, 140, 10)))) == 96


def test_a_long_outline_is_cut_down_to_its_part_near_the_route():
    coast = [(x_m, -60 - x_m % 3) for x_m in range(-9000, 9000, 100)]
    zones = [NoFlyZone(ring(*coast, (9000, -5000), (-9000, -5000)))]
    assert len(fence_of(*zones)) <= 64
    assert (px4_allows(zones, 50, -50), px4_allows(zones, 50, -70)) == (True, False)


def test_zones_across_the_antimeridian_are_enforced_on_both_sides():
    origin = GeoPoint(-17, 179.9995)  # 53 m short of it.
    zones = [WALL, NoFlyZone(box(-200, -200, 200, 200), keep_inside=True)]
    allowed = [px4_allows(zones, x_m, 1, origin) for x_m in (0, 100, 45, 58, -230, 230)]
    assert allowed == [True] * 2 + [False] * 4


def test_a_zone_that_the_vehicle_holds_is_not_added_again_when_its_home_has_wandered():
    other = NoFlyZone(box(200, 200, 220, 220))
    origin = to_geographic(HOME, LocalPoint(0.5, 0.5))
    assert len(merged(fence_of(WALL), [], [WALL, other], origin, ROUTE)[0]) == 8


def test_our_earlier_zones_are_replaced_and_the_users_are_kept():
    users = fence_of(NoFlyZone(box(200, 200, 220, 220)))
    first, ours = merged(users, [], [WALL], HOME, ROUTE)
    assert merged(first, ours, [WALL], HOME, ROUTE) == (first, fence_of(WALL))
    assert merged(first, ours, [], HOME, ROUTE) == (users, [])


@pytest.mark.parametrize("zone", [WALL, circle(50, 0, 20)])
def test_a_leg_across_an_exclusion_is_a_breach_although_its_waypoints_are_outside(zone):
    assert "exclusion" in breaches(fence_of(zone), path((0, 0), (100, 0)))[0]
    assert breaches(fence_of(zone), path((0, 0), (40, 35), (60, 35), (100, 0))) == []


def test_a_leg_that_cuts_the_corner_of_an_inclusion_is_a_breach():
    ell = ring((-10, -10), (110, -10), (110, 110), (90, 110), (90, 10), (-10, 10))
    fence = fence_of(NoFlyZone(ell, keep_inside=True))
    assert "inclusion" in breaches(fence, path((0, 0), (100, 100)))[0]
    assert breaches(fence, path((0, 0), (100, 0), (100, 100))) == []


def test_two_inclusions_allow_only_what_they_share():
    fence = fence_of(*(NoFlyZone(box(w, -50, w + 100, 50), keep_inside=True) for w in (-50, -10)))
    assert breaches(fence, path((0, 0), (40, 0))) == []
    assert len(breaches(fence, path((0, 0), (80, 0)))) == 1
