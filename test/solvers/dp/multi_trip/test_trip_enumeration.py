import math
from itertools import combinations, permutations

import numpy as np
import pytest
from missions import AMPLE_S, awkward_legs, dense_optimum
from problems import brute_force, legs_of, random_deliveries

from fstsp_planner.cost.legs import parcel_count, trip_cost, trip_price, with_limits
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.dp.multi_trip.trip_enumeration import best_trip_by_subset


@pytest.mark.parametrize("seed", range(28))
def test_each_subset_gets_its_best_order_and_the_best_split_is_chosen(seed):
    legs = awkward_legs(seed, 6)
    nodes = range(1, parcel_count(legs) + 1)
    expected = {
        sum(1 << (node - 1) for node in subset): cost
        for size in nodes
        for subset in combinations(nodes, size)
        if (cost := min(trip_cost(legs, np.array(order)) for order in permutations(subset)))
        < math.inf
    }
    table = best_trip_by_subset(legs, Budget(AMPLE_S))
    assert dict(zip(table.masks.tolist(), table.costs, strict=True)) == pytest.approx(expected)
    for index, cost in enumerate(table.costs):
        assert trip_cost(legs, table.order(index)) == pytest.approx(cost)
    assert dense_optimum(legs) == pytest.approx(brute_force(legs, "if-faster"))


def test_a_dearer_order_is_taken_where_the_cheapest_breaks_the_reserve():
    traps = 0
    for seed in range(8):
        legs = legs_of("x500", random_deliveries(seed, 5, 1.45), "distance")
        prices = sorted(trip_price(legs, np.array(order)) for order in permutations(range(1, 6)))
        legs = with_limits(legs, usable_charge=min(charge for _, charge in prices) * (1 + 1e-9))
        table = best_trip_by_subset(legs, Budget(AMPLE_S))
        (cost,) = table.costs[table.masks == 0b11111]
        assert cost == pytest.approx(brute_force(legs, "never"))
        traps += cost > prices[0][0] + 1
    assert traps


def test_it_gives_up_when_out_of_time_memory_or_room():
    legs = legs_of("skylift", random_deliveries(0, 14, 20))
    assert len(best_trip_by_subset(legs, Budget(AMPLE_S)).masks) == 2**14 - 1
    assert best_trip_by_subset(legs, Budget(0)) is None
    assert best_trip_by_subset(legs, Budget(AMPLE_S, memory_bytes=1_000_000)) is None
    assert best_trip_by_subset(legs, Budget(AMPLE_S), max_subsets=1000) is None
