"""A question has one answer, whichever entry asks it and whichever solver takes it."""

import json
import math
import random
import threading
from dataclasses import replace

import pytest
from fleets import brute_force_fleet, fleet_case, fleet_problem
from plan_checks import check_plan
from problems import OBJECTIVES, real_day

from fstsp_planner import Delivery, InfeasibleError, LocalPoint, Wind, load_profile, plan
from fstsp_planner.cli.main import main
from fstsp_planner.formats.fleet import load_fleet
from fstsp_planner.formats.plans.plan_json import plan_from_dict
from fstsp_planner.model.settings import Settings
from fstsp_planner.operations.conditions import Conditions
from fstsp_planner.operations.parcel import on_clock
from fstsp_planner.operations.queue_job import QueueJob
from fstsp_planner.operations.queue_planning import plan_queue
from fstsp_planner.operations.roster import Hours
from fstsp_planner.solvers.backend import DpBackend
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.solve import solve

NOW_NS = 2 * 10**18


def awkward_day(seed):
    """Some parcels are too heavy, too far or too late, and the hours may be too few."""
    rng = random.Random(seed)
    times = [{}, {"latest_s": 200}, {"latest_s": 60}, {"earliest_s": 300}, {"service_s": 1500}]
    parcels = [
        Delivery(
            f"p{number}",
            LocalPoint(rng.choice((1, 1, 1, 1, 20)) * rng.randint(-600, 600), rng.randint(50, 600)),
            rng.choice((0.2, 0.5, 0.8, 1.2, 1.2, 2)),
            priority=rng.choice((1, 1, 3)),
            **rng.choice(times if seed % 4 else [{}]),
        )
        for number in range(5)
    ]
    hours = rng.choice(({}, {"available_until_s": 450}, {"available_until_s": 250}))
    drones = [{"name": name, "profile": "x500", **hours} for name in "ab"[: seed % 3]]
    settings = {
        "objective": rng.choice(OBJECTIVES),
        "reload": rng.choice(("if-needed", "never", "if-faster")),
        "late": rng.choice(("allow", "refuse")),
        "backend": rng.choice(("dp", "cpsat")),
        "threads": 1,
    }
    return parcels, drones, settings


def verdicts_of(result):
    late = (leg.to_id for trip in result.trips for leg in trip.legs if leg.late_s)
    return result.status, {each.id: each.code for each in result.unserved}, set(late)


@pytest.mark.parametrize("seed", range(48))
def test_the_api_the_command_line_and_the_queue_give_the_same_verdicts(seed, tmp_path, capsys):
    parcels, drones, settings = awkward_day(seed)
    requests, fleet = tmp_path / "requests.csv", tmp_path / "fleet.json"
    rows = [
        f"{p.id},{p.position.x_m},{p.position.y_m},{p.mass_kg},{p.priority},"
        f"{p.earliest_s or ''},{p.latest_s or ''},{p.service_s or ''}"
        for p in parcels
    ]
    requests.write_text("\n".join(["id,x,y,mass_kg,priority,earliest_s,latest_s,service_s", *rows]))
    fleet.write_text(json.dumps({"drones": drones}))
    named = load_fleet(fleet) if drones else ()
    try:
        result = plan(
            parcels, fleet=named or None, skip_unserved=True, time_limit_s=600, **settings
        )
    except InfeasibleError:
        result = None
    else:
        check_plan(result, parcels)
    expected = result and verdicts_of(result)

    flags = [f"--{name}={value}" for name, value in settings.items()]
    flags += [f"--fleet={fleet}"] * bool(drones)
    code = main(["plan", str(requests), "--json", "--skip-unserved", "--time-limit=600", *flags])
    assert code == (0 if result else 3)
    if result:
        assert verdicts_of(plan_from_dict(json.loads(capsys.readouterr().out))) == expected

    conditions = Conditions(
        profile=load_profile("x500"),
        settings=Settings(time_limit_s=600, **settings),
        origin=None,
        depot=LocalPoint(0, 0),
        wind=Wind(),
        wind_change_mps=0,
        zones=None,
        permits=(),
        frame_id="map",
        drones=named,
    )
    job = QueueJob(
        conditions=conditions,
        stamp_ns=NOW_NS,
        queued=tuple(on_clock(parcel, NOW_NS) for parcel in parcels),
        available={d.name: Hours(0, d.available_until_s or math.inf) for d in named}
        or {"": Hours()},
    )
    mission, forecast = plan_queue(job, threading.Event())
    assert (mission and verdicts_of(mission)) == expected
    if result:
        assert {status.id: status.code for status in forecast.unserved} == expected[1]


@pytest.mark.parametrize("reload", ["never", "if-faster"])
@pytest.mark.parametrize("seed", range(24))
def test_a_window_too_wide_to_matter_changes_no_proven_optimum(seed, reload):
    site, parcels = real_day(seed, 7, loads=0.9 if reload == "never" else 2.5)
    objective = OBJECTIVES[seed % len(OBJECTIVES)]
    options = {"profile": site.profile, "wind": site.wind, "no_fly": site.no_fly_zones}
    options |= {"reload": reload, "objective": objective, "backend": ("dp", "cpsat")[seed // 4 % 2]}

    def optimum(some):
        """The objective's value, which for a fit is not in the plan."""
        progress = []
        try:
            result = plan(some, time_limit_s=600, on_progress=progress.append, **options)
        except InfeasibleError as error:
            assert "can serve" in str(error)
            return None
        assert result.status == "optimal"
        totals = {"time": result.total_time_s, "distance": result.total_distance_m}
        return totals.get(objective, progress[-1].best)

    wide = [replace(parcel, latest_s=1e6) for parcel in parcels]
    tolerance = 1e-4 if options["backend"] == "cpsat" else 1e-6  # What each "optimal" promises.
    assert optimum(wide) == pytest.approx(optimum(parcels), rel=tolerance)


@pytest.mark.parametrize("seed", range(0, 60, 2))
def test_a_fit_ranks_the_routes_and_the_true_clock_keeps_the_windows(seed):
    parcels, options = fleet_case(seed, 5)
    options["objective"] = ("linear", "quadratic")[seed // 2 % 2]
    problem = fleet_problem(parcels, options)
    lateness, _, cost = brute_force_fleet(problem, options["objective"])
    solution = solve(problem, DpBackend(), Budget(600))
    assert solution.proven
    assert solution.price.cost == pytest.approx(cost, rel=1e-6)
    if solution.found:
        result = plan(problem.deliveries, time_limit_s=600, **options)
        check_plan(result, problem.deliveries)
        assert result.weighted_lateness_s == pytest.approx(lateness, rel=1e-6, abs=1e-4)
