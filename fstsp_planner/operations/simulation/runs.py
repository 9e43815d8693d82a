"""Checks a job for simulation, and flies its day many times."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from dataclasses import replace

from fstsp_planner.formats.parsing.clock import LOCAL_ZONE
from fstsp_planner.model.days import Day, Days, Noise
from fstsp_planner.model.errors import InputError, Unserved
from fstsp_planner.model.fleet import Drone, checked_fleet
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
_WORK_SHARE = 0.1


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
    orders, conditions = job.requests.deliveries, _conditions(job)
    if not orders:
        raise InputError("There are no parcels, so there is no day to simulate.")
    start_ns = round(job.start.timestamp() if job.start else time.time()) * 10**9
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
        start=job.start.isoformat() if job.start else "",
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


def _conditions(job: Job) -> Conditions:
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
        drones=_in_depot_hours(job),
        terrain=job.terrain,
        depot_elevation_m=site.elevation_m if site.is_surveyed else None,
        time_zone=(job.start and job.start.tzinfo) or LOCAL_ZONE,
    )


def _in_depot_hours(job: Job) -> tuple[Drone, ...]:
    """The node knows only the hours of drones."""
    opens_s, closes_s = job.requests.depot_hours_s
    if not opens_s and closes_s == float("inf"):
        return job.site.drones
    drones = []
    for drone in job.site.flying:
        from_s = max(drone.available_from_s, opens_s)
        until_s = min(drone.available_until_s or closes_s, closes_s)
        if until_s <= from_s:
            raise InputError(f"The hours of drone {drone.name!r} lie outside those of the depot.")
        last_s = until_s if until_s < float("inf") else None
        drones.append(replace(drone, available_from_s=from_s, available_until_s=last_s))
    return checked_fleet(drones)
