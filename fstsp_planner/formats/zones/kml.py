"""Zones in KML, as Google Earth saves them and as authorities publish them."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import Any, NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from fstsp_planner.formats.parsing.text import naming, shown
from fstsp_planner.formats.zones.features import (
    Attributes,
    Feature,
    Layer,
    Part,
    Ring,
    folded,
    ring_of,
)
from fstsp_planner.model.errors import InputError

_MAX_TAGS = 2_000_000
_MAX_DEPTH = 64
_UNREAD_SHAPES = ("model", "track", "multitrack")


def read_kml(text: str, beside: Collection[str] = ()) -> Layer:
    """`beside` names the files of the same KMZ, which are read too."""
    root = _parse(text)
    if root.tag not in ("kml", "document", "folder", "placemark"):
        raise InputError(f"This is XML of the kind {shown(root.tag)}, not KML; export it as KML.")
    for link in root.iter("networklink"):
        target = link.findtext(".//href", "").strip()
        if target.removeprefix("./") not in beside:
            raise InputError(
                f"It links to {shown(target)}, which is not fetched; save the linked zones "
                "into the file."
            )
    document = next(root.iter("document"), None)
    layer = Layer([], "degrees", validity={} if document is None else _dates(document))
    for number, placemark in enumerate(root.iter("placemark"), start=1):
        with naming(place := f"Placemark {number}"):
            layer.features.append(Feature(place, _attributes(placemark, layer), _parts(placemark)))
    if root.find(".//groundoverlay") is not None:
        layer.warnings.append("A picture on the ground (GroundOverlay) is not read as a zone.")
    return layer


def _parse(text: str) -> Element:
    """Tags lose their case and their prefix, which real files often leave undeclared."""
    if text.count("<") > _MAX_TAGS:
        raise InputError(f"The file has more tags than the limit of {_MAX_TAGS:,}; export less.")
    builder, parser, open_tags = TreeBuilder(), expat.ParserCreate(), []

    def start(tag: str, attributes: dict[str, str]) -> None:
        open_tags.append(tag.rpartition(":")[2].lower())
        if len(open_tags) > _MAX_DEPTH:
            raise InputError(f"The nesting is deeper than the limit of {_MAX_DEPTH} levels.")
        builder.start(open_tags[-1], attributes)

    def refuse(*_: object) -> NoReturn:
        raise InputError(
            "The file defines XML entities or defaults, which could expand for ever; "
            "remove its DOCTYPE."
        )

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: builder.end(open_tags.pop())
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = parser.AttlistDeclHandler = refuse
    parser.buffer_text = True
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise InputError(f"This is not valid XML: {error}.") from None
    return builder.close()


def _dates(holder: Element) -> Attributes:
    tags = {"startdatetime": "timespan/begin", "enddatetime": "timespan/end"}
    return folded({key: holder.findtext(tag) for key, tag in tags.items()}, "TimeSpan")


def _attributes(placemark: Element, layer: Layer) -> Attributes:
    """Dates on a folder or the document are not the zone's: they often date the file."""
    given = {"name": placemark.findtext("name"), "featureid": placemark.get("id")}
    data = {item.get("name", ""): item.findtext("value") for item in placemark.iter("data")}
    data |= {item.get("name", ""): item.text for item in placemark.iter("simpledata")}
    layer.keys |= data
    return folded(data, "ExtendedData") | folded(given, "Placemark") | _dates(placemark)


def _parts(placemark: Element) -> list[Part]:
    shapes: dict[Any, list[list[Ring]]] = {"polygon": [], "line": [], "point": []}
    heights_m: list[list[float]] = []
    for shape in _shapes(placemark):
        if shape.tag == "polygon":
            shells = [_tuples(ring) for ring in shape.findall("outerboundaryis/linearring")]
            holes = [_tuples(ring) for ring in shape.findall("innerboundaryis/linearring")]
            shapes["polygon"] += [list(map(ring_of, [shell, *holes])) for shell in shells or [[]]]
            heights_m += [_heights_m(shape, shell) for shell in shells]
            continue
        ring = ring_of(_tuples(shape))
        is_closed = shape.tag == "linearring" or (len(ring) > 3 and (ring[0] == ring[-1]).all())
        if shape.tag == "point":
            shapes["point"] += [[point[None]] for point in ring]
        else:
            shapes["polygon" if is_closed else "line"].append([ring])
        heights_m += [[0.0]] * is_closed
    # Only a solid with walls has a floor. A single polygon's height only says where it is drawn.
    # Files mix up heights above the sea and above the ground, so the floor gets no reference.
    floor_m = min((min(heights) for heights in heights_m), default=0.0)
    is_solid = any(max(heights) > floor_m == min(heights) for heights in heights_m)
    has_base = any(max(heights) == floor_m for heights in heights_m)
    own = {"floorm": floor_m} if is_solid and has_base and floor_m > 0 else {}
    return [Part(kind, members, own) for kind, members in shapes.items() if members]


def _shapes(holder: Element) -> Iterator[Element]:
    for child in holder:
        if child.tag in ("polygon", "linearring", "linestring", "point"):
            yield child
        elif child.tag in ("multigeometry", "geometrycollection"):
            yield from _shapes(child)
        elif child.tag in (*_UNREAD_SHAPES, "placemark"):
            raise InputError(f"It holds a {child.tag}; draw the zone as a polygon.")


def _tuples(shape: Element) -> list[list[str]]:
    text = " ".join(shape.findtext("coordinates", "").split())
    tuples = [item.split(",") for item in text.replace(" ,", ",").replace(", ", ",").split()]
    if odd := next((item for item in tuples if len(item) not in (2, 3)), None):
        raise InputError(
            f"{shown(','.join(odd))} is not longitude,latitude[,height]; write decimal points, "
            "and a space between corners."
        )
    return tuples


def _heights_m(polygon: Element, shell: list[list[str]]) -> list[float]:
    is_raised = polygon.findtext("altitudemode", "").strip() in ("absolute", "relativeToGround")
    if is_raised and polygon.findtext("extrude", "0").strip() == "0":
        try:
            return [float(corner[2]) for corner in shell]
        except (ValueError, IndexError):
            pass
    return [0.0]
