"""The experiment of Nishira et al., Drones 2023, 7(5), 320, with CP-SAT in place of CPLEX.

The paper does not publish its problems. These follow its description: random stops, here in a
1 km square with the depot, and random masses whose total is random up to the drone's payload.
"""

from __future__ import annotations

import argparse
import random
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from fstsp_planner import Delivery, LocalPoint, Plan, Profile, load_profile, plan
from fstsp_planner.cost.fits import fit_pace
from fstsp_planner.cost.legs import trip_cost
from fstsp_planner.cost.problem import build_problem
from fstsp_planner.world.site import Site

# By profile: its name in the paper, its figures there, and the mean excess in % that it reports.
DRONES = {
    "ar_drone_2": ("AR Drone 2.0", (5, 7, 8), {"IQP": 0.28, "ICP": 1.26}),
    "skylift": ("SkyLift", (6, 9, 10), {"IQP": 0.53, "ICP": 2.54}),
}
# Backend, objective and threads, where 0 is every core.
METHODS = {
    "DP-FSTSP": ("dp", "time", 1),
    "DP-TSP": ("dp", "distance", 1),
    "IQP-single": ("cpsat", "linear", 1),
    "IQP-multi": ("cpsat", "linear", 0),
    "ICP-single": ("cpsat", "quadratic", 1),
    "ICP-multi": ("cpsat", "quadratic", 0),
}
EITHER_WAY, QUICKER_WAY = "DP-TSP, either direction", "DP-TSP, quicker direction"
_COLOURS = {"DP-FSTSP": "black", "DP-TSP": "tab:blue", "IQP": "tab:green", "ICP": "tab:red"}
_TIME_LIMIT_S = 30.0


@dataclass
class Results:
    """Lists of one figure a problem, by method and then by the number of customers."""

    solve_s: dict[str, dict[int, list[float]]] = field(default_factory=dict)
    time_ratio: dict[str, dict[int, list[float]]] = field(default_factory=dict)
    unproven: int = 0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--problems", type=int, default=20, help="for each number of customers")


def run(args: argparse.Namespace) -> None:
    sizes = (5, 10, 15) if args.quick else range(5, 21)
    problems = 2 if args.quick else args.problems
    output = Path(args.output)
    output.mkdir(parents=True, exist_ok=True)
    results = {name: measure(load_profile(name), sizes, problems) for name in DRONES}
    print(f"{problems} problems for each size from {sizes[0]} to {sizes[-1]} customers.\n")
    _print_excess(results)
    _print_solve_times(results, sizes[-1])
    for name, result in results.items():
        title, (fits, solve_times, flight_times), _ = DRONES[name]
        _plot_fits(load_profile(name), title, output / f"paper_figure_{fits}.png")
        _plot_solve_times(result, title, output / f"paper_figure_{solve_times}.png")
        _plot_flight_times(result, title, output / f"paper_figure_{flight_times}.png")


def random_problem(
    profile: Profile, customers: int, number: int
) -> tuple[LocalPoint, list[Delivery]]:
    rng = random.Random(f"{profile.name} {customers} {number}")
    depot, *stops = (
        LocalPoint(rng.uniform(0, 1000), rng.uniform(0, 1000)) for _ in range(customers + 1)
    )
    shares = [rng.random() for _ in stops]
    scale = rng.uniform(0, profile.max_payload_kg) / sum(shares)
    return depot, [Delivery(str(k), stop, shares[k] * scale) for k, stop in enumerate(stops)]


def measure(profile: Profile, sizes: Iterable[int], problems: int) -> Results:
    results = Results(
        defaultdict(lambda: defaultdict(list)), defaultdict(lambda: defaultdict(list))
    )
    _solve_all(profile, *random_problem(profile, 12, -1))  # Loads the kernels.
    for customers in sizes:
        for number in range(problems):
            depot, parcels = random_problem(profile, customers, number)
            plans = _solve_all(profile, depot, parcels)
            for method, found in plans.items():
                results.solve_s[method][customers].append(found.solve_time_s)
                results.unproven += found.status != "optimal"
            shortest = plans["DP-TSP"]
            back_s = _time_backwards_s(profile, depot, parcels, shortest.trips[0].stops)
            times_s = {
                # The paper's baseline is blind to direction, so it expects the mean of the two.
                EITHER_WAY: (shortest.total_time_s + back_s) / 2,
                QUICKER_WAY: shortest.total_time_s,
                "IQP": plans["IQP-single"].total_time_s,
                "ICP": plans["ICP-single"].total_time_s,
            }
            for method, time_s in times_s.items():
                results.time_ratio[method][customers].append(
                    time_s / plans["DP-FSTSP"].total_time_s
                )
    return results


def _solve_all(profile: Profile, depot: LocalPoint, parcels: list[Delivery]) -> dict[str, Plan]:
    return {
        method: plan(
            parcels,
            profile=profile,
            depot=depot,
            backend=backend,
            objective=objective,
            threads=threads,
            time_limit_s=_TIME_LIMIT_S,
        )
        for method, (backend, objective, threads) in METHODS.items()
    }


def _time_backwards_s(
    profile: Profile, depot: LocalPoint, parcels: list[Delivery], stops: Sequence[str]
) -> float:
    legs = build_problem(Site(profile, depot=depot), parcels).legs
    return trip_cost(legs, np.array([int(stop) + 1 for stop in reversed(stops)], np.int64))


def _print_excess(results: dict[str, Results]) -> None:
    print("Flight time above the optimum (DP-FSTSP):\n")
    print("| Drone | Method | Mean | Worst | Mean in the paper |\n|---|---|--:|--:|--:|")
    for name, result in results.items():
        title, _, reported = DRONES[name]
        for method, by_size in result.time_ratio.items():
            excess = [100 * (ratio - 1) for ratios in by_size.values() for ratio in ratios]
            paper = f"{reported[method]:.2f}%" if method in reported else "not stated"
            print(f"| {title} | {method} | {fmean(excess):.3f}% | {max(excess):.2f}% | {paper} |")
    print()


def _print_solve_times(results: dict[str, Results], customers: int) -> None:
    print(f"Mean and longest solve time with {customers} customers, in ms:\n")
    print(f"| Drone | {' | '.join(METHODS)} |\n|---|{'--:|' * len(METHODS)}")
    for name, result in results.items():
        columns = [result.solve_s[method][customers] for method in METHODS]
        cells = [f"{1000 * fmean(times):.0f} / {1000 * max(times):.0f}" for times in columns]
        print(f"| {DRONES[name][0]} | {' | '.join(cells)} |")
    unproven = sum(result.unproven for result in results.values())
    print(f"\nSolves of any size not proven optimal within {_TIME_LIMIT_S:g} s: {unproven}.")


def _plot_fits(profile: Profile, title: str, path: Path) -> None:
    axes = _axes(f"{title}: pace and its fits", "Payload (kg)", "1 / speed (s/m)")
    loads_kg = np.linspace(0, profile.max_payload_kg, 200).tolist()
    axes.plot(loads_kg, [1 / profile.airspeed_mps(load) for load in loads_kg], "k", label="True")
    for degree, shape, method in ((1, "Line", "IQP"), (2, "Parabola", "ICP")):
        fit = fit_pace(profile, degree)
        label = f"{shape} ({method}), R² = {fit.r_squared:.4f}"
        paces = [fit.pace_s_per_m(load) for load in loads_kg]
        axes.plot(loads_kg, paces, color=_COLOURS[method], label=label)
    _save(axes, path)


def _plot_solve_times(result: Results, title: str, path: Path) -> None:
    axes = _axes(f"{title}: solve time", "Customers", "Mean solve time (s)")
    axes.set_yscale("log")
    _plot_means(axes, result.solve_s)
    _save(axes, path)


def _plot_flight_times(result: Results, title: str, path: Path) -> None:
    axes = _axes(f"{title}: flight time", "Customers", "Mean flight time / DP-FSTSP's")
    axes.axhline(1, color=_COLOURS["DP-FSTSP"], linewidth=1, label="DP-FSTSP")
    _plot_means(axes, result.time_ratio)
    _save(axes, path)


def _plot_means(axes: Any, figures: dict[str, dict[int, list[float]]]) -> None:
    for method, by_size in figures.items():
        colour = next(colour for name, colour in _COLOURS.items() if method.startswith(name))
        style = "s--" if method.endswith("multi") or method == EITHER_WAY else "o-"
        means = [fmean(values) for values in by_size.values()]
        axes.plot(list(by_size), means, style, color=colour, markersize=4, label=method)
        axes.set_xticks(list(by_size))


def _axes(title: str, x_label: str, y_label: str) -> Any:
    from matplotlib.figure import Figure

    axes = Figure(figsize=(7, 4.6), layout="constrained").subplots()
    axes.set(title=title, xlabel=x_label, ylabel=y_label)
    axes.grid(alpha=0.3)
    return axes


def _save(axes: Any, path: Path) -> None:
    axes.figure.legend(loc="outside lower center", ncols=3, frameon=False)
    axes.figure.savefig(path, dpi=110)
