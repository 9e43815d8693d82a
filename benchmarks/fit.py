"""`fstsp fit` on a real drone: fitted on a few Matrice 100 flights, tried on other days' flights.

The flights are those of Rodrigues et al., https://doi.org/10.1184/R1/12683453.v1. What was flown
is measured here, and none of the fit's own code has a say in it.
"""

from __future__ import annotations

import argparse
import csv
import io
import random
import statistics
import tempfile
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
from shapely import LineString

from benchmarks.measure import print_head, print_row
from fstsp_planner import Delivery, GeoPoint, Profile, load_profile, plan
from fstsp_planner.cli.main import main
from fstsp_planner.model.flight import Flight
from fstsp_planner.model.geo import to_local_array
from fstsp_planner.model.speed import ConstantSpeed

_BATTERY_WH = 1000  # Any would do, as it is multiplied back in; this one reaches `_FAR_M`.
_DRONE = ("--empty-mass", "3.71", "--max-payload", "0.75", "--battery-wh", str(_BATTERY_WH))
_FLYING_W = 200
_FAR_M = 5_000.0
# The most flights, the days that they are from, and whether the commands are given.
_SELECTIONS = ((20, 8, True), (20, 4, True), (20, 4, False), (20, 2, True), (6, 4, True))
_KEYS = (
    *("climb_mps", "descent_mps", "acceleration_mps2", "takeoff_mps", "landing_mps"),
    *("settle_time_s", "takeoff_lag_s", "landing_lag_s"),
)


@dataclass(frozen=True)
class _Flown:
    path: Path
    day: str
    payload_kg: float
    speed_mps: float
    height_m: float
    segments_m: list[float]
    time_s: float
    energy_wh: float


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--m100", type=Path, metavar="FOLDER", help="holds parameters.csv and each flight's file"
    )


def run(args: argparse.Namespace) -> None:
    if not args.m100:
        print("Skipped: give the folder of the Matrice 100 flights with --m100.")
        return
    table = args.m100 / "parameters.csv"
    with table.open(newline="") as file:
        flights = [flown for row in csv.DictReader(file) if (flown := _read(args.m100, row))]
    days = sorted({flown.day for flown in flights})
    print(f"{len(flights)} flights on {len(days)} days. Mean errors, by the median selection.")
    print_head("Fitted on", "Selections", "Time", "Worst", "Energy", "Worst", "Within 2% and 3%")
    profiles = []
    for count, day_count, has_commands in _SELECTIONS:
        errors = []
        for seed in range(2 if args.quick else 20):
            chance = random.Random(seed)
            chosen_days = chance.sample(days, day_count)
            pool = [flown for flown in flights if flown.day in chosen_days]
            profile = _fitted(chance.sample(pool, min(count, len(pool))), table, has_commands)
            errors.append(_errors(profile, [f for f in flights if f.day not in chosen_days]))
            profiles += [profile] * (count == 20 and day_count == 4)
        print_row(
            f"Up to {count} flights of {day_count} days{', payloads alone' * (not has_commands)}",
            len(errors),
            *(f"{f(each):.1%}" for each in zip(*errors, strict=True) for f in (np.median, max)),
            sum(time <= 0.02 and energy <= 0.03 for time, energy in errors),
        )
    best = _fitted(flights, table, has_commands=True)
    unfitted = replace(best, flight=Flight())
    for label, profile in (("fitted on all", best), ("with PX4's defaults", unfitted)):
        time, energy = _errors(profile, flights)
        print(f"\nAll flights, {label}: {time:.1%} in time, {energy:.1%} in energy.")
    print_head("Figure, from 20 flights of 4 days", "Least", "Median", "Most")
    figures = {key: [getattr(each.flight, key) for each in profiles] for key in _KEYS}
    figures["watts, empty"] = [3600 * _BATTERY_WH / p.battery.endurance_empty_s for p in profiles]
    figures["watts, 0.75 kg"] = [3600 * _BATTERY_WH / p.battery.endurance_full_s for p in profiles]
    for key, values in figures.items():
        print_row(key, *(f"{f(values):.3g}" for f in (min, statistics.median, max)))


def _read(folder: Path, row: dict[str, str]) -> _Flown | None:
    """None for a ground test, a hover, several heights, or a log that is cut short."""
    path = next(folder.rglob(f"{row['flight']}.csv"), None)
    if not (path and row["route"].startswith("R") and row["altitude"].isdigit()):
        return None
    time_s, volts, amps, *degrees = np.loadtxt(
        path, delimiter=",", skiprows=1, usecols=(0, 3, 4, 5, 6), unpack=True
    )
    power_w = volts * amps
    smooth_w = np.array([power_w[abs(time_s - at_s) <= 1].mean() for at_s in time_s])
    first, last = np.flatnonzero(smooth_w > _FLYING_W)[[0, -1]]
    if first < 3 or last > len(time_s) - 4:
        return None
    places = np.column_stack(degrees)[first:last]
    track = LineString(to_local_array(GeoPoint(*places[0, ::-1]), places))
    corners = np.array(track.simplify(25, preserve_topology=False).coords)
    return _Flown(
        path=path,
        day=row["date"],
        payload_kg=float(row["payload"]) / 1000,
        speed_mps=float(row["speed"]),
        height_m=float(row["altitude"]),
        segments_m=[float(np.linalg.norm(b - a)) for a, b in pairwise(corners)],
        time_s=time_s[last] - time_s[first],
        energy_wh=power_w[first:last] @ np.diff(time_s)[first:last] / 3600,
    )


def _fitted(flights: list[_Flown], table: Path, has_commands: bool) -> Profile:
    """By the command itself. The table has the commanded speeds and heights beside the payloads."""
    payloads = [table] if has_commands else [flown.payload_kg for flown in flights]
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "m100.yaml")
        words = ["fit", *(f.path for f in flights), "--payload", *payloads, *_DRONE, "-o", output]
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()) as said:
            if main([str(word) for word in words]):
                raise RuntimeError(said.getvalue())
        return load_profile(output)


def _errors(profile: Profile, flights: list[_Flown]) -> tuple[float, float]:
    """The mean size of the errors in time and in energy."""
    ratios = [np.divide(_planned(profile, f), (f.time_s, f.energy_wh)) for f in flights]
    time, energy = abs(np.array(ratios) - 1).mean(axis=0)
    return float(time), float(energy)


def _planned(profile: Profile, flown: _Flown) -> tuple[float, float]:
    """Each corner is a stop with no descent, at the commanded speed and height."""
    count = len(flown.segments_m)
    distances_m = _FAR_M * (1 - np.eye(count))
    distances_m[range(count), np.roll(range(count), -1)] = flown.segments_m
    height = dict.fromkeys(("cruise_height_m", "drop_height_m"), flown.height_m)
    drone = replace(
        profile,
        speed=ConstantSpeed(mps=flown.speed_mps),
        flight=replace(profile.flight, **height, release="lowered", release_time_s=0),
    )
    stops = [Delivery(str(n), None, flown.payload_kg * (n == 1)) for n in range(1, count)]
    (trip,) = plan(stops, profile=drone, distances_m=distances_m, reload="never", threads=1).trips
    # The payload stayed aboard, so the first leg's drain lasts for the whole flight.
    drain = (1 - trip.legs[0].battery_fraction) / trip.legs[0].time_s
    return trip.time_s, trip.time_s * drain * _BATTERY_WH
