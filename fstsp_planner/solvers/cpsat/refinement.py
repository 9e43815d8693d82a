"""Closes the gap: solve the relaxation, check its answer, add what was missing, solve again."""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.legs import best_laden, leg_price, trip_cost, trip_price
from fstsp_planner.solvers.bounds.single_trip.arc_fixing import Arcs
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.cpsat.circuit import Circuit
from fstsp_planner.solvers.cpsat.linearisation import Linearisation
from fstsp_planner.solvers.cpsat.order import OrderRules
from fstsp_planner.solvers.cpsat.run import Values, run
from fstsp_planner.solvers.incumbent import Incumbent
from fstsp_planner.world.geometry import Ints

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
    legs, had_plan, relaxation = best.legs, best.found, None
    parameters = _PARAMETERS if arcs.single else _SEVERAL_CIRCUITS
    forbidden: list[Sequence[Ints]] = []
    # The battery is rarely the limit, so it enters the model only when a plan comes near it.
    battery = legs.limits.usable_charge < math.inf and (
        not best.found or _uses_over(legs, best.trips, 0.7)
    )
    while not budget.expired():
        cutoff = best.cost * (1 + 1e-9)
        if relaxation is None:
            typical = cutoff if best.found else _high_cost(legs)
            relaxation = Linearisation(legs, cutoff, max(typical, 1e-100), battery=battery)
            if not relaxation.add_arcs(arcs.low_kg, arcs.high_kg, budget):
                return
            relaxation.refine(best.trips, budget)
        circuit, unit = Circuit(relaxation, order, single=arcs.single), relaxation.cost_unit
        if not circuit.build(math.ceil(cutoff / unit) if best.found else None, best.trips, budget):
            return
        for trips in forbidden:
            circuit.forbid(trips)
        answers = _solve(circuit, best, unit, parameters, budget)
        if not answers or best.proven or best.found != had_plan:
            return
        # The model priced its optimum too low. Change it, so that this cannot happen again.
        optimum = answers.pop()
        broken = [(trip,) for trip in optimum if trip_cost(legs, trip) == math.inf]
        forbidden += broken
        missed_battery = not battery and _uses_over(legs, optimum, 1.0)
        if missed_battery or best.cost < 0.8 * unit * relaxation.value_units:
            relaxation, battery = None, battery or missed_battery  # Start on a finer scale.
            continue
        if not relaxation.refine(optimum, budget) and not broken:
            forbidden.append(optimum)  # Its true cost is known, so `best` accounts for it.
        for answer in answers:
            relaxation.refine(answer, budget)


def _solve(
    circuit: Circuit, best: Incumbent, unit: float, parameters: dict[str, Any], budget: Budget
) -> list[tuple[Ints, ...]]:
    """CP-SAT's answers, its optimum last. Empty if it did not finish, or there is no answer."""
    answers, had_plan, enough = [], best.found, threading.Event()

    def on_solution(values: Values) -> None:
        answers.append(circuit.trips(values))
        if best.offer(answers[-1]) and not had_plan:
            enough.set()

    def on_bound(bound: float) -> None:
        best.raise_bound(bound * unit)

    part = budget.part(stop=enough)
    outcome = run(circuit.model, part, parameters, on_solution=on_solution, on_bound=on_bound)
    on_bound(outcome.bound)
    return [*answers, circuit.trips(outcome.values)] if outcome.finished and outcome.values else []


def _uses_over(legs: Legs, trips: Sequence[Ints], share: float) -> bool:
    return any(trip_price(legs, trip)[1] > share * legs.limits.usable_charge for trip in trips)


def _high_cost(legs: Legs) -> float:
    """A scale for costs while no plan is known: that of flying each parcel alone, at best."""
    load = best_laden(legs, 0.0, legs.limits.capacity_kg)
    parcels, reload_cost = range(1, len(legs.mass_kg)), legs.objective.reload_cost
    costs = [leg_price(legs, *arc, load)[0] for node in parcels for arc in ((0, node), (node, 0))]
    return sum(cost for cost in costs if cost < math.inf) + reload_cost * len(parcels)
