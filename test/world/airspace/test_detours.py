import math

import numpy as np
import pytest
import shapely
from plan_checks import check_plan
from scipy.sparse.csgraph import shortest_path

from fstsp_planner import Delivery, InfeasibleError, LocalPoint, NoFlyZone, plan
from fstsp_planner.world.airspace.detours import Airspace, Obstacle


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
        (NoFlyZone(box(-50, -50, 50, 50), keep_inside=True), "in_no_fly_zone", "fence 1"),
        (NoFlyZone(box(200, -99, 400, 99), [box(250, -50, 350, 50)]), "walled_in", "walled in"),
        (NoFlyZone(box(-50, -50, 50, 50)), "walled_in", "cannot leave the depot"),
    ],
)
def test_a_stop_that_zones_rule_out_is_named(zone, code, words):
    with pytest.raises(InfeasibleError, match=f"Parcel 'a'.*{words}") as raised:
        fly_to(300, 0, zone)
    assert [parcel.code for parcel in raised.value.unserved] == [code]


def test_a_zone_that_crosses_itself_is_mended_with_a_warning():
    bow = NoFlyZone(ring((50, -20), (90, 20), (90, -20), (50, 20)), name="bow")
    result = plan([Delivery("a", LocalPoint(300, 0), 1)], no_fly=[bow])
    assert "'bow' is not a simple polygon" in result.warnings[0]
    assert result.total_distance_m > 610


@pytest.mark.parametrize("pruned", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_ways_are_as_short_as_on_the_whole_visibility_graph(monkeypatch, seed, pruned):
    if pruned:
        monkeypatch.setattr("fstsp_planner.world.airspace.detours._CORNERS_UNPRUNED", 0)
    rng, margin_m = np.random.default_rng(seed), 5
    stars = []
    for centre in rng.uniform(0, 700, (9, 2)):
        turns = (np.arange(7) + rng.uniform(0, 0.9, 7)) * 2 * np.pi / 7
        offsets = rng.uniform(20, 110, (7, 1)) * np.column_stack((np.cos(turns), np.sin(turns)))
        stars.append(shapely.Polygon(centre + offsets))
    blocked = shapely.union_all(stars)
    grown = blocked.buffer(1.002 * margin_m + 0.001, join_style="mitre", mitre_limit=1.5)
    stops = rng.uniform(0, 700, (25, 2))
    stops = stops[shapely.distance(blocked, shapely.points(stops)) > margin_m]
    nodes = np.vstack((stops, shapely.get_coordinates(grown)))
    lines = shapely.linestrings([[[one, other] for other in nodes] for one in nodes])
    shapely.prepare(blocked)
    lengths = np.where(shapely.dwithin(blocked, lines, margin_m), 0, shapely.length(lines))
    expected_m = shortest_path(lengths, indices=range(len(stops)))[:, : len(stops)]

    routes = Airspace([Obstacle("", star, False) for star in stars], margin_m).routes(stops)
    assert routes.distance_m == pytest.approx(expected_m, abs=margin_m / 2 if pruned else 1e-6)
    for start, end in np.argwhere(routes.first_corner >= 0):
        corners, last = [routes.first_corner[start, end]], routes.first_corner[end, start]
        while corners[-1] != last:
            corners.append(routes.next_corner[corners[-1], last])
        way = shapely.LineString([stops[start], *routes.corner_xy_m[corners], stops[end]])
        assert way.length == pytest.approx(routes.distance_m[start, end])
        assert way.distance(blocked) >= margin_m - 1e-9
