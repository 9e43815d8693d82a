"""`fstsp send`: a file's requests to a running planner, and its mission back."""

from __future__ import annotations

import argparse
import math
from datetime import datetime
from typing import TYPE_CHECKING

from fstsp_planner.cli.terminal import tell
from fstsp_planner.model.errors import InfeasibleError, InputError, PlannerError, checked_number
from fstsp_planner.model.wording import counted

if TYPE_CHECKING:
    from fstsp_planner.msg import DeliveryStatus, Mission

_SHOWN_WARNINGS = 10
_UNSERVABLE = ("OUT_OF_RANGE", "WIND", "IN_NO_FLY_ZONE", "WALLED_IN", "LATE", "OUT_OF_HOURS")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("requests", metavar="REQUESTS", help="A file of requests")
    parser.add_argument("--namespace", default="", metavar="NAME", help="The planner's namespace")
    parser.add_argument(
        "--start", metavar="TIME", help="What the file's times count from (default: now)"
    )
    parser.add_argument(
        "--wait",
        type=float,
        default=10.0,
        metavar="SECONDS",
        help="How long to look for the planner (default: %(default)g)",
    )


def run(args: argparse.Namespace) -> int:
    from fstsp_planner.formats.parsing.clock import mission_start
    from fstsp_planner.formats.requests.read import read_requests

    try:
        from fstsp_planner.ros.sender import send
    except ImportError as error:
        raise InputError(
            f"fstsp send needs ROS 2 and the package built by colcon ({error}). Source the "
            "workspace, or plan without ROS: fstsp plan."
        ) from error
    wait_s = checked_number("--wait", args.wait, at_least=0)
    start = mission_start(args.start).replace(microsecond=0)
    requests = read_requests(args.requests, start=start)
    if requests.distances_m is not None:
        raise InputError(f"{args.requests} has distances of its own, which only fstsp plan takes.")
    for warning in requests.warnings:
        tell(f"warning: {warning}")
    if requests.depot_hours_s != (0, math.inf):
        tell("warning: The planner node does not take the depot's hours.")
    if requests.depot_elevation_m is not None:
        tell("warning: The planner node takes the depot's elevation from its parameter origin.")
    start_ns = round(start.timestamp()) * 10**9
    answers, mission = send(
        requests, start_ns, args.namespace, wait_s, lambda line: tell(f"note: {line}")
    )
    report_answers(answers, mission)
    return 0


def report_answers(
    answers: list[DeliveryStatus], mission: Mission, *, skips_unserved: bool = False
) -> None:
    """Print the mission. Raises if it fails, or if it leaves out a parcel that may not be."""
    if mission.error_code:
        failure = InfeasibleError if mission.error_code == mission.NO_PLAN else PlannerError
        raise failure(
            "\n".join([*(a.error_msg for a in answers if a.error_code), mission.error_msg])
        )
    _print_mission(mission)
    for warning in mission.warnings[:_SHOWN_WARNINGS]:
        tell(f"warning: {warning}")
    if hidden := mission.warnings[_SHOWN_WARNINGS:]:
        tell(f"warning: The topic mission has {len(hidden)} more.")
    report_faults(answers, mission, skips_unserved=skips_unserved)


def report_faults(answers: list[DeliveryStatus], mission: Mission, *, skips_unserved: bool) -> None:
    try:
        _raise_faults(answers, mission)
    except PlannerError as error:
        if not skips_unserved:
            raise
        for line in str(error).split("\n"):
            tell(f"warning: {line}")


def _print_mission(mission: Mission) -> None:
    from fstsp_planner.cli.depot_table import loading_lines
    from fstsp_planner.cli.table import trip_lines
    from fstsp_planner.formats.parsing.text import printable
    from fstsp_planner.formats.plans.summary import duration
    from fstsp_planner.model.plan import lateness_of
    from fstsp_planner.operations.parcel import DATED_S
    from fstsp_planner.ros.messages import nanoseconds, trip_of

    start_s = nanoseconds(mission.start) / 1e9
    start = datetime.fromtimestamp(start_s).astimezone().isoformat() if start_s > DATED_S else ""
    trips = [trip_of(trip) for trip in mission.trips]
    parcels, drones = sum(len(trip.stops) for trip in trips), {trip.drone for trip in trips} - {""}
    lines = [
        *trip_lines(trips, start),
        *loading_lines(trips, start),
        f"Total: {duration(mission.total_time_s)}, {mission.total_distance_m:.0f} m, "
        f"{counted(parcels, 'parcel')} in {counted(len(mission.trips), 'trip')} of "
        f"{counted(len(drones), 'drone') if drones else mission.profile}.",
        *(lateness_of(leg) for trip in trips for leg in trip.legs if leg.late_s),
        f"Status: {mission.status} ({mission.backend}, {mission.solve_time_s:.2f} s).",
        *(f"Not served: {status.error_msg}" for status in mission.unserved),
    ]
    print("\n".join(map(printable, lines)), flush=True)


def _raise_faults(answers: list[DeliveryStatus], mission: Mission) -> None:
    """Raises, with the exit code that `fstsp plan` gives for the same fault."""
    for answer in answers:
        if answer.error_code not in (answer.NONE, answer.LATE) and answer.state != answer.REJECTED:
            tell(f"note: {answer.error_msg}")
    sent = {answer.id for answer in answers}
    faults = [answer for answer in answers if answer.state == answer.REJECTED]
    faults += [status for status in mission.unserved if status.id in sent]
    if not faults:
        return
    unservable = all(
        fault.error_code in (getattr(fault, code) for code in _UNSERVABLE) for fault in faults
    )
    failure = InfeasibleError if unservable else InputError
    raise failure("\n".join(fault.error_msg for fault in faults))
