"""The map of a plan: zones, legs coloured by speed, arrows, and stops in their order."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.transforms import Bbox

from fstsp_planner.formats.pictures.canvas import ALERT, INK, caption, trip_colours
from fstsp_planner.model.plan import Plan, depot_and_pads
from fstsp_planner.model.requests import DEPOT_ID

_MOST_STOPS_NAMED = 60  # Beyond, stops are dots and some of them are numbered.
_MANY_TRIPS = 24
_MOST_LABELS = 80
_MOST_ARROWS = 400
_MOST_ZONES_NAMED = 20
_SMALL_ZONE_DOTS = 60
_SPOTS = (0.2, 0.35, 0.5, 0.65, 0.8)
_BADGE_PT = 14
_SPEED_COLOURS = ListedColormap(colormaps["viridis"](np.linspace(0, 0.88, 256)))
_ARROW: dict[str, Any] = {"units": "inches", "scale": 1, "pivot": "mid", "headwidth": 4.5}
_SIDES = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1))


def _xy(points: Sequence[Any]) -> Any:
    return np.array([(point.x_m, point.y_m) for point in points]).reshape(-1, 2)


class RouteMap:
    """Draws on creation. Call `annotate` once the figure is laid out."""

    def __init__(self, plan: Plan, axes: Axes) -> None:
        self._plan, self._axes = plan, axes
        paths = [_xy([waypoint.position for waypoint in trip.waypoints]) for trip in plan.trips]
        self._lines = np.array([line for path in paths for line in pairwise(path)])
        self._depot = _xy([depot_and_pads(plan)[0]])[0]
        self._colours = trip_colours(plan)
        self._stops = [  # The trip, the place in it, the id and the position.
            (index, order, leg.to_id, _xy([leg.segments[-1].end.position])[0])
            for index, trip in enumerate(plan.trips)
            for order, leg in enumerate(trip.legs[:-1], start=1)
        ]
        self._sparse = len(self._stops) <= _MOST_STOPS_NAMED
        self._faded = np.array(  # The legs to and from the depot of many trips hide all else.
            [
                len(plan.trips) > _MANY_TRIPS and DEPOT_ID in (leg.from_id, leg.to_id)
                for trip in plan.trips
                for leg in trip.legs
                for _ in leg.segments
            ]
        )
        self._taken: list[Bbox] = []
        self._ink = np.zeros((0, 2))  # Dots of the picture that legs and zones' edges pass through.
        self._dots = np.zeros((0, 2))  # Of the stops, where they are too many for badges.
        self._zones: list[tuple[str, Path, Bbox]] = []
        self._outlines: list[tuple[str, Path]] = []  # Of the zones to stay out of.
        self._draw_zones()
        self._legs = self._draw_legs()
        self._draw_stops()
        low, high = self._lines.min(axis=(0, 1)), self._lines.max(axis=(0, 1))
        margin = max((0.08 if self._sparse else 0.03) * (high - low).max(), 1.0)
        axes.update_datalim([low - margin, high + margin])
        axes.margins(0)
        axes.set_aspect("equal", adjustable="datalim")
        axes.set(xlabel="east (m)", ylabel="north (m)")
        if plan.wind.speed_mps:
            wind = f"wind {plan.wind.speed_mps:g} m/s from {plan.wind.from_deg % 360:g}°"
            arrow = "↓↙←↖↑↗→↘"[round(plan.wind.from_deg / 45) % 8]
            axes.set_title(f"{arrow} {wind}", loc="left", fontsize=10)

    def _draw_zones(self) -> None:
        for zone in self._plan.no_fly_zones:
            rings = []
            for index, ring in enumerate((zone.boundary, *zone.holes)):
                xy = _xy([*ring, ring[0]])
                area = np.sum(xy[:-1, 0] * xy[1:, 1] - xy[1:, 0] * xy[:-1, 1])
                rings.append(Path(xy if (area > 0) == (index == 0) else xy[::-1], closed=True))
            if not zone.keep_inside:
                self._outlines.append((zone.name, rings[0]))
            patch = PathPatch(
                Path.make_compound_path(*rings),
                edgecolor=ALERT,
                facecolor="none" if zone.keep_inside else f"{ALERT}26",
                linestyle="--" if zone.keep_inside else "-",
            )
            self._axes.add_artist(patch)  # Unlike add_patch, a far zone leaves the view alone.

    def _draw_legs(self) -> LineCollection:
        legs = [leg for trip in self._plan.trips for leg in trip.legs]
        speeds = np.array([segment.speed_mps for leg in legs for segment in leg.segments])
        spare = 0.05 * speeds.max() * (np.ptp(speeds) < 0.01 * speeds.max())
        lines = LineCollection(
            list(self._lines),
            array=speeds,
            cmap=_SPEED_COLOURS,
            norm=Normalize(speeds.min() - spare, speeds.max() + spare),
            linewidth=2.2 if self._sparse else min(1.4, 30 / math.sqrt(len(speeds))),
            capstyle="round",
            alpha=np.where(self._faded, 0.2, 1.0),
        )
        self._axes.add_collection(lines)
        scale = ScalarMappable(lines.norm, _SPEED_COLOURS)
        label = "ground speed (m/s)"
        self._axes.figure.colorbar(scale, ax=self._axes, label=label, aspect=35, pad=0.02)
        return lines

    def _draw_stops(self) -> None:
        stops = self._stops[::-1]  # Of two that overlap, the first has the number and is on top.
        east, north = np.array([xy for *_, xy in stops]).T
        colours = [self._colours[trip] for trip, *_ in stops]
        size = _BADGE_PT**2 if self._sparse else min(22, 9000 / len(east))
        edges = 0.8 if self._sparse else 0
        self._axes.scatter(east, north, s=size, c=colours, edgecolor="white", lw=edges, zorder=4)
        if late := [xy for trip, order, _, xy in stops if self._is_late(trip, order)]:
            ring: dict[str, Any] = {"facecolor": "none", "edgecolor": ALERT, "lw": 0.7 + edges}
            east, north = np.array(late).T
            self._axes.scatter(east, north, s=2 * size, zorder=4, label="late", **ring)
            self._axes.legend(loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
        east, north = self._depot
        self._axes.scatter(east, north, s=150, marker="s", c=INK, edgecolor="white", zorder=6)

    def _is_late(self, trip: int, order: int) -> bool:
        return self._plan.trips[trip].legs[order - 1].late_s > 0

    def annotate(self) -> None:
        """Add arrows, and as many labels as fit without covering one another."""
        dots = self._axes.transData.transform(self._lines.reshape(-1, 2)).reshape(-1, 2, 2)
        rings = [_xy([*zone.boundary, zone.boundary[0]]) for zone in self._plan.no_fly_zones]
        lines = np.array([*self._lines, *(edge for ring in rings for edge in pairwise(ring))])
        along = np.linspace(lines[:, 0], lines[:, 1], 60 if self._sparse else 8)
        self._ink = self._axes.transData.transform(along.reshape(-1, 2))
        self._draw_arrows(np.linalg.norm(dots[:, 1] - dots[:, 0], axis=1) * ~self._faded)
        self._axes.apply_aspect()  # Adding the arrows has reset the limits.
        self._taken.append(self._box(self._depot, _BADGE_PT))
        self._zones = zones = self._zones_in_view()
        # A label may cover a little of a large zone, but nothing of a small one.
        self._taken += [box for _, _, box in zones if max(box.size) < _SMALL_ZONE_DOTS]
        if self._sparse:
            self._number_and_name_stops()
        else:
            self._label_some_stops()
        named = set()
        for name, outline, box in zones[:_MOST_ZONES_NAMED]:
            if name and name not in named and self._name_zone(caption(name), outline, box):
                named.add(name)

    def _zones_in_view(self) -> list[tuple[str, Path, Bbox]]:
        """Their outlines and what is seen of their bounds, in dots; the largest first."""
        zones = []
        for name, outline in self._outlines:
            dots = outline.transformed(self._axes.transData)
            if box := Bbox.intersection(dots.get_extents(), self._axes.bbox):
                zones.append((name, dots, box))
        return sorted(zones, key=lambda zone: -zone[2].width * zone[2].height)

    def _name_zone(self, text: str, outline: Path, box: Bbox) -> bool:
        """Within the zone if there is room, and else beside it."""
        to_data = self._axes.transData.inverted().transform
        steps = np.array([(east, north) for east in _SPOTS for north in _SPOTS])
        low, size = np.array(box.min), np.array(box.size)
        spots = low + size * steps[np.argsort(abs(steps - 0.5).sum(axis=1))]
        for spot in spots[outline.contains_points(spots)] if box.width > _SMALL_ZONE_DOTS else ():
            if self._label(to_data(spot), text, ALERT, 0, within=outline):
                return True
        size_pt = size * 72 / self._axes.figure.dpi
        return self._label(to_data(low + size / 2), text, ALERT, size_pt)

    def _label_some_stops(self) -> None:
        """Every so many stops of a single trip, or the middle stop of each of several."""
        self._dots = self._axes.transData.transform([xy for *_, xy in self._stops])
        self._label(self._depot, "depot", INK, _BADGE_PT)
        trips = self._plan.trips
        step = _round_up(math.ceil(len(self._stops) / _MOST_LABELS))
        trip_step = _round_up(math.ceil(len(trips) / _MOST_LABELS))
        for trip, order, _, xy in self._stops:
            is_middle = order == len(trips[trip].legs) // 2
            if len(trips) == 1 and (order == 1 or order % step == 0):
                self._label(xy, str(order), INK, 4)
            elif len(trips) > 1 and is_middle and (trip + 1) % trip_step == 0:
                self._label(xy, f"trip {trip + 1}", self._colours[trip], 4)

    def _number_and_name_stops(self) -> None:
        names = []
        for trip, order, id_, xy in self._stops:
            covered = self._box(xy, _BADGE_PT / 3).count_overlaps(self._taken)
            if not covered:
                style: dict[str, Any] = {"color": "white", "fontsize": 8, "weight": "bold"}
                self._axes.text(
                    xy[0], xy[1], str(order), ha="center", va="center_baseline", zorder=5, **style
                )
            self._taken.append(self._box(xy, _BADGE_PT))
            names.append((xy, f"{order}: " * bool(covered) + caption(id_), self._colours[trip]))
        for xy, name, colour in [(self._depot, "depot", INK), *names]:
            self._label(xy, name, colour, _BADGE_PT + 2)

    def _draw_arrows(self, lengths: Any) -> None:
        """On the segments whose `lengths` on the picture leave room for one."""
        chosen = np.argsort(-lengths)[:_MOST_ARROWS]
        chosen = chosen[lengths[chosen] > (40 if self._sparse else 26)]
        if not len(chosen):
            return
        starts, steps = self._lines[chosen, 0], np.diff(self._lines[chosen], axis=1)[:, 0]
        directions = steps / np.linalg.norm(steps, axis=1, keepdims=True)
        head_in = 0.13 if self._sparse else 0.085
        self._axes.quiver(
            *(starts + 0.55 * steps).T,  # Off the middle, so that out and back both show.
            *(head_in * directions).T,
            color=self._legs.to_rgba(np.asarray(self._legs.get_array())[chosen]),
            width=head_in / 5,
            **_ARROW,
        )

    def _box(self, xy: Any, size_pt: float) -> Bbox:
        centre, half = self._axes.transData.transform(xy), size_pt * self._axes.figure.dpi / 144
        return Bbox([centre - half, centre + half])

    def _label(
        self,
        xy: Any,
        text: str,
        colour: str,
        marker_pt: Any,
        within: Path | None = None,
    ) -> bool:
        """Put the text on the free side of its marker that hides the least ink, if there is one.

        With `within`, it is centred, and must fit in that outline without touching a line.
        """
        label = self._axes.annotate(
            text,
            xy,
            xytext=(0, 0),
            textcoords="offset points",
            ha="center",
            va="center",
            color=colour,
            fontsize=9,
            zorder=7,
            annotation_clip=False,
        )
        centred, dots_a_pt = label.get_window_extent().padded(1), self._axes.figure.dpi / 72
        free = []
        for side in np.array([(0, 0)] if within else _SIDES):
            gap = dots_a_pt * marker_pt / (3 if side.all() else 2) + 2
            shift = side * (np.array(centred.size) / 2 + gap)
            box = centred.translated(*shift)
            inside = self._axes.bbox.padded(-4).count_contains(box.corners()) == 4
            if within:
                inside &= bool(within.contains_points(box.padded(3).corners()).all())
                inside &= not box.count_contains(self._ink)
            if inside and not (box.count_overlaps(self._taken) or box.count_contains(self._dots)):
                covered = sum(
                    box.overlaps(bounds) and outline.intersects_bbox(box)
                    for _, outline, bounds in self._zones
                )
                free.append(((covered, box.count_contains(self._ink)), box, shift / dots_a_pt))
        if not free:
            label.remove()
            return False
        (covered, _), box, offset_pt = min(free, key=lambda choice: choice[0])
        label.set_position(offset_pt)
        if not covered:  # On a zone, a backing would hide it.
            label.set_bbox({"facecolor": "white", "alpha": 0.6, "linewidth": 0, "pad": 0.5})
        self._taken.append(box)
        return True


def _round_up(step: int) -> int:
    return next((round_ for round_ in (1, 2, 5, 10, 20, 50) if round_ >= step), 100)
