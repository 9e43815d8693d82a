"""By how much a call to `plan` outlasts its time limit, by the wall clock."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from benchmarks.measure import measured, peak, print_head, print_row
from benchmarks.problems import Case, generate
from fstsp_planner import Plan, Wind, load_profile, plan
from fstsp_planner.planning.warm_up import warm_up


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It has none of its own."""


def run(args: argparse.Namespace) -> None:
    warm_up()
    generate(8, 0).plan(backend="cpsat")
    sizes = (75, 1000) if args.quick else (20, 75, 200, 1000, 5000)
    print("The most by which a solve ran over, in ms, at " + ", ".join(map(str, sizes)) + " stops:")
    limits_s = (0.1, 1) if args.quick else (0.01, 0.3, 1, 3)
    print_head("", *(f"Limit {limit_s} s" for limit_s in limits_s), "Peak, MB")
    cases = [generate(stops, 1) for stops in sizes]
    kinds = {
        "one trip": [case.plan for case in cases],
        "trips, battery and wind": [_day(case) for case in cases],
    }
    for backend in ("dp", "cpsat"):
        for name, solves in kinds.items():
            runs = {
                limit_s: [
                    measured(partial(solve, backend=backend, time_limit_s=limit_s))
                    for solve in solves
                ]
                for limit_s in limits_s
            }
            overruns_s = [max(run.seconds for run in each) - limit for limit, each in runs.items()]
            print_row(
                f"`{backend}`, {name}",
                *(f"{1000 * overrun_s:.0f}" for overrun_s in overruns_s),
                peak(run for each in runs.values() for run in each),
            )


def _day(case: Case) -> Callable[..., Plan]:
    """The same stops for `x500` in wind, at about seven parcels a trip."""
    mean_kg = sum(parcel.mass_kg for parcel in case.deliveries) / len(case.deliveries)
    parcels = [replace(p, mass_kg=0.2 * p.mass_kg / mean_kg) for p in case.deliveries]
    return partial(plan, parcels, profile=load_profile("x500"), depot=case.depot, wind=Wind(3, 70))
