"""Raises a Lagrangian lower bound on a single trip, and tightens the relaxation behind it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from fstsp_planner.model.legs import Floats, Ints, Legs, laden, trip_price
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.one_trip.bundle import add_plane, new_bundle, propose
from fstsp_planner.solvers.one_trip.memory import MAX_REMEMBERED, Memory, remember_cycles
from fstsp_planner.solvers.one_trip.network import Bands, Network
from fstsp_planner.solvers.one_trip.relaxation import Relaxation
from fstsp_planner.solvers.one_trip.subtours import neglected_sets
from fstsp_planner.solvers.one_trip.tables import path_cost, set_rewards, trace_path

MAX_BOUNDED_PARCELS = 200  # Beyond, the first table alone takes seconds. A node must fit a byte.
import os
P = lambda k, d: float(os.environ.get(k, d))
_FIRST_UNITS_A_PARCEL = P("U0", 3)
_FIRST_REMEMBERED = int(P("M0", 2))
_STRAY_PATHS = int(P("STRAY", 6))
_STEPS_A_ROUND = P("STEPS", 20)
DEBUG = P("DEBUG", 0)


class Guide(NamedTuple):
    """What the search needs to bound the rest of a trip."""

    network: Network
    memory: Memory
    home: Floats
    prices: Floats
    member: Ints


class LagrangianBound:
    """Any method may raise OutOfBudgetError, after which `value` and the bands still hold."""

    def __init__(self, legs: Legs, bands: Bands, budget: Budget) -> None:
        self._legs, self._budget = legs, budget
        nodes = len(legs.mass_kg)
        nearest = np.argsort(legs.distance_m[1:, 1:] + np.diag([math.inf] * (nodes - 1))) + 1
        remembered = [[], *nearest[:, : min(_FIRST_REMEMBERED, nodes - 2)].tolist()]
        is_flat = laden(legs, 0.0) == laden(legs, legs.mass_kg.sum())
        units_a_parcel = 1.0 if is_flat else _FIRST_UNITS_A_PARCEL
        self.relaxation = Relaxation(legs, bands, units_a_parcel, remembered, budget)
        self.value = 0.0  # No trip below the cutoffs so far costs less.
        self._centre = _first_prices(self.relaxation.network)
        self._centre_value = -math.inf
        self._reach = 0.05 * max(float(np.std(self._centre)), 1e-3 * self._centre.mean(), 1e-12)
        self._reward = np.empty((nodes, nodes))
        self._bundle = new_bundle(np.eye(nodes, dtype=np.int64), 2, 1)
        self._rounds = 0
        self._renew_bundle(self._bundle.member)

    def ascend(self, cutoff: float) -> None:
        """A round of steps on the prices, then strike what cannot beat the cutoff."""
        self._stalled = False
        steps = 0
        self._centre_value = self._evaluate(self._centre)
        failures = 0
        while steps < _STEPS_A_ROUND and self.value < cutoff:
            steps += 1
            level = min(cutoff, 2 * abs(self._centre_value) + 1e3 * self._reach)
            gap = level - self._centre_value
            self._bundle.cost[0] = level + 0.1 * gap
            prices = np.empty_like(self._centre)
            promised = propose(self._bundle, self._centre, self._centre_value, self._reach, prices)
            value = self._evaluate(prices)
            gain = value - self._centre_value
            if gain > 0.05 * promised and gain > 0:
                self._centre, self._centre_value, failures = prices, value, 0
                if gain > 0.4 * promised:
                    self._reach *= 1.6
            else:
                failures += 1
                if failures >= 3 and gain < -P("DEC", 1) * promised:
                    self._reach *= 0.7
                    failures = 0
            self.promised = promised / gap
            if promised < P("STALL", 0.02) * gap:
                self._stalled = True
                self._reach *= 1.5
                break
        self.steps = steps
        if self._centre_value < math.inf:
            set_rewards(self._centre, self._bundle.member, self._reward)
            self.relaxation.cheapest(self._reward)
            self.relaxation.strike(self._reward, cutoff - float(self._centre.sum()))

    def guide(self) -> Guide:
        """For use between `ascend` and `tighten`."""
        relaxation = self.relaxation
        used = np.flatnonzero(self._centre > 0)
        sets = np.union1d(np.arange(len(self._reward)), used)
        member = np.ascontiguousarray(self._bundle.member[:, sets])
        return Guide(
            relaxation.network, relaxation.memory, relaxation.home, self._centre[sets], member
        )

    def tighten(self, cutoff: float, best_trip: Ints | None) -> None:
        """Cut off the fractional trip: by subtour cuts, by longer memories, by finer masses."""
        relaxation, bundle = self.relaxation, self._bundle
        nodes = len(self._reward)
        self._rounds += 1
        weights = bundle.weight.copy()
        weights[0] = 0.0
        found = neglected_sets(bundle.paths, weights, nodes, nodes // 3)
        kept = (self._centre > 0) | (np.arange(len(self._centre)) < nodes)
        member = np.hstack((bundle.member[:, kept], found))
        self._centre = np.concatenate((self._centre[kept], np.zeros(found.shape[1])))
        remembered = relaxation.remembered
        gap = cutoff - self._centre_value
        loss = self._rounding_loss(best_trip) if best_trip is not None else math.inf
        ripe = self.promised < P("RIPE", 0.1)
        refine = ripe and loss > P("LOSS", 0.4) * gap
        if ripe and not refine:
            paths = [
                (weights[plane], bundle.paths[plane, : bundle.paths[plane].argmin()].tolist())
                for plane in np.flatnonzero(weights > 1e-4)
            ]
            remembered = remember_cycles(remembered, paths, int(P("MOST", MAX_REMEMBERED)), int(nodes * P("BITS", 0.5)))
        if DEBUG:
            print(f"  t={self._budget.elapsed_s():.2f} steps={self.steps} gap={gap / cutoff:.4%} loss={loss / cutoff:.3%} prom={self.promised:.3f} reach={self._reach:.3g} u={relaxation.units_a_parcel} ent={relaxation.entries} arcs={relaxation.bands.any(axis=2).sum()} states={relaxation.states} cuts={kept.sum() - nodes}+{found.shape[1]} w0={bundle.weight[0]:.2f}")
        if not relaxation.remember(remembered):
            relaxation.remember(relaxation.remembered)
        if refine:
            relaxation.round_to(P("UF", 2.5) * relaxation.units_a_parcel)
        self._renew_bundle(np.ascontiguousarray(member))

    def _rounding_loss(self, trip: Ints) -> float:
        """By how much the rounded masses underprice a trip."""
        rounding = self.relaxation.rounding
        aboard = np.cumsum(rounding.units[trip][::-1])
        lightened_kg = np.zeros_like(self._legs.mass_kg)
        lightened_kg[trip[::-1]] = np.diff(rounding.low_kg[aboard], prepend=0.0)
        lightened = self._legs._replace(mass_kg=lightened_kg)
        return abs(trip_price(self._legs, trip)[0] - trip_price(lightened, trip)[0])

    def _evaluate(self, prices: Floats) -> float:
        """The bound at these prices. Adds the best path, and some nearly as good, as planes."""
        relaxation = self.relaxation
        set_rewards(prices, self._bundle.member, self._reward)
        value = relaxation.cheapest(self._reward) + float(prices.sum())
        self.value = max(self.value, value)
        if value < math.inf:
            path, regrets = self._path, self._regrets
            tables = relaxation.network, relaxation.memory, self._reward, relaxation.home
            length = trace_path(*tables, -1, path, regrets)
            add_plane(self._bundle, path, path_cost(*tables[:2], path))
            for step in np.argsort(regrets[:length])[:_STRAY_PATHS].tolist():
                if regrets[step] < math.inf:
                    trace_path(*tables, step, path, regrets)
                    add_plane(self._bundle, path, path_cost(*tables[:2], path))
        return value

    def _renew_bundle(self, member: Ints) -> None:
        """Carry over the paths that the relaxation still allows."""
        relaxation, old = self.relaxation, self._bundle
        longest = int(relaxation.rounding.units.sum() // relaxation.rounding.units[1:].min()) + 1
        self._path, self._regrets = np.zeros(longest, np.uint8), np.empty(longest)
        self._bundle = new_bundle(member, 40 + int(P("PLANES", 3) * len(member)), longest)
        for plane in np.flatnonzero(old.idle[1:] < 10) + 1:
            cost = path_cost(relaxation.network, relaxation.memory, old.paths[plane])
            if cost < math.inf:
                slot = add_plane(self._bundle, old.paths[plane], cost)
                self._bundle.weight[slot] = old.weight[plane]
        self._bundle.weight[0] = max(1 - self._bundle.weight[1:].sum(), 0.0)


def _first_prices(network: Network) -> Floats:
    """Each node's price is the mean cost of its two cheapest arcs out, with half the load aboard."""
    nodes = len(network.units)
    counts = np.diff(network.start).reshape(-1, nodes)
    prices = np.zeros(nodes)
    for node in range(1, nodes):
        loads = np.flatnonzero(counts[:, node])
        if len(loads):
            row = loads[len(loads) // 2] * nodes + node
            prices[node] = network.cost[network.start[row] : network.start[row + 1]][:2].mean()
    return prices
