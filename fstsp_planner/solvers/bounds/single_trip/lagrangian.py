"""Raises a Lagrangian lower bound on a branch, and tightens the relaxation behind it."""

from __future__ import annotations

import math

import numpy as np

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.legs import trip_price
from fstsp_planner.jit import leaf_kernel, plain_int
from fstsp_planner.solvers.bounds.single_trip.branching import Branch, Prices, WeightedPaths, split
from fstsp_planner.solvers.bounds.single_trip.bundle import Bundle, add_plane, new_bundle, propose
from fstsp_planner.solvers.bounds.single_trip.completion_bounds import (
    CompletionBound,
    Path,
    Tables,
    as_bits,
    find_least_units,
    path_cost,
    set_rewards,
    trace_path,
)
from fstsp_planner.solvers.bounds.single_trip.network import Network
from fstsp_planner.solvers.bounds.single_trip.ng_memory import remember_cycles
from fstsp_planner.solvers.bounds.single_trip.ng_relaxation import Relaxation
from fstsp_planner.solvers.bounds.single_trip.subtour_cuts import violated_subtours
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.world.geometry import Floats, Ints

MAX_BOUNDED_PARCELS = 200  # With more, the first table takes seconds. At most 255.

_STRAY_PATHS = 8  # Nearly best paths that each evaluation adds as planes.
_STEPS_PER_ROUND = 30  # Price updates between two rounds of arc fixing.
_MOST_REMEMBERED = 6  # Stops in one ng-route memory. Each one doubles its states.
_NEW_MEMORIES_PER_STOP = 0.5  # Stops that one round adds to an average memory; 0 or more.
_FEW_CUTS = 1  # With no more new cuts than this, cutting has stalled.
_FINER = 2.5  # The factor by which the mass units get finer; above 1.
# The factors on the step size after a step that kept its promise, and after three bad steps.
_GROWTH, _DECAY = 1.6, 0.7
# Shares of the gap between the bound and the cutoff, each 0 to 1.
_STALLED = 0.02  # A round ends when a step promises less than this.
_RIPE = 0.1  # When a step promises less than this, the relaxation is tightened.
_ROUNDING_LOSS = 0.4  # When rounding loses more than this, the masses are rounded finer.
_WORTH_PER_ROUND = 0.1  # When a round gains less than this, it is better to branch.


class LagrangianBound:
    """Any method may raise OutOfBudgetError, after which `value` and the intervals still hold."""

    def __init__(self, legs: Legs, branch: Branch, budget: Budget) -> None:
        self._legs, self._nodes = legs, len(legs.mass_kg)
        self.relaxation = Relaxation(legs, branch, budget)
        self.value = branch.lower_bound  # No trip of the branch below the cutoffs costs less.
        prices = branch.prices or _first_prices(self.relaxation.network)
        self._centre, self._reach = prices.values, prices.reach
        self._centre_value = -math.inf
        self._promise = self._progress = 1.0
        self._new_cuts = 0
        self._bundle = new_bundle(prices.member, 1, 1)
        self._renew_bundle(prices.member)

    def ascend(self, cutoff: float) -> None:
        """A round of steps on the prices, then reduced-cost fixing against the cutoff."""
        before, self._centre_value = self._centre_value, self._evaluate(self._centre)
        if self._centre_value == math.inf:
            return
        level = cutoff if cutoff < math.inf else 2 * abs(self._centre_value) + 1e3 * self._reach
        failures = 0
        for _ in range(_STEPS_PER_ROUND):
            gap = level - self._centre_value
            if gap <= 0:
                break
            self._bundle.cost[0] = level + 0.1 * gap
            prices = np.empty_like(self._centre)
            promised = propose(self._bundle, self._centre, self._centre_value, self._reach, prices)
            value = self._evaluate(prices)
            gain = value - self._centre_value
            failures += 1
            if gain > max(0.05 * promised, 0.0):
                self._centre, self._centre_value, failures = prices, value, 0
                self._reach *= _GROWTH if gain > 0.4 * promised else 1.0
            elif failures >= 3 and gain < -promised:
                self._reach, failures = _DECAY * self._reach, 0
            self._promise = promised / gap
            self._progress = (self._centre_value - before) / gap
            if self._promise < _STALLED:
                self._reach = min(1.5 * self._reach, max(gap, self._reach))
                break
        if self._tabled is not self._centre:
            set_rewards(self._centre, self._bundle.member, self.relaxation.reward)
            self.relaxation.cheapest()
        self.relaxation.fix_arcs(cutoff - float(self._centre.sum()))

    def completion_bound(self) -> CompletionBound:
        """The bound for the beam search. It is valid only straight after `ascend`."""
        relaxation, prices, nodes = self.relaxation, self._prices_in_use(), self._nodes
        cut_prices, cut_member = prices.values[nodes:], prices.member[:, nodes:]
        least_units = np.full(nodes, len(relaxation.completion))
        find_least_units(relaxation.network, least_units)
        return CompletionBound(
            tables=relaxation.tables,
            stop_prices=prices.values[:nodes].copy(),
            cut_prices=cut_prices,
            cut_stops=as_bits(cut_member.T > 0),
            cut_prices_by_stop=(cut_member * cut_prices).sum(axis=1),
            overdue=as_bits(np.arange(len(relaxation.completion))[:, None] < least_units),
        )

    def has_stalled(self, cutoff: float, best_trip: Ints | None) -> bool:
        """Whether further rounds are unlikely to raise the bound much."""
        return (
            self._promise < _RIPE
            and self._progress < _WORTH_PER_ROUND
            and self._new_cuts <= _FEW_CUTS
            and not self._wants_finer_masses(cutoff, best_trip)
        )

    def branches(self) -> list[Branch]:
        """Two branches that share this one's trips between them, or none."""
        relaxation = self.relaxation
        whole = Branch(
            np.packbits(relaxation.intervals, axis=2),
            relaxation.units_per_parcel,
            relaxation.remembered,
            self._prices_in_use(),
            self.value,
        )
        return split(whole, self._fractional_trip(), relaxation.rounding)

    def tighten(self, cutoff: float, best_trip: Ints | None) -> None:
        """Rule out the fractional trip, by subtour cuts, longer memories or finer masses."""
        relaxation, bundle, nodes = self.relaxation, self._bundle, self._nodes
        found = violated_subtours(bundle.paths[1:], bundle.weight[1:], nodes, nodes // 3)
        kept = self._prices_in_use()
        self._new_cuts = found.shape[1]
        self._centre = np.concatenate((kept.values, np.zeros(self._new_cuts)))
        remembered = relaxation.remembered
        finer = self._promise < _RIPE and self._wants_finer_masses(cutoff, best_trip)
        if self._promise < _RIPE and not finer:
            paths = self._fractional_trip()
            remembered = remember_cycles(
                remembered, paths, _MOST_REMEMBERED, int(nodes * _NEW_MEMORIES_PER_STOP)
            )
        if not relaxation.remember(remembered):
            relaxation.remember(relaxation.remembered)
        if finer:
            relaxation.round_to(_FINER * relaxation.units_per_parcel)
        self._renew_bundle(np.ascontiguousarray(np.hstack((kept.member, found))))

    def _prices_in_use(self) -> Prices:
        used = (self._centre > 0) | (np.arange(len(self._centre)) < self._nodes)
        member = np.ascontiguousarray(self._bundle.member[:, used])
        return Prices(self._centre[used], member, self._reach)

    def _fractional_trip(self) -> WeightedPaths:
        bundle = self._bundle
        return [
            (bundle.weight[plane], bundle.paths[plane, : bundle.paths[plane].argmin()].tolist())
            for plane in np.flatnonzero(bundle.weight[1:] > 1e-4) + 1
        ]

    def _wants_finer_masses(self, cutoff: float, trip: Ints | None) -> bool:
        """Whether rounding the masses lowers the cost of a good trip by too much."""
        if trip is None or not self.relaxation.can_round_finer:
            return False
        rounding = self.relaxation.rounding
        aboard = np.cumsum(rounding.units[trip][::-1])
        lightened_kg = np.zeros_like(self._legs.mass_kg)
        lightened_kg[trip[::-1]] = np.diff(rounding.low_kg[aboard], prepend=0.0)
        lightened = self._legs._replace(mass_kg=lightened_kg)
        loss = abs(trip_price(self._legs, trip)[0] - trip_price(lightened, trip)[0])
        return loss > _ROUNDING_LOSS * (cutoff - self._centre_value)

    def _evaluate(self, prices: Floats) -> float:
        """The bound at these prices. Adds the best path, and some nearly as good, as planes."""
        relaxation = self.relaxation
        set_rewards(prices, self._bundle.member, self.relaxation.reward)
        value = relaxation.cheapest() + float(prices.sum())
        self.value, self._tabled = max(self.value, value), prices
        if value < math.inf:
            _add_paths(self._bundle, relaxation.tables, self._path, self._regrets)
        return value

    def _renew_bundle(self, member: Ints) -> None:
        """Make a new bundle, with those of the old paths that the relaxation still allows."""
        relaxation, old = self.relaxation, self._bundle
        longest = int(relaxation.rounding.units.sum() // relaxation.rounding.units[1:].min()) + 1
        self._path, self._regrets = np.zeros(longest, np.uint8), np.empty(longest)
        self._bundle = new_bundle(member, 40 + 3 * len(member), longest)
        for plane in np.flatnonzero(old.idle[1:] < 10) + 1:
            cost = path_cost(relaxation.tables, old.paths[plane])
            if cost < math.inf:
                slot = add_plane(self._bundle, old.paths[plane], cost)
                self._bundle.weight[slot] = old.weight[plane]
        self._bundle.weight[0] = max(1 - self._bundle.weight[1:].sum(), 0.0)


@leaf_kernel
def _add_paths(bundle: Bundle, tables: Tables, path: Path, regrets: Floats) -> None:
    """Add the best path as a plane, then the cheapest paths that differ in one choice."""
    length = trace_path(tables, plain_int(-1), path, regrets)
    add_plane(bundle, path, path_cost(tables, path))
    for _ in range(_STRAY_PATHS):
        step = plain_int(0)
        for other in range(length):
            step = other if regrets[other] < regrets[step] else step
        if regrets[step] < math.inf:
            trace_path(tables, step, path, regrets)
            add_plane(bundle, path, path_cost(tables, path))
            regrets[step] = math.inf


def _first_prices(network: Network) -> Prices:
    """A stop starts at the mean cost of its two shortest arcs out, with half the load aboard."""
    nodes = len(network.units)
    counts = np.diff(network.start).reshape(-1, nodes)
    values = np.zeros(nodes)
    for node in range(1, nodes):
        loads = np.flatnonzero(counts[:, node])
        if len(loads):
            row = loads[len(loads) // 2] * nodes + node
            costs = network.cost[network.start[row] : network.start[row + 1]][:2].tolist()
            values[node] = sum(costs) / len(costs)
    sample = network.cost[: network.start[-1] : 1 + network.start[-1] // 1000]
    reach = max(0.01 * float(np.std(sample)), 1e-12) if len(sample) else 1.0
    return Prices(values, np.eye(nodes, dtype=np.int64), reach)
