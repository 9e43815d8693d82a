import gzip
import io
import zipfile

import pytest


def archive(*members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as packed:
        for member in members:
            packed.writestr(zipfile.ZipInfo(member), "")  # Undated, as it is in the test's id.
    return content.getvalue()


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ('<?xml version="1.0"?>\n<gpx/>'.encode("utf-16"), "GPX"),
        ("<kml><Placemark/></kml>", "KML"),
        ("<html><table/></html>", "web page"),
        ('<?xml version="1.0"?><orders/>', "XML"),
        (archive("doc.kml"), "KMZ"),
        (archive("a.dbf", "a.SHP"), "zipped shapefile"),
        (archive("mimetype", "content.xml"), "OpenDocument"),
        (archive("orders.csv"), "zip archive"),
        (gzip.compress(b"id,x,y,kg", mtime=0), "gzip"),
        (b"\0\0\x27\x0a\0\0", "shapefile"),
        (b"SQLite format 3\0", "GeoPackage"),
        (b"%PDF-1.7", "PDF"),
        ("QGC WPL 110\n", "waypoint file"),
        ("C101\n\nVEHICLE\nNUMBER CAPACITY\nCUST NO.  XCOORD.  YCOORD.", "Solomon"),
        ('{"id": "a"}\n{"id": "b"}', "JSON Lines"),
        ('{"vehicles": [], "services": []}', "GraphHopper"),
        ('{"model": {"shipments": []}}', "Google"),
        ('{"geometryType": "esriGeometryPoint", "features": []}', "Esri"),
        ('{"fileType": "Plan", "mission": {}}', "QGroundControl"),
        ("drones:\n  - {name: a, profile: x500}", "--fleet"),
    ],
)
def test_a_format_is_named_by_its_content(refusal, content, name):
    message = refusal(content, "orders")
    assert "is not read as requests" in message
    assert name in message
