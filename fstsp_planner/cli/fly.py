"""`fstsp fly`: plan, upload to a PX4 vehicle and, with --arm, fly."""

from __future__ import annotations

import argparse
import math
import queue
import sys
from contextlib import closing, suppress
from typing import TYPE_CHECKING

from fstsp_planner.cli import plan as plan_command
from fstsp_planner.cli.job import job_from
from fstsp_planner.cli.terminal import tell
from fstsp_planner.flight.errors import FlightError
from fstsp_planner.model.plan import Plan

if TYPE_CHECKING:
    from fstsp_planner.flight.dispatch import Loaded
    from fstsp_planner.flight.link import Link
    from fstsp_planner.flight.telemetry import Report
    from fstsp_planner.flight.tracker import FlownLeg
    from fstsp_planner.model.geo import GeoPoint

_POLL_S = 0.2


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
    from fstsp_planner.flight import dispatch
    from fstsp_planner.flight.link import Link
    from fstsp_planner.formats.profile import load_profile
    from fstsp_planner.formats.requests.read import read_requests

    read_requests(args.requests, load_profile(args.profile))  # A bad file needs no vehicle.
    with closing(Link(args.connect)) as link:
        dispatch.check_parked(link)
        home = dispatch.read_home(link)
        plan, interrupted = plan_command.plan_and_report(job_from(args, home), args)
        if interrupted:
            raise KeyboardInterrupt
        if args.arm and plan.trips:
            _fly_all(link, plan, home)
            return 0
        tell(dispatch.load(link, plan, 0, home).verdict)
    tell("The vehicle is not armed. Start the mission from a ground station, or give --arm.")
    if len(plan.trips) > 1:
        tell(f"Only trip 1 of {len(plan.trips)} is on the vehicle; -o NAME.plan saves them all.")
    return 0


def _fly_all(link: Link, plan: Plan, home: GeoPoint) -> None:
    from fstsp_planner.flight import dispatch

    delivered: list[str] = []
    try:
        for index, trip in enumerate(plan.trips):
            name = f"Trip {index + 1} of {len(plan.trips)}"
            if index:
                # Someone has their hands on the vehicle now.
                tell(f"{name}: load {', '.join(trip.stops)}, stand clear, and press Enter to arm.")
                if not sys.stdin.readline():
                    raise FlightError(f"{name} was not confirmed.")
            loaded = dispatch.load(link, plan, index, home)
            tell(f"{name}: {loaded.verdict} Arming.")
            _fly(link, loaded, delivered)
            tell(f"{name} completed.")
    finally:
        left = [stop for trip in plan.trips for stop in trip.stops if stop not in delivered]
        if left:
            tell(f"Not seen delivered: {', '.join(left)}")


def _fly(link: Link, loaded: Loaded, delivered: list[str]) -> None:
    from fstsp_planner.flight import dispatch
    from fstsp_planner.flight.tracker import Tracker

    reports: queue.Queue[Report] = queue.Queue()
    tracker = Tracker(loaded.mission, loaded.mission_id, link.report)
    connected = True
    try:
        tracker.launched(dispatch.start(link))
        link.on_report = reports.put
        while tracker.phase == "flying":
            if link.connected != connected:
                connected = not connected
                tell("The link is back." if connected else "The link is down; waiting for it.")
            with suppress(queue.Empty):
                for flown in tracker.observe(reports.get(timeout=_POLL_S)):
                    tell(_describe(flown))
    except KeyboardInterrupt:
        tell("The vehicle flies on by itself; use a ground station or the remote to stop it.")
        raise
    finally:
        delivered += tracker.delivered
    if tracker.phase == "unknown":
        raise FlightError(
            "The vehicle came back without its mission's progress; see what it holds."
        )
    if tracker.holds_mission:
        dispatch.discard(link)
    if tracker.phase == "aborted":
        raise FlightError("The flight was aborted.")


def _describe(flown: FlownLeg) -> str:
    seen = math.isfinite(flown.actual_arrival_s)
    when = f"at {flown.actual_arrival_s:.0f} s" if seen else "while the link was down"
    return f"  {flown.leg.to_id}: {when} (expected at {flown.expected_arrival_s:.0f} s)"
