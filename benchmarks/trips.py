"""Missions of several trips: beside PyVRP, what `if-faster` saves, proofs, and large days."""

from __future__ import annotations

import argparse
import math
import re
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from statistics import mean, median

import numpy as np

from benchmarks.measure import measured, print_head, print_row
from benchmarks.problems import generate
from fstsp_planner import Delivery, LocalPoint, NoFlyZone, Plan, Profile, Wind, load_profile, plan
from fstsp_planner.cost.legs import trip_cost
from fstsp_planner.cost.problem import build_problem
from fstsp_planner.formats.requests.read import read_requests
from fstsp_planner.model.speed import ConstantSpeed
from fstsp_planner.planning.warm_up import warm_up
from fstsp_planner.world.geometry import Floats
from fstsp_planner.world.site import Site

_TARGET_NODES = 101  # The mean gap is taken over the instances up to this size.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--cvrplib", type=Path, help="a folder of CVRPLIB .vrp and .sol files")


def run(args: argparse.Namespace) -> None:
    warm_up()
    if not args.cvrplib:
        print("The comparison with PyVRP is skipped: it needs --cvrplib FOLDER.")
    elif not find_spec("pyvrp"):
        print("The comparison with PyVRP is skipped: it needs `pip install pyvrp`.")
    else:
        _beside_pyvrp(sorted(args.cvrplib.glob("*.vrp")), 1 if args.quick else 10)
    _if_faster_savings((20,) if args.quick else (20, 50, 200), 0.5 if args.quick else 2)
    _proofs((12, 20) if args.quick else (12, 18, 24, 32, 40), 1 if args.quick else 5)
    _large_days((500,) if args.quick else (100, 500, 5000))


def _beside_pyvrp(paths: list[Path], limit_s: float) -> None:
    print(
        f"{limit_s} s each; we use every core and PyVRP one. Gaps are to the published optimum, at "
        "constant speed. For the last column the demands are scaled to skylift's payload, and each "
        "of PyVRP's routes is flown in its better direction."
    )
    print_head("Instance", "Our gap", "PyVRP's gap", "Our time, s", "Quicker by, with load")
    small_gaps, gains = [], []
    for path in paths:
        capacity = _number_after("CAPACITY", path)
        optimum = _number_after("Cost", path.with_suffix(".sol"))
        truck = Profile(
            name="truck", empty_mass_kg=1, max_payload_kg=capacity, speed=ConstantSpeed(mps=1)
        )
        requests = read_requests(path, profile=truck)
        parcels, matrix = requests.deliveries, np.asarray(requests.distances_m)
        solve = partial(plan, distances_m=matrix, reload="if-faster", time_limit_s=limit_s)
        ours = solve(parcels, profile=truck)
        routes = _pyvrp_routes(parcels, matrix, capacity, limit_s)
        gaps = ours.total_time_s, _flown_s(truck, parcels, matrix, routes)
        gaps = [time_s / optimum - 1 for time_s in gaps]
        drone = load_profile("skylift")
        scaled = [replace(p, mass_kg=p.mass_kg / capacity * drone.max_payload_kg) for p in parcels]
        laden_s = solve(scaled, profile=drone).total_time_s
        gains.append(1 - laden_s / _flown_s(drone, scaled, matrix, routes))
        if len(matrix) <= _TARGET_NODES:
            small_gaps.append(gaps)
        took = f"{ours.solve_time_s:.2f}{', proven' * (ours.status == 'optimal')}"
        print_row(path.stem, *(f"{gap:.2%}" for gap in gaps), took, f"{gains[-1]:.1%}")
    if small_gaps:
        means = (f"{gap:.2%}" for gap in np.mean(small_gaps, axis=0))
        print_row(f"Mean up to {_TARGET_NODES} nodes", *means, "", "")
    if gains:
        print_row("Mean of all", "", "", "", f"{mean(gains):.1%}")


def _number_after(word: str, path: Path) -> float:
    found = re.search(rf"{word}\W*([\d.]+)", path.read_text())
    if not found:
        raise SystemExit(f"{path} gives no {word}.")
    return float(found[1])


def _pyvrp_routes(
    parcels: tuple[Delivery, ...], matrix: Floats, capacity: float, limit_s: float
) -> list[list[int]]:
    import pyvrp

    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0) for _ in matrix],
        clients=[
            pyvrp.Client(node, delivery=[round(parcel.mass_kg)])
            for node, parcel in enumerate(parcels, start=1)
        ],
        depots=[pyvrp.Depot(0)],
        vehicle_types=[pyvrp.VehicleType(len(parcels), capacity=[round(capacity)])],
        distance_matrices=[matrix.astype(np.int64)],
        duration_matrices=[np.zeros(matrix.shape, np.int64)],
    )
    best = pyvrp.solve(data, pyvrp.stop.MaxRuntime(limit_s), collect_stats=False).best
    return [[visit.idx + 1 for visit in route if visit.is_client()] for route in best.routes()]


def _flown_s(
    profile: Profile, parcels: list[Delivery], matrix: Floats, routes: list[list[int]]
) -> float:
    legs = build_problem(Site(profile), parcels, distances_m=matrix).legs
    return sum(
        min(trip_cost(legs, np.array(way, np.int64)) for way in (route, route[::-1]))
        for route in routes
    )


def _if_faster_savings(sizes: tuple[int, ...], limit_s: float) -> None:
    print(
        f"\nWhat `if-faster` saves over `if-needed` where all parcels fit one trip ({limit_s} s "
        "each, four problems a row, the paper's drones, which reload in no time):"
    )
    print_head("Stops", "Mean", "Least", "Most")
    for stops in sizes:
        savings = []
        for case in (generate(stops, index) for index in range(4)):
            solve = partial(
                plan, case.deliveries, profile=case.profile, depot=case.depot, time_limit_s=limit_s
            )
            savings.append(1 - solve(reload="if-faster").total_time_s / solve().total_time_s)
        print_row(stops, *(f"{pick(savings):.1%}" for pick in (mean, min, max)))


def _proofs(sizes: tuple[int, ...], limit_s: float) -> None:
    print(f"\nProofs within {limit_s} s for `x500` in wind, with about 4, 8 and 12 parcels a trip:")
    print_head("Parcels", "Proven", "Median time, s", "Largest gap to the bound")
    for count in sizes:
        plans = [
            plan(
                [
                    replace(parcel, mass_kg=mean_kg * (0.2 + 1.6 * rank / count))
                    for rank, parcel in enumerate(case.deliveries)
                ],
                depot=case.depot,
                wind=Wind(3, 70),
                reload="if-faster",
                time_limit_s=limit_s,
            )
            for mean_kg in (0.34, 0.17, 0.08)
            for case in (generate(count, 0), generate(count, 1))
        ]
        print_row(
            count,
            f"{sum(each.status == 'optimal' for each in plans)} of {len(plans)}",
            f"{median(each.solve_time_s for each in plans):.3f}",
            f"{max(map(_gap, plans)):.1%}",
        )


def _large_days(sizes: tuple[int, ...]) -> None:
    print("\n`x500` with battery, wind and 20 zones in a 3 km square, at the default limit:")
    print_head("Parcels", "Trips", "Mission, h", "Gap to the bound", "Whole call, s", "Peak, MB")
    for count in sizes:
        run = measured(partial(_plan_large_day, count))
        trips, hours, gap = run.result
        print_row(
            count, trips, f"{hours:.2f}", f"{gap:.1%}", f"{run.seconds:.2f}", f"{run.peak_mb:,.0f}"
        )


def _plan_large_day(count: int) -> tuple[int, float, float]:
    random = np.random.default_rng(count)
    centres = np.array([(600 * x - 1200, 700 * y - 1050) for x in range(5) for y in range(4)])
    star = [(150 if tip % 2 else 80, tip * math.tau / 10) for tip in range(10)]
    zones = [
        NoFlyZone([LocalPoint(x + r * math.cos(turn), y + r * math.sin(turn)) for r, turn in star])
        for x, y in centres
    ]
    points = random.uniform(-1500, 1500, (2 * count, 2))
    clear = np.linalg.norm(points[:, None] - centres, axis=2).min(axis=1) > 160
    parcels = [
        Delivery(str(index), LocalPoint(x, y), random.uniform(0.05, 0.4))
        for index, (x, y) in enumerate(points[clear][:count])
    ]
    result = plan(parcels, wind=Wind(3, 70), no_fly=zones)
    return len(result.trips), result.total_time_s / 3600, _gap(result)


def _gap(result: Plan) -> float:
    return 1 - result.lower_bound_s / result.total_time_s
