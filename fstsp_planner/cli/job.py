"""The options that say what to plan, and the job that they describe. Several commands use them."""

from __future__ import annotations

import argparse
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from fstsp_planner.cli.progress import watched
from fstsp_planner.cli.terminal import tell
from fstsp_planner.formats.parsing.text import naming, shown
from fstsp_planner.model.errors import InfeasibleError, InputError
from fstsp_planner.model.geo import GeoPoint, LocalPoint, Position
from fstsp_planner.model.plan import Plan, Progress
from fstsp_planner.model.requests import Requests, Wind
from fstsp_planner.model.settings import DEFAULT_PROFILE, OPTIONS, Option, Settings
from fstsp_planner.model.site import Site

_COMPARISON_S = 0.5
_MOST_PARCELS_COMPARED = 100
_PLACEHOLDERS = {"time_limit_s": "SECONDS", "no_fly_margin_m": "METRES"}


def add_job_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("requests", metavar="REQUESTS", help="CSV, TSV, xlsx, YAML, JSON, GeoJSON, .tsp or .vrp")
    add(
        "--profile",
        default=DEFAULT_PROFILE,
        metavar="NAME|FILE",
        help="The drone; `fstsp profile` lists the names (default: %(default)s)",
    )
    for option in OPTIONS:
        add(
            option.flag,
            dest=option.name,
            type=_checker(option),
            default=option.default,
            metavar="|".join(option.choices) or _PLACEHOLDERS.get(option.name, "N"),
            help=f"{option.description} (default: %(default)s)",
        )
    add("--depot", metavar="A,B", help="The depot, as x,y or latitude,longitude like the file")
    add("--origin", metavar="LAT,LON[,ALT]", help="Where on Earth x = 0, y = 0 lies")
    add("--wind", metavar="SPEED_MPS,FROM_DEG", help="A uniform wind; 5,270 blows from the west")
    add(
        "--no-fly",
        metavar="FILE",
        action="append",
        default=[],
        help="Zones from GeoJSON or a QGroundControl plan's fence; may be repeated",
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


@dataclass(frozen=True)
class Job:
    """Everything read and checked, ready to solve. `inputs` starts with the requests' file."""

    site: Site
    requests: Requests
    settings: Settings
    inputs: tuple[Path, ...]

    def solve(self) -> tuple[Plan, bool]:
        """The plan, and whether Ctrl-C cut the search short. Shows progress on a terminal."""

        def solve(on_progress: Callable[[Progress], None], cancel: threading.Event) -> Plan:
            from fstsp_planner.planning import plan_at

            return plan_at(
                self.site, self.requests, self.settings, on_progress=on_progress, cancel=cancel
            )

        try:
            with naming(self.inputs[0]):
                return watched(solve, "m" if self.settings.objective == "distance" else "s")
        except InfeasibleError as error:
            lines = (f"{self.inputs[0]}: {line}" for line in str(error).split("\n"))
            raise InfeasibleError("\n".join(lines), error.unserved) from None

    def shortest(self, plan: Plan) -> Plan | None:
        """The shortest route, if a moment of the time that `plan` left over proves it."""
        from fstsp_planner.planning import plan_at

        spare_s = min(self.settings.time_limit_s - plan.solve_time_s, _COMPARISON_S)
        worthwhile = 1 < len(self.requests.deliveries) <= _MOST_PARCELS_COMPARED
        if plan.objective == "distance" or spare_s < 0.01 or not worthwhile:
            return None
        settings = replace(self.settings, backend="dp", objective="distance", time_limit_s=spare_s)
        with suppress(InfeasibleError, KeyboardInterrupt):
            shortest = plan_at(self.site, self.requests, settings)
            return shortest if shortest.status == "optimal" else None
        return None


def read_job(args: argparse.Namespace, default_origin: GeoPoint | None = None) -> Job:
    """Read the files and print their warnings. Local requests fall back on `default_origin`."""
    from fstsp_planner.formats.profile import load_profile, profile_path
    from fstsp_planner.formats.requests.read import read_requests
    from fstsp_planner.formats.zones.read import read_zones

    settings = Settings(**{option.name: getattr(args, option.name) for option in OPTIONS})
    with naming("--origin"):
        origin = GeoPoint(*_numbers(args.origin, "LAT,LON[,ALT]")) if args.origin else None
    with naming("--wind"):
        wind = Wind(*_numbers(args.wind, "SPEED_MPS,FROM_DEG")) if args.wind else None
    profile = load_profile(args.profile)
    requests = read_requests(args.requests, profile, near=origin)
    for warning in requests.warnings:
        tell(f"warning: {warning}")
    with naming("--depot"):
        depot = _depot(args.depot, requests) if args.depot else requests.depot
    if origin is None:
        origin = depot if isinstance(depot, GeoPoint) else default_origin
    if origin is None and _is_geographic(requests):
        raise InputError(
            f"{args.requests}: There is no depot; add a row with the id 'depot', "
            "or give --depot LAT,LON."
        )
    zones = [zone for path in args.no_fly for zone in read_zones(path, bool(origin), near=origin)]
    site = Site(
        profile,
        depot=depot,
        origin=origin,
        wind=wind,
        no_fly_zones=zones,
        no_fly_margin_m=settings.no_fly_margin_m,
    )
    if requests.distances_m is None:
        with naming(args.requests):  # The planner checks this too, but takes a second to load.
            site.locate_all(requests.deliveries)
    inputs = (Path(args.requests), profile_path(args.profile), *map(Path, args.no_fly))
    return Job(site, requests, settings, inputs)


def _numbers(text: str, form: str) -> list[float]:
    with suppress(ValueError):
        numbers = [float(word) for word in text.split(",")]
        if 2 <= len(numbers) <= form.count(",") + 1:
            return numbers
    raise InputError(f"Write {form} as numbers with decimal points, not {shown(text)}.")


def _is_geographic(requests: Requests) -> bool:
    first = requests.deliveries[0].position if requests.deliveries else requests.depot
    return isinstance(first, GeoPoint)


def _depot(text: str, requests: Requests) -> Position:
    from fstsp_planner.formats.parsing.plausibility import looks_swapped

    if requests.distances_m is not None:
        raise InputError("A TSPLIB file's depot is one of its nodes; set it in DEPOT_SECTION.")
    if not _is_geographic(requests):
        return LocalPoint(*_numbers(text, "X,Y"))
    depot = GeoPoint(*_numbers(text, "LAT,LON"))
    if any(p.position and looks_swapped(p.position, depot) for p in requests.deliveries[:1]):
        raise InputError("Latitude and longitude look swapped, here or in the file.")
    return depot
