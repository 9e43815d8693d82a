"""`fstsp simulate`: flies a day of orders many times, with noise, and sums up how it went."""

from __future__ import annotations

import argparse
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from fstsp_planner.cli.job import add_job_arguments, job_from
from fstsp_planner.cli.outputs import add_output_argument
from fstsp_planner.cli.progress import progress_bar
from fstsp_planner.cli.terminal import aligned, tell
from fstsp_planner.formats import days_json
from fstsp_planner.formats.atomic_write import check_destination, write_files
from fstsp_planner.formats.parsing.text import naming, printable, shown
from fstsp_planner.model.days import MOST_FLIGHT_NOISE, MOST_LOADING_NOISE_S, Days, Noise, percent
from fstsp_planner.model.errors import InfeasibleError, InputError, checked_number
from fstsp_planner.model.wording import counted

_EXTENSIONS = (".png", ".svg", ".json")
_MOST_RUNS = 10_000
_MOST_NAMED = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_job_arguments(parser)
    add = parser.add_argument
    add(
        "--runs",
        metavar="N",
        type=int,
        default=20,
        help="Days flown, each with noise of its own, from --seed (default: %(default)s)",
    )
    add(
        "--flight-noise",
        metavar="FRACTION",
        type=float,
        default=Noise.flight_fraction,
        help="The standard deviation of a trip's pace (default: %(default)s)",
    )
    add(
        "--loading-noise",
        metavar="SECONDS",
        type=float,
        default=Noise.loading_s,
        help="The standard deviation of a take-off's delay, which is never negative "
        "(default: %(default)s)",
    )
    add(
        "--ignore-load",
        action="store_true",
        help="Plan at the speed of the empty drone, and fly at the true one",
    )
    add("--json", action="store_true", help="Print every trip as JSON, not a summary")
    add_output_argument(parser, f"Also save the result as {', '.join(_EXTENSIONS)}")


def run(args: argparse.Namespace) -> int:
    checked_number("--runs", args.runs, at_least=1, at_most=_MOST_RUNS)
    noise = Noise(
        flight_fraction=checked_number(
            "--flight-noise", args.flight_noise, at_least=0, at_most=MOST_FLIGHT_NOISE
        ),
        loading_s=checked_number(
            "--loading-noise", args.loading_noise, at_least=0, at_most=MOST_LOADING_NOISE_S
        ),
    )
    job = job_from(args)
    for path in args.output:
        if path.suffix.lower() not in _EXTENSIONS:
            raise InputError(
                f"{path}: The extension {shown(path.suffix)} names no format for a simulation; "
                f"use {', '.join(_EXTENSIONS)}."
            )
        check_destination(path, job.inputs)
    from fstsp_planner.operations.simulation.runs import simulate

    try:
        with naming(job.inputs[0]), progress_bar("Runs", args.runs) as show:
            days = simulate(
                job, runs=args.runs, noise=noise, ignore_load=args.ignore_load, on_progress=show
            )
    except InfeasibleError as error:
        can_skip = 0 < len(error.unserved) < len(job.requests.deliveries)
        hint = " Give --skip-unserved to fly the other parcels." * can_skip
        raise InfeasibleError(f"{error}{hint}", error.unserved) from None
    if args.json:
        sys.stdout.write(days_json.render(days))
    else:
        print("\n".join(map(printable, _summary(days))))
    sys.stdout.flush()
    write_files({path: _rendered(days, path) for path in args.output}, job.inputs)
    for path in args.output:
        tell(f"Wrote {path}")
    return 0


def _rendered(days: Days, path: Path) -> bytes:
    if path.suffix.lower() == ".json":
        return days_json.render(days).encode()
    from fstsp_planner.formats.pictures.days import render

    return render(days, path.suffix.lower()[1:])


def _summary(days: Days) -> Iterator[str]:
    runs, trips = len(days.runs), days.trips
    yield (
        f"{counted(len(days.orders), 'order')}, {counted(len(days.drones), 'drone')}, "
        f"{counted(runs, 'run')}{', planned without the load' * days.ignores_load}"
    )
    yield ""
    worst = percent(min(map(days.on_time_share_of, days.runs)))
    held = sum(trip.was_held for trip in trips)
    rows = [
        ("On time", f"{percent(days.on_time_share)}; in the worst run {worst}"),
        ("Latest parcel", f"{days.worst_late_s:,.1f} s late" if days.worst_late_s else "none late"),
        (
            "Wait",
            f"{days.mean_wait_s / 60:.1f} min on average; "
            f"95% within {days.wait_quantile_s(0.95) / 60:.1f} min",
        ),
        ("Trips", f"{len(trips) / runs:.1f} a run, of which {held / runs:.1f} wait for clearance"),
    ]
    if days.depot and days.depot.batteries:
        share = days.charger_busy_share
        busy = "" if share is None else f"{share:.0%} busy; "
        rows.append(("Chargers", f"{busy}{days.chargers_in_use:.1f} in use on average"))
    yield from (f"{name:15}{text}" for name, text in rows)
    yield ""
    counts = Counter(trip.drone for trip in trips)
    drones = [
        (name or "drone", f"{counts[name] / runs:.1f}", f"{days.busy_share(name):.0%}")
        for name in days.drones
    ]
    yield from aligned([("Drone", "Trips", "Busy"), *drones], left=[0])
    if notes := list(_notes(days)):
        yield from ("", *notes)


def _notes(days: Days) -> Iterator[str]:
    runs = counted(len(days.runs), "run")
    if all(parcel.latest_s is None for parcel in days.orders):
        yield "No order has a latest time, so none can be late."
    late = Counter(outcome.parcel.id for outcome in days.outcomes if outcome.late_s)
    for name, count in late.most_common(_MOST_NAMED):
        yield f"Parcel {name!r} is late in {count} of {runs}."
    unserved = [parcel for day in days.runs for parcel in day.unserved]
    reasons = {parcel.id: parcel.reason for parcel in unserved}
    for name, count in Counter(parcel.id for parcel in unserved).most_common(_MOST_NAMED):
        yield f"Not delivered in {count} of {runs}: {reasons[name]}"
    if more := sum(max(len(each) - _MOST_NAMED, 0) for each in (late, reasons)):
        yield f"{more:,} more are late or not delivered in some run; --json has every trip."
    if drained := sum(trip.is_below_reserve for trip in days.trips):
        yield f"{drained:,} of {len(days.trips):,} trips land with less than the battery's reserve."
