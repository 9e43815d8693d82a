"""What `fstsp gazebo` prints: each trip as it was predicted, and as Gazebo flew it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from fstsp_planner.formats.parsing.text import printable
from fstsp_planner.model.errors import PlannerError
from fstsp_planner.model.minima import VERTICAL_SEPARATION_M
from fstsp_planner.model.requests import Delivery
from fstsp_planner.model.wording import counted
from fstsp_planner.vehicles.gazebo.outcome import FlownTrip, nearest_approach_m

if TYPE_CHECKING:
    from fstsp_planner.planning.job import Job


def report_flights(flights: Iterable[FlownTrip], job: Job) -> None:
    """Prints each trip as it ends. Raises PlannerError at the first that leaves a parcel aboard."""
    parcels, flown = {each.id: each for each in job.requests.deliveries}, []
    for number, flight in enumerate(flights, 1):
        flown.append(flight)
        _print(_trip_lines(number, flight, parcels))
        aboard = [stop for stop in flight.trip.stops if stop not in flight.misses_m]
        if aboard or flight.truth.fault:
            listed = f"Not delivered: {', '.join(aboard)}." * bool(aboard)
            raise PlannerError("\n".join(filter(None, (flight.truth.fault, listed))))
    if flown:
        _print(_summary_lines(flown))


def _print(lines: Iterable[str]) -> None:
    print("\n".join(["", *map(printable, lines)]), flush=True)


def _trip_lines(number: int, flight: FlownTrip, parcels: dict[str, Delivery]) -> Iterator[str]:
    trip, misses_m = flight.trip, flight.misses_m
    by = f" by {trip.drone}" * bool(trip.drone)
    yield f"Trip {number}{by}, flown from {flight.armed_s:.0f} s. Times count from arming."
    width = max(map(len, (*trip.stops, "Touchdown")))
    columns = "Load kg  Predicted s  Flown s  Off the stop m  Since the start s"
    yield f"  {'Release':<{width}}  {columns}"
    for leg in trip.legs[:-1]:
        planned = f"{leg.payload_kg:7.2f}  {leg.release_start_s - trip.start_s:11.1f}"
        flown = "not released"
        if leg.to_id in misses_m:
            time_s = flight.truth.releases[leg.to_id].time_s
            flown = f"{time_s - flight.armed_s:7.1f}  {misses_m[leg.to_id]:14.2f}  {time_s:17.1f}"
            flown += _against_window(parcels.get(leg.to_id), time_s)
        yield f"  {leg.to_id:<{width}}  {planned}  {flown}"
    if not flight.truth.fault and len(misses_m) == len(trip.stops):
        times = f"{trip.time_s:11.1f}  {flight.time_s:7.1f}"
        yield f"  {'Touchdown':<{width}}  {0:7.2f}  {times}  ({flight.error:+.1%})"
    if heights_m := flight.heights_m:
        band = f"{min(heights_m):.1f} to {max(heights_m):.1f} m"
        yield f"  Between stops it flew {band} above the ground."


def _against_window(parcel: Delivery | None, time_s: float) -> str:
    if parcel is None or not (parcel.earliest_s or parcel.latest_s is not None):
        return ""
    if time_s < parcel.earliest_s:
        return f"  {parcel.earliest_s - time_s:.1f} s early"
    if parcel.latest_s is not None and time_s > parcel.latest_s:
        return f"  {time_s - parcel.latest_s:.1f} s late"
    return "  in its window"


def _summary_lines(flown: list[FlownTrip]) -> Iterator[str]:
    misses_m = [miss_m for each in flown for miss_m in each.misses_m.values()]
    yield (
        f"Gazebo flew {counted(len(misses_m), 'parcel')} in {counted(len(flown), 'trip')}. "
        f"Every release was within {max(misses_m):.2f} m of its stop, and every trip within "
        f"{max(abs(each.error) for each in flown):.1%} of its prediction."
    )
    if math.isfinite(nearest_m := nearest_approach_m(flown)):
        yield (
            f"Two drones within {VERTICAL_SEPARATION_M:g} m of each other's height came no nearer "
            f"than {nearest_m:.1f} m."
        )
