"""`fstsp plan`: requests in; a table, JSON or files out."""

from __future__ import annotations

import argparse
import sys
from typing import TYPE_CHECKING

from fstsp_planner.cli.job import add_job_arguments, job_from, shortest_route, solve
from fstsp_planner.cli.outputs import add_output_argument
from fstsp_planner.cli.terminal import tell
from fstsp_planner.formats.save import EXTENSIONS, check_output, save_all

if TYPE_CHECKING:
    from fstsp_planner.model.plan import Plan
    from fstsp_planner.planning.job import Job


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_job_arguments(parser)
    parser.add_argument("--json", action="store_true", help="Print the plan as JSON, not a table")
    add_output_argument(parser, f"Also save the plan as {', '.join(EXTENSIONS)}")


def run(args: argparse.Namespace) -> int:
    plan_and_report(job_from(args), args)
    return 0


def plan_and_report(job: Job, args: argparse.Namespace) -> tuple[Plan, bool]:
    """Solve, save and print. Returns the plan, and whether Ctrl-C cut the search short."""
    has_origin = job.site.origin is not None
    has_positions = all(delivery.position for delivery in job.requests.deliveries)
    for path in args.output:
        check_output(path, job.inputs, has_origin=has_origin, has_positions=has_positions)
    plan, interrupted = solve(job)
    if interrupted:
        tell("Interrupted: this is the best plan so far.")
    try:
        written = save_all(plan, args.output, job.inputs)
    finally:  # A file that cannot be saved does not cost the plan.
        if args.json:
            from fstsp_planner.formats.plans.plan_json import render

            sys.stdout.write(render(plan))
        else:
            from fstsp_planner.cli.table import print_plan

            print_plan(plan, None if interrupted else shortest_route(job, plan))
        sys.stdout.flush()
    for path in written:
        tell(f"Wrote {path}")
    return plan, interrupted
