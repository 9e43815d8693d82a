"""A plan as a table for people."""

from __future__ import annotations

from collections.abc import Sequence

from fstsp_planner.cli.terminal import aligned
from fstsp_planner.formats.parsing.text import printable
from fstsp_planner.formats.plans.summary import counted, duration, proof
from fstsp_planner.model.plan import Leg, Plan, Trip

_HEADINGS = ("#", "to", "distance m", "load kg", "speed m/s", "leg s", "arrival s")


def print_plan(plan: Plan, shortest: Plan | None = None) -> None:
    """`shortest` is the proven shortest route for the same requests, where it is known."""
    lines = [*trip_lines(plan.trips), *_summary(plan, shortest)]
    print("\n".join(map(printable, lines)))


def trip_lines(trips: Sequence[Trip]) -> list[str]:
    """A table for each trip, each followed by an empty line."""
    has_battery = any(trip.legs[0].battery_fraction is not None for trip in trips)
    rows = [[*_HEADINGS, *(["battery"] if has_battery else [])]]
    for trip in trips:
        rows += [_row(order, leg) for order, leg in enumerate(trip.legs, start=1)]
    heading, *body = aligned(rows, left={1})
    legs = iter(body)
    lines = []
    for number, trip in enumerate(trips, start=1):
        lines.append(
            f"Trip {number} of {len(trips)}: {counted(len(trip.stops), 'parcel')}, "
            f"{trip.legs[0].payload_kg:.4g} kg, {trip.distance_m:.0f} m, {duration(trip.time_s)}"
        )
        lines += [heading, *(next(legs) for _ in trip.legs), ""]
    return lines


def _row(order: int, leg: Leg) -> list[str]:
    corners = len(leg.segments) - 1
    return [
        str(order) if leg.segments[-1].end.kind == "stop" else "",
        leg.to_id + f" (via {counted(corners, 'corner')})" * (corners > 0),
        f"{leg.distance_m:.1f}",
        f"{leg.payload_kg:.3f}",
        f"{leg.speed_mps:.2f}",
        f"{leg.time_s:.1f}",
        f"{leg.arrival_s:.1f}",
        *([] if leg.battery_fraction is None else [f"{leg.battery_fraction:.0%}"]),
    ]


def _summary(plan: Plan, shortest: Plan | None) -> list[str]:
    parcels = sum(len(trip.stops) for trip in plan.trips)
    total = (
        f"Total: {duration(plan.total_time_s)}, {plan.total_distance_m:.0f} m, "
        f"{counted(parcels, 'parcel')} in {counted(len(plan.trips), 'trip')} of {plan.profile.name}"
    )
    if len(plan.trips) > 1 and plan.reload_time_s:
        total += f", with {counted(len(plan.trips) - 1, 'reload')} of {plan.reload_time_s:g} s"
    lines = [f"{total}.", f"Status: {proof(plan)} ({plan.backend}, {plan.solve_time_s:.2f} s)."]
    if shortest:
        lines.append(_gain(plan, shortest))
    if plan.zone_report.read:
        lines += [str(plan.zone_report), *(f"  {note}" for note in plan.zone_report.notes)]
    return lines + [f"Not served: {parcel.reason}" for parcel in plan.unserved]


def _gain(plan: Plan, shortest: Plan) -> str:
    saved_s = shortest.total_time_s - plan.total_time_s
    if abs(saved_s) < 0.05:
        return "The shortest route is just as quick."
    share = abs(saved_s) / shortest.total_time_s
    return (
        f"{abs(saved_s):.1f} s ({share:.1%}) {'quicker' if saved_s > 0 else 'slower'} than the "
        f"shortest route ({shortest.total_distance_m:.0f} m, {shortest.total_time_s:.1f} s)."
    )
