import math

import pytest
from plan_checks import check_plan

from fstsp_planner import Delivery, InfeasibleError, InputError, LocalPoint, NoFlyZone, plan


def ring(*corners):
    return [LocalPoint(x, y) for x, y in corners]


def box(west, south, east, north):
    return ring((west, south), (east, south), (east, north), (west, north))


def fly_to(x_m, y_m, *zones, margin_m=5):
    parcels = [Delivery("a", LocalPoint(x_m, y_m), 1)]
    result = plan(parcels, profile="skylift", no_fly=zones, no_fly_margin_m=margin_m)
    check_plan(result, parcels)
    return result.trips[0].legs[0]


@pytest.mark.parametrize("margin_m", [0, 5, 20])
def test_a_leg_rounds_the_nearer_side_of_a_zone(margin_m):
    leg = fly_to(300, 0, NoFlyZone(box(100, -30, 200, 80)), margin_m=margin_m)
    expected_m = 2 * math.hypot(100 - margin_m, 30 + margin_m) + 100 + 2 * margin_m
    assert leg.distance_m == pytest.approx(expected_m, rel=1e-3)
    assert [segment.end.kind for segment in leg.segments] == ["corner", "corner", "stop"]


def test_a_zone_that_is_not_in_the_way_changes_nothing():
    assert fly_to(300, 0, NoFlyZone(box(100, 6, 200, 80))).distance_m == 300


def test_a_stop_in_a_concave_zones_pocket_is_reached_through_its_mouth():
    cup = ring(
        (100, -60), (300, -60), (300, -30), (130, -30), (130, 30), (300, 30), (300, 60), (100, 60)
    )
    assert max(part.end.position.x_m for part in fly_to(160, 0, NoFlyZone(cup)).segments) > 300


def test_a_gap_is_flown_only_if_it_is_wider_than_both_margins():
    walls = NoFlyZone(box(100, 4, 120, 200)), NoFlyZone(box(100, -200, 120, -4))
    assert fly_to(300, 0, *walls, margin_m=3).distance_m == 300
    assert fly_to(300, 0, *walls, margin_m=5).distance_m > 500


def test_a_fence_keeps_the_drone_inside():
    ell = ring((-20, -20), (320, -20), (320, 320), (280, 320), (280, 20), (-20, 20))
    leg = fly_to(300, 300, NoFlyZone(ell, keep_inside=True))
    assert leg.distance_m == pytest.approx(2 * math.hypot(285, 15), rel=1e-3)


@pytest.mark.parametrize(
    ("zone", "code", "words"),
    [
        (NoFlyZone(box(250, -50, 350, 50), name="school"), "in_no_fly_zone", "'school'"),
        (NoFlyZone(box(303, -50, 350, 50)), "in_no_fly_zone", "5 m margin"),
        (NoFlyZone(box(-50, -50, 50, 50), keep_inside=True), "in_no_fly_zone", "zone 1"),
        (NoFlyZone(box(200, -99, 400, 99), [box(250, -50, 350, 50)]), "walled_in", "walled in"),
        (NoFlyZone(box(-50, -50, 50, 50)), "walled_in", "cannot leave the depot"),
    ],
)
def test_a_stop_that_zones_rule_out_is_named(zone, code, words):
    with pytest.raises(InfeasibleError, match=f"Parcel 'a'.*{words}") as raised:
        fly_to(300, 0, zone)
    assert [parcel.code for parcel in raised.value.unserved] == [code]


def test_a_zone_that_crosses_itself_is_refused():
    with pytest.raises(InputError, match="'bow' is not a simple polygon"):
        fly_to(300, 0, NoFlyZone(ring((50, 50), (90, 90), (90, 50), (50, 90)), name="bow"))


def test_too_many_vertices_are_refused():
    circle = ring(*((900 + 50 * math.cos(k / 160), 50 * math.sin(k / 160)) for k in range(1001)))
    with pytest.raises(InputError, match="limit is 1,000"):
        fly_to(300, 0, NoFlyZone(circle))
