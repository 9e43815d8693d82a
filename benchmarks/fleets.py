"""Times and fleets: proofs, published problems beside PyVRP, and large days kept apart."""

from __future__ import annotations

import argparse
import csv
import math
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from statistics import mean, median

import numpy as np

from benchmarks.measure import measured, print_head, print_row
from fstsp_planner import Delivery, Drone, LocalPoint, Profile, Wind, load_profile, plan
from fstsp_planner.cost.problem import Problem, build_problem
from fstsp_planner.cost.schedule.timing import new_timed_legs, time_trip
from fstsp_planner.formats.requests.read import read_requests
from fstsp_planner.model.profile import Battery
from fstsp_planner.model.speed import ConstantSpeed
from fstsp_planner.planning.warm_up import warm_up
from fstsp_planner.solvers.backend import DpBackend
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.world.site import Site

_PARTS = ("proofs", "windows", "multi-trip", "min-max", "large")
_SECONDS_A_PARCEL = 140  # Of one drone's day: the windows are spread over so long.
_WINDOW_S = 1800


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--times", type=Path, help="a folder of problems that best.csv lists")
    parser.add_argument("--part", choices=_PARTS, action="append", help="of fleets; default: all")


def run(args: argparse.Namespace) -> None:
    warm_up()
    parts, limit_s = args.part or _PARTS, 1 if args.quick else 10
    if "proofs" in parts:
        _proofs(1 if args.quick else 3)
    if args.times:
        with (args.times / "best.csv").open() as file:
            rows = [row | {"file": args.times / row["file"]} for row in csv.DictReader(file)]
        for family in parts:
            if own := [row for row in rows if _family(row) == family]:
                _published(family, own, limit_s)
    else:
        print("\nThe published problems are skipped: they need --times FOLDER.")
    if "large" in parts:
        _large_days(((300, 4, 1),) if args.quick else ((1000, 10, 10), (5000, 50, 5)))


def _proofs(seeds: int) -> None:
    print(
        "12 parcels on 3 unlike drones, with wind, batteries and priorities, by time or distance:"
    )
    print_head("Windows", "Proven", "With late parcels", "Median, s", "Most, s")
    for kind in ("none", "wide", "tight", "as soon as possible"):
        plans = [
            plan(
                _small_day(seed, kind, kg),
                fleet=_unlike_drones(),
                wind=Wind(2, 70),
                objective=objective,
            )
            for seed in range(seeds)
            for kg in (0.1, 0.4)
            for objective in ("time", "distance")
        ]
        times_s = [each.solve_time_s for each in plans]
        print_row(
            kind,
            f"{sum(each.status == 'optimal' for each in plans)} of {len(plans)}",
            sum(each.weighted_lateness_s > 0 for each in plans),
            *(f"{pick(times_s):.2f}" for pick in (median, max)),
        )


def _unlike_drones() -> list[Drone]:
    """With no flight block, as a delay for keeping apart would forfeit the proof."""
    x500 = replace(load_profile("x500"), flight=None)
    return [
        Drone(
            name=f"d{number}",
            profile=replace(
                x500,
                max_payload_kg=payload_kg,
                speed=replace(x500.speed, empty_mps=speed_mps),
                battery=Battery(endurance_empty_s=endurance_s, endurance_full_s=endurance_s / 2),
            ),
        )
        for number, (payload_kg, speed_mps, endurance_s) in enumerate(
            ((1.5, 9, 1200), (1.0, 12, 700), (1.3, 10, 900))
        )
    ]


def _small_day(seed: int, kind: str, mean_kg: float) -> list[Delivery]:
    random, parcels = np.random.default_rng(seed), []
    for index in range(12):
        opens_s = random.uniform(0, 500)
        window_s = {"wide": (opens_s, opens_s + 400), "tight": (opens_s / 2, opens_s / 2 + 30)}
        window_s |= {"none": (0, None), "as soon as possible": (0, 0)}
        point = LocalPoint(*random.uniform(-700, 700, 2))
        mass_kg, priority = mean_kg * random.uniform(0.2, 1.8), random.choice((1, 2, 5))
        parcels.append(Delivery(str(index), point, mass_kg, *window_s[kind], priority=priority))
    return parcels


def _family(row: dict) -> str:
    if row["objective"] == "distance":
        return "multi-trip"
    return "windows" if row["drones"] == "1" else "min-max"


def _published(family: str, rows: list[dict], limit_s: float) -> None:
    has_peer = family != "min-max" and find_spec("pyvrp") is not None
    cores = "one core each, side by side" if has_peer else "on every core"
    print(f"\n{family}: {limit_s} s, {cores}. Gaps are to the listed value.")
    print_head("Problem", "Drones", "Our gap", "Our time, s", "PyVRP's gap")
    gaps = []
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        for row in rows:
            payload_kg = float(row["max_payload_kg"])
            speed = ConstantSpeed(mps=1)
            truck = Profile(name="truck", empty_mass_kg=1, max_payload_kg=payload_kg, speed=speed)
            peer = pool.submit(_pyvrp, row, truck, limit_s) if has_peer else None
            ours = plan(
                row["file"],
                profile=truck,
                drones=int(row["drones"]),
                objective=row["objective"],
                reload=row["reload"],
                time_limit_s=limit_s,
                threads=int(has_peer),
            )
            cost = ours.total_time_s if row["objective"] == "time" else ours.total_distance_m
            costs = (
                math.inf if ours.weighted_lateness_s else cost,
                peer.result() if peer else math.nan,
            )
            gaps.append([round(each / float(row["best"]) - 1, 6) + 0.0 for each in costs])
            took = f"{ours.solve_time_s:.2f}{', proven' * (ours.status == 'optimal')}"
            print_row(row["file"].stem, row["drones"], _gap(gaps[-1][0]), took, _gap(gaps[-1][1]))
    ours_mean, peer_mean = (_gap(mean(column)) for column in zip(*gaps, strict=True))
    print_row("Mean", "", ours_mean, "", peer_mean)


def _gap(share: float) -> str:
    return "" if math.isnan(share) else "late" if share == math.inf else f"{share:.2%}"


def _pyvrp(row: dict, truck: Profile, limit_s: float) -> float:
    """Its objective, or infinity where it keeps not every window."""
    import pyvrp

    requests, by_time = read_requests(row["file"], truck), row["objective"] == "time"
    matrix = np.asarray(requests.distances_m)
    scale = 1 if np.all(matrix == np.rint(matrix)) else 10_000
    matrix = np.rint(matrix * scale).astype(np.int64)
    np.fill_diagonal(matrix, 0)
    opens, closes = (round(min(time_s, 1e7) * scale) for time_s in requests.depot_hours_s)
    clients = [
        pyvrp.Client(
            node,
            delivery=[round(parcel.mass_kg)],
            service_duration=round(parcel.service_s * scale),
            tw_early=round(parcel.earliest_s * scale),
            tw_late=closes if parcel.latest_s is None else round(parcel.latest_s * scale),
            release_time=round(parcel.ready_s * scale),
        )
        for node, parcel in enumerate(requests.deliveries, start=1)
    ]
    trucks = pyvrp.VehicleType(
        int(row["drones"]),
        capacity=[round(truck.max_payload_kg)],
        tw_early=opens,
        tw_late=closes,
        start_late=opens if by_time else None,
        unit_distance_cost=int(not by_time),
        unit_duration_cost=int(by_time),
        reload_depots=[] if row["reload"] == "never" else [0],
    )
    places, depot = [pyvrp.Location(0, 0) for _ in matrix], pyvrp.Depot(0, opens, closes)
    data = pyvrp.ProblemData(places, clients, [depot], [trucks], [matrix], [matrix])
    result = pyvrp.solve(data, pyvrp.stop.MaxRuntime(limit_s), collect_stats=False)
    return (result.cost() + opens * by_time) / scale


def _large_days(sizes: tuple[tuple[int, int, float], ...]) -> None:
    print(
        f"\n`x500` in a 2 km square, with windows of {_WINDOW_S // 60} minutes spread over the day:"
    )
    print_head("Parcels", "Drones", "Planned", "Last landing, s", "Late", "Seconds", "Peak, MB")
    for count, drones, limit_s in sizes:
        for name, solve in (
            ("kept apart", _kept_apart),
            ("as if they could share the air", _sharing_the_air),
            ("at constant speed, flown at the true one", _at_constant_speed),
        ):
            run = measured(partial(solve, large_day(count, drones), drones, limit_s))
            landing_s, late = run.result
            figures = f"{landing_s:,.0f}", late, f"{run.seconds:.2f}", f"{run.peak_mb:,.0f}"
            print_row(count, drones, name, *figures)
    print("\nThe same parcels with no windows, where every drone is busy to the end:")
    print_head("Parcels", "Drones", "Last landing, s", "Later for keeping apart", "Seconds")
    for count, drones, limit_s in sizes:
        parcels = [replace(each, earliest_s=0, latest_s=None) for each in large_day(count, drones)]
        result = plan(parcels, drones=drones, time_limit_s=limit_s)
        share = result.separation_delay_s / (result.total_time_s - result.separation_delay_s)
        figures = f"{result.total_time_s:,.0f}", f"{share:.1%}", f"{result.solve_time_s:.2f}"
        print_row(count, drones, *figures)


def large_day(count: int, drones: int) -> list[Delivery]:
    random = np.random.default_rng(count)
    opens_s = random.uniform(0, _SECONDS_A_PARCEL * count / drones - _WINDOW_S, count)
    points, masses_kg = random.uniform(-1000, 1000, (count, 2)), random.uniform(0.05, 0.4, count)
    return [
        Delivery(
            str(index), LocalPoint(*points[index]), masses_kg[index], time_s, time_s + _WINDOW_S
        )
        for index, time_s in enumerate(opens_s)
    ]


def _kept_apart(parcels: list[Delivery], drones: int, limit_s: float) -> tuple[float, int]:
    result = plan(parcels, drones=drones, time_limit_s=limit_s)
    return result.total_time_s, sum(leg.late_s > 0 for trip in result.trips for leg in trip.legs)


def _problem(parcels: list[Delivery], drones: int, profile: Profile) -> Problem:
    fleet = [Drone(name=f"drone-{number + 1}", profile=profile) for number in range(drones)]
    return build_problem(Site(profile, drones=fleet), parcels)


def _sharing_the_air(parcels: list[Delivery], drones: int, limit_s: float) -> tuple[float, int]:
    problem = _problem(parcels, drones, load_profile("x500"))
    fleet = problem.fleet._replace(keeps_apart=False)
    return _flown(
        problem,
        DpBackend().timed(replace(problem, fleet=fleet), Budget(limit_s, threads=0)).departures,
    )


def _at_constant_speed(parcels: list[Delivery], drones: int, limit_s: float) -> tuple[float, int]:
    """Planned at the speed with half a load, and flown with a battery that always lasts."""
    x500 = load_profile("x500")
    steady = replace(x500, speed=ConstantSpeed(mps=x500.airspeed_mps(x500.max_payload_kg / 2)))
    problem = _problem(parcels, drones, steady)
    flown = DpBackend().timed(problem, Budget(limit_s, threads=0))
    return _flown(_problem(parcels, drones, replace(x500, battery=None)), flown.departures)


def _flown(problem: Problem, departures: tuple) -> tuple[float, int]:
    """The last landing and the late parcels, each trip leaving as planned or once it can."""
    fleet, timed, late = problem.fleet, new_timed_legs(problem.legs), 0
    landings_s = np.full(fleet.size, -math.inf)
    for stops, row, takeoff_s, *_ in sorted(departures, key=lambda each: each.takeoff_s):
        free_s = max(takeoff_s, landings_s[row % fleet.size] + fleet.drones["reload_s"][row])
        timing = time_trip(problem.legs, fleet, row, stops, free_s, timed)
        landings_s[row % fleet.size] = timing.landing_s
        late += np.count_nonzero(timed["late_s"][: len(stops)])
    return landings_s.max(), late
