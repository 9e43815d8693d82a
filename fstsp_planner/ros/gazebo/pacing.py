"""When the simulation may run faster than real time."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Iterator

from fstsp_planner.msg import Fleet, Mission
from fstsp_planner.ros.messages import nanoseconds
from fstsp_planner.srv import ReportTrip

_LEAD_S = 2.0  # It slows down this long before an event, so that the nodes act on time.
_OVERDUE_S = 20.0  # An event that has not happened by then no longer slows the other drones.
_HORIZON_S = 3.0  # Each decision holds for this long at most.
_BEFORE_TAKEOFF = ReportTrip.Request.WAITING, ReportTrip.Request.ARMING


def next_events_s(
    mission: Mission, fleet: Fleet, flying: Collection[str], now_s: float
) -> Iterator[float]:
    """When a bridge must next take a trip, arm it, or report its end, on the planner's clock."""
    zero_s = nanoseconds(mission.start) / 1e9
    # A mission with no times may start at once.
    takeoffs_s = {t.drone: zero_s + t.start_s if zero_s else now_s for t in reversed(mission.trips)}
    for drone in fleet.drones:
        if drone.trip_id:
            takeoffs_s.pop(drone.name, None)
            takeoff_s = nanoseconds(drone.start) / 1e9 + drone.trip.start_s + drone.delay_s
            waits = drone.stage in _BEFORE_TAKEOFF and drone.name not in flying
            yield takeoff_s if waits else takeoff_s + drone.trip.time_s
        elif drone.next_stops:
            yield nanoseconds(drone.next_load_start) / 1e9 or now_s
    yield from (time_s for drone, time_s in takeoffs_s.items() if drone not in flying)


def fast_for_s(events_s: Iterable[float], now_s: float, *, has_work: bool) -> float:
    """Planning and dispatching take real time. So only flying and waiting are sped up.

    `has_work`: a drone flies, or an order will come.
    """
    wait_s = min((at - now_s for at in events_s if at > now_s - _OVERDUE_S), default=math.inf)
    return min(_HORIZON_S, wait_s - _LEAD_S) if has_work or wait_s < math.inf else 0.0
