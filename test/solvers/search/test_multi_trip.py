import pytest
from missions import AMPLE_S, assert_valid, awkward_legs, dense_optimum, incumbent_of
from problems import legs_of, random_deliveries

from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.search.multi_trip.construction import sweep_trips
from fstsp_planner.solvers.search.multi_trip.polishing import polish
from fstsp_planner.solvers.search.multi_trip.search import good_trips


@pytest.mark.parametrize("seed", range(28))
def test_the_search_finds_the_optimum_of_a_small_problem(seed):
    legs = awkward_legs(seed, 10)
    solution = good_trips(legs, Budget(AMPLE_S), steps=10_000)
    assert_valid(legs, solution)
    assert solution.cost == pytest.approx(dense_optimum(legs), rel=0.005)


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("seed", range(7))
def test_a_large_mission_is_valid_and_better_than_the_first(seed, threads):
    legs = awkward_legs(seed, 350)
    first = good_trips(legs, Budget(0))
    searched = good_trips(legs, Budget(AMPLE_S, threads=threads), steps=2000)
    assert_valid(legs, first)
    assert_valid(legs, searched)
    assert searched.cost < first.cost


def test_one_parcel_is_one_trip():
    legs = legs_of("x500", random_deliveries(0, 1, 1))
    assert [list(trip) for trip in good_trips(legs, Budget(AMPLE_S)).trips] == [[1]]


@pytest.mark.parametrize("loads", [0.9, 1.8])
def test_polishing_reorders_long_trips(loads):
    legs = legs_of("skylift", random_deliveries(0, 200, 27 * loads))
    best = incumbent_of(legs, sweep_trips(legs))
    before = best.routing()
    polish(legs, best, Budget(1, threads=2))
    assert_valid(legs, best.routing())
    assert best.cost < 0.95 * before.cost
    assert [set(trip) for trip in best.trips] == [set(trip) for trip in before.trips]
