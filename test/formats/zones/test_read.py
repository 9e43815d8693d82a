import json
import math
from itertools import pairwise

import pytest
import zone_files
from request_files import collection, feature, written

from fstsp_planner import GeoPoint, InputError, LocalPoint
from fstsp_planner.formats.zones.read import read_zones
from fstsp_planner.model.geo import to_local

DEPOT = GeoPoint(47.4, 8.5)
RING = [[8.51, 47.39], [8.512, 47.39], [8.512, 47.392], [8.51, 47.39]]
HOLE = [[8.5112, 47.3902], [8.5118, 47.3902], [8.5118, 47.391], [8.5112, 47.3902]]
CORNERS = tuple(to_local(DEPOT, GeoPoint(north, east)) for east, north in RING[:-1])
FENCE_RING = [corner[::-1] for corner in RING[:-1]]
METRES = [[40, -20], [60, -20], [60, 20], [40, -20]]
KML = zone_files.kml([("Schlößli", [RING])]).decode()


def fence(**members):
    return json.dumps({"fileType": "Plan", "geoFence": {"version": 2} | members})


def is_the_ring(zone):
    return all(
        min(math.hypot(one.x_m - other.x_m, one.y_m - other.y_m) for one in zone.boundary) < 0.02
        for other in CORNERS
    )


def test_geojson_polygons_keep_their_names_holes_and_parts(site):
    nested = {"type": "GeometryCollection", "geometries": [feature("Polygon", [RING])["geometry"]]}
    read = site(
        collection(
            feature("Polygon", [RING, HOLE], name="park"),
            feature("MultiPolygon", [[RING], [RING[:-1]]], keep_inside=True),
            {"type": "Feature", "properties": None, "geometry": nested},
        )
    ).no_fly_zones
    assert all(map(is_the_ring, read))
    assert (read[0].name, len(read[0].holes)) == ("park", 1)
    assert [zone.keep_inside for zone in read] == [False, True, False]


def test_a_bare_geometry_is_a_zone(site):
    assert is_the_ring(*site(json.dumps({"type": "Polygon", "coordinates": [RING]})).no_fly_zones)


def test_zones_for_local_requests_are_in_metres(site):
    polygon = feature("Polygon", [METRES])
    assert site(collection(polygon), None).no_fly_zones[0].boundary[0] == LocalPoint(40, -20)
    assert site(collection(polygon, units="m")).no_fly_zones[0].boundary[0] == LocalPoint(40, -20)


def test_metres_beside_an_origin_are_read_with_a_warning(site):
    read = site(collection(feature("Point", [500, 300], radius_m=50)))
    assert read.no_fly_zones[0].centre == LocalPoint(500, 300)
    assert "read as metres" in read.zones.warnings[0]


def test_a_fence_is_latitude_first_and_keeps_inclusion(site):
    polygons = [{"inclusion": inclusion, "polygon": FENCE_RING} for inclusion in (True, False)]
    read = site(fence(polygons=polygons, circles=[])).no_fly_zones
    assert [(is_the_ring(z), z.keep_inside) for z in read] == [(True, True), (True, False)]


def test_a_fence_of_version_1_is_an_inclusion_polygon(site):
    [zone] = site(fence(version=1, polygon=FENCE_RING)).no_fly_zones
    assert (is_the_ring(zone), zone.keep_inside) == (True, True)


@pytest.mark.parametrize("radius_m", [200, 5000])
@pytest.mark.parametrize("inclusion", [True, False])
def test_a_circle_becomes_a_polygon_on_its_safe_side(site, inclusion, radius_m):
    circle = {"inclusion": inclusion, "circle": {"center": [47.4, 8.5], "radius": radius_m}}
    [zone] = site(fence(circles=[circle])).no_fly_zones
    furthest = max(math.hypot(corner.x_m, corner.y_m) for corner in zone.boundary)
    nearest = min(math.hypot(a.x_m + b.x_m, a.y_m + b.y_m) / 2 for a, b in pairwise(zone.boundary))
    assert (furthest if inclusion else nearest) == pytest.approx(radius_m)
    assert furthest - nearest < min(0.01 * radius_m, 10)
    assert zone.radius_m == radius_m


def test_the_files_radius_serves_points_that_have_none(site):
    points = feature("Point", [8.51, 47.4]), feature("Point", [8.52, 47.4], radius_m=9)
    assert [z.radius_m for z in site(collection(*points, radius_m=70)).no_fly_zones] == [70, 9]


def test_a_line_with_a_buffer_is_a_corridor(site):
    [zone] = site(collection(feature("LineString", RING[:2], buffer_m=40))).no_fly_zones
    norths = [corner.y_m for corner in zone.boundary]
    assert 80 <= max(norths) - min(norths) < 83


def test_an_empty_fence_gets_a_warning(site):
    assert "no zones" in site(fence(polygons=[], circles=[])).zones.warnings[0]


@pytest.mark.parametrize(
    "content",
    [
        KML.encode("utf-16"),
        KML.encode("utf-8-sig").replace(b"\n", b"\r\n"),
        b'<?xml version="1.0" encoding="ISO-8859-1"?>' + KML.encode("latin-1"),
        b'<?xml version="1.0" encoding="ISO-8859-1"?>' + KML.encode(),
        KML.replace("Polygon", "POLYGON").replace("Placemark", "kml:placemark"),
        KML.replace(",", " , ").replace(" 0 ", " 0\n\t"),
        zone_files.zipped({"DOC.KML": KML, "__MACOSX/._DOC.KML": b"\0\5"}),
        zone_files.zipped(zone_files.shapefile_parts([("Schlößli", [RING])], "cp1252")),
        zone_files.zipped(
            {**zone_files.shapefile_parts([("Schlößli", [RING])], "cp850"), "ZONES.CPG": "850"}
        ),
        zone_files.ed269([("Schlößli", [RING])]).decode().replace("Polygon", "POLYGON"),
        zone_files.ed318([("Schlößli", [[list(map(str, xy)) for xy in RING]])]),
    ],
    ids=range(11),
)
def test_however_a_file_is_saved_it_means_the_same(site, content):
    [zone] = site(content).no_fly_zones
    assert (zone.name, is_the_ring(zone)) == ("Schlößli", True)


def test_a_shapefile_finds_its_other_files_in_any_case(tmp_path):
    for name, content in zone_files.shapefile_parts([("park", [RING])]).items():
        written(tmp_path, name.upper(), content)
    read = read_zones([tmp_path / "ZONES.SHP"], DEPOT)
    assert ([zone.name for zone in read.zones], read.warnings) == (["park"], ())
    (tmp_path / "ZONES.PRJ").unlink()
    with pytest.raises(InputError, match="look like a map projection"):
        read_zones([tmp_path / "ZONES.SHP"], DEPOT)


def test_only_a_placemarks_own_dates_count(site):
    dates = "<TimeSpan><begin>2020-01-01</begin><end>2020-01-02</end></TimeSpan>"
    assert site(KML.replace("<Document>", f"<Document>{dates}")).no_fly_zones
    assert not site(KML.replace("<Placemark>", f"<Placemark>{dates}")).no_fly_zones


def test_a_kml_solid_has_a_floor_but_a_raised_polygon_has_none(site):
    def solid(*faces):
        polygons = "".join(
            "<Polygon><altitudeMode>absolute</altitudeMode><outerBoundaryIs><LinearRing>"
            f"<coordinates>{' '.join(','.join(map(str, corner)) for corner in face)}</coordinates>"
            "</LinearRing></outerBoundaryIs></Polygon>"
            for face in faces
        )
        text = f"<kml><Placemark><MultiGeometry>{polygons}</MultiGeometry></Placemark></kml>"
        return site(text, GeoPoint(47.4, 8.5, 400)).zones

    base, top = ([[*corner, height] for corner in RING] for height in (900, 2000))
    walls = [[base[k], base[k + 1], top[k + 1], top[k], base[k]] for k in range(3)]
    whole = solid(base, top, *walls)
    assert (whole.report.other_heights, whole.warnings) == (1, ())
    assert solid(top).report.applied == solid(top, *walls).report.applied == 1


TYPO = [[8.52, 47.41], [8.53, 474.1], [8.53, 47.42], [8.52, 47.42]]
LINK = "<NetworkLink><Link><href>more.kml</href></Link></NetworkLink>"
SWISS = {"type": "name", "properties": {"name": "EPSG:2056"}}


@pytest.mark.parametrize(
    ("text", "origin", "cause"),
    [
        (collection(feature("Polygon", [RING])), None, "give an origin"),
        (collection(feature("Polygon", [TYPO])), None, "give an origin"),
        (collection(feature("Polygon", [TYPO])), DEPOT, "Feature 1: Latitude 474.1"),
        (collection(feature("Point", [852, 47.41], radius_m=9)), DEPOT, "longitude 852"),
        (collection(feature("Polygon", [METRES])), DEPOT, "metres or degrees"),
        (collection(feature("Polygon", [FENCE_RING])), DEPOT, "look swapped"),
        (collection(*[feature("Polygon", [r]) for r in (RING, FENCE_RING)]), DEPOT, "2: .*swapped"),
        (
            collection(feature("Polygon", [[[47, -122], [47.1, -122], [47, -121]]])),
            DEPOT,
            "swapped",
        ),
        (
            collection(feature("Polygon", [[[9e5, 6e6], [9e5, 7e6], [8e5, 6e6]]])),
            DEPOT,
            "projection",
        ),
        (collection(feature("Polygon", [RING]), crs=SWISS), DEPOT, "look like degrees"),
        (collection(feature("Polygon", [RING]), crs="Mars"), DEPOT, "'Mars' is not known"),
        (collection(feature("LineString", RING)), DEPOT, "Feature 1: A line is no zone"),
        (collection({"type": "Feature", "geometry": None}), DEPOT, "Feature 1: Its geometry"),
        (collection(feature("Polygon", [RING[:2]])), DEPOT, "three different corners"),
        (collection(feature("Polygon", RING)), DEPOT, "a pair of numbers"),
        (collection(feature("Point", [80, 30], radius_m=9)), DEPOT, "no zone is near"),
        (fence(polygons=[{"polygon": FENCE_RING}]), DEPOT, "inclusion must be true or false"),
        (fence(version=3), DEPOT, "geoFence.version is 3"),
        ('{"zones": []}', DEPOT, "not a file of zones"),
        (KML.replace(".", ","), DEPOT, "Placemark 1: .*write decimal points"),
        (KML.replace("<Document>", f"<Document>{LINK}"), DEPOT, "'more.kml', which is not fetched"),
        (KML[:-20], DEPOT, "not valid XML"),
        ("<gpx/>", DEPOT, "'gpx', not KML"),
    ],
    ids=range(23),
)
def test_faulty_zones_are_refused_with_the_cause(site, text, origin, cause):
    with pytest.raises(InputError, match=cause):
        site(text, origin)
