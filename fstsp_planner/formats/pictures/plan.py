"""A plan's picture: the route, beside load, speed and battery over time."""

from __future__ import annotations

from functools import partial
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fstsp_planner.formats.pictures.canvas import ALERT, caption, encoded, trip_colour
from fstsp_planner.formats.pictures.route import RouteMap
from fstsp_planner.formats.plans.summary import counted, duration, proof
from fstsp_planner.model.plan import Plan, Trip

_LONGEST_IN_SECONDS, _LONGEST_IN_MINUTES = 900, 6 * 3600
_MOST_TRIPS_NUMBERED = 20
_MANY_LEGS = 100
_WIDE = 2.0


def render(plan: Plan, kind: str) -> bytes:
    legs = sum(len(trip.legs) for trip in plan.trips)
    return encoded(partial(_draw, plan), (16, 9) if legs > _MANY_LEGS else (12, 6.4), kind)


def _draw(plan: Plan, figure: Figure) -> None:
    parcels = sum(len(trip.stops) for trip in plan.trips)
    figure.suptitle(
        f"{caption(plan.profile.name)}: {counted(parcels, 'parcel')} in "
        f"{counted(len(plan.trips), 'trip')}, {duration(plan.total_time_s)}, "
        f"{plan.total_distance_m:,.0f} m; {proof(plan)}"
    )
    if not plan.trips:
        return
    has_map = plan.trips[0].waypoints[0].position is not None
    map_part: Any = None
    rest: Any = figure
    count, is_wide = 3 if plan.profile.battery else 2, False
    split: Any = figure.subfigures
    if has_map:  # The frame takes the route's shape, so that the route fills it.
        aspect = _aspect(plan)
        is_wide = aspect > _WIDE
        if is_wide:
            share = min(max(1.6 / aspect + 0.2, 0.52), 0.68)
            map_part, rest = split(2, 1, height_ratios=(share, 1 - share))
        else:
            share = min(max(0.46 * aspect + 0.13, 0.33), 0.72)
            map_part, rest = split(1, 2, width_ratios=(share, 1 - share))
    panels = list(rest.subplots(*((1, count) if is_wide else (count, 1)), sharex=True))
    _draw_timeline(plan, panels)
    for panel in panels if is_wide else ():
        panel.set_xlabel(panels[-1].get_xlabel())
    if map_part:
        route = RouteMap(plan, map_part.subplots())
        figure.draw_without_rendering()  # Labels and arrows need the final scale.
        figure.set_layout_engine("none")
        route.annotate()


def _aspect(plan: Plan) -> float:
    """The route's width over its height."""
    points = [point.position for trip in plan.trips for point in trip.waypoints if point.position]
    east, north = [point.x_m for point in points], [point.y_m for point in points]
    return (max(east) - min(east) + 1) / (max(north) - min(north) + 1)


def _draw_timeline(plan: Plan, panels: list[Axes]) -> None:
    unit, unit_s = "s", 1
    if plan.total_time_s > _LONGEST_IN_SECONDS:
        unit, unit_s = ("h", 3600) if plan.total_time_s > _LONGEST_IN_MINUTES else ("min", 60)
    load, speed = panels[:2]
    for index, trip in enumerate(plan.trips):
        colour = trip_colour(index)
        ends = [time_s / unit_s for time_s in (trip.start_s, *(leg.arrival_s for leg in trip.legs))]
        payloads = [leg.payload_kg for leg in trip.legs]
        load.stairs(payloads, ends, color=colour, alpha=0.2, fill=True)
        load.stairs(payloads, ends, color=colour, baseline=None, linewidth=1.5)
        times_s, speeds = _commanded_speeds(trip)
        edges = [time_s / unit_s for time_s in times_s]
        speed.stairs(speeds, edges, color=colour, baseline=None, linewidth=1.5)
        if plan.profile.battery:
            charges = [100, *(100 * (leg.battery_fraction or 0) for leg in trip.legs)]
            panels[2].plot(ends, charges, color=colour)
        if 1 < len(plan.trips) <= _MOST_TRIPS_NUMBERED:
            name = f"trip {index + 1}" if len(plan.trips) <= 6 else str(index + 1)
            place = ((ends[0] + ends[-1]) / 2, 1.02)
            load.text(*place, name, color=colour, ha="center", transform=load.get_xaxis_transform())
    capacity_kg = plan.profile.max_payload_kg
    heaviest_kg = max(trip.legs[0].payload_kg for trip in plan.trips)
    if heaviest_kg > capacity_kg / 3:
        _draw_limit(load, capacity_kg, "capacity", "bottom")
        load.set_ylim(top=1.15 * capacity_kg)
    load.set(ylabel="load (kg)", ylim=(0, None))
    speed.set(ylabel="ground speed (m/s)", ylim=(0, 1.1 * speed.get_ylim()[1]))
    if plan.profile.battery:
        _draw_limit(panels[2], 100 * plan.profile.battery.reserve_fraction, "reserve", "top")
        panels[2].set(ylabel="battery (%)", ylim=(0, 103))
    panels[-1].set(xlabel=f"time from first take-off ({unit})", xlim=(0, None))


def _commanded_speeds(trip: Trip) -> tuple[list[float], list[float]]:
    """Each segment's speed, held for its share of the leg's whole time."""
    times_s, speeds = [trip.start_s], []
    for leg in trip.legs:
        for segment in leg.segments:
            cruise_s = segment.distance_m / segment.speed_mps
            share = cruise_s / leg.cruise_time_s if leg.cruise_time_s else 1
            times_s.append(times_s[-1] + share * leg.time_s)
            speeds.append(segment.speed_mps)
    return times_s, speeds


def _draw_limit(panel: Axes, level: float, name: str, side: str) -> None:
    panel.axhline(level, color=ALERT, linestyle="--", linewidth=1)
    where = panel.get_yaxis_transform()
    panel.text(1, level, name, color=ALERT, ha="right", va=side, fontsize=9, transform=where)
