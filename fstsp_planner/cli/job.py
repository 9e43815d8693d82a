"""The options that say what to plan, and the job that they describe. Several commands use them."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from fstsp_planner.cli.outputs import add_repeated
from fstsp_planner.cli.terminal import tell
from fstsp_planner.formats.parsing.text import naming, shown
from fstsp_planner.model.errors import InfeasibleError, InputError
from fstsp_planner.model.geo import GeoPoint, LocalPoint, Position
from fstsp_planner.model.requests import Requests, Wind
from fstsp_planner.model.settings import DEFAULT_PROFILE, OPTIONS, Option, Settings

if TYPE_CHECKING:
    from fstsp_planner.model.plan import Plan
    from fstsp_planner.planning.job import Job

_COMPARISON_S = 0.5
_MOST_PARCELS_COMPARED = 100
_PLACEHOLDERS = {"_s": "SECONDS", "_m": "METRES"}  # By the end of an option's name.


def add_job_arguments(parser: argparse.ArgumentParser, *, has_example: bool = False) -> None:
    add = parser.add_argument
    add(
        "requests",
        metavar="REQUESTS",
        nargs="?" if has_example else None,
        help="CSV, TSV, xlsx, YAML, JSON, GeoJSON, .tsp or .vrp"
        + " (default: the example requests)" * has_example,
    )
    add(
        "--profile",
        default=DEFAULT_PROFILE,
        metavar="NAME|FILE",
        help="The drone; `fstsp profile` lists the names (default: %(default)s)",
    )
    add("--drones", metavar="N", type=int, default=1, help="The number of drones of --profile")
    add("--fleet", metavar="FILE", help="Named drones, each with its profile, pad and hours")
    for option in OPTIONS:
        add(
            option.flag,
            dest=option.name,
            type=_checker(option),
            default=option.default,
            metavar="|".join(option.choices) or _PLACEHOLDERS.get(option.name[-2:], "N"),
            help=f"{option.description} (default: %(default)s)",
        )
    add("--depot", metavar="A,B", help="The depot, as x,y or latitude,longitude like the file")
    add("--origin", metavar="LAT,LON[,ALT]", help="Where on Earth x = 0, y = 0 lies")
    add("--wind", metavar="SPEED_MPS,FROM_DEG", help="A uniform wind; 5,270 blows from the west")
    zone_files = "GeoJSON, ED-269, ED-318, KML, KMZ, a shapefile or a QGroundControl plan"
    add_repeated(parser, "--no-fly", f"Zones from {zone_files}")
    add_repeated(parser, "--permit", "Set aside the zones of this name or identifier", "NAME")
    add_repeated(parser, "--terrain", "Ground heights to follow: GeoTIFF or SRTM .hgt")
    add(
        "--start",
        metavar="TIME",
        help="The mission's start, for clock times and zones' dates, such as 08:00 or "
        "'2027-03-01 08:00 Europe/Zurich' (default: now, in the local zone)",
    )
    add(
        "--skip-unserved",
        action="store_true",
        help="Plan the rest, and list the parcels that cannot be served or do not fit",
    )


def _checker(option: Option) -> Callable[[str], object]:
    def checked(text: str) -> object:
        value: object = text
        if not option.choices:
            with suppress(ValueError):
                value = float(text)
        try:
            return option.checked(value)
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error).removeprefix(f"{option.name} ")) from None

    return checked


def job_from(args: argparse.Namespace, default_origin: GeoPoint | None = None) -> Job:
    """Read the files and print their warnings. Local requests fall back on `default_origin`."""
    from fstsp_planner.planning.job import read_job

    settings = Settings(**{option.name: getattr(args, option.name) for option in OPTIONS})
    with naming("--origin"):
        origin = GeoPoint(*_numbers(args.origin, "LAT,LON[,ALT]")) if args.origin else None
    with naming("--wind"):
        wind = Wind(*_numbers(args.wind, "SPEED_MPS,FROM_DEG")) if args.wind else None
    job = read_job(
        args.requests,
        settings,
        profile=args.profile,
        drones=args.drones,
        fleet=args.fleet,
        depot=partial(_depot, args.depot) if args.depot else None,
        origin=origin,
        default_origin=default_origin,
        wind=wind,
        no_fly=args.no_fly,
        permits=args.permit,
        terrain=args.terrain,
        start=args.start,
        skip_unserved=args.skip_unserved,
        on_warning=lambda warning: tell(f"warning: {warning}"),
    )
    if job.requests.distances_m is None:
        with naming(args.requests):  # The planner checks this too, but takes a second to load.
            job.site.locate_all(job.requests.deliveries)
    return job


def solve(job: Job) -> tuple[Plan, bool]:
    """The plan, and whether Ctrl-C cut the search short. Shows progress on a terminal."""
    from fstsp_planner.cli.progress import watched
    from fstsp_planner.planning.driver import plan_job

    try:
        with naming(job.inputs[0]):
            unit = "m" if job.settings.objective == "distance" else "s"
            plan, interrupted = watched(partial(plan_job, job), unit)
    except InfeasibleError as error:
        lines = [f"{job.inputs[0]}: {line}" for line in str(error).split("\n")]
        if not job.skip_unserved and 0 < len(error.unserved) < len(job.requests.deliveries):
            lines[-1] += " Give --skip-unserved to plan the other parcels."
        raise InfeasibleError("\n".join(lines), error.unserved) from None
    told = {*job.requests.warnings, *(job.site.zones.warnings if job.site.zones else ())}
    for warning in plan.warnings:
        if warning not in told:
            tell(f"warning: {warning}")
    return plan, interrupted


def shortest_route(job: Job, plan: Plan) -> Plan | None:
    """The shortest route, if a moment of the time that `plan` left over proves it."""
    from fstsp_planner.planning.driver import plan_job

    spare_s = min(job.settings.time_limit_s - plan.solve_time_s, _COMPARISON_S)
    worthwhile = 1 < len(job.requests.deliveries) <= _MOST_PARCELS_COMPARED
    worthwhile &= not job.is_dated  # With times or a fleet, the comparison says nothing.
    if plan.objective in ("distance", "wait") or spare_s < 0.01 or not worthwhile:
        return None
    settings = replace(job.settings, backend="dp", objective="distance", time_limit_s=spare_s)
    with suppress(InfeasibleError, KeyboardInterrupt):
        shortest = plan_job(replace(job, settings=settings))
        return shortest if shortest.status == "optimal" else None
    return None


def _numbers(text: str, form: str) -> list[float]:
    from fstsp_planner.formats.parsing.quantities import coordinate_list

    if numbers := coordinate_list(text, form):
        return numbers
    raise InputError(f"Write {form} as numbers with decimal points, not {shown(text)}.")


def _depot(text: str, requests: Requests) -> Position:
    from fstsp_planner.formats.parsing.plausibility import looks_swapped

    with naming("--depot"):
        if requests.distances_m is not None:
            raise InputError("A TSPLIB file's depot is one of its nodes; set it in DEPOT_SECTION.")
        if not requests.is_geographic:
            return LocalPoint(*_numbers(text, "X,Y"))
        depot = GeoPoint(*_numbers(text, "LAT,LON"))
        if any(p.position and looks_swapped(p.position, depot) for p in requests.deliveries[:1]):
            raise InputError("Latitude and longitude look swapped, here or in the file.")
        return depot
