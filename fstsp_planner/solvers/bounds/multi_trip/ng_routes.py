"""Cheapest routes that stand in for trips: ng-routes (Baldacci, Mingozzi and Roberti, 2011).

Masses are rounded to units, and a level is the units aboard. A route earns each stop's dual,
and may come to a stop again, unless it has kept to that stop's neighbours in between. Its memory
is the set of the present stop's neighbours that it may not go to.

The single-trip bound has its own ng-routes, with arc fixing and growing memories. They take 256
bytes for each arc, which limits them to 200 parcels. This table is smaller, and serves 1,000.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.legs import best_laden, leg_price
from fstsp_planner.jit import leaf_kernel
from fstsp_planner.world.geometry import Floats, Ints


class NgRoutes(NamedTuple):
    """Routes are built from the landing backwards, or with `outward` from the take-off on."""

    prices: Floats  # By level, the stop built before and the stop built now.
    units: Ints
    outward: bool
    first_pair: Ints  # By stop: where its pairs start. A pair is a stop and one of its neighbours.
    pair_stop: Ints  # By pair: the stop built before.
    next_memory: Ints  # By pair and memory there; -1 where the step is barred.
    barrier: Floats  # By two stops: infinite for a pair, which is handled with its memory, else 0.
    costs: Floats  # By the level of the next leg to build, stop and memory.
    least: Floats  # The least of `costs` over all memories.
    reach: Floats  # Scratch, by stop.


def new_ng_routes(
    prices: Floats, units: Ints, neighbours: Ints, *, outward: bool = False
) -> NgRoutes:
    """`prices` is as `price_levels` fills it. Each stop remembers all of its `neighbours`."""
    levels, nodes, _ = prices.shape
    size = neighbours.shape[1]
    paired = np.zeros((nodes, nodes), np.bool_)
    paired[np.arange(1, nodes)[:, None], neighbours[1:]] = True
    paired |= paired.T
    stops, earlier = np.nonzero(paired)
    # For each pair, the bit that each neighbour of the earlier stop has in the later one's memory.
    bits = 1 << np.arange(size, dtype=np.int64)
    passed_on = (neighbours[earlier][:, :, None] == neighbours[stops][:, None, :]) @ bits
    holds = (np.arange(2**size) & bits[:, None] > 0).astype(np.int64)
    next_memory = passed_on @ holds + ((neighbours[stops] == earlier[:, None]) @ bits)[:, None]
    next_memory[(neighbours[earlier] == stops[:, None]) @ holds > 0] = -1
    return NgRoutes(
        prices=np.ascontiguousarray(prices.transpose(0, 2, 1)) if outward else prices,
        units=units,
        outward=outward,
        first_pair=np.searchsorted(stops, np.arange(nodes + 1)).astype(np.int64),
        pair_stop=np.ascontiguousarray(earlier, np.int64),
        next_memory=next_memory,
        barrier=np.where(paired | np.eye(nodes, dtype=np.bool_), math.inf, 0.0),
        costs=np.empty((levels, nodes, 2**size)),
        least=np.empty((levels, nodes)),
        reach=np.empty(nodes),
    )


@leaf_kernel
def price_levels(
    legs: Legs, low_kg: Floats, high_kg: Floats, start: int, end: int, prices: Floats
) -> None:
    """The least that each leg costs with any load that its level may stand for."""
    for level in range(start, end):
        used = low_kg[level] <= high_kg[level]
        load = best_laden(legs, low_kg[level] if used else 0.0, high_kg[level] if used else 0.0)
        for head in range(len(legs.mass_kg)):
            for tail in range(len(legs.mass_kg)):
                cost = leg_price(legs, tail, head, load)[0] if used else math.inf
                prices[level, head, tail] = cost


@leaf_kernel
def fill_routes(routes: NgRoutes, duals: Floats) -> None:
    """cost(level ± units(i), i) = min over j of cost(level, j) + price(level, j, i) - dual(i)."""
    costs, least, reach = routes.costs, routes.least, routes.reach
    levels, nodes, memories = costs.shape
    for level in range(levels):
        for stop in range(nodes):
            least[level, stop] = math.inf
            row = costs[level, stop]
            for memory in range(memories):
                row[memory] = math.inf
        if (level > 0) == routes.outward:
            least[level, 0] = 0.0
    for step in range(levels - 1):
        level = levels - 1 - step if routes.outward else step
        for stop in range(nodes):
            reach[stop] = math.inf
        for earlier in range(nodes):
            so_far = least[level, earlier]
            if so_far < math.inf:
                prices, barrier = routes.prices[level, earlier], routes.barrier[earlier]
                for stop in range(nodes):
                    cost = so_far + prices[stop] + barrier[stop]
                    reach[stop] = cost if cost < reach[stop] else reach[stop]
        for stop in range(1, nodes):
            target = level - routes.units[stop] if routes.outward else level + routes.units[stop]
            if not 0 <= target < levels:
                continue
            row = costs[target, stop]
            row[0] = forgetful = best = reach[stop] - duals[stop]
            for pair in range(routes.first_pair[stop], routes.first_pair[stop + 1]):
                earlier = routes.pair_stop[pair]
                price = routes.prices[level, earlier, stop] - duals[stop]
                # A route with an empty memory can do all that a more costly one can.
                if least[level, earlier] + price < forgetful:
                    before, becomes = costs[level, earlier], routes.next_memory[pair]
                    for memory in range(memories):
                        cost = before[memory] + price
                        if cost < forgetful and becomes[memory] >= 0:
                            row[becomes[memory]] = min(row[becomes[memory]], cost)
                            best = min(best, cost)
            least[target, stop] = best


@leaf_kernel
def fill_subgradient(
    routes: NgRoutes, first_stops: Ints, trip_levels: Ints, subgradient: Floats
) -> None:
    """By stop: 1 minus the number of times that these routes visit it."""
    for stop in range(len(subgradient)):
        subgradient[stop] = 1.0 if stop else 0.0
    for stop in first_stops:
        level = trip_levels[stop]
        memory = -1  # Stands for the cheapest.
        while stop:
            if memory < 0:
                memory = 0
                while routes.costs[level, stop, memory] > routes.least[level, stop]:
                    memory += 1
            subgradient[stop] -= 1.0
            level -= routes.units[stop]
            best, best_stop, best_memory = math.inf, 0, -1
            for earlier in range(len(subgradient) if memory == 0 else 0):
                cost = routes.least[level, earlier] + routes.barrier[stop, earlier]
                if cost + routes.prices[level, earlier, stop] < best:
                    best, best_stop = cost + routes.prices[level, earlier, stop], earlier
            for pair in range(routes.first_pair[stop], routes.first_pair[stop + 1]):
                earlier = routes.pair_stop[pair]
                for before in range(routes.costs.shape[2]):
                    if routes.next_memory[pair, before] == memory:
                        cost = routes.costs[level, earlier, before]
                        cost += routes.prices[level, earlier, stop]
                        if cost < best:
                            best, best_stop, best_memory = cost, earlier, before
            stop, memory = best_stop, best_memory
