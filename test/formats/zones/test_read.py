import io
import json
import math
from itertools import pairwise

import pytest
import shapefile
import zone_files
from pyproj import CRS, Transformer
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
        (collection(feature("LineString", RING)), DEPOT, "Feature 1: A line needs a width"),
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


def test_archives_within_an_archive_are_read(site):
    linking = KML.replace("<Document>", f"<Document>{LINK}")
    files = {
        "parks.kml": KML,
        "schools.kmz": zone_files.zipped({"doc.kml": linking, "more.kml": KML, "pin.png": ""}),
        "more/sites.ZIP": zone_files.zipped(zone_files.shapefile_parts([("site", [RING])])),
        "fence.plan": fence(polygons=[{"inclusion": False, "polygon": FENCE_RING}]),
        "README.txt": "",
    }
    read = site(zone_files.zipped(files)).zones
    assert (read.report.applied, read.warnings) == (5, ())


@pytest.mark.parametrize("name", ["schools.gpkg", "a.gdb/a1.gdbtable", "masts.CSV", "rest.7z"])
def test_an_archive_with_data_that_is_not_read_is_refused(site, name):
    with pytest.raises(InputError, match=f"'{name}', which may hold zones"):
        site(zone_files.zipped({"parks.kml": KML, name: "?"}))


@pytest.mark.parametrize("name", ["airspace.txt", "lost.dbf"])
def test_a_file_of_no_known_kind_in_an_archive_is_named(site, name):
    [warning] = site(zone_files.zipped({"parks.kml": KML, name: "?"})).zones.warnings
    assert f"'{name}' in the archive is not read" in warning


def test_inner_archives_share_the_limits(site, monkeypatch):
    packed = zone_files.zipped({"doc.kml": KML + " " * 6000})
    monkeypatch.setattr("fstsp_planner.formats.zones.archives.MAX_ZONE_FILE_BYTES", 10_000)
    with pytest.raises(InputError, match=r"b\.kmz: .*more than the limit"):
        site(zone_files.zipped({"a.kmz": packed, "b.kmz": packed}))
    for _ in range(4):
        packed = zone_files.zipped({"a.zip": packed})
    with pytest.raises(InputError, match="more than 4 deep"):
        site(packed)


@pytest.mark.parametrize(
    ("zone", "origin"),
    [
        (feature("Polygon", [RING]), DEPOT),
        (feature("Polygon", [RING]), None),
        (feature("Polygon", [[[8, 47], [9.7, 47], [9.7, 48.2], [8, 47]]]), DEPOT),
        (feature("Point", [8.505, 47.4], radius=200), DEPOT),
    ],
)
def test_degrees_that_are_called_metres_are_refused(site, zone, origin):
    with pytest.raises(InputError, match='look like degrees, but "units": "m"'):
        site(collection(zone, units="m"), origin)


@pytest.mark.parametrize("origin", [DEPOT, None])
def test_small_zones_in_metres_are_not_taken_for_degrees(site, origin):
    mast = feature("Point", [8.6, 30.25], radius=3)
    pole = feature("Polygon", [[[20, 20], [20.3, 20], [20.3, 20.3], [20, 20]]])
    for zones in ([mast], [pole, feature("Polygon", [METRES])]):
        assert site(collection(*zones, units="m"), origin).zones.report.applied == len(zones)


def zipped_shapefile(ring, epsg=4326, *, prj=True, **fields):
    """One point if `ring` has one corner."""
    project = Transformer.from_crs(4326, epsg, always_xy=True).transform
    corners = [project(*corner) for corner in ring]
    files = {extension: io.BytesIO() for extension in ("shp", "shx", "dbf")}
    with shapefile.Writer(**files) as writer:
        for name in ("name", *fields):
            writer.field(name[:10], "C", 100)
        writer.poly([corners]) if corners[1:] else writer.point(*corners[0])
        writer.record("park", *fields.values())
    parts = {f"z.{extension}": file.getvalue() for extension, file in files.items()}
    return zone_files.zipped(parts | ({"z.prj": CRS(epsg).to_wkt("WKT1_ESRI")} if prj else {}))


@pytest.mark.parametrize("origin", [GeoPoint(50.85, 4.35), None])
def test_a_shapefile_with_no_prj_must_be_in_degrees(site, origin):
    ring = [[east - 4.15, north + 3.45] for east, north in RING]
    with pytest.raises(InputError, match=r"map projection; put the shapefile's \.prj"):
        site(zipped_shapefile(ring, 31370, prj=False), origin)
    assert is_the_ring(*site(zipped_shapefile(RING, prj=False)).no_fly_zones)


@pytest.mark.parametrize("epsg", [4490, 4548])
def test_chinas_datum_is_read(site, epsg):
    ring = [[east + 108, north] for east, north in RING]
    assert is_the_ring(*site(zipped_shapefile(ring, epsg), GeoPoint(47.4, 116.5)).no_fly_zones)


def test_a_ring_that_winds_backwards_is_read_quietly(site, caplog):
    for ring in (RING, RING[::-1]):
        assert is_the_ring(*site(zipped_shapefile(ring)).no_fly_zones)
    assert not caplog.records


NEXT = [{"rel": "self", "href": "items"}, {"rel": "next", "href": "items?offset=1"}]


@pytest.mark.parametrize(
    ("members", "is_cut"),
    [
        ({"totalFeatures": 2500}, True),
        ({"numberMatched": "2500"}, True),
        ({"numberMatched": "unknown", "links": NEXT}, True),
        ({"properties": {"exceededTransferLimit": True}}, True),
        ({"totalFeatures": 1, "numberMatched": 1, "links": NEXT}, False),
        ({"totalFeatures": "unknown", "links": NEXT[:1]}, False),
    ],
    ids=str,
)
def test_an_export_that_a_server_cut_short_gets_a_warning(site, members, is_cut):
    warnings = site(collection(feature("Polygon", [RING]), **members)).zones.warnings
    assert ["incomplete" in warning for warning in warnings] == [True] * is_cut


@pytest.mark.parametrize(
    "fields",
    [
        {"buffer_distance": "300 m"},
        {"buffer_distance": "0.3", "distance_unit": "km"},
        {"buffer_metres": "300", "lower_limit": "50 m", "lower_reference": "AGL"},
        {"circle_radius": "300", "floor": "100", "altitude_unit": "ft"},
        {"radius": "300", "keep_inside": "true", "restriction": "NO_RESTRICTION"},
        {"radius": "300", "valid_until": "2027-01-01", "active_from": "2026-01-01"},
        {"radius": "300", "startDateTime": "2026-01-01", "endDateTime": "2027-01-01"},
    ],
    ids=str,
)
def test_keys_that_a_dbf_cuts_mean_what_they_did(tmp_path, fields):
    whole = collection(feature("Point", RING[0], name="park", **fields))
    files = written(tmp_path, "z.zip", zipped_shapefile(RING[:1], **fields))
    cut, uncut = read_zones([files, written(tmp_path, "z.json", whole)], DEPOT).zones
    assert (cut, cut.volumes[0].buffer_m) == (uncut, 300)
