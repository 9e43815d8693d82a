"""`fstsp gazebo`: plans a file's requests over ROS, flies them in Gazebo, and compares."""

from __future__ import annotations

import argparse
import math
import os
import tempfile
from contextlib import ExitStack, closing
from dataclasses import asdict, astuple
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from fstsp_planner.cli.job import add_job_arguments, job_from
from fstsp_planner.cli.terminal import tell
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.settings import DEFAULT_PROFILE
from fstsp_planner.ros.gazebo import parameters
from fstsp_planner.ros.parameters import check_ros_names, ros_name

if TYPE_CHECKING:
    from fstsp_planner.planning.job import Job
    from fstsp_planner.ros.gazebo.processes import Nodes

_WATCHED_SPEED = 3.0
# Gazebo waits for PX4's motor commands, but not for its estimator. The faster the world runs,
# the more sensor data that loses whenever the computer holds it up.
_PX4_SPEED = 1.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_job_arguments(parser, has_example=True)
    parser.set_defaults(profile=parameters.PROFILE)
    add = parser.add_argument
    add(
        "--gui",
        default=parameters.GUI.default,
        choices=("true", "false", "auto"),
        help=f"{parameters.GUI.description} (default: %(default)s)",
    )
    add(
        "--dashboard",
        action="store_true",
        help="Also serve the operator's page, and fly whatever is added there until Ctrl-C",
    )
    add(
        "--speed",
        type=float,
        metavar="FACTOR",
        help=f"{parameters.SPEED.description} (default: {_PX4_SPEED:g} with PX4, "
        f"{_WATCHED_SPEED:g} with a window or the page, else no limit)",
    )
    add(
        "--true-mass",
        metavar="ID=KG",
        action="append",
        default=[],
        help="Give a parcel another mass than the declared one; may be repeated",
    )
    add("--px4-models", metavar="FOLDER", default="", help=parameters.PX4_MODELS.description)


def run(args: argparse.Namespace) -> int:
    try:
        from ament_index_python.packages import get_package_share_path

        from fstsp_planner.cli.flight_report import report_flights
        from fstsp_planner.cli.send import report_answers, report_faults
        from fstsp_planner.ros.gazebo.operator import operating
        from fstsp_planner.ros.gazebo.processes import Nodes
        from fstsp_planner.ros.messages import request_message
    except ImportError as error:
        raise InputError(
            f"fstsp gazebo needs ROS 2 and the package built by colcon ({error}). Source the "
            "workspace, or type `make gazebo` in a clone."
        ) from error
    args.requests = args.requests or str(
        get_package_share_path("fstsp_planner") / "examples" / "requests.csv"
    )
    if args.fleet and args.profile == parameters.PROFILE:
        args.profile = DEFAULT_PROFILE  # Only a profile that the user gave is warned of.
    elif args.px4_models and args.profile == parameters.PROFILE:
        args.profile = parameters.PX4_PROFILE
    job = job_from(args)
    world = _world_parameters(args, job)
    zero_s, namespace = round(_start_of(job).timestamp()), f"/gazebo_{os.getpid()}"
    requests = [request_message(each, zero_s * 10**9) for each in job.requests.deliveries]
    os.environ.setdefault("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    tell(f"Starting the planner and Gazebo in {namespace}. The first run compiles for a minute.")
    with ExitStack() as cleanup:
        folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="fstsp_nodes-")))
        nodes = cleanup.enter_context(closing(Nodes(namespace, folder)))
        nodes.start("planner", "planner", _planner_parameters(args, job, folder))
        nodes.start("gazebo_world", "gazebo_world", world, log_level="info")
        if args.dashboard:
            nodes.start("dashboard", "dashboard", {}, log_level="info")
        operator = cleanup.enter_context(operating(namespace, zero_s, nodes.check))
        answers, mission = operator.order(requests)
        if answers:  # On a day of orders, none may be known at the start.
            report_answers(answers, mission, skips_unserved=args.skip_unserved)
        # Only now, or a bridge could take off with the first of the parcels alone.
        _start_bridges(nodes, job, has_px4=bool(args.px4_models))
        report_flights(operator.fly(for_ever=args.dashboard), job)
        report_faults(operator.later_answers, operator.mission, skips_unserved=args.skip_unserved)
    return 0


def _start_of(job: Job) -> datetime:
    assert job.start is not None, "a job that is read from a file has one"
    return job.start


def _world_parameters(args: argparse.Namespace, job: Job) -> dict[str, object]:
    """Whatever would stop the world is said now, before any node starts."""
    from fstsp_planner.vehicles.gazebo.installation import find_gazebo
    from fstsp_planner.vehicles.gazebo.simulator import check_drones

    if job.requests.distances_m is not None:
        raise InputError(f"{args.requests} has distances of its own, which cannot be flown.")
    if job.requests.depot_hours_s != (0, math.inf):
        tell("warning: The planner node does not take the depot's hours.")
    if len(args.no_fly) > 1:
        raise InputError("The planner node takes one file of zones; give --no-fly once.")
    true_masses = ";".join(args.true_mass)
    ids = {each.id for each in job.requests.deliveries}
    if strangers := sorted(parameters.true_masses_kg(true_masses).keys() - ids):
        raise InputError(f"--true-mass names {strangers[0]!r}, which is not in {args.requests}.")
    check_ros_names(drone.name for drone in job.site.drones)
    check_drones(job.site, Path(args.px4_models) if args.px4_models else None)
    find_gazebo()
    is_watched = parameters.wants_window(args.gui) or args.dashboard
    speed = _PX4_SPEED if args.px4_models else _WATCHED_SPEED if is_watched else parameters.FASTEST
    return {
        "gui": args.gui,
        "speed": parameters.checked_speed(speed if args.speed is None else args.speed),
        "start": _start_of(job).isoformat(),
        "true_masses": true_masses,
        "px4_models": args.px4_models,
    }


def _planner_parameters(args: argparse.Namespace, job: Job, folder: Path) -> dict[str, object]:
    import yaml

    from fstsp_planner.formats.missions.sdf_elements import GAZEBO_HOME
    from fstsp_planner.formats.profile import profile_path

    site, fleet = job.site, args.fleet or ""
    if site.drones and not fleet:
        profile, fleet = os.path.abspath(profile_path(args.profile)), str(folder / "fleet.yaml")
        drones = [{"name": drone.name, "profile": profile} for drone in site.drones]
        Path(fleet).write_text(yaml.safe_dump({"drones": drones}), "utf-8")
    origin = site.origin or GAZEBO_HOME
    altitude_m = site.elevation_m if site.is_surveyed else 0.0
    return asdict(job.settings) | {
        "use_sim_time": True,
        "profile": args.profile,
        "fleet": fleet,
        "origin": f"{origin.latitude},{origin.longitude},{altitude_m}",
        "depot": ",".join(map(str, astuple(site.depot))),
        "wind": f"{site.wind.speed_mps},{site.wind.from_deg}",
        "no_fly": "".join(args.no_fly),
        "permits": ";".join(args.permit),
        "terrain": ";".join(args.terrain),
    }


def _start_bridges(nodes: Nodes, job: Job, *, has_px4: bool) -> None:
    """With PX4, only the ports of local SITLs are used, whatever the fleet file says."""
    from fstsp_planner.ros.bridge.parameters import sitl_url

    executable = "px4_bridge" if has_px4 else "gazebo_bridge"
    for instance, drone in enumerate([each.name for each in job.site.drones] or [""]):
        values: dict[str, object] = {"use_sim_time": True, "drone": drone, "auto_dispatch": True}
        if has_px4:
            values["connect"] = sitl_url(instance)
        nodes.start(executable, f"{executable}_{ros_name(drone)}" if drone else executable, values)
