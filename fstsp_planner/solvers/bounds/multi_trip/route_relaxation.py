"""A tight lower bound: ng-routes in place of trips, and a dual for each "parcel once".

No parcel is the first stop of two trips, so for any duals a mission costs at least their sum,
plus the cheapest routes from as many different first stops as it has trips.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.legs import best_laden, leg_price
from fstsp_planner.jit import leaf_kernel, plain_int
from fstsp_planner.solvers.bounds.multi_trip.ng_routes import (
    fill_routes,
    fill_subgradient,
    new_ng_routes,
    price_levels,
)
from fstsp_planner.solvers.bounds.multi_trip.volume_algorithm import (
    BOUND,
    STRIDE,
    new_ascent,
    volume_step,
)
from fstsp_planner.solvers.bounds.rounding import true_loads
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.pruning import Pruning
from fstsp_planner.solvers.slices import slices
from fstsp_planner.world.geometry import Floats, Ints

MAX_RELAXED_PARCELS = 1000
_MAX_PRICES = 8_000_000  # One pass over them takes some milliseconds.
_UNITS_PER_PARCEL = 12  # Mass units for an average parcel. More gives a tighter, slower bound.
_MIN_LEVELS, _MAX_LEVELS = 60, 200  # Of load levels in a full trip.
_SHORT_MEMORY, _LONG_MEMORY = 4, 8  # Neighbours that a route remembers; each doubles the table.
_FIRST_SHARE = 0.85  # The first duals add up to this share of a known plan's cost; 0 to 1.
_PATIENCE = 6  # Steps with no gain before the step size shrinks; at least 1.
_MAX_STEPS = 200  # Of one ascent, besides two for each parcel.
_MIN_STRIDE = 0.007  # The ascent ends at this relative step size; 0 to 1.


class RouteRelaxation:
    """Build one with `relax`."""

    def __init__(
        self, legs: Legs, neighbours: Ints, units: Ints, prices: Floats, known_cost: float
    ) -> None:
        self._legs = legs
        self._neighbours = neighbours
        self._known_cost = known_cost
        self._routes = new_ng_routes(prices, units, neighbours[:, :_SHORT_MEMORY])
        self.duals = first_duals(legs, neighbours, known_cost)

    def bounds(self, fewest_trips: int, budget: Budget) -> Iterator[float]:
        """Improve the duals and yield the best bound so far, until it levels off."""
        ascent = new_ascent(self.duals)
        self.duals = ascent.best
        # The limit on steps ends an ascent whose gains get ever smaller.
        for _ in range(_MAX_STEPS + 2 * len(self.duals)):
            if ascent.figures[STRIDE] < _MIN_STRIDE or budget.expired():
                return
            cost, first_stops, levels = self._cheapest_routes(ascent.trial, fewest_trips)
            fill_subgradient(self._routes, first_stops, levels, ascent.gradient)
            bound = cost - self._legs.objective.reload_cost
            volume_step(ascent, bound, self._known_cost, _PATIENCE)
            yield float(ascent.figures[BOUND])

    def lengthen_memory(self) -> None:
        """Makes later bounds tighter, and several times slower."""
        neighbours = self._neighbours[:, :_LONG_MEMORY]
        self._routes = new_ng_routes(self._routes.prices, self._routes.units, neighbours)

    def pruning(self, fewest_trips: int, cutoff: float) -> Pruning:
        """The tables for dropping trips that cannot be in a mission below the cutoff."""
        neighbours = np.ascontiguousarray(self._neighbours[:, :_LONG_MEMORY])
        prices, units = self._routes.prices, self._routes.units
        rest = self._cheapest_routes(self.duals, fewest_trips - 1)[0] - cutoff
        routes = new_ng_routes(prices, units, neighbours, outward=True)
        fill_routes(routes, self.duals)
        routes.costs[:, 0] = 0.0
        # Make it the least over the memories within each set; then index by what is left out.
        for bit in range(neighbours.shape[1]):
            halves = routes.costs.reshape(-1, 2, 2**bit)
            np.minimum(halves[:, 0], halves[:, 1], out=halves[:, 1])
        return Pruning(self.duals, units, neighbours, routes.costs[:, :, ::-1] + rest)

    def _cheapest_routes(self, duals: Floats, fewest: int) -> tuple[float, Ints, Ints]:
        """Their cost plus the duals, their first stops, and by stop the level at take-off."""
        fill_routes(self._routes, duals)
        by_level = self._routes.least + self._routes.prices[:, :, 0]
        costs = by_level.min(axis=0) + self._legs.objective.reload_cost
        costs[0] = math.inf
        first_stops = np.argsort(costs)[: max(fewest, int(np.count_nonzero(costs < 0)))]
        return duals.sum() + costs[first_stops].sum(), first_stops, by_level.argmin(axis=0)


def relax(
    legs: Legs, neighbours: Ints, known_cost: float, budget: Budget
) -> RouteRelaxation | None:
    """`known_cost` is the cost of any plan. None if the problem is too large for the budget."""
    if budget.expired():
        return None
    nodes = len(legs.mass_kg)
    most_levels = min(_MAX_PRICES, budget.memory_bytes // 64) // max(
        nodes * nodes, nodes << _LONG_MEMORY
    )
    rounding = _round_masses(legs, most_levels)
    if rounding is None:
        return None
    units, low_kg, high_kg = rounding
    prices = np.empty((len(low_kg), nodes, nodes))
    for start, end in slices(budget, len(prices), first=1):
        price_levels(legs, low_kg, high_kg, start, end, prices)
        if end == len(prices):
            return RouteRelaxation(legs, neighbours, units, prices, known_cost)
    return None


def first_duals(legs: Legs, neighbours: Ints, mission_cost: float) -> Floats:
    """Starting duals: the leg from a neighbour, plus a share of the remaining cost."""
    hops, round_trips = np.zeros((2, len(neighbours)))
    _price_hops(legs, neighbours, hops, round_trips)
    weights = (legs.mass_kg + 1e-9) * round_trips
    rest = max(_FIRST_SHARE * mission_cost - hops.sum(), 0.0)
    return hops + rest * weights / (weights.sum() or 1.0)


@leaf_kernel
def _price_hops(legs: Legs, neighbours: Ints, hops: Floats, round_trips: Floats) -> None:
    for stop in range(1, len(hops)):
        home, load = plain_int(0), best_laden(legs, 0.0, legs.mass_kg[stop])
        hop = 0.0
        for start, end in ((home, stop), (stop, home)):
            round_trips[stop] += leg_price(legs, start, end, load)[0]
        for other in neighbours[stop, :2]:
            hop += leg_price(legs, other, stop, load)[0] / 2
        hops[stop] = min(hop, round_trips[stop])
        round_trips[stop] += legs.objective.reload_cost


def _round_masses(legs: Legs, most_levels: int) -> tuple[Ints, Floats, Floats] | None:
    """Each node's mass in units, and the least and the most true load of each level."""
    masses_kg = legs.mass_kg[1:]
    full_kg = min(legs.limits.capacity_kg, np.sort(masses_kg)[-legs.limits.max_parcels :].sum())
    aboard = len(masses_kg) * (full_kg / masses_kg.sum() if full_kg else 1.0)
    finest = min(max(_UNITS_PER_PARCEL * aboard, _MIN_LEVELS), _MAX_LEVELS, most_levels)
    while finest >= 1.5 * aboard + 1:
        # Of several units, take the one that loses least: equal masses then lose nothing.
        unit_kg = (full_kg or 1.0) / np.arange(math.ceil(0.6 * finest), int(finest) + 1)[:, None]
        choices = np.maximum(np.floor(masses_kg / unit_kg + 1e-6), 1)
        losses_kg = np.abs(masses_kg - choices * unit_kg).sum(axis=1)
        units = np.append(0, choices[losses_kg.argmin()]).astype(np.int64)
        most_units = min(np.sort(units)[-legs.limits.max_parcels :].sum(), int(finest) + len(units))
        low_kg, high_kg = true_loads(units, legs.mass_kg, most_units + 1)
        levels = np.flatnonzero(low_kg <= legs.limits.capacity_kg)[-1] + 1
        if levels <= most_levels:
            return units, low_kg[:levels], np.minimum(high_kg[:levels], legs.limits.capacity_kg)
        finest *= 0.8
    return None
