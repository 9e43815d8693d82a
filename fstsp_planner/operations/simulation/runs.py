"""Checks a job for simulation, and flies its day many times."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import datetime

from fstsp_planner.formats.parsing.clock import LOCAL_ZONE, mission_start
from fstsp_planner.model.days import Day, Days, Noise
from fstsp_planner.model.errors import InputError, Unserved
from fstsp_planner.model.fleet import Drone, checked_fleet, depot_of
from fstsp_planner.model.shifts import shifts_s
from fstsp_planner.operations.admission import check_serviceable, check_times
from fstsp_planner.operations.conditions import Conditions
from fstsp_planner.operations.parcel import on_clock
from fstsp_planner.operations.simulation.day import SimulatedDay, unserved_of
from fstsp_planner.operations.simulation.planner import Policy, replan
from fstsp_planner.operations.status import RefusedError, Status
from fstsp_planner.planning.job import Job
from fstsp_planner.planning.refusals import unserved_error

# A replan's limit on the counted clock, for each second of the time limit. A replan has few
# parcels and starts from the last plan, so it needs little.
_WORK_SHARE = 0.3


def simulate(
    job: Job,
    *,
    runs: int,
    noise: Noise,
    ignore_load: bool = False,
    policy: Policy = replan,
    on_progress: Callable[[float], None] = lambda _: None,
) -> Days:
    """`on_progress` is told how many runs are done, with the share of the present one."""
    start = mission_start(job.start)
    orders, conditions = job.requests.deliveries, _conditions(job, start)
    if not orders:
        raise InputError("There are no parcels, so there is no day to simulate.")
    start_ns = round(start.timestamp()) * 10**9
    refused = tuple(_refused(job, start_ns))
    if refused and not job.skip_unserved:
        raise unserved_error(list(refused))
    refused_ids = {parcel.id for parcel in refused}
    accepted = [parcel for parcel in orders if parcel.id not in refused_ids]

    def run(number: int) -> Day:
        day = SimulatedDay(
            conditions,
            accepted,
            start_ns,
            noise=noise,
            seed=f"{job.settings.seed} {number}",
            ignore_load=ignore_load,
            policy=policy,
        ).run(lambda delivered: on_progress(number + delivered / len(orders)))
        return replace(day, unserved=(*refused, *day.unserved))

    return Days(
        orders=orders,
        drones=tuple(drone.name for drone in conditions.drones) or ("",),
        noise=noise,
        ignores_load=ignore_load,
        runs=tuple(map(run, range(runs))),
        start=start.isoformat(),
        depot=depot_of(conditions.drones),
    )


def _refused(job: Job, start_ns: int) -> Iterator[Unserved]:
    """The orders that the node would reject, whenever they came."""
    for parcel in job.requests.deliveries:
        try:
            check_times(on_clock(parcel, start_ns), start_ns)
            check_serviceable(job.site, parcel)
        except RefusedError as refusal:
            if refusal.code == "invalid":
                raise InputError(str(refusal)) from refusal
            yield unserved_of(Status(parcel.id, "rejected", refusal.code, str(refusal)))


def _conditions(job: Job, start: datetime) -> Conditions:
    site, settings = job.site, job.settings
    if job.requests.distances_m is not None:
        raise InputError("A table of distances cannot be flown; give each stop a position.")
    limit_s = max(_WORK_SHARE * settings.time_limit_s, 0.001)
    return Conditions(
        profile=site.profile,
        settings=replace(settings, time_limit_s=limit_s, threads=1),
        origin=site.origin,
        depot=site.depot,
        wind=site.wind,
        wind_change_mps=0.0,
        zones=job.zones,
        permits=site.envelope.permits,
        frame_id="map",
        drones=_for_one_day(job, start),
        time_zone=start.tzinfo or LOCAL_ZONE,
        terrain=job.terrain,
        depot_elevation_m=site.elevation_m if site.is_surveyed else None,
    )


def _for_one_day(job: Job, start: datetime) -> tuple[Drone, ...]:
    """The node knows no hours of the depot, and would go on with the drones' next working day."""
    opens_s, closes_s = job.requests.depot_hours_s
    if not (opens_s or closes_s < math.inf or job.site.drones):
        return ()
    drones = []
    for drone in job.site.flying:
        from_s = max(drone.available_from_s, opens_s)
        ends_s = shifts_s(drone.hours, start)[-1][1] if drone.hours else math.inf
        until_s = min(drone.available_until_s or math.inf, closes_s, ends_s)
        if until_s <= from_s:
            raise InputError(f"Drone {drone.name!r} has no hours while the depot is open.")
        last_s = until_s if until_s < math.inf else None
        drones.append(replace(drone, available_from_s=from_s, available_until_s=last_s))
    return checked_fleet(drones)
