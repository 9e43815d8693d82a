"""A plan's picture: the route, beside the drones' time-lines, and load, speed and battery."""

from __future__ import annotations

from functools import partial
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fstsp_planner.formats.pictures.canvas import ALERT, caption, encoded, trip_colours
from fstsp_planner.formats.pictures.heights import draw_heights
from fstsp_planner.formats.pictures.lanes import draw_lanes
from fstsp_planner.formats.pictures.route import RouteMap
from fstsp_planner.formats.plans.summary import (
    clock_time,
    duration,
    flown_by,
    late_legs,
    moment,
    proof,
    reads_as_clock,
)
from fstsp_planner.model.plan import Plan, Trip
from fstsp_planner.model.wording import counted

_LONGEST_IN_SECONDS, _LONGEST_IN_MINUTES = 900, 6 * 3600
_MOST_TRIPS_NUMBERED = 20
_MOST_DRONES_WITH_CURVES = 3  # The curves of more would hide one another.
_MANY_LEGS, _MANY_DRONES = 100, 12
_WIDE = 2.0
_HEIGHTS_IN = 2.4
_CLOCK_STEPS_S = (60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200, 86_400)
_MOST_CLOCK_TICKS = 8


def render(plan: Plan, kind: str) -> bytes:
    legs = sum(len(trip.legs) for trip in plan.trips)
    is_large = legs > _MANY_LEGS or len(plan.drones) > _MANY_DRONES
    width_in, height_in = (16, 9) if is_large else (12, 6.4)
    height_in += _HEIGHTS_IN * bool(plan.terrain)
    return encoded(partial(_draw, plan), (width_in + 3 * bool(plan.start), height_in), kind)


def _draw(plan: Plan, figure: Figure) -> None:
    parcels, late = sum(len(trip.stops) for trip in plan.trips), len(late_legs(plan.trips))
    figure.suptitle(
        f"{caption(flown_by(plan))}: {counted(parcels, 'parcel')} in "
        f"{counted(len(plan.trips), 'trip')}, {f'{late:,} late, ' * bool(late)}"
        f"{duration(plan.total_time_s)}, {plan.total_distance_m:,.0f} m; {proof(plan)}"
    )
    if not plan.trips:
        return
    has_map = plan.trips[0].waypoints[0].position is not None
    map_part: Any = None
    rest: Any = figure
    if plan.terrain:
        rest, below = rest.subfigures(
            2, 1, height_ratios=(figure.get_figheight() - _HEIGHTS_IN, _HEIGHTS_IN)
        )
        draw_heights(plan, below.subplots())
    is_wide = False
    split = rest.subfigures
    if has_map:  # The frame takes the route's shape, so that the route fills it.
        aspect = _aspect(plan)
        is_wide = aspect > _WIDE and not plan.start  # Time-lines need the height.
        if is_wide:
            share = min(max(1.6 / aspect + 0.2, 0.52), 0.68)
            map_part, rest = split(2, 1, height_ratios=(share, 1 - share))
        else:
            share = min(max(0.46 * aspect + 0.13, 0.33), 0.55 if plan.start else 0.72)
            map_part, rest = split(1, 2, width_ratios=(share, 1 - share))
    _draw_panels(plan, rest, is_wide)
    if map_part:
        route = RouteMap(plan, map_part.subplots())
        figure.draw_without_rendering()  # Labels and arrows need the final scale.
        figure.set_layout_engine("none")
        route.annotate()


def _draw_panels(plan: Plan, part: Any, side_by_side: bool) -> None:
    unit, unit_s = "s", 1
    if plan.total_time_s > _LONGEST_IN_SECONDS:
        unit, unit_s = ("h", 3600) if plan.total_time_s > _LONGEST_IN_MINUTES else ("min", 60)
    curves = 2 + any(trip.legs[0].battery_fraction is not None for trip in plan.trips)
    curves *= len(plan.drones) <= _MOST_DRONES_WITH_CURVES
    heights = [max(len(plan.drones), 1.5)] * bool(plan.start) + [1] * curves
    grid = {"ncols": curves} if side_by_side else {"nrows": len(heights), "height_ratios": heights}
    panels = list(part.subplots(**grid, sharex=True, squeeze=False).flat)
    if curves:
        _draw_curves(plan, panels[-curves:], unit_s)
    if plan.start:
        draw_lanes(plan, panels[0], unit_s)
    for panel in panels if side_by_side else panels[-1:]:
        panel.set_xlabel(f"time from {'the start' if plan.start else 'first take-off'} ({unit})")
    if reads_as_clock(plan.start, plan.trips):
        _show_clock(plan, panels[-1], unit_s)


def _show_clock(plan: Plan, panel: Axes, unit_s: float) -> None:
    start, least_s = moment(plan.start, 0), plan.total_time_s / _MOST_CLOCK_TICKS
    step_s = next((s for s in _CLOCK_STEPS_S if s >= least_s), (least_s // 86_400 + 1) * 86_400)
    first_s = int(-(3600 * start.hour + 60 * start.minute + start.second) % step_s)
    ticks_s = range(first_s, int(plan.total_time_s) + 1, int(step_s))
    labels = [clock_time(plan.start, tick_s, "%H:%M") for tick_s in ticks_s]
    panel.set_xticks([tick_s / unit_s for tick_s in ticks_s], labels)
    panel.set_xlabel(f"{start:%Y-%m-%d}, {start.tzname()}")


def _aspect(plan: Plan) -> float:
    """The route's width over its height."""
    points = [point.position for trip in plan.trips for point in trip.waypoints if point.position]
    east, north = [point.x_m for point in points], [point.y_m for point in points]
    return (max(east) - min(east) + 1) / (max(north) - min(north) + 1)


def _draw_curves(plan: Plan, panels: list[Axes], unit_s: float) -> None:
    load, speed = panels[:2]
    for index, (trip, colour) in enumerate(zip(plan.trips, trip_colours(plan), strict=True)):
        ends = [time_s / unit_s for time_s in (trip.start_s, *(leg.arrival_s for leg in trip.legs))]
        payloads = [leg.payload_kg for leg in trip.legs]
        load.stairs(payloads, ends, color=colour, alpha=0.2, fill=True)
        load.stairs(payloads, ends, color=colour, baseline=None, linewidth=1.5)
        times_s, speeds = _commanded_speeds(trip)
        edges = [time_s / unit_s for time_s in times_s]
        speed.stairs(speeds, edges, color=colour, baseline=None, linewidth=1.5)
        if trip.legs[0].battery_fraction is not None:
            charges = [
                100 * trip.start_charge,
                *(100 * (leg.battery_fraction or 0) for leg in trip.legs),
            ]
            panels[2].plot(ends, charges, color=colour)
        if 1 < len(plan.trips) <= _MOST_TRIPS_NUMBERED and not plan.start:
            name = f"trip {index + 1}" if len(plan.trips) <= 6 else str(index + 1)
            place = ((ends[0] + ends[-1]) / 2, 1.02)
            load.text(*place, name, color=colour, ha="center", transform=load.get_xaxis_transform())
    profiles = [plan.profile_of(trip) for trip in plan.trips]
    capacity_kg = max(profile.max_payload_kg for profile in profiles)
    heaviest_kg = max(trip.legs[0].payload_kg for trip in plan.trips)
    if heaviest_kg > capacity_kg / 3:
        is_shared = all(profile.max_payload_kg == capacity_kg for profile in profiles)
        _draw_limit(load, capacity_kg, "capacity" if is_shared else "largest capacity", "bottom")
        load.set_ylim(top=1.15 * capacity_kg)
    load.set(ylabel="load (kg)", ylim=(0, None), xlim=(0, None))
    speed.set(ylabel=f"{'ground ' * (not plan.start)}speed (m/s)")
    speed.set_ylim(0, 1.1 * speed.get_ylim()[1])
    for reserve in {profile.battery.reserve_fraction for profile in profiles if profile.battery}:
        _draw_limit(panels[2], 100 * reserve, "reserve", "top")
        panels[2].set(ylabel="battery (%)", ylim=(0, 103))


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
