"""Closes the gap: solve the relaxation, check its answer, add what was missing, solve again."""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.legs import best_laden, leg_price, trip_cost, trip_price
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.cpsat.circuit import Circuit
from fstsp_planner.solvers.cpsat.linearisation import Linearisation
from fstsp_planner.solvers.cpsat.order import OrderRules
from fstsp_planner.solvers.cpsat.run import Values, run
from fstsp_planner.solvers.incumbent import Incumbent
from fstsp_planner.world.geometry import Floats, Ints

MOST_ARCS = 1500  # A larger model takes too long to build and load for what it finds.
_PARAMETERS = {
    "relative_gap_limit": 3e-5,
    "linearization_level": 2,
    "cp_model_presolve": False,
    "cp_model_probing_level": 0,
    "symmetry_level": 0,
    # The general cuts cost more time than they save; those for subtours stay.
    "add_cg_cuts": False,
    "add_mir_cuts": False,
    "add_zero_half_cuts": False,
    # With several threads, the first of these that there is room for.
    "subsolvers": ("max_lp", "default_lp", "reduced_costs", "pseudo_costs", "quick_restart"),
}
# With cuts, OR-Tools 9.12 has proved wrong optima for several circuits.
_SEVERAL_CIRCUITS = {**_PARAMETERS, "cut_level": 0}


class Arcs(NamedTuple):
    """The loads that each arc may carry. An arc whose low is above its high is left out."""

    low_kg: Floats
    high_kg: Floats
    single: bool

    def size(self) -> int:
        return int(np.count_nonzero(self.low_kg <= self.high_kg))

    def within(self, low_kg: Floats, high_kg: Floats) -> Arcs:
        """Narrowed by ranges for each arc, or for each node that an arc may end at."""
        return Arcs(np.maximum(self.low_kg, low_kg), np.minimum(self.high_kg, high_kg), self.single)


def all_arcs(legs: Legs, *, single: bool) -> Arcs:
    heaviest_kg = min(legs.mass_kg.sum(), legs.limits.capacity_kg)
    low_kg, high_kg = np.meshgrid(legs.mass_kg, heaviest_kg * (1 + 1e-12) - legs.mass_kg)
    high_kg[:, 0] = 0.0
    if single:
        low_kg[0] = heaviest_kg * (1 - 1e-12)
    np.fill_diagonal(high_kg, -1.0)
    return Arcs(low_kg, high_kg, single)


def solve_by_refinement(
    best: Incumbent, arcs: Arcs, order: OrderRules | None, budget: Budget
) -> None:
    """Improve `best` and its bound. `arcs` must hold every plan that is better than it.

    With no plan to start from, this returns as soon as it has one, which may allow fewer arcs.
    """
    search = _Search(best, arcs, order, budget)
    had_plan = best.found
    while not budget.expired() and search.solve_once():
        if best.proven or best.found != had_plan:
            return


class _Search:
    def __init__(
        self, best: Incumbent, arcs: Arcs, order: OrderRules | None, budget: Budget
    ) -> None:
        self._best = best
        self._arcs = arcs
        self._order = order
        self._budget = budget
        self._relaxation: Linearisation | None = None
        self._forbidden: list[Sequence[Ints]] = []
        legs = best.legs
        # Most batteries never bind, so one enters the model only when it comes close.
        self._battery = legs.limits.usable_charge < math.inf and (
            not best.found or _uses_over(legs, best.trips, 0.7)
        )

    def solve_once(self) -> bool:
        """False if the budget ended, or there is nothing left to add."""
        best = self._best
        relaxation = self._relaxation = self._relaxation or self._relax()
        if relaxation is None:
            return False
        unit = relaxation.cost_unit
        circuit = Circuit(relaxation, self._order, single=self._arcs.single)
        cutoff = math.ceil(best.cost * (1 + 1e-9) / unit) if best.found else None
        if not circuit.build(cutoff, best.trips, self._budget):
            return False
        for trips in self._forbidden:
            circuit.forbid(trips)
        answers = []
        enough = threading.Event()

        def on_solution(values: Values) -> None:
            answers.append(circuit.trips(values))
            if best.offer(answers[-1]) and cutoff is None:
                enough.set()

        outcome = run(
            circuit.model,
            self._budget.part(stop=enough),
            _PARAMETERS if self._arcs.single else _SEVERAL_CIRCUITS,
            on_solution=on_solution,
            on_bound=lambda bound: best.raise_bound(bound * unit),
        )
        best.raise_bound(outcome.bound * unit)
        if not outcome.finished or outcome.values is None:
            return False
        if not best.proven:
            self._learn(relaxation, circuit.trips(outcome.values), answers)
        return True

    def _relax(self) -> Linearisation | None:
        best, arcs = self._best, self._arcs
        cutoff = best.cost * (1 + 1e-9)
        typical = cutoff if best.found else _high_cost(best.legs, arcs)
        relaxation = Linearisation(best.legs, cutoff, max(typical, 1e-100), battery=self._battery)
        if not relaxation.add_arcs(arcs.low_kg, arcs.high_kg, self._budget):
            return None
        relaxation.refine(best.trips, self._budget)
        return relaxation

    def _learn(
        self, relaxation: Linearisation, optimum: Sequence[Ints], answers: list[tuple[Ints, ...]]
    ) -> None:
        """Change the model so that it cannot take the same optimum for better than it is."""
        legs = relaxation.legs
        broken = [(trip,) for trip in optimum if trip_cost(legs, trip) == math.inf]
        self._forbidden += broken
        missed_battery = not self._battery and _uses_over(legs, optimum, 1.0)
        self._battery |= missed_battery
        if missed_battery or self._best.cost < 0.8 * relaxation.cost_unit * relaxation.value_units:
            self._relaxation = None  # Start again, with the battery or on a finer scale.
            return
        if not relaxation.refine(optimum, self._budget) and not broken:
            self._forbidden.append(optimum)  # Its true cost is known, so `best` accounts for it.
        for answer in answers:
            relaxation.refine(answer, self._budget)


def _uses_over(legs: Legs, trips: Sequence[Ints], share: float) -> bool:
    return any(trip_price(legs, trip)[1] > share * legs.limits.usable_charge for trip in trips)


def _high_cost(legs: Legs, arcs: Arcs) -> float:
    """A scale for costs while no plan is known: that of flying each parcel alone, at best."""
    load = best_laden(legs, 0.0, legs.limits.capacity_kg)
    parcels = range(1, len(arcs.low_kg))
    costs = [leg_price(legs, *arc, load)[0] for node in parcels for arc in ((0, node), (node, 0))]
    return sum(cost for cost in costs if cost < math.inf) + legs.objective.reload_cost * len(
        parcels
    )
