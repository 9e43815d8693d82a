"""Which zones touch a mission, and why the others do not."""

from __future__ import annotations

import math
import pickle
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple
from unicodedata import normalize

import shapely

from fstsp_planner.model.collector import collector_paused
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.geo import GeoPoint, LocalPoint
from fstsp_planner.model.plan import ZoneReport
from fstsp_planner.model.requests import NoFlyZone
from fstsp_planner.world.airspace.envelope import Envelope
from fstsp_planner.world.airspace.shaping import Frame, Placed, Placer, simplified
from fstsp_planner.world.airspace.zone import Zone

if TYPE_CHECKING:
    from fstsp_planner.world.airspace.detours import Airspace

_MOST_LISTED = 20
_SHAPES_KEPT = 4
_NOTES = {
    "permitted": "is set aside by permit",
    "unrestricted": "restricts nothing",
    "other_heights": "lies above or below the mission",
    "inactive": "is not active during the mission",
}

Applied = tuple[tuple[int, tuple[int, ...]], ...]  # Zones, each with its volumes that are placed.


class Shapes(NamedTuple):
    no_fly_zones: tuple[NoFlyZone, ...]
    airspace: Airspace | None
    tolerance_m: float


class Edition(NamedTuple):
    """The POSIX times between which a file of zones says that it is up to date."""

    file: str
    start_s: float
    end_s: float
    as_written: str

    def warnings(self, time_s: float) -> list[str]:
        if time_s > self.end_s:
            fault = f"is out of date ({self.as_written}), so newer zones may be missing"
        elif -math.inf < time_s < self.start_s:
            fault = f"is not yet valid ({self.as_written}), so zones now in force may be missing"
        else:
            return []
        return [f"{self.file}: The file {fault}. Get the current one."]


@dataclass(frozen=True)
class Selection:
    """It is valid for any mission of the same length that starts before `stands_until_s`."""

    applied: Applied
    shapes: Shapes
    report: ZoneReport
    warnings: tuple[str, ...]
    stands_until_s: float


class ZoneSet:
    """All zones that were read. It caches their shapes for the next plan."""

    def __init__(
        self,
        zones: Iterable[Zone],
        warnings: Iterable[str] = (),
        files: str = "",
        editions: Iterable[Edition] = (),
    ) -> None:
        self.zones, self.warnings, self._files = tuple(zones), tuple(warnings), files
        self._editions = tuple(dict.fromkeys(editions))
        self._within_reach = lru_cache(_SHAPES_KEPT)(self._place)
        self._shapes = lru_cache(_SHAPES_KEPT)(self._shape)

    def __reduce__(self) -> tuple[Any, ...]:
        """A process that receives the same set twice reuses its cached shapes."""
        return _unpickled, (self._pickled,)

    @cached_property
    def _pickled(self) -> bytes:
        return pickle.dumps((self.zones, self.warnings, self._files, self._editions))

    @cached_property
    def _by_name(self) -> dict[str, set[int]]:
        found: dict[str, set[int]] = {}
        for index, zone in enumerate(self.zones):
            for name in filter(None, (zone.name, *zone.aliases)):
                found.setdefault(_folded(name), set()).add(index)
        return found

    @collector_paused()
    def select(
        self, envelope: Envelope, origin: GeoPoint | None, depot: LocalPoint, margin_m: float
    ) -> Selection:
        frame = Frame(origin, depot, envelope.reach_m + margin_m)
        nearby = self._within_reach(frame)
        named = {name: self._by_name.get(_folded(name), set()) for name in envelope.permits}
        permitted = set().union(*named.values())
        applied, aside, doubts, stands_until_s = [], {}, [], math.inf
        for index, parts in nearby.items():
            zone = self.zones[index]
            touching = tuple(
                number
                for number, part in enumerate(parts)
                if zone.keep_inside or not _clears(part, envelope, depot, margin_m)
            )
            start_s, end_s = zone.next_active(-math.inf if zone.keep_inside else envelope.start_s)
            if index in permitted:
                aside[index] = "permitted"
            elif not (zone.restricts or zone.keep_inside):
                aside[index] = "unrestricted"
            elif not touching:
                aside[index] = "other_heights"
            elif start_s > envelope.end_s:
                aside[index] = "inactive"
                stands_until_s = min(stands_until_s, start_s - (envelope.end_s - envelope.start_s))
            else:
                applied.append((index, touching))
                stands_until_s = min(stands_until_s, end_s)
                found = (*zone.doubts, *_height_doubts(zone, parts, envelope))
                doubts += [f"No-fly zone {self._label(index)} {doubt}." for doubt in found]
        try:
            shapes = self._shapes(frame, tuple(applied), margin_m)
        except InputError as error:
            raise InputError(f"{self._files}: {error}".removeprefix(": ")) from None
        counts: dict[str, Any] = Counter(aside.values())
        report = ZoneReport(
            read=len(self.zones),
            applied=len(applied),
            out_of_reach=len(self.zones) - len(nearby),
            tolerance_m=shapes.tolerance_m,
            notes=listed(
                [f"Zone {self._label(index)} {_NOTES[why]}." for index, why in aside.items()],
                "zones within reach are set aside",
            ),
            **counts,
        )
        warnings = (
            *self.warnings,
            *(text for edition in self._editions for text in edition.warnings(envelope.start_s)),
            *listed(doubts, "unclear zones were read on the safe side"),
            *(f"The permit {name!r:.80} names no zone." for name in named if not named[name]),
            *(
                f"The permit {name!r:.80} sets {count:,} zones aside, as they share that name."
                for name in named
                if (count := len(named[name] & nearby.keys())) > 1
            ),
        )
        return Selection(tuple(applied), shapes, report, warnings, stands_until_s)

    def _label(self, index: int) -> str:
        name = self.zones[index].name
        return repr(name) if name else str(index + 1)

    def _place(self, frame: Frame) -> dict[int, list[Placed]]:
        placer, nearby = Placer(frame), {}
        for index, zone in enumerate(self.zones):
            placed = (
                placer.place(volume, in_degrees=zone.in_degrees, keep_inside=zone.keep_inside)
                for volume in zone.volumes
            )
            if parts := [part for part in placed if part]:
                nearby[index] = parts
        return nearby

    def _shape(self, frame: Frame, applied: Applied, margin_m: float) -> Shapes:
        if not applied:
            return Shapes((), None, 0.0)
        from fstsp_planner.world.airspace.detours import Airspace, Obstacle

        nearby, pieces = self._within_reach(frame), []
        for index, numbers in applied:
            parts = [nearby[index][number] for number in numbers]
            if not self.zones[index].keep_inside:
                parts = [p._replace(area=area) for p in parts for area in shapely.get_parts(p.area)]
            elif len(parts) > 1:  # Either part will do.
                parts = [Placed(parts[0].volume, shapely.union_all([p.area for p in parts]), None)]
            pieces += [(index, part) for part in parts]
        areas, tolerance_m = simplified(
            [part.area for _, part in pieces], [self.zones[i].keep_inside for i, _ in pieces]
        )
        obstacles, zones = [], []
        for (index, part), area in zip(pieces, areas, strict=True):
            obstacles.append(Obstacle(self._label(index), area, self.zones[index].keep_inside))
            zones += _no_fly_zones(self.zones[index], part._replace(area=area), frame.depot)
        return Shapes(tuple(zones), Airspace(obstacles, margin_m), tolerance_m)


@lru_cache(2)
def _unpickled(content: bytes) -> ZoneSet:
    return ZoneSet(*pickle.loads(content))


def listed(sentences: Sequence[str], rest: str) -> tuple[str, ...]:
    """The first few, and a count of the others."""
    others = len(sentences) - _MOST_LISTED
    return (*sentences[:_MOST_LISTED], *[f"{others:,} more {rest}."] * (others > 0))


def _folded(name: str) -> str:
    return " ".join(normalize("NFKC", name).casefold().split())


def _clears(part: Placed, envelope: Envelope, depot: LocalPoint, margin_m: float) -> bool:
    floor, ceiling = part.volume.floor, part.volume.ceiling
    if envelope.ground and (
        (floor and floor.metres > 0) or (ceiling and ceiling.reference == "AMSL")
    ):
        west, south, east, north = part.area.bounds
        bounds = west - margin_m, south - margin_m, east + margin_m, north + margin_m
        envelope = envelope.over(bounds, depot)
    return part.volume.clears(envelope, margin_m)


def _height_doubts(zone: Zone, parts: Sequence[Placed], envelope: Envelope) -> list[str]:
    floors = [part.volume.floor for part in parts]
    if zone.keep_inside:
        limited = any(floors) or any(part.volume.ceiling for part in parts) or zone.periods
        return ["is a fence, whose heights and dates are not checked"] * bool(limited)
    floor = min(filter(None, floors), default=None)
    if floor is None or not all(floors):
        return []
    applies = f"applies despite its floor of {floor.metres:.0f} m"
    if envelope.highest_agl_m == math.inf:
        return [f"{applies}: the profile has no flight block to give the drone's height"]
    if envelope.ground and floor.reference == "AGL" and floor.metres > envelope.cruise_m:
        return [f"{applies}, which hills may bring the drone near; lower flight.max_height_m"]
    is_unknown = floor.reference != "AGL" and envelope.highest_amsl_m == math.inf
    if is_unknown and floor.metres > envelope.highest_agl_m:
        return [f"{applies}, which may be above the sea; give the origin's altitude (LAT,LON,ALT)"]
    return []


def _no_fly_zones(zone: Zone, part: Placed, depot: LocalPoint) -> list[NoFlyZone]:
    """Only a fence's polygon at the depot is kept: a drone must be inside all fences."""
    polygons = [polygon for polygon in shapely.get_parts(part.area) if not polygon.is_empty]
    if zone.keep_inside:
        polygons = sorted(polygons, key=shapely.Point(depot.x_m, depot.y_m).distance)[:1]
    radius_m = part.volume.buffer_m if part.centre else 0.0
    zones = []
    for polygon in polygons:
        boundary, *holes = (
            [LocalPoint(*xy) for xy in shapely.get_coordinates(ring).tolist()]
            for ring in shapely.get_rings(polygon)
        )
        zones.append(NoFlyZone(boundary, holes, zone.keep_inside, zone.name, part.centre, radius_m))
    return zones
