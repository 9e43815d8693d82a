"""Zones in a shapefile: its .shp, with the .dbf, .prj and .cpg of the same name."""

from __future__ import annotations

import codecs
import io
import logging
import warnings
from collections.abc import Callable
from typing import Any

from fstsp_planner.formats.parsing.text import decode, naming
from fstsp_planner.formats.zones.features import Feature, Layer, folded, parts_of
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.limits import MAX_NO_FLY_VERTICES

MAGIC = b"\x00\x00\x27\x0a"
_MAX_BYTES = 32 * MAX_NO_FLY_VERTICES  # A vertex with its height and measure.


def read_shapefile(content: bytes, sibling: Callable[[str], bytes | None]) -> Layer:
    """`sibling` gives the file with another extension, if there is one."""
    if len(content) > _MAX_BYTES:
        raise InputError(f"The .shp is larger than the limit of {_MAX_BYTES / 1e6:g} MB.")
    if 2 * int.from_bytes(content[24:28], "big") > len(content):
        raise InputError("The shapefile is cut short; copy or export it again.")
    projection, table = sibling(".prj"), sibling(".dbf")
    layer = Layer([], crs=decode(projection) if projection else None, lacks_prj=not projection)
    if not projection:
        layer.warnings.append("There is no .prj beside it to name its coordinate system.")
    if not table:
        layer.warnings.append("There is no .dbf beside it, so names, heights and dates are lost.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            geometries, records = _geometries(content), _records(table, sibling(".cpg"), layer)
    except Exception as error:  # pyshp raises errors of many kinds for a damaged file.
        raise InputError(f"The shapefile is damaged ({error!s:.100}); export it again.") from None
    if table and len(records) != len(geometries):
        raise InputError(
            f"The .shp holds {len(geometries):,} shapes and the .dbf {len(records):,} records; "
            "export them again."
        )
    layer.keys = next(filter(None, records), {})
    for index, geometry in enumerate(geometries):
        with naming(place := f"Shape {index + 1}"):
            attributes = folded(records[index] if table else {}, "A record")
            layer.features.append(Feature(place, attributes, list(parts_of(geometry, {}))))
    return layer


def _geometries(content: bytes) -> list[Any]:
    import shapefile

    shapes: Any = shapefile.Reader(shp=io.BytesIO(content)).iterShapes()
    log = logging.getLogger("shapefile")  # It reports rings that wind backwards, yet keeps them.
    was_disabled, log.disabled = log.disabled, True
    try:
        return [shape.__geo_interface__ if shape.points else None for shape in shapes]
    finally:
        log.disabled = was_disabled


def _records(table: bytes | None, code_page: bytes | None, layer: Layer) -> list[dict[str, Any]]:
    """A record that is marked as deleted has no attributes, but its shape still counts."""
    import shapefile

    def read(encoding: str, errors: str) -> list[dict[str, Any]]:
        dbf = io.BytesIO(table or b"")
        reader = shapefile.Reader(dbf=dbf, encoding=encoding, encodingErrors=errors)
        records = map(reader.record, range(len(reader)))
        return [record.as_dict() if record else {} for record in records]

    if not table:
        return []
    name = decode(code_page or b"utf-8").strip().lower().removeprefix("ansi ")
    try:
        return read(codecs.lookup(f"cp{name}" if name.isdigit() else name).name, "strict")
    except (LookupError, ValueError, shapefile.ShapefileException):
        layer.warnings.append(
            "The .dbf was read as Windows-1252; if a name looks wrong, name its encoding in a .cpg."
        )
        return read("cp1252", "replace")
