"""Plans the queue, or a batch of requests, with the same driver as `fstsp_planner.plan`."""

from __future__ import annotations

import math
import threading
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from functools import partial

from fstsp_planner.model.depot import Charging
from fstsp_planner.model.errors import InfeasibleError, InputError
from fstsp_planner.model.plan import Plan, Progress, lateness_of
from fstsp_planner.model.requests import Delivery, Requests
from fstsp_planner.model.situation import Situation, StartState
from fstsp_planner.operations.admission import check_placeable, check_times, doubts
from fstsp_planner.operations.packs import ChargingSlot, needed_charge
from fstsp_planner.operations.parcel import Parcel
from fstsp_planner.operations.queue_job import Forecast, NextTrip, QueueJob, Release, failure
from fstsp_planner.operations.recalls import recalls
from fstsp_planner.operations.roster import with_hours
from fstsp_planner.operations.status import RefusedError, State, Status
from fstsp_planner.planning.drafts import plan_with_draft
from fstsp_planner.planning.driver import plan_job
from fstsp_planner.planning.job import Job
from fstsp_planner.world.site import Site

_MOST_KEPT = 500  # Parcels. Passing a larger plan to the node and back would hold the node up.


def plan_queue(
    queue: QueueJob,
    cancel: threading.Event,
    on_progress: Callable[[Progress], None] | None = None,
    on_draft: Callable[[Plan, Forecast], None] | None = None,
) -> tuple[Plan | None, Forecast]:
    """Only a batch reports its progress, and only the queue gives a draft."""
    conditions, state = queue.conditions, _state(queue)
    drones = with_hours(conditions.drones, queue.available) or conditions.drones
    site = replace(conditions, drones=drones).site(queue.stamp_ns / 1e9)
    parcels, refused = _placeable(queue, site)
    warnings = conditions.doubts + tuple(text for p in parcels for text in doubts(p, site.origin))
    if queue.batch is None and not queue.available:
        text = "Parcel {!r} has no drone in service."
        refused += [Status(p.id, state, "out_of_hours", text.format(p.id)) for p in parcels]
        parcels = ()
    starts = {name: StartState(hours.from_s) for name, hours in queue.available.items()}
    stamp = datetime.fromtimestamp(queue.stamp_ns / 1e9, conditions.time_zone)
    job = Job(
        site,
        Requests(parcels, warnings=warnings),
        conditions.settings,
        start=stamp if any(drone.hours for drone in drones) else None,
        skip_unserved=True,
        situation=Situation(
            starts=starts if queue.keeps_time else {},
            committed=queue.committed,
            earlier_trips=queue.earlier_trips,
            packs=queue.packs,
            loadings_s=tuple(queue.loadings_s.values()),
        ),
    )

    def offer(draft: Plan) -> None:
        if on_draft:
            on_draft(draft, _forecast(queue, draft, refused))

    plan_once = partial(plan_job, cancel=cancel)
    try:
        if queue.batch is not None:
            plan = plan_job(job, on_progress, cancel)
        else:
            plan = (
                plan_once(job) if queue.renews else plan_with_draft(job, plan_once, offer, cancel)
            )
    except (InfeasibleError, InputError) as error:
        until_s = site.zones.stands_until_s if site.zones else math.inf
        return None, replace(failure(queue, str(error)), stands_until_s=until_s)
    forecast = _forecast(queue, plan, refused)
    recalled = recalls(queue, forecast, lambda trial: plan_queue(trial, cancel)[1])
    return plan, replace(forecast, recalls=recalled)


def _state(queue: QueueJob) -> State:
    """Of a parcel that is left out."""
    return "queued" if queue.batch is None else "rejected"


def _placeable(queue: QueueJob, site: Site) -> tuple[tuple[Delivery, ...], list[Status]]:
    """A batch is not checked yet, and a new parameter or clock can invalidate a queued parcel."""
    candidates = queue.queued if queue.batch is None else queue.batch
    counts = Counter(candidate.id for candidate in candidates)
    parcels, refused = [], []
    for candidate in candidates:
        try:
            parcel = candidate if isinstance(candidate, Parcel) else candidate.checked()
            if counts[parcel.id] > 1:
                raise RefusedError("invalid", f"Repeated id {parcel.id!r}; give each its own.")
            check_placeable(site, parcel)
            check_times(parcel, queue.stamp_ns)
            parcels.append(parcel.counted_from(queue.stamp_ns))
        except RefusedError as refusal:
            refused.append(Status(candidate.id, _state(queue), refusal.code, str(refusal)))
    return tuple(parcels), refused


def _forecast(queue: QueueJob, plan: Plan, refused: list[Status]) -> Forecast:
    unserved = (*refused, *(Status(p.id, _state(queue), p.code, p.reason) for p in plan.unserved))
    legs = [(trip.drone, leg) for trip in plan.trips for leg in trip.legs[:-1]]
    late = {status.id: status for status in unserved if status.code == "late"} | {
        leg.to_id: Status(leg.to_id, "queued", "late", lateness_of(leg), late_s=leg.late_s)
        for _, leg in legs
        if leg.late_s
    }
    return Forecast(
        unserved=unserved,
        releases={leg.to_id: Release(drone, leg.release_start_s) for drone, leg in legs},
        late=late,
        next_trips=_next_trips(queue, plan) if queue.batch is None else {},
        trips=plan.trips if len(legs) <= _MOST_KEPT and queue.batch is None else (),
        charging=tuple(_slot(queue, each) for each in plan.charging),
        stands_until_s=plan._stands_until_s,
    )


def _slot(queue: QueueJob, charging: Charging) -> ChargingSlot:
    battery = queue.conditions.packs[charging.battery].battery
    assert battery and battery.charge_time_s, "a pack with no charge time is never charged"
    start_ns, end_ns = (queue.stamp_ns + round(s * 1e9) for s in (charging.start_s, charging.end_s))
    return ChargingSlot(charging.battery, start_ns, end_ns, battery.charge_time_s)


def _next_trips(queue: QueueJob, plan: Plan) -> dict[str, NextTrip]:
    is_whole = len(plan.trips) == 1  # The proof and the bound are of the whole mission.
    priorities = {parcel.id: parcel.priority for parcel in queue.queued}
    found = {}
    for name, trip in {each.drone: each for each in reversed(plan.trips)}.items():
        alone = replace(
            plan,
            status=plan.status if is_whole else "feasible",
            lower_bound_s=plan.lower_bound_s if is_whole else None,
            charging=(),
            unserved=(),
            warnings=(),
            separation_delay_s=0.0,
            trips=(trip,),
            profile=queue.conditions.profile_of(name),
            drones=tuple(drone for drone in plan.drones if drone.name == name),
            weighted_lateness_s=math.fsum(priorities[e.to_id] * e.late_s for e in trip.legs[:-1]),
        )
        found[name] = NextTrip(
            stops=trip.stops,
            plan=alone,
            takeoff_s=trip.start_s,
            load_start_s=trip.load_start_s or 0.0,
            battery=trip.battery,
            needed_charge=needed_charge(trip, alone.profile),
        )
    return found
