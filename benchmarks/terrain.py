"""Days over real hills, beside the same days on level ground."""

from __future__ import annotations

import argparse
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import rasterio
from matplotlib import cbook
from rasterio.transform import Affine

from benchmarks.measure import measured, print_head, print_row
from fstsp_planner import Delivery, GeoPoint, LocalPoint, load_profile, plan
from fstsp_planner.cost.problem import build_problem
from fstsp_planner.formats.missions.builder import build_mission
from fstsp_planner.formats.terrain import read_terrain
from fstsp_planner.planning.warm_up import warm_up
from fstsp_planner.world.site import Site

_IN_THE_SAMPLE = GeoPoint(36.58, -84.25)
# Parcels, drones, and the side of their square in metres.
_DAYS = ((100, 1, 4000), (1000, 1, 4000), (1000, 10, 4000), (2000, 1, 4000))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--terrain",
        nargs=2,
        metavar=("FILE", "LAT,LON"),
        help="a file of heights and a depot in it, instead of matplotlib's sample",
    )


def run(args: argparse.Namespace) -> None:
    warm_up()
    columns = "Laying the legs, s", "Whole call, s", "Peak, MB", "Longer than level", "Most items"
    print_head("Parcels", "Drones", "Served", *columns)
    with tempfile.TemporaryDirectory() as folder:
        path, depot = _sample(Path(folder)), _IN_THE_SAMPLE
        if args.terrain:
            path, depot = Path(args.terrain[0]), GeoPoint(*map(float, args.terrain[1].split(",")))
        for count, drones, side_m in _DAYS[: 1 if args.quick else None]:
            parcels = _parcels(count, side_m)
            laying_s = measured(partial(_lay, parcels, path, depot)).result
            hilly = measured(partial(_day, parcels, drones, depot, [path]))
            served, total_s, items, seconds = hilly.result
            level_s = _day([each for each in parcels if each.id in served], drones, depot, [])[1]
            figures = f"{laying_s:.2f}", f"{seconds:.2f}", f"{hilly.peak_mb:,.0f}"
            print_row(count, drones, len(served), *figures, f"{total_s / level_s - 1:.0%}", items)


def _sample(folder: Path) -> Path:
    """USGS elevations around the Jacksboro fault, at 3 seconds of arc."""
    values = cbook.get_sample_data("jacksboro_fault_dem.npz")["elevation"]
    step = 1 / 1200
    place = {"crs": "EPSG:4326", "transform": Affine(step, 0, -84.41375, 0, -step, 36.73292)}
    shape = {"height": len(values), "width": len(values[0]), "count": 1, "dtype": "int16"}
    with rasterio.open(folder / "hills.tif", "w", driver="GTiff", **shape, **place) as file:
        file.write(values, 1)
    return folder / "hills.tif"


def _parcels(count: int, side_m: float) -> list[Delivery]:
    random = np.random.default_rng(count)
    points, masses_kg = side_m * (random.random((count, 2)) - 0.5), random.uniform(0.05, 0.4, count)
    return [Delivery(str(n), LocalPoint(*points[n]), masses_kg[n]) for n in range(count)]


def _lay(parcels: list[Delivery], path: Path, depot: GeoPoint) -> float:
    started_s = time.perf_counter()
    build_problem(Site(load_profile("x500"), origin=depot, terrain=read_terrain([path])), parcels)
    return time.perf_counter() - started_s


def _day(parcels: list[Delivery], drones: int, depot: GeoPoint, terrain: list[Path]) -> tuple:
    started_s = time.perf_counter()
    result = plan(parcels, drones=drones, origin=depot, terrain=terrain, skip_unserved=True)
    seconds = time.perf_counter() - started_s
    items = max(len(build_mission(result, index).items) for index in range(len(result.trips)))
    served = {stop for trip in result.trips for stop in trip.stops}
    return served, result.total_time_s, items, seconds
