"""What to do at the depot, as tables for people: loading each trip, and charging the packs."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from fstsp_planner.cli.terminal import aligned
from fstsp_planner.formats.plans.summary import clock_time
from fstsp_planner.model.depot import Charging
from fstsp_planner.model.plan import Trip


def loading_lines(trips: Sequence[Trip], clock: str) -> list[str]:
    """A row for each parcel, then an empty line. `clock` is time zero, or empty to show seconds."""
    if not any(trip.legs[0].climb_time_s for trip in trips):  # No drone has a flight block.
        return []
    rows = [["trip", "drone", "load from", "take off", "pack", "charge", "#", "parcel", "kg"]]
    for number, trip in enumerate(trips, start=1):
        cells = _trip_cells(number, trip, clock)
        for order, (leg, following) in enumerate(pairwise(trip.legs), start=1):
            mass_kg = leg.payload_kg - following.payload_kg
            rows.append([*cells, str(order), leg.to_id, f"{mass_kg:.3f}"])
            cells = [""] * len(cells)
    used = [column for column in zip(*rows, strict=True) if any(column[1:])]
    left = {at for at, column in enumerate(used) if column[0] in ("drone", "pack", "parcel")}
    title = "Loading list. # is the order of release, and the bay number if the drone has bays."
    return [title, *aligned([list(row) for row in zip(*used, strict=True)], left=left), ""]


def _trip_cells(number: int, trip: Trip, clock: str) -> list[str]:
    load_start_s = trip.load_start_s or 0.0
    return [
        str(number),
        trip.drone,
        _time(clock, load_start_s) * (load_start_s < trip.start_s),
        _time(clock, trip.start_s),
        trip.battery,
        f"{trip.start_charge:.0%}" * bool(trip.battery),
    ]


def charging_lines(charging: Sequence[Charging], clock: str) -> list[str]:
    if not charging:
        return []
    rows = [["pack", "from", "until"]]
    rows += [[c.battery, _time(clock, c.start_s), _time(clock, c.end_s)] for c in charging]
    title = "Charging. After its last trip, each pack is filled again."
    return [title, *aligned(rows, left={0}), ""]


def _time(clock: str, time_s: float) -> str:
    return clock_time(clock, time_s) if clock else f"{time_s:.1f} s"
