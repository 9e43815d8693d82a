"""Zones: reading and shaping a country's file, and planning a day of 60 parcels in it."""

from __future__ import annotations

import argparse
import json
import math
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measure import measured, print_head, print_row
from fstsp_planner import Delivery, GeoPoint, LocalPoint, NoFlyZone, load_profile, plan
from fstsp_planner.formats.zones.read import read_zones
from fstsp_planner.model.geo import to_geographic_array
from fstsp_planner.model.requests import Requests
from fstsp_planner.model.settings import Settings
from fstsp_planner.planning.driver import plan_job
from fstsp_planner.planning.job import Job
from fstsp_planner.world.site import Site

_DEPOT = GeoPoint(47.4, 8.5)
_NEAR_M, _COUNTRY_M = (600, 6_500), (20_000, 200_000)
# Vertices in the file, of those within reach, and of each zone; and the format.
_FILES = (
    (100_000, 10_000, 100, ".geojson"),
    (100_000, 10_000, 100, ".kml"),
    (100_000, 10_000, 2_000, ".geojson"),
    (100_000, 10_000, 10, ".geojson"),
    (1_000_000, 10_000, 100, ".geojson"),
    (1_000_000, 100_000, 100, ".geojson"),
    (1_000_000, 100_000, 100, ".kml"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--zones",
        nargs=2,
        metavar=("FILE", "LAT,LON"),
        action="append",
        default=[],
        help="a real file of zones and a depot in it, instead of the generated ones",
    )


def run(args: argparse.Namespace) -> None:
    wall = NoFlyZone([LocalPoint(40, -10), LocalPoint(60, -10), LocalPoint(50, 10)])
    plan(_parcels(3_000), no_fly=[wall], time_limit_s=0.5, skip_unserved=True)  # Loads the kernels.
    print_head("File", "MB", "Read", "Shape", "Applied", "Tolerance", "Served", "Plan", "Peak MB")
    for path, place in args.zones:
        _report(Path(path).name, Path(path), GeoPoint(*map(float, place.split(","))))
    with tempfile.TemporaryDirectory() as folder:
        for vertices, near, each, extension in (
            () if args.zones else _FILES[: 1 if args.quick else None]
        ):
            rings = _rings(near // each, each, _NEAR_M)
            rings += _rings((vertices - near) // each, each, _COUNTRY_M)
            path = Path(folder, f"zones{extension}")
            path.write_text(_kml(rings) if extension == ".kml" else _geojson(rings))
            del rings
            _report(
                f"{vertices:,} vertices, {near:,} near, {each:,} a zone, {extension}", path, _DEPOT
            )


def _report(name: str, path: Path, depot: GeoPoint) -> None:
    run = measured(partial(_day, path, depot))
    print_row(name, f"{path.stat().st_size / 1e6:.1f}", *run.result, f"{run.peak_mb:.0f}")


def _day(path: Path, depot: GeoPoint) -> list[str]:
    times_s = [time.perf_counter()]
    zones = read_zones([path], depot, geographic=True)
    times_s.append(time.perf_counter())
    site = Site(load_profile("x500"), depot=depot, no_fly_zones=zones, start_s=time.time())
    times_s.append(time.perf_counter())
    parcels = Requests(tuple(_parcels(3_000)))
    day = plan_job(Job(site, parcels, Settings(time_limit_s=1), skip_unserved=True))
    read_s, shape_s, plan_s = np.diff([*times_s, time.perf_counter()])
    report = day.zone_report
    return [
        f"{read_s:.2f} s",
        f"{shape_s:.2f} s",
        f"{report.applied:,} of {report.read:,}",
        f"{report.tolerance_m:g} m",
        str(60 - len(day.unserved)),
        f"{plan_s:.2f} s",
    ]


def _parcels(half_m: float) -> list[Delivery]:
    places = np.random.default_rng(0).uniform(-half_m, half_m, (60, 2)).tolist()
    return [Delivery(str(number), LocalPoint(*xy), 0.2) for number, xy in enumerate(places)]


def _rings(count: int, vertices: int, between_m: tuple[int, int]) -> list[list[list[float]]]:
    """Lobed outlines with a metre of noise, as if traced; near ones cover a tenth of the ground."""
    rng, rings = np.random.default_rng(count), []
    turns = np.linspace(0, 2 * math.pi, vertices, endpoint=False)
    size_m = min(0.3 * _NEAR_M[1] / math.sqrt(count), 400)
    for _ in range(count):
        away_m, bearing = math.sqrt(rng.uniform(*np.square(between_m))), rng.uniform(0, 2 * math.pi)
        lobes = 1 + 0.25 * np.sin(rng.integers(2, 6) * turns + bearing)
        radii_m = size_m * lobes + rng.uniform(-0.5, 0.5, vertices)
        points = away_m * np.exp(1j * bearing) + radii_m * np.exp(1j * turns)
        ring = to_geographic_array(_DEPOT, np.column_stack((points.real, points.imag))).tolist()
        rings.append([*ring, ring[0]])
    return rings


def _geojson(rings: list[list[list[float]]]) -> str:
    features = [
        {
            "type": "Feature",
            "properties": {"name": f"zone {number}", "lower": 0, "upper": 120, "uom": "m"},
            "geometry": {"type": "Polygon", "coordinates": [ring]},
        }
        for number, ring in enumerate(rings)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def _kml(rings: list[list[list[float]]]) -> str:
    mark = (
        "<Placemark><Polygon><outerBoundaryIs><LinearRing><coordinates>{}</coordinates>"
        "</LinearRing></outerBoundaryIs></Polygon></Placemark>"
    )
    marks = (mark.format(" ".join(f"{x},{y},0" for x, y in ring)) for ring in rings)
    return f"<kml><Document>{''.join(marks)}</Document></kml>"
