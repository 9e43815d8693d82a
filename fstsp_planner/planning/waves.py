"""Plans a queue in waves. Otherwise today's parcels could wait for tomorrow's at no cost."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from fstsp_planner.model.plan import Plan
from fstsp_planner.model.requests import Delivery
from fstsp_planner.model.situation import StartState
from fstsp_planner.planning.job import Job
from fstsp_planner.world.site import Site

_GAP_S = 3600.0  # A pause of this length starts a new wave.
_APART_S = 30.0  # Between two waves: more than both drones may be off their times.
_CLIMBS_S = 60.0  # A guess at what a trip to one stop takes besides cruising.
_MOST_WAVES = 8  # Each takes a solve. The last holds the rest until its turn comes nearer.


@dataclass(frozen=True, kw_only=True)
class Joined(Plan):
    """Each of the `waves` has its own zones: those that apply until its last landing."""

    waves: tuple[Plan, ...]


def waves_of(plan: Plan) -> tuple[Plan, ...]:
    return plan.waves if isinstance(plan, Joined) else (plan,)


def plan_in_waves(job: Job, plan_job: Callable[[Job], Plan]) -> Plan:
    """The job's situation must have a start state for each drone."""
    site, parcels, time_limit_s = job.site, job.requests.deliveries, job.settings.time_limit_s
    gaps_s, leaves_s = _gaps(site, parcels, job.situation.starts)
    if not gaps_s or job.settings.reload == "never":  # A second wave would be a second trip.
        return plan_job(job)
    rest_s = max([_APART_S, *(flight.reload_time_s for flight in site.flights)])
    plans: list[Plan] = []
    left, free_s, spent_s = list(parcels), 0.0, 0.0
    for index, next_s in enumerate([*gaps_s, math.inf]):
        wave = [each for each in left if leaves_s[each.id] < next_s]
        share = (len(wave) / len(left) + 1 / (len(gaps_s) + 1 - index)) / 2
        requests = replace(job.requests, deliveries=tuple(wave), depot_hours_s=(free_s, math.inf))
        plan = plan_job(replace(job, requests=requests).within((time_limit_s - spent_s) * share))
        spent_s += plan.solve_time_s
        if plan.total_time_s + rest_s <= next_s:  # Else the guess was wrong: it joins the next.
            plans.append(plan)
            left = [each for each in left if leaves_s[each.id] >= next_s]
            free_s = max(free_s, plan.total_time_s + rest_s)
    return replace(_joined(plans, parcels) if plans[1:] else plans[0], solve_time_s=spent_s)


def with_hold_warnings(plan: Plan, job: Job) -> Plan:
    """Warns of parcels that could go while their drone stands idle for long."""
    opens_s = {each.id: _opens_s(each) for each in job.requests.deliveries}
    landed_s = {name: start.time_s for name, start in job.situation.starts.items()}
    idle_until_s: dict[str, float] = {}
    held = []
    for trip in plan.trips:
        if trip.start_s - landed_s.get(trip.drone, 0.0) > _GAP_S:
            idle_until_s[trip.drone] = trip.start_s
        landed_s[trip.drone] = trip.legs[-1].arrival_s
        held += [
            f"Parcel {name!r} is held until {trip.start_s:.0f} s, although its drone is idle for "
            "over an hour before; give it a latest time to have it sooner."
            for name in trip.stops
            if idle_until_s.get(trip.drone, 0.0) - opens_s[name] > _GAP_S
        ]
    return replace(plan, warnings=(*plan.warnings, *held))


def _opens_s(parcel: Delivery) -> float:
    return max(parcel.ready_s, parcel.earliest_s)


def _gaps(
    site: Site, parcels: Sequence[Delivery], starts: Mapping[str, StartState]
) -> tuple[list[float], dict[str, float]]:
    """When each wave but the first can leave, and each parcel, guessing a trip for each alone."""
    if all(_opens_s(each) <= _GAP_S for each in parcels):
        return [], {}
    profile = max((drone.profile for drone in site.flying), key=lambda each: each.max_payload_kg)
    reload_s = profile.flight.reload_time_s if profile.flight else 0.0
    leaves_s, takes_s = {}, {}
    for each in parcels:
        at = site.locate(each)
        way_m = math.hypot(at.x_m - site.depot.x_m, at.y_m - site.depot.y_m)
        speed_mps = profile.airspeed_mps(min(each.mass_kg, profile.max_payload_kg))
        flight_s = 2 * way_m / max(speed_mps, 1.0) + _CLIMBS_S
        leaves_s[each.id] = max(each.ready_s, each.earliest_s - flight_s)
        takes_s[each.id] = flight_s + each.service_s + reload_s
    gaps_s, done_s = [], min(start.time_s for start in starts.values())
    for index, name in enumerate(sorted(leaves_s, key=leaves_s.__getitem__)):
        if index and leaves_s[name] > done_s + _GAP_S:
            gaps_s.append(leaves_s[name])
        done_s = max(done_s, leaves_s[name]) + takes_s[name] / len(starts)
    return gaps_s[: _MOST_WAVES - 1], leaves_s


def _joined(plans: Sequence[Plan], parcels: Sequence[Delivery]) -> Joined:
    last, trips = plans[-1], tuple(trip for plan in plans for trip in plan.trips)
    flown = {name for trip in trips for name in trip.stops}
    # A wave's own bound rests on the split, which another plan need not make.
    bound_s = max((_opens_s(each) for each in parcels if each.id in flown), default=0.0)
    return replace(
        Joined(**vars(last), waves=tuple(plans)),
        status="feasible",
        lower_bound_s=None if last.lower_bound_s is None else bound_s,
        trips=trips,
        unserved=tuple(each for plan in plans for each in plan.unserved),
        warnings=tuple(dict.fromkeys(text for plan in plans for text in plan.warnings)),
        no_fly_zones=tuple(dict.fromkeys(zone for plan in plans for zone in plan.no_fly_zones)),
        weighted_lateness_s=math.fsum(plan.weighted_lateness_s for plan in plans),
        _stands_until_s=min(plan._stands_until_s for plan in plans),
    )
