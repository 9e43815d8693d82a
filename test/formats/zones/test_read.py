import json
import math
from itertools import pairwise

import pytest
from request_files import collection, feature, written

from fstsp_planner import GeoPoint, InputError, LocalPoint
from fstsp_planner.formats.zones.read import read_zones
from fstsp_planner.model.geo import to_local

RING = [[8.54, 47.39], [8.55, 47.39], [8.55, 47.40], [8.54, 47.39]]
CORNERS = tuple(GeoPoint(north, east) for east, north in RING[:-1])
FENCE_RING = [corner[::-1] for corner in RING[:-1]]
METRES = [[40, -20], [60, -20], [60, 20], [40, -20]]


@pytest.fixture
def zones(tmp_path):
    def read(text, has_origin=True, **how):
        return read_zones(written(tmp_path, "zones", text), has_origin, **how)

    return read


def fence(**members):
    return json.dumps({"fileType": "Plan", "geoFence": {"version": 2} | members})


def test_geojson_polygons_keep_their_names_holes_and_parts(zones):
    nested = {"type": "GeometryCollection", "geometries": [feature("Polygon", [RING])["geometry"]]}
    read = zones(
        collection(
            feature("Polygon", [RING, RING], name="park"),
            feature("MultiPolygon", [[RING], [RING[:-1]]], keep_inside=True),
            {"type": "Feature", "properties": None, "geometry": nested},
        )
    )
    assert {zone.boundary for zone in read} == {CORNERS}
    assert (read[0].name, read[0].holes) == ("park", (CORNERS,))
    assert [zone.keep_inside for zone in read] == [False, True, True, False]


def test_a_bare_geometry_is_a_zone(zones):
    assert zones(json.dumps({"type": "Polygon", "coordinates": [RING]}))[0].boundary == CORNERS


def test_zones_for_local_requests_are_in_metres(zones):
    polygon = feature("Polygon", [METRES])
    assert zones(collection(polygon), has_origin=False)[0].boundary[0] == LocalPoint(40, -20)
    assert zones(collection(polygon, units="m"))[0].boundary[0] == LocalPoint(40, -20)


def test_a_fence_is_latitude_first_and_keeps_inclusion(zones):
    polygons = [{"inclusion": inclusion, "polygon": FENCE_RING} for inclusion in (True, False)]
    read = zones(fence(polygons=polygons, circles=[]))
    assert [(z.boundary, z.keep_inside) for z in read] == [(CORNERS, True), (CORNERS, False)]


def test_a_fence_of_version_1_is_an_inclusion_polygon(zones):
    [zone] = zones(fence(version=1, polygon=FENCE_RING))
    assert (zone.boundary, zone.keep_inside) == (CORNERS, True)


@pytest.mark.parametrize("inclusion", [True, False])
def test_a_circle_becomes_a_polygon_on_its_safe_side(zones, inclusion):
    circle = {"inclusion": inclusion, "circle": {"center": [47.4, 8.5], "radius": 200}}
    [zone] = zones(fence(circles=[circle]))
    corners = [to_local(GeoPoint(47.4, 8.5), corner) for corner in zone.boundary]
    furthest = max(math.hypot(corner.x_m, corner.y_m) for corner in corners)
    nearest = min(math.hypot(a.x_m + b.x_m, a.y_m + b.y_m) / 2 for a, b in pairwise(corners))
    assert (furthest if inclusion else nearest) == pytest.approx(200)
    assert furthest / nearest < 1.01


def test_a_point_is_a_zone_only_with_a_radius(zones, caplog):
    text = collection(feature("Point", [500, 0], radius_m=50), feature("Point", [0, 0]))
    [zone] = zones(text, has_origin=False)
    assert zone.boundary[0].x_m == pytest.approx(550, abs=0.5)
    assert "left out: 1" in caplog.text


def test_an_empty_fence_gets_a_warning(zones, caplog):
    assert zones(fence(polygons=[], circles=[])) == ()
    assert "no zones" in caplog.text


@pytest.mark.parametrize(
    ("text", "how", "cause"),
    [
        (collection(feature("Polygon", [RING])), {"has_origin": False}, "give an origin"),
        (collection(feature("Polygon", [METRES])), {}, "metres or degrees"),
        (collection(feature("Polygon", [FENCE_RING])), {"near": CORNERS[0]}, "look swapped"),
        (collection(feature("Polygon", [[[47, -122], [47.1, -122], [47, -121]]])), {}, "swapped"),
        (collection(feature("Polygon", [[[9e5, 6e6], [9e5, 7e6], [8e5, 6e6]]])), {}, "projection"),
        (collection(feature("LineString", RING)), {}, "Feature 1: its geometry is 'LineString'"),
        (collection(feature("Polygon", [RING[:2]])), {}, "three different corners"),
        (collection(feature("Polygon", RING)), {}, "a pair of numbers"),
        (collection(*[feature("Polygon", [RING])] * 334), {}, "limit of 1,000"),
        (fence(polygons=[{"polygon": FENCE_RING}]), {}, "inclusion must be true or false"),
        (
            collection(feature("Point", [80, 30], radius_m=9)),
            {"near": CORNERS[0]},
            "no zone is near",
        ),
        (fence(version=3), {}, "geoFence.version is 3"),
        ('{"zones": []}', {}, "neither GeoJSON nor"),
    ],
    ids=range(13),
)
def test_faulty_zones_are_refused_with_the_cause(zones, text, how, cause):
    with pytest.raises(InputError, match=cause):
        zones(text, **how)
