import math
import random
from dataclasses import replace

import pytest
from fleets import brute_force_fleet, fleet_case, fleet_problem, near_misses, price_of, with_times
from plan_checks import check_plan
from problems import random_deliveries

from fstsp_planner import Delivery, InfeasibleError, InputError, LocalPoint, deliver_before, plan


def some_rule(seed, a, b, c):
    """As constraints, and as a test of the places by id."""

    def adjacent(route):
        route.model.add(route.place(a) == route.place(b) + 1)

    return [
        ([deliver_before(a, b), deliver_before(b, c)], lambda at: at[a] < at[b] < at[c]),
        ([lambda route: route.model.add(route.place(a) == 2)], lambda at: at[a] == 2),
        ([adjacent, deliver_before(c, a)], lambda at: at[c] < at[a] == at[b] + 1),
    ][seed % 3]


@pytest.mark.parametrize("seed", range(36))
def test_one_drone_with_times_gets_the_best_allowed_plan(seed):
    parcels, options = fleet_case(3 * seed, 5)
    options["fleet"] = [replace(options["fleet"][0], available_until_s=None if seed % 4 else 2500)]
    problem = fleet_problem(parcels, options)
    parcels = problem.deliveries
    constraints, holds = some_rule(seed, *random.Random(seed).sample(list(problem.nodes), 3))

    def allows(ids):
        return len(ids) == len(parcels) and holds({name: at for at, name in enumerate(ids)})

    optimum = brute_force_fleet(problem, options["objective"], allows)
    options |= {"backend": "cpsat", "constraints": constraints, "time_limit_s": 600}
    if optimum[2] == math.inf:
        with pytest.raises(InfeasibleError, match=r"can serve|more than the"):
            plan(parcels, **options)
        return
    result = plan(parcels, **options)
    check_plan(result, parcels)
    assert result.status == "optimal"
    assert allows([stop for trip in result.trips for stop in trip.stops])
    assert price_of(result, parcels) == pytest.approx(optimum, rel=1e-6, abs=1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_deliver_before_holds_across_drones(seed, counted_clock):
    rng, count = random.Random(seed), (6, 9, 24)[seed % 3]
    parcels = with_times(rng, random_deliveries(seed, count, count / 2), ("none", "wide")[seed % 2])
    ids = rng.sample([parcel.id for parcel in parcels], 5)
    pairs = [(ids[0], ids[1]), (ids[1], ids[2]), (ids[3], ids[4])]
    constraints = [deliver_before(*pair) for pair in pairs]
    result = plan(
        parcels, drones=3, backend="cpsat", constraints=constraints, time_limit_s=1, threads=1
    )
    check_plan(result, parcels)
    assert not near_misses(result)
    legs = {leg.to_id: leg for trip in result.trips for leg in trip.legs}
    assert all(legs[first].arrival_s <= legs[second].release_start_s for first, second in pairs)


NEAR_AND_FAR = [
    Delivery("near", LocalPoint(200, 0), 1.2),
    Delivery("far", LocalPoint(-900, 0), 1.2),
]


def test_a_drone_waits_only_until_the_other_has_delivered():
    options = {"drones": 2, "backend": "cpsat", "time_limit_s": 600}
    result = plan(NEAR_AND_FAR, constraints=[deliver_before("far", "near")], **options)
    far, near = (trip.legs[0] for trip in result.trips)
    assert near.release_start_s == pytest.approx(far.arrival_s, abs=0.01)
    assert result.status == "optimal"
    assert result.total_time_s == pytest.approx(plan(NEAR_AND_FAR, **options).total_time_s)


def test_a_place_among_several_drones_is_refused_by_name():
    def first(route):
        route.model.add(route.place("far") == 0)

    with pytest.raises(InputError, match=r"route.place of 'far'.*deliver_before"):
        plan(NEAR_AND_FAR, drones=2, backend="cpsat", constraints=[first])


def test_a_cycle_is_a_contradiction_with_several_drones_too():
    cycle = [deliver_before("far", "near"), deliver_before("near", "far")]
    with pytest.raises(InfeasibleError, match="contradict"):
        plan(NEAR_AND_FAR, drones=2, backend="cpsat", constraints=cycle)
