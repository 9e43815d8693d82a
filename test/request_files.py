"""One small batch of requests, and ways to write it."""

import io
import json

from fstsp_planner import Delivery, GeoPoint, LocalPoint
from fstsp_planner.model.requests import Requests

CSV = "id,x,y,mass_kg\ndepot,10,-5,0\ncafé,120.5,40,0.06\nmill,-80,1200,0.25\n"
LOCAL = Requests(
    (Delivery("café", LocalPoint(120.5, 40), 0.06), Delivery("mill", LocalPoint(-80, 1200), 0.25)),
    LocalPoint(10, -5),
)
GEO_CSV = "id,latitude,longitude,mass_kg\ndepot,-33.9,18.4,0\npier,-33.875,18.425,0.5\n"
GEOGRAPHIC = Requests((Delivery("pier", GeoPoint(-33.875, 18.425), 0.5),), GeoPoint(-33.9, 18.4))
TABLE = [
    ["id", "x", "y", "mass_kg"],
    ["depot", 10, -5, 0],
    ["café", 120.5, 40, 0.06],
    ["mill", -80, 1200, 0.25],
]
RECORDS = [dict(zip(TABLE[0], row, strict=True)) for row in TABLE[1:]]
TSP = """NAME: three
TYPE: CVRP
DIMENSION: 3
EDGE_WEIGHT_TYPE: EUC_2D
NODE_COORD_SECTION
1 0 0
2 3 4
3 10 1
DEMAND_SECTION
1 0
2 7
3 9
DEPOT_SECTION
1
-1
EOF
"""


def same(read, expected):
    return (read.deliveries, read.depot) == (expected.deliveries, expected.depot)


def workbook(*sheets, formats=None):
    """An xlsx file's bytes. `formats` maps cells of the first sheet to number formats."""
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    for cell, style in (formats or {}).items():
        book.worksheets[0][cell].number_format = style
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def feature(kind, coordinates, **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


def written(folder, name, content):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path
