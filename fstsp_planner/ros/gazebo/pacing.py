"""When the simulation may run faster than real time."""

from __future__ import annotations

from collections.abc import Collection

from fstsp_planner.msg import Fleet, Mission
from fstsp_planner.ros.messages import nanoseconds
from fstsp_planner.srv import ReportTrip

_LEAD_S = 3.0  # It slows down this long before a take-off, so that the dispatch is on time.
_OVERDUE_S = 20.0  # A take-off that nobody has made by then no longer slows the other drones.
_HORIZON_S = 3.0  # Each decision holds for this long at most.
_BEFORE_TAKEOFF = ReportTrip.Request.WAITING, ReportTrip.Request.ARMING


def next_takeoffs_s(mission: Mission, fleet: Fleet, now_s: float) -> dict[str, float]:
    """By drone, on the planner's clock. A mission with no times may start at once."""
    zero_s, takeoffs_s = nanoseconds(mission.start) / 1e9, {}
    for trip in reversed(mission.trips):
        takeoffs_s[trip.drone] = zero_s + trip.start_s if zero_s else now_s
    for drone in fleet.drones:
        if drone.trip_id and drone.stage in _BEFORE_TAKEOFF:
            zero_s = nanoseconds(drone.start) / 1e9
            takeoffs_s[drone.name] = zero_s + drone.trip.start_s + drone.delay_s
        elif drone.trip_id:
            takeoffs_s.pop(drone.name, None)
    return takeoffs_s


def fast_for_s(takeoffs_s: dict[str, float], flying: Collection[str], now_s: float) -> float:
    """Planning and dispatching take real time. So only flying and waiting are sped up."""
    waits_s = [takeoff_s - now_s for drone, takeoff_s in takeoffs_s.items() if drone not in flying]
    waits_s = [wait_s for wait_s in waits_s if wait_s > -_OVERDUE_S]
    if not (flying or waits_s):
        return 0.0
    return min([_HORIZON_S, *(wait_s - _LEAD_S for wait_s in waits_s)])
