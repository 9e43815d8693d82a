"""The height profile: the ground along the trips, and the drone's way over it."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from fstsp_planner.formats.pictures.canvas import ALERT, INK, trip_colours
from fstsp_planner.model.flight import Flight
from fstsp_planner.model.plan import Plan, Trip, cruise_height_m, end_height_m, ground_profile

_GROUND = "#cbbfa3"
_MOST_TRIPS = 8
_SCALE = np.array([1e-3, 1.0])  # Distances are in kilometres.


def draw_heights(plan: Plan, axes: Axes) -> None:
    assert plan.terrain
    trips, start = plan.trips[:_MOST_TRIPS], np.array([0.0, plan.terrain.depot_elevation_m])
    grounds = []
    for trip, colour in zip(trips, trip_colours(plan), strict=False):
        flight = plan.profile_of(trip).flight or Flight()
        ground, way, drops = ((start + part) * _SCALE for part in _lines(trip, flight))
        axes.plot(*way.T, color=colour, linewidth=1.4)
        axes.plot(*drops.T, "o", color=colour, markersize=4)
        if plan.terrain.files:
            for height_m in (flight.cruise_height_m - trip.raised_m, flight.max_height_m):
                axes.plot(ground[:, 0], ground[:, 1] + height_m, ":", color=ALERT, linewidth=0.7)
        else:
            axes.plot(*ground.T, "_", color=INK, markersize=12)
        grounds.append(ground)
        start[0] += trip.distance_m
    if plan.terrain.files:
        ground = np.vstack(grounds)
        bottom_m = ground[:, 1].min() - 10
        axes.fill_between(ground[:, 0], ground[:, 1], bottom_m, color=_GROUND, linewidth=0)
        axes.set_ylim(bottom=bottom_m)
        axes.margins(x=0.005)
    shown = f", in the first {len(trips)} trips" * (len(trips) < len(plan.trips))
    limits = "; dotted, the least and most height" * bool(plan.terrain.files)
    axes.set(xlabel=f"distance flown (km){shown}{limits}", ylabel="above sea level (m)")


def _lines(trip: Trip, flight: Flight) -> tuple[list[tuple[float, float]], ...]:
    """The ground, the way and the releases, as metres flown and height."""
    along_m, pad = 0.0, (0.0, trip.waypoints[0].ground_m)
    ground, way, drops = [pad], [pad], []
    for leg in trip.legs:
        known = ground_profile(leg) or [(leg.distance_m, leg.segments[-1].end.ground_m)]
        ground += [(along_m + at_m, height_m) for at_m, height_m in known]
        for segment in leg.segments:
            along_m += segment.distance_m
            way.append((along_m, cruise_height_m(segment.end, flight)))
        way.append((along_m, end_height_m(leg, flight)))
        drops.append(way[-1])
    return ground, way, drops[:-1]
