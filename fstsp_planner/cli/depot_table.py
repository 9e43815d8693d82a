"""What to do at the depot, as tables for people: loading each trip, and charging the packs."""

from __future__ import annotations

from itertools import pairwise

from fstsp_planner.cli.terminal import aligned
from fstsp_planner.formats.plans.summary import clock_time, is_dated
from fstsp_planner.model.plan import Plan, Trip


def depot_lines(plan: Plan) -> list[str]:
    """Each table is followed by an empty line."""
    return [*_loading_list(plan), *_charging_list(plan)]


def _loading_list(plan: Plan) -> list[str]:
    """A row for each parcel, in the order of release. A drone with no flight block has no bays."""
    if not any(plan.profile_of(trip).flight for trip in plan.trips):
        return []
    rows = [["trip", "drone", "load from", "take off", "pack", "charge", "#", "parcel", "kg"]]
    for number, trip in enumerate(plan.trips, start=1):
        cells = _trip_cells(plan, number, trip)
        for order, (leg, following) in enumerate(pairwise(trip.legs), start=1):
            mass_kg = leg.payload_kg - following.payload_kg
            rows.append([*cells, str(order), leg.to_id, f"{mass_kg:.3f}"])
            cells = [""] * len(cells)
    used = [column for column in zip(*rows, strict=True) if any(column[1:])]
    left = {at for at, column in enumerate(used) if column[0] in ("drone", "pack", "parcel")}
    title = "Loading list. # is the order of release, and the bay where the drone has bays."
    return [title, *aligned([list(row) for row in zip(*used, strict=True)], left=left), ""]


def _trip_cells(plan: Plan, number: int, trip: Trip) -> list[str]:
    flight, load_start_s = plan.profile_of(trip).flight, trip.load_start_s or 0.0
    # A trip that leaves sooner than this was loaded before the start.
    is_timed = flight is not None and 0 < flight.reload_time_s <= trip.start_s + 1e-6
    return [
        str(number),
        trip.drone,
        _time(plan, load_start_s) * is_timed,
        _time(plan, trip.start_s),
        trip.battery,
        f"{trip.start_charge:.0%}" * bool(trip.battery),
    ]


def _charging_list(plan: Plan) -> list[str]:
    if not plan.charging:
        return []
    rows = [["pack", "from", "until"]]
    rows += [[c.battery, _time(plan, c.start_s), _time(plan, c.end_s)] for c in plan.charging]
    return [
        "Charging. After its last trip, each pack is filled again.",
        *aligned(rows, left={0}),
        "",
    ]


def _time(plan: Plan, time_s: float) -> str:
    return clock_time(plan.start, time_s) if is_dated(plan) else f"{time_s:.1f} s"
