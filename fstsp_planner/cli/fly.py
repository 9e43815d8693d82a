"""`fstsp fly`: plan, upload to a PX4 vehicle and, with --arm, fly."""

from __future__ import annotations

import argparse
from contextlib import closing

from fstsp_planner.cli import plan as plan_command
from fstsp_planner.cli.job import job_from
from fstsp_planner.cli.terminal import tell
from fstsp_planner.model.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--connect",
        metavar="URL",
        required=True,
        help="Where the autopilot is; PX4 SITL sends to udpin://127.0.0.1:14540",
    )
    parser.add_argument(
        "--arm",
        action="store_true",
        help="Arm and fly each trip; without this the first trip is only uploaded",
    )
    plan_command.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from fstsp_planner.cli.flight_session import FlightSession, seconds_to_takeoff
    from fstsp_planner.formats.fleet import load_fleet
    from fstsp_planner.formats.profile import load_profile
    from fstsp_planner.formats.requests.read import read_requests
    from fstsp_planner.vehicles.px4 import preflight, upload
    from fstsp_planner.vehicles.px4.link import Link

    # A bad file needs no vehicle.
    fleet = load_fleet(args.fleet) if args.fleet else ()
    if len(fleet) > 1 or args.drones > 1:
        raise InputError(
            "fstsp fly flies one vehicle. Fly a fleet with `ros2 launch fstsp_planner "
            "px4.launch.py fleet:=FILE`, or export its trips with `fstsp plan -o NAME.plan`."
        )
    profile = fleet[0].profile if fleet else load_profile(args.profile)
    read_requests(args.requests, profile, start=args.start)
    with closing(Link(args.connect)) as link:
        preflight.check_parked(link)
        home = preflight.read_home(link)
        plan, interrupted = plan_command.plan_and_report(job_from(args, home), args)
        if interrupted:
            raise KeyboardInterrupt
        if args.arm and plan.trips:
            FlightSession(link, plan, lambda: job_from(args, home).site).fly_all()
            return 0
        loaded = upload.load(link, plan, home)
        tell(" ".join([loaded.verdict, *loaded.warnings]))
    tell("The vehicle is not armed. Start the mission from a ground station, or give --arm.")
    if (wait_s := seconds_to_takeoff(plan, plan.trips[0])) > 0:
        tell(f"Its times hold for a take-off in {wait_s:.0f} s, and no sooner.")
    if len(plan.trips) > 1:
        tell(f"Only trip 1 of {len(plan.trips)} is on the vehicle; -o NAME.plan saves them all.")
    return 0
