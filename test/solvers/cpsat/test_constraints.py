import math
import random
import subprocess
import sys
from itertools import combinations, permutations

import numpy as np
import pytest
from plan_checks import check_plan
from problems import SHAPES, legs_of, random_deliveries, real_day

from fstsp_planner import InfeasibleError, InputError, plan
from fstsp_planner.cost.problem import build_problem
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.cpsat.backend import CpsatBackend
from fstsp_planner.solvers.cpsat.constraints import deliver_before
from fstsp_planner.solvers.routing import mission_price
from fstsp_planner.solvers.untimed import best_routing

PARCELS = random_deliveries(0, 5, 20)


def planned(constraints, parcels=PARCELS, **options):
    options = {"profile": "skylift", "time_limit_s": 120, **options}
    return plan(parcels, backend="cpsat", constraints=constraints, **options)


def stops_of(found):
    return [stop for trip in found.trips for stop in trip.stops]


def at_place(parcel_id, place):
    return lambda route: route.model.add(route.place(parcel_id) == place)


def one_of_first_two(one, other):
    def constraint(route):
        choice = route.model.new_bool_var("")
        route.model.add(route.place(one) < 2).only_enforce_if(choice)
        route.model.add(route.place(other) < 2).only_enforce_if(~choice)

    return constraint


def random_rules(seed, ids):
    """Constraints, and the same as a test of a list of ids."""
    a, b, c, d = random.Random(seed).sample(ids, 4)
    return [
        ([deliver_before(a, b)], lambda s: s.index(a) < s.index(b)),
        (
            [deliver_before(a, b), deliver_before(b, c), deliver_before(d, c)],
            lambda s: s.index(a) < s.index(b) < s.index(c) > s.index(d),
        ),
        ([at_place(a, 2), deliver_before(b, c)], lambda s: s[2] == a and s.index(b) < s.index(c)),
        ([one_of_first_two(a, b), at_place(c, 3)], lambda s: {a, b} & {*s[:2]} and s[3] == c),
    ][seed % 4]


def constrained_brute_force(legs, ids, allowed, reload):
    orders = [
        np.array(order)
        for order in permutations(range(1, len(ids) + 1))
        if allowed([ids[node - 1] for node in order])
    ]
    single = min(mission_price(legs, [order])[0] for order in orders)
    if reload == "never" or (reload == "if-needed" and single < math.inf):
        return single
    cuts = [cut for size in range(len(ids)) for cut in combinations(range(1, len(ids)), size)]
    return min(mission_price(legs, np.split(order, cut))[0] for order in orders for cut in cuts)


def check_against_brute_force(seed, legs, parcels, reload):
    ids = [parcel.id for parcel in parcels]
    constraints, allowed = random_rules(seed, ids)
    solution = best_routing(legs, CpsatBackend(ids, constraints), reload, Budget(120))
    optimum = constrained_brute_force(legs, ids, allowed, reload)
    assert solution.proven
    assert solution.cost == pytest.approx(optimum, rel=1e-4)
    assert solution.lower_bound <= optimum * (1 + 1e-9)
    assert not solution.found or allowed([ids[k - 1] for k in np.concatenate(solution.trips)])


@pytest.mark.parametrize("seed", range(12))
def test_one_trip_equals_brute_force(seed):
    parcels = random_deliveries(seed, 7, 27, SHAPES[seed % 6])
    check_against_brute_force(seed, legs_of("skylift", parcels), parcels, "never")


@pytest.mark.parametrize("seed", range(12))
def test_a_real_day_equals_brute_force(seed):
    site, parcels = real_day(seed, 8, loads=(1, 1, 3)[seed % 3])
    legs = build_problem(site, parcels[:5]).legs
    check_against_brute_force(seed, legs, parcels[:5], ("if-needed", "if-faster")[seed // 6])


@pytest.mark.parametrize("seed", range(4))
def test_the_optimum_is_found_with_no_annealing_and_many_cases(seed, monkeypatch):
    monkeypatch.setattr("fstsp_planner.solvers.cpsat.warm_start.anneal", lambda *_: None)
    monkeypatch.setattr("fstsp_planner.solvers.cpsat.load_branching._ARCS_PER_NODE", 2)
    parcels = random_deliveries(seed, 7, 27, SHAPES[seed + 1])
    check_against_brute_force(seed, legs_of("skylift", parcels), parcels, "never")
    check_against_brute_force(seed, legs_of("skylift", parcels[:5]), parcels[:5], "if-faster")


def test_an_order_that_the_pruning_would_strike_out_is_found():
    parcels = random_deliveries(3, 12, 27)
    quickest = stops_of(planned([], parcels))
    wished = random.Random(0).sample(quickest, len(quickest))
    found = planned([deliver_before(*wished[k : k + 2]) for k in range(11)], parcels)
    assert (found.status, stops_of(found)) == ("optimal", wished)


@pytest.mark.parametrize("loads", [1, 20])
@pytest.mark.parametrize("time_limit_s", [0.001, 1])
def test_a_big_plan_keeps_its_constraints(loads, time_limit_s):
    parcels = random_deliveries(2, 300, 27 * loads)
    pairs = [(f"p{k}", f"p{k + 1}") for k in range(12)]
    constraints = [deliver_before(*pair) for pair in pairs]
    found = planned(constraints, parcels, time_limit_s=time_limit_s)
    check_plan(found, parcels)
    stops = stops_of(found)
    assert all(stops.index(first) < stops.index(second) for first, second in pairs)


@pytest.mark.parametrize("reload", ["never", "if-needed", "if-faster"])
@pytest.mark.parametrize(
    "constraints",
    [
        [deliver_before("p0", "p1"), deliver_before("p1", "p2"), deliver_before("p2", "p0")],
        [deliver_before("p0", "p0")],
        [at_place("p0", 1), at_place("p1", 1)],
        [at_place("p0", 0), deliver_before("p1", "p0")],
        [lambda route: route.model.add_bool_or([])],
    ],
)
def test_contradictory_constraints_are_infeasible(constraints, reload):
    with pytest.raises(InfeasibleError, match="constraints contradict each other"):
        planned(constraints, reload=reload)


@pytest.mark.parametrize(
    ("constraints", "cause"),
    [
        ([deliver_before("p0", "nobody")], "'nobody', which is not the id"),
        ([at_place(0, 0)], "names 0, which is not the id"),
        ([("p0", "p1")], "must be a function"),
        (deliver_before("p0", "p1"), "must be a list"),
        ([lambda route: route.model.minimize(route.place("p0"))], "must not set an objective"),
        ([lambda route: route.model.new_int_var(1, 0, "empty")], "not a valid CP-SAT model"),
    ],
)
def test_a_bad_constraint_is_named(constraints, cause):
    with pytest.raises(InputError, match=cause):
        planned(constraints)


def test_a_constraint_is_called_once_and_told_the_ids():
    calls = []
    planned([lambda route: calls.append(route.ids)])
    assert calls == [tuple(parcel.id for parcel in PARCELS)]


def test_constraints_import_nothing_heavy():
    code = (
        "import sys, fstsp_planner.solvers.cpsat.constraints;"
        "sys.exit(bool({'ortools', 'numba'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
