"""Running days: how punctual the node's dispatching is, beside a simple rule and full knowledge."""

from __future__ import annotations

import argparse
import math
import random
import statistics
import time
from dataclasses import replace

from benchmarks.measure import print_head, print_row
from fstsp_planner import Delivery, LocalPoint, plan
from fstsp_planner.model.days import Day, Days, FlownTrip, Noise, percent
from fstsp_planner.model.settings import Settings
from fstsp_planner.model.situation import CommittedTrip
from fstsp_planner.model.wording import counted
from fstsp_planner.operations.parcel import Parcel
from fstsp_planner.operations.queue_job import Forecast, QueueJob
from fstsp_planner.operations.simulation.planner import replan
from fstsp_planner.operations.simulation.runs import simulate
from fstsp_planner.planning.job import read_job

_DRONES = 3
_ORDER_GAP_S = 160.0  # On average. It keeps the drones about 60% busy.
_LOADING_S = 60.0  # The reload time of x500.
_LEAD_NS = 240 * 10**9  # First come, first served loads a parcel so long before its window opens.


def orders(count: int, seed: int) -> list[Delivery]:
    """Every window is fair: a drone that is free could keep it with minutes to spare."""
    chance, found = random.Random(seed), []
    times_s = sorted(round(chance.uniform(0, count * _ORDER_GAP_S)) for _ in range(count))
    for number, ordered_s in enumerate(times_s, 1):
        reach_m, turn = 1500 * math.sqrt(chance.uniform(0.02, 1)), chance.uniform(0, math.tau)
        kind, opens_s, priority = chance.random(), 0, 1
        if kind < 0.1:
            closes_s, priority = ordered_s + 720, 10
        elif kind < 0.4:
            opens_s = ordered_s + 60 * chance.randint(20, 60)
            closes_s = opens_s + 900
        else:
            closes_s = ordered_s + 60 * chance.randint(20, 40)
        found.append(
            Delivery(
                f"order-{number}",
                LocalPoint(round(reach_m * math.cos(turn)), round(reach_m * math.sin(turn))),
                round(chance.uniform(0.1, 1.2), 2),
                earliest_s=opens_s,
                latest_s=closes_s,
                priority=priority,
                ordered_s=ordered_s,
            )
        )
    return found


def first_come_first_served(job: QueueJob) -> Forecast:
    """Each drone, as it becomes free, takes the oldest parcels that fit in one trip."""

    def turn_ns(parcel: Parcel) -> int:
        return max(parcel.ordered_ns, parcel.earliest_ns - _LEAD_NS)

    waiting, committed, next_trips = sorted(job.queued, key=turn_ns), job.committed, {}
    settings = replace(job.conditions.settings, reload="never", time_limit_s=0.05)
    for drone, hours in sorted(job.available.items(), key=lambda each: each[1].from_s):
        if not waiting:
            break
        free_ns = max(job.stamp_ns + round(hours.from_s * 1e9), turn_ns(waiting[0]))
        profile, count = job.conditions.profile_of(drone), 0
        for parcel in waiting:
            load_kg = sum(each.mass_kg for each in waiting[: count + 1])
            if turn_ns(parcel) > free_ns or load_kg > profile.max_payload_kg:
                break
            count += 1
        while True:
            own = replace(
                job,
                conditions=replace(job.conditions, settings=settings),
                queued=tuple(waiting[:count]),
                available={drone: hours},
                committed=committed,
                earlier_trips=(),
                waiting=(),
            )
            if not (forecast := replan(own)).unserved:
                break
            count -= 1  # The battery does not last for all of them.
        (trip,) = forecast.trips
        committed += (CommittedTrip(trip, profile.raised(trip.raised_m).flight, trip.start_s),)
        next_trips |= forecast.next_trips
        del waiting[:count]
    return Forecast(unserved=(), next_trips=next_trips)


def knowing_all(parcels: list[Delivery], time_limit_s: float) -> Days:
    """One plan on paper, with no noise. A parcel still cannot be loaded before its order."""
    loaded = [replace(each, ready_s=each.ordered_s + _LOADING_S) for each in parcels]
    trips = tuple(
        FlownTrip(
            drone=trip.drone,
            load_start_s=trip.start_s - _LOADING_S,
            start_s=trip.start_s,
            end_s=trip.legs[-1].arrival_s,
            stops=trip.stops,
            release_s=tuple(leg.release_start_s for leg in trip.legs[:-1]),
        )
        for trip in plan(loaded, drones=_DRONES, objective="wait", time_limit_s=time_limit_s).trips
    )
    return Days(
        orders=tuple(parcels),
        drones=tuple(f"drone-{number}" for number in range(1, _DRONES + 1)),
        noise=Noise(flight_fraction=0, loading_s=0),
        ignores_load=False,
        runs=(Day(trips=trips),),
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It has none of its own."""


def run(args: argparse.Namespace) -> None:
    sizes = [60] if args.quick else [60, 70, 80, 90, 100] * 2

    def flown(parcels: list[Delivery], seed: int, objective: str = "time", **options) -> Days:
        job = read_job(
            parcels, Settings(seed=seed, objective=objective), profile="x500", drones=_DRONES
        )
        return simulate(job, runs=1, noise=Noise(), **options)

    ways = {
        "The node": flown,
        "The node, `--objective wait`": lambda *day: flown(*day, objective="wait"),
        "The node, `--ignore-load`": lambda *day: flown(*day, ignore_load=True),
        "First come, first served": lambda *day: flown(*day, policy=first_come_first_served),
        "Knowing every order, on paper": lambda parcels, _: knowing_all(parcels, 3),
    }
    flown(orders(12, 0), 0)  # Loads the kernels.
    days = counted(len(sizes), "day")
    print(f"{days} with {sum(sizes)} orders in all, and {_DRONES} drones of x500.")
    print_head(
        "Dispatching",
        "On time",
        "Latest parcel (s)",
        "Mean wait (min)",
        "Busy",
        "Trips held",
        f"CPU for {max(sizes)} orders (s)",
    )
    for name, way in ways.items():
        results, cpu_s = [], []
        for seed, size in enumerate(sizes):
            began_s = time.process_time()
            results.append(way(orders(size, seed), seed))
            cpu_s += [time.process_time() - began_s] * (size == max(sizes))
        trips = [trip for each in results for trip in each.trips]
        print_row(
            name,
            percent(statistics.fmean([each.on_time_share for each in results], sizes)),
            f"{max(each.worst_late_s for each in results):.0f}",
            f"{statistics.fmean([each.mean_wait_s for each in results], sizes) / 60:.1f}",
            f"{statistics.fmean(each.mean_busy_share for each in results):.0%}",
            f"{statistics.fmean(trip.was_held for trip in trips):.0%}",
            f"{max(cpu_s):.1f}",
        )
