"""Turns rings of coordinates into one valid area. Every fault is repaired on the safe side."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from fstsp_planner.model.errors import InputError
from fstsp_planner.world.geometry import Floats

_WIDEST_DEG = 90  # A wider ring is not taken to cross the antimeridian.
_TYPED_CORNERS = 8  # If so few corners cross, they were probably typed in the wrong order.


def area_of(
    polygons: Sequence[Sequence[Floats]], *, keep_inside: bool, in_degrees: bool
) -> tuple[Any, str]:
    """The union of polygons, each a shell and its holes, and what was mended, if anything.

    A faulty zone grows to all that its rings could mean. A fence shrinks to what is certain.
    """
    hair = 1e-7 if in_degrees else 0.01  # A centimetre.
    areas, flat, fault = [], [], ""
    for rings in polygons:
        if len(corners := set(map(tuple, rings[0][:9].tolist()))) < 3 and len(rings[0]) < 9:
            flat.append(np.array([min(corners), max(corners)]))
            continue
        shell, *holes = map(_closed, rings)
        polygon = shapely.polygons(shell, [shapely.linearrings(hole) for hole in holes] or None)
        if polygon.is_valid:
            areas.append(polygon)
        else:
            fault = fault or _fault(polygon, in_degrees)
            areas.append(_shrunk(shell, holes, hair) if keep_inside else _grown(shell, holes, hair))
    area = areas[0] if len(areas) == 1 else shapely.union_all(areas)
    # Flat polygons are mostly the walls of a solid, seen from above.
    lines = shapely.make_valid(shapely.linestrings(flat)) if flat else []
    if flat and not keep_inside and not area.covers(walls := shapely.union_all(lines)):
        enclosed = _faces(walls)
        if not areas and enclosed.is_empty:
            raise InputError("A polygon needs at least three different corners.")
        if not area.buffer(hair).covers(shapely.union_all([walls, enclosed])):
            fault = fault or "a part has no area"
            area = shapely.union_all([area, enclosed, _thickened(walls, hair)])
    if area.is_empty:
        raise InputError("The polygon encloses nothing; it needs three different corners.")
    side = "inwards" if keep_inside else "outwards"
    return area, fault and f"is not a simple polygon ({fault}), and was mended {side}"


def unwrapped(rings: Sequence[Floats]) -> list[Floats]:
    """Rings of degrees, where a step such as 179 to -179 becomes the short one, to 181."""
    shell, *holes = map(_the_short_way, rings)
    west, east = shell[:, 0].min(), shell[:, 0].max()
    if west >= -180 and east <= 180:
        return [shell, *holes]
    turns = [
        0 if west <= h[0, 0] <= east else round(((west + east) / 2 - h[0, 0]) / 360) for h in holes
    ]
    return [
        shell,
        *(hole + np.array([360 * turn, 0]) for hole, turn in zip(holes, turns, strict=True)),
    ]


def _the_short_way(ring: Floats) -> Floats:
    """Unwrap the longitudes, unless the ring is a band or a mask around the whole Earth."""
    if np.ptp(ring[:, 0]) <= 180:
        return ring
    longitudes = np.unwrap(ring[:, 0], period=360)
    is_small = 0 < np.ptp(longitudes) < _WIDEST_DEG and np.ptp(ring[:, 1]) < _WIDEST_DEG
    return np.column_stack((longitudes, ring[:, 1])) if is_small else ring


def _closed(ring: Floats) -> Floats:
    missing = max(4 - len(ring), int((ring[0] != ring[-1]).any()))
    return np.vstack([ring, *[ring[:1]] * missing]) if missing else ring


def _fault(polygon: Any, in_degrees: bool) -> str:
    reason, _, where = shapely.is_valid_reason(polygon).rstrip("]").partition("[")
    east, north = map(float, where.split()[:2])
    place = f"latitude {north:.5f}, longitude {east:.5f}" if in_degrees else f"{east:g}, {north:g}"
    return f"{reason.lower()} at {place}"


def _faces(lines: Any) -> Any:
    """The whole area that the lines enclose, even if they cross."""
    return shapely.union_all(shapely.get_parts(shapely.polygonize([shapely.union_all(lines)])))


def _thickened(lines: Any, hair: float) -> Any:
    return lines.buffer(hair, cap_style="square", join_style="bevel")


def _most(ring: Floats, hair: float) -> Any:
    """The largest area that a faulty ring could mean."""
    line = shapely.make_valid(shapely.LineString(ring))
    if len(ring) <= _TYPED_CORNERS + 1 and not line.is_simple:
        return _thickened(line.convex_hull, hair)
    faces = _faces(line)
    spikes = line.difference(faces.buffer(hair / 10, join_style="bevel"))
    return faces.union(_thickened(spikes, hair))


def _least(ring: Floats) -> Any:
    """The smallest area that a faulty ring could mean: the even-odd rule."""
    return shapely.make_valid(shapely.Polygon(ring)).buffer(0)


def _grown(shell: Floats, holes: Sequence[Floats], hair: float) -> Any:
    area = _most(shell, hair)
    # A hole that is not inside may be another part of the zone, nested wrongly.
    is_inside = [area.covers(shapely.multipoints(hole)) for hole in holes]
    pairs = list(zip(holes, is_inside, strict=True))
    cut = shapely.union_all([_least(hole) for hole, inside in pairs if inside])
    added = [_most(hole, hair) for hole, inside in pairs if not inside]
    rest = area.difference(cut)
    return shapely.union_all([area if rest.is_empty else rest, *added])


def _shrunk(shell: Floats, holes: Sequence[Floats], hair: float) -> Any:
    return _least(shell).difference(shapely.union_all([_most(hole, hair) for hole in holes]))
