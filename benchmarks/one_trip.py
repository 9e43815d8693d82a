"""Single trips beside their peers: how soon they are proven, and how good they are unproven."""

from __future__ import annotations

import argparse
import csv
from functools import partial
from pathlib import Path
from statistics import mean, median

from benchmarks.measure import Measured, measured, peak, print_head, print_row
from benchmarks.peers import lkh_tour, plain_python_dp
from benchmarks.plain_cpsat import solve_plain_cpsat
from benchmarks.problems import KINDS, generate
from fstsp_planner import Profile, plan
from fstsp_planner.model.speed import ConstantSpeed
from fstsp_planner.planning.warm_up import warm_up

_REFERENCE = Path(__file__).parent.parent / "test" / "data" / "reference"
# Stops, problems, time limit.
_PROOFS = ((30, 20, 15), (50, 20, 15), (75, 20, 60), (100, 8, 60))
_QUICK_PROOFS = ((30, 4, 5), (50, 4, 5))
_TSPLIB_OPTIMA = {
    "burma14": 3323,
    "ulysses16": 6859,
    "att48": 10628,
    "eil51": 426,
    "berlin52": 7542,
    "eil76": 538,
    "kroA100": 21282,
    "kroA200": 29368,
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--tsplib", type=Path, help="a folder of TSPLIB instances")
    parser.add_argument("--first", type=int, default=100, help="index of the first problem")


def run(args: argparse.Namespace) -> None:
    warm_up()
    _beside_exact_peers(14 if args.quick else 20, args.first, 4 if args.quick else 20)
    proofs = _proofs(_QUICK_PROOFS if args.quick else _PROOFS, args.first)
    _plot_proofs(proofs, args.output / "proofs.png")
    _in_one_second(proofs, args.first)
    _beside_lkh(*((300, 2, 2) if args.quick else (1000, 10, 8)), args.first)
    if not args.quick:
        _reference()
    if args.tsplib:
        _tsplib(args.tsplib)
    else:
        print("\nTSPLIB is skipped: pass --tsplib FOLDER.")


def _beside_exact_peers(stops: int, first: int, count: int) -> None:
    """The slow peers get one problem of each kind."""
    cases = [generate(stops, index) for index in range(first, first + count)]
    few = cases[: len(KINDS)]
    ours = [measured(case.plan) for case in cases]
    optima = [run.result.total_time_s for run in ours]
    print_head(
        f"{stops} stops", "Proven", "Median, s", "Most, s", "Times dp's", "Worst excess", "Peak, MB"
    )

    def row(name: str, runs: list[Measured], outcomes: list[tuple[float, bool]]) -> None:
        ratios = [run.seconds / own.seconds for run, own in zip(runs, ours, strict=False)]
        excesses = [cost / best - 1 for (cost, _), best in zip(outcomes, optima, strict=False)]
        print_row(
            name,
            f"{sum(proven for _, proven in outcomes)} of {len(runs)}",
            f"{median(run.seconds for run in runs):.3g}",
            f"{max(run.seconds for run in runs):.3g}",
            f"{median(ratios):,.0f}",
            f"{max(excesses):.3%}",
            peak(runs),
        )

    def judged(runs: list[Measured]) -> list[tuple[float, bool]]:
        return [(run.result.total_time_s, run.result.status == "optimal") for run in runs]

    row("`dp`", ours, judged(ours))
    runs = [measured(partial(case.plan, backend="cpsat", time_limit_s=10)) for case in cases]
    row("`cpsat`, 10 s", runs, judged(runs))
    runs = [measured(partial(solve_plain_cpsat, case.problem().legs, 10)) for case in few]
    row("Plain CP-SAT, 10 s", runs, [(run.result.cost, run.result.proven) for run in runs])
    runs = [measured(partial(plain_python_dp, case)) for case in few]
    row("Dense DP in plain Python", runs, [(run.result, True) for run in runs])
    runs = [measured(partial(lkh_tour, case)) for case in cases]
    row("LKH's tour", runs, [(run.result, False) for run in runs])


def _proofs(sizes: tuple[tuple[int, int, int], ...], first: int) -> dict[int, list[Measured]]:
    print_head("Stops", "Limit, s", "Proven", "Median, s", "Most, s", "Widest gap", "Peak, MB")
    proofs = {}
    for stops, count, limit_s in sizes:
        cases = [generate(stops, index) for index in range(first, first + count)]
        proofs[stops] = runs = [measured(partial(c.plan, time_limit_s=limit_s)) for c in cases]
        print_row(
            stops,
            limit_s,
            f"{sum(run.result.status == 'optimal' for run in runs)} of {count}",
            f"{median(run.seconds for run in runs):.2f}",
            f"{max(run.seconds for run in runs):.2f}",
            f"{max(1 - run.result.lower_bound_s / run.result.total_time_s for run in runs):.2%}",
            peak(runs),
        )
    return proofs


def _in_one_second(proofs: dict[int, list[Measured]], first: int) -> None:
    print_head("Stops", "`dp` in 1 s, mean", "worst", "LKH's tour, mean", "worst")
    for stops, runs in proofs.items():
        ours, theirs = [], []
        for index, run in enumerate(runs, start=first):
            case = generate(stops, index)
            hurried_s = case.plan(time_limit_s=1, seed=1).total_time_s
            best_s = min(run.result.total_time_s, hurried_s)
            ours.append(hurried_s / best_s - 1)
            theirs.append(lkh_tour(case) / best_s - 1)
        print_row(stops, *(f"{pick(each):.3%}" for each in (ours, theirs) for pick in (mean, max)))


def _beside_lkh(stops: int, limit_s: float, count: int, first: int) -> None:
    print_head(f"{stops:,} stops", f"`dp` in {limit_s} s", "LKH's tour", "Saved", "LKH took, s")
    savings, runs = [], []
    for case in (generate(stops, index) for index in range(first, first + count)):
        runs.append(measured(partial(case.plan, time_limit_s=limit_s)))
        ours_s, theirs = runs[-1].result.total_time_s, measured(partial(lkh_tour, case))
        savings.append(1 - ours_s / theirs.result)
        print_row(
            f"{case.kind}, `{case.profile.name}`",
            f"{ours_s:,.0f} s",
            f"{theirs.result:,.0f} s",
            f"{savings[-1]:.2%}",
            f"{theirs.seconds:.0f}",
        )
    print(f"\nSaved on average: {mean(savings):.2%}. Peak memory: {peak(runs)} MB.")


def _reference() -> None:
    print_head("Reference problem", "Listed, s", "Ours, s", "Status", "Solved in, s")
    with open(_REFERENCE / "optima.csv") as file:
        for row in (row for row in csv.DictReader(file) if int(row["stops"]) >= 50):
            result = plan(_REFERENCE / row["file"], profile=row["profile"], time_limit_s=60)
            print_row(
                row["file"].removesuffix(".csv"),
                f"{float(row['total_time_s']):.3f}" + " (best known)" * (row["proven"] == "no"),
                f"{result.total_time_s:.3f}",
                result.status,
                f"{result.solve_time_s:.1f}",
            )


def _tsplib(folder: Path) -> None:
    steady = Profile(name="steady", empty_mass_kg=1, max_payload_kg=1, speed=ConstantSpeed(mps=1))
    print_head("TSPLIB", "Published", "Ours", "Status", "Solved in, s")
    for name, optimum in _TSPLIB_OPTIMA.items():
        if (path := folder / f"{name}.tsp").exists():
            result = plan(path, profile=steady)
            print_row(
                name,
                optimum,
                f"{result.total_time_s:g}",
                result.status,
                f"{result.solve_time_s:.2f}",
            )


def _plot_proofs(proofs: dict[int, list[Measured]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 3.6), layout="constrained")
    axes = figure.subplots()
    for stops, runs in proofs.items():
        times_s = sorted(run.seconds for run in runs if run.result.status == "optimal")
        shares = [100 * count / len(runs) for count in range(len(times_s) + 1)]
        ends_s = [0.003, *times_s, 60]
        axes.step(ends_s, [*shares, shares[-1]], where="post", label=f"{stops} stops")
    axes.set(xscale="log", xlabel="Seconds", ylabel="Problems proven, %", xlim=(0.003, 60))
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left")
    figure.savefig(path, dpi=110)
