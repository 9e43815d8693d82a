"""Random zones in every format. Routes are checked in degrees, without the planner's geometry."""

import json

import numpy as np
import pytest
import shapely
from request_files import written
from zone_files import WRITERS, around, rings_of

from fstsp_planner import Delivery, GeoPoint, plan, save_plan

DEPOTS = [(8.5, 47.4), (179.995, -16.8), (-70.6, -33.4), (15.6, 69.0), (103.8, 0.001)]


def random_zones(rng, depot):
    zones = []
    for number in range(14):
        turn, radius_m = rng.uniform(0, 2 * np.pi), rng.uniform(80, 350)
        [centre] = around(depot, *rng.uniform(500, 2200) * np.array([np.cos(turn), np.sin(turn)]))
        if number % 4 == 0:
            zones.append((f"circle {number}", centre, radius_m))
            continue
        corners = rng.choice([4, 9, 40, 600])
        turns = (np.arange(corners) + rng.uniform(0, 0.9, corners)) * 2 * np.pi / corners
        radii_m = radius_m * (0.7 + 0.3 * np.sin(5 * turns) + rng.uniform(0, 0.01, corners))
        if number == 1:  # It crosses itself.
            turns[[0, 1]] = turns[[1, 0]]
        ring = around(centre, radii_m * np.cos(turns), radii_m * np.sin(turns))
        zones.append((f"zone {number}", [[*ring, ring[0]]]))
    return zones


def beside(depot, degrees):
    """Longitudes that run on across 180."""
    return [((east - depot[0] + 180) % 360 - 180, north) for east, north in degrees]


@pytest.mark.parametrize("depot", DEPOTS, ids=str)
@pytest.mark.parametrize("name", WRITERS)
def test_no_route_enters_a_zone(tmp_path, name, depot):
    rng = np.random.default_rng([list(WRITERS).index(name), DEPOTS.index(depot)])
    zones = random_zones(rng, depot)
    areas = [shapely.make_valid(shapely.Polygon(beside(depot, rings_of(z)[0]))) for z in zones]
    forbidden = shapely.union_all(areas)
    places = around(depot, *rng.uniform(-2400, 2400, (2, 9)))
    parcels = [Delivery(str(k), GeoPoint(n, e), 0.5) for k, (e, n) in enumerate(places)]
    result = plan(
        parcels,
        depot=GeoPoint(depot[1], depot[0]),
        no_fly=written(tmp_path, name, WRITERS[name](zones)),
        no_fly_margin_m=rng.choice([0.1, 5]),
        skip_unserved=True,
        time_limit_s=0.2,
    )
    assert (result.zone_report.read, result.zone_report.applied) == (14, 14)
    assert {zone.name for zone in result.no_fly_zones} == {zone[0] for zone in zones}
    for parcel in result.unserved:  # 0.0003 degrees are at least 12 m.
        assert forbidden.distance(shapely.Point(beside(depot, places)[int(parcel.id)])) < 3e-4
    assert any(point.kind == "corner" for trip in result.trips for point in trip.waypoints)
    save_plan(result, tmp_path / "plan.geojson")
    for feature in json.loads((tmp_path / "plan.geojson").read_text())["features"]:
        for part in shapely.get_parts(shapely.geometry.shape(feature["geometry"])):
            west, _, east, _ = part.bounds
            assert -180 <= west <= east <= min(180, west + 1)
            if feature["properties"]["kind"] == "leg":
                assert not forbidden.intersects(shapely.LineString(beside(depot, part.coords)))
