"""A plan as a table for people."""

from __future__ import annotations

from collections.abc import Sequence

from fstsp_planner.cli.depot_table import charging_lines, loading_lines
from fstsp_planner.cli.terminal import aligned
from fstsp_planner.formats.parsing.text import printable
from fstsp_planner.formats.plans.summary import (
    clock_time,
    duration,
    flown_by,
    has_window,
    is_dated,
    late_legs,
    moment,
    proof,
    reads_as_clock,
)
from fstsp_planner.model.plan import Leg, Plan, Trip, lateness_of
from fstsp_planner.model.wording import counted

_HEADINGS = ("#", "to", "distance m", "load kg", "speed m/s", "leg s", "arrival s")


def print_plan(plan: Plan, shortest: Plan | None = None) -> None:
    """`shortest` is the proven shortest route for the same requests, where it is known."""
    clock = plan.start if is_dated(plan) else ""
    lines = [*trip_lines(plan.trips, plan.start), *loading_lines(plan.trips, clock)]
    lines += [*charging_lines(plan.charging, clock), *_drone_lines(plan), *_summary(plan, shortest)]
    print("\n".join(map(printable, lines)))


def trip_lines(trips: Sequence[Trip], start: str = "") -> list[str]:
    """A table for each trip, each followed by an empty line. `start` is as in a `Plan`."""
    legs = [leg for trip in trips for leg in trip.legs]
    has_battery = any(leg.battery_fraction is not None for leg in legs)
    has_windows = any(map(has_window, legs))
    clock = start if reads_as_clock(start, trips) else ""
    times = ["window", "release"] if clock else ["window s", "release s"]
    rows = [[*_HEADINGS, *["battery"] * has_battery, *[*times, "wait s", "late s"] * has_windows]]
    for trip in trips:
        for order, leg in enumerate(trip.legs, start=1):
            charge = "" if leg.battery_fraction is None else f"{leg.battery_fraction:.0%}"
            rows.append(_row(order, leg) + [charge] * has_battery)
            rows[-1] += _time_cells(leg, clock) if has_windows else []
    heading, *body = aligned(rows, left={1})
    leg_lines = iter(body)
    lines = []
    for number, trip in enumerate(trips, start=1):
        title = (
            f"Trip {number} of {len(trips)}{f', {trip.drone}' * bool(trip.drone)}: "
            f"{counted(len(trip.stops), 'parcel')}, {trip.legs[0].payload_kg:.4g} kg, "
            f"{trip.distance_m:.0f} m, {duration(trip.time_s)}"
        )
        if start or has_windows or trip.drone:
            title += f"; takes off at {trip.start_s:.1f} s"
        if clock:
            title += f" ({clock_time(clock, trip.start_s)})"
        if trip.raised_m:
            title += f", cruises {trip.raised_m:g} m higher"
        if heights_m := [w.height_m for w in trip.waypoints if w.height_m is not None]:
            title += (
                f"; flies {min(heights_m):+.0f} to {max(heights_m):+.0f} m from the depot's ground"
            )
        lines += [title, heading, *(next(leg_lines) for _ in trip.legs), ""]
    return lines


def _row(order: int, leg: Leg) -> list[str]:
    corners = sum(segment.distance_m > 0 for segment in leg.segments[:-1])
    return [
        str(order) if leg.segments[-1].end.kind == "stop" else "",
        leg.to_id + f" (via {counted(corners, 'corner')})" * (corners > 0),
        f"{leg.distance_m:.1f}",
        f"{leg.payload_kg:.3f}",
        f"{leg.speed_mps:.2f}",
        f"{leg.time_s:.1f}",
        f"{leg.arrival_s:.1f}",
    ]


def _time_cells(leg: Leg, clock: str) -> list[str]:
    """The window, the release, the wait and the lateness."""
    if leg.segments[-1].end.kind != "stop":
        return [""] * 4

    def edge(time_s: float) -> str:
        return clock_time(clock, time_s, "%H:%M") if clock else f"{round(time_s, 1):.10g}"

    if leg.latest_s is None:
        window = f"from {edge(leg.earliest_s)}" if leg.earliest_s else ""
    elif leg.earliest_s:
        window = f"{edge(leg.earliest_s)}-{edge(leg.latest_s)}"
    else:
        window = f"by {edge(leg.latest_s)}"
    release = clock_time(clock, leg.release_start_s) if clock else f"{leg.release_start_s:.1f}"
    return [window, release, *(f"{s:.1f}" if s else "" for s in (leg.wait_s, leg.late_s))]


def _drone_lines(plan: Plan) -> list[str]:
    """A row for each drone of several, idle ones included."""
    if len(plan.drones) < 2:
        return []
    rows = [["drone", "profile", "trips", "parcels", "late", "distance m", "last landing s"]]
    for drone in plan.drones:
        trips = [trip for trip in plan.trips if trip.drone == drone.name]
        counts = len(trips), sum(len(trip.stops) for trip in trips), len(late_legs(trips))
        distance_m = sum(trip.distance_m for trip in trips)
        landing = f"{trips[-1].legs[-1].arrival_s:.1f}" if trips else "idle"
        rows.append(
            [drone.name, drone.profile.name, *map(str, counts), f"{distance_m:.0f}", landing]
        )
    return [*aligned(rows, left={0, 1}), ""]


def _summary(plan: Plan, shortest: Plan | None) -> list[str]:
    parcels = sum(len(trip.stops) for trip in plan.trips)
    lines = [
        f"Total: {duration(plan.total_time_s)}, {plan.total_distance_m:.0f} m, "
        f"{counted(parcels, 'parcel')} in {counted(len(plan.trips), 'trip')} of {flown_by(plan)}"
        f"{_reloads(plan)}."
    ]
    if is_dated(plan):
        start = moment(plan.start, 0).isoformat(" ")
        lines.append(f"Start: {start}; last landing: {clock_time(plan.start, plan.total_time_s)}.")
    lines.append(f"Status: {proof(plan)} ({plan.backend}, {plan.solve_time_s:.2f} s).")
    if plan.separation_delay_s > 0:
        delay = duration(plan.separation_delay_s)
        lines.append(f"Keeping the drones apart delayed the last landing by {delay}.")
    if late := late_legs(plan.trips):
        lines.append(
            f"Late: {len(late):,} of {counted(parcels, 'parcel')}; weighted by priority, "
            f"{duration(plan.weighted_lateness_s)} in all."
        )
        lines += [f"  {lateness_of(leg)}" for leg in sorted(late, key=lambda leg: -leg.late_s)]
    if shortest:
        lines.append(_gain(plan, shortest))
    if plan.terrain:
        lines.append(str(plan.terrain))
    if plan.zone_report.read:
        lines += [str(plan.zone_report), *(f"  {note}" for note in plan.zone_report.notes)]
    return lines + [f"Not served: {parcel.reason}" for parcel in plan.unserved]


def _reloads(plan: Plan) -> str:
    """Every trip but a drone's first follows one."""
    flown, times_s = set(), []
    for trip in plan.trips:
        flight = plan.profile_of(trip).flight
        if trip.drone in flown and flight and flight.reload_time_s:
            times_s.append(flight.reload_time_s)
        flown.add(trip.drone)
    if not times_s:
        return ""
    span = " to ".join(f"{time_s:g}" for time_s in sorted({min(times_s), max(times_s)}))
    return f", with {counted(len(times_s), 'reload')} of {span} s"


def _gain(plan: Plan, shortest: Plan) -> str:
    saved_s = shortest.total_time_s - plan.total_time_s
    if abs(saved_s) < 0.05:
        return "The shortest route is just as quick."
    share = abs(saved_s) / shortest.total_time_s
    return (
        f"{abs(saved_s):.1f} s ({share:.1%}) {'quicker' if saved_s > 0 else 'slower'} than the "
        f"shortest route ({shortest.total_distance_m:.0f} m, {shortest.total_time_s:.1f} s)."
    )
