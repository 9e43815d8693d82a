"""Zones written in every format that is read, from (name, rings) or (name, centre, radius_m)."""

import io
import json
import zipfile
from xml.sax.saxutils import escape

import numpy as np
import shapefile
import shapely
from pyproj import CRS, Geod, Transformer

GEOD = Geod(ellps="WGS84")


def around(centre, east_m, north_m):
    """Longitudes and latitudes at these offsets from a centre."""
    east_m, north_m = np.atleast_1d(east_m, north_m)
    starts = [[value] * len(east_m) for value in centre]
    ways = np.degrees(np.arctan2(east_m, north_m)).tolist(), np.hypot(east_m, north_m).tolist()
    return np.column_stack(GEOD.fwd(*starts, *ways)[:2]).tolist()


def circle_ring(centre, radius_m, corners=360):
    turns = np.linspace(0, 2 * np.pi, corners, endpoint=False)
    ring = around(centre, radius_m * np.sin(turns), radius_m * np.cos(turns))
    return [*ring, ring[0]]


def rings_of(zone):
    return zone[1] if len(zone) == 2 else [circle_ring(*zone[1:])]


def _collection(features, **members):
    features = [{"type": "Feature", "properties": p, "geometry": g} for p, g in features]
    return json.dumps({"type": "FeatureCollection", "features": features, **members}).encode()


def _polygon(rings):
    return {"type": "Polygon", "coordinates": rings}


def geojson(zones):
    return _collection(
        ({"name": name}, _polygon(shape))
        if not radius
        else (
            {"name": name, "radius_nm": radius[0] / 1852},
            {"type": "Point", "coordinates": shape},
        )
        for name, shape, *radius in zones
    )


def _in_utm(zones):
    east, north = rings_of(zones[0])[0][0]
    crs = CRS(f"EPSG:{32601 + 100 * (north < 0) + int((east + 180) // 6) % 60}")
    project = Transformer.from_crs(4326, crs, always_xy=True).transform
    return crs, [
        (zone[0], [np.column_stack(project(*np.array(ring).T)).tolist() for ring in rings_of(zone)])
        for zone in zones
    ]


def projected_geojson(zones):
    crs, zones = _in_utm(zones)
    named = {"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{crs.to_epsg()}"}}
    return _collection((({"name": name}, _polygon(rings)) for name, rings in zones), crs=named)


def ed318(zones):
    layer = {
        "lower": 0,
        "upper": 400,
        "lowerReference": "AGL",
        "upperReference": "AGL",
        "uom": "ft",
    }
    features = []
    for name, shape, *radius in zones:
        geometry = _polygon(shape)
        if radius:
            geometry |= {"type": "Point", "extent": {"subType": "Circle", "radius": radius[0]}}
        properties = {"name": [{"text": name, "lang": "en-GB"}], "type": "PROHIBITED"}
        features.append((properties, geometry | {"layer": layer}))
    return _collection(features)


def ed269(zones):
    listed = []
    for name, shape, *radius in zones:
        outline = {"type": "Circle", "center": shape, "radius": radius[0]} if radius else None
        volume = {"uomDimensions": "M", "lowerLimit": 0, "lowerVerticalReference": "AGL"}
        listed.append(
            {
                "name": name,
                "restriction": "REQ_AUTHORISATION",
                "applicability": [{"permanent": "YES"}],
                "geometry": [volume | {"horizontalProjection": outline or _polygon(shape)}],
            }
        )
    return json.dumps({"UASZoneList": listed}).encode()


def kml(zones):
    def boundary(side, ring):
        text = " ".join(f"{east},{north},0" for east, north in ring)
        ring_xml = f"<LinearRing><coordinates>{text}</coordinates></LinearRing>"
        return f"<{side}BoundaryIs>{ring_xml}</{side}BoundaryIs>"

    marks = []
    for zone in zones:
        shell, *holes = rings_of(zone)
        outline = boundary("outer", shell) + "".join(boundary("inner", hole) for hole in holes)
        name = f"<name>{escape(zone[0])}</name>"
        marks.append(f"<Placemark>{name}<Polygon>{outline}</Polygon></Placemark>\n")
    space = "http://www.opengis.net/kml/2.2"
    return f'<kml xmlns="{space}"><Document>\n{"".join(marks)}</Document></kml>'.encode()


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def shapefile_parts(zones, encoding="utf-8"):
    crs, zones = _in_utm(zones)
    files = {extension: io.BytesIO() for extension in ("shp", "shx", "dbf")}
    with shapefile.Writer(**files, encoding=encoding) as writer:
        writer.field("NAME", "C", 40)
        for name, (shell, *holes) in zones:
            polygon = shapely.geometry.polygon.orient(shapely.Polygon(shell, holes), -1)
            writer.poly([list(ring.coords) for ring in shapely.get_rings(polygon)])
            writer.record(name)
    parts = {f"zones.{extension}": file.getvalue() for extension, file in files.items()}
    return parts | {"zones.prj": crs.to_wkt("WKT1_ESRI").encode()}


WRITERS = {
    "zones.geojson": geojson,
    "utm.geojson": projected_geojson,
    "ed318.json": ed318,
    "ed269.json": ed269,
    "zones.kml": kml,
    "zones.kmz": lambda zones: zipped({"doc.kml": kml(zones)}),
    "shapefile.zip": lambda zones: zipped(shapefile_parts(zones)),
}
