"""Users' constraints on a problem with times or several drones."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fstsp_planner.cost.price import NO_PLAN, is_better
from fstsp_planner.cost.problem import Problem
from fstsp_planner.cost.schedule.fleet import Fleet
from fstsp_planner.cost.solution import Solution
from fstsp_planner.model.errors import InputError
from fstsp_planner.solvers.bounds.fleet import fleet_bound
from fstsp_planner.solvers.budget import Budget, OutOfBudgetError
from fstsp_planner.solvers.cpsat.assignment import assign_by_cpsat
from fstsp_planner.solvers.cpsat.constrained_search import anneal
from fstsp_planner.solvers.cpsat.order import OrderRules
from fstsp_planner.solvers.cpsat.repair import allowed_sequence, can_avoid
from fstsp_planner.solvers.cpsat.warm_start import repair_and_anneal
from fstsp_planner.solvers.dp.fleet.days import best_days, new_days
from fstsp_planner.solvers.dp.fleet.proof import MAX_SHARED_PARCELS, cutoff_of
from fstsp_planner.solvers.fleet import solve_fleet
from fstsp_planner.solvers.incumbent import Incumbent
from fstsp_planner.solvers.scheduling.takeoffs import schedule, solution_of

# Shares of the time that is left, each 0 to 1.
_UNCONSTRAINED_SHARE, _REPAIR_SHARE, _FINAL_SHARE = 0.3, 0.4, 0.9


def solve_with_constraints(problem: Problem, order: OrderRules, budget: Budget) -> Solution:
    """The best plan without the constraints is the starting point and the lower bound."""
    legs, fleet, nodes = problem.legs, problem.fleet, np.arange(1, len(problem.deliveries) + 1)
    if fleet.size > 1 and order.pinned:
        named = ", ".join(repr(problem.deliveries[node - 1].id) for node in sorted(order.pinned))
        raise InputError(
            f"A constraint uses route.place of {named:.200}, but several drones have no single "
            "order of deliveries. Use deliver_before, or give the parcels time windows."
        )
    allowed_sequence(order, nodes, budget.share(0.1))  # Reports a contradiction at once.
    relaxed = fleet._replace(keeps_apart=False, precedences=fleet.precedences[:0])
    share = budget.share(_UNCONSTRAINED_SHARE, quiet=True)
    free = solve_fleet(replace(problem, fleet=relaxed, resources=None), assign_by_cpsat, share)
    if free.proven and not free.found:
        return free
    best, single = Incumbent(legs, budget, fleet=fleet), fleet.one_trip and fleet.size == 1
    bound, tardiness = fleet_bound(legs, fleet, budget.share(0.05))
    best.raise_bound(bound, free.price.tardiness if free.proven else tardiness)
    trips = [each.stops for each in free.departures] or [nodes]
    sequence = np.concatenate(trips)
    allowed = allowed_sequence(order, sequence, budget)
    if free.found and allowed is not None and np.array_equal(allowed, sequence):
        best.offer(trips, [each.row for each in free.departures])
    for repairs in (False, True):
        if repairs and not best.proven:
            repair_and_anneal(best, trips, order, budget.share(_REPAIR_SHARE), single=single)
        if free.found and not is_better(free.price.tardiness, best.price.tardiness):
            best.raise_bound(free.lower_bound)
    if not best.proven and fleet.size == 1 and len(nodes) <= MAX_SHARED_PARCELS:
        with suppress(OutOfBudgetError):
            _prove(best, fleet, order, budget.share(_FINAL_SHARE))
    elif best.found and not best.proven:
        anneal(best, best.trips, order, single, budget.share(_FINAL_SHARE))
    if not best.found:
        return Solution(proven=best.proven)
    return solution_of(problem, best.routing(), schedule(problem, best.routing(), budget), bound)


def _prove(best: Incumbent, fleet: Fleet, order: OrderRules, budget: Budget) -> None:
    """Branch and bound for one drone. The labelling keeps the pairs and avoids barred places.

    Where its best day breaks another constraint, the places that the day gave to the named
    parcels are ruled out by splitting the branch (Lawler, 1972).
    """
    (day,) = new_days(best.legs, fleet, budget)
    for first, second in order.pairs:
        day.nodes["follows"][second] |= 1 << first
    places = range(len(day.nodes) - 1)
    root = {
        node: sum(1 << at for at in places if not can_avoid(order, {node: ~(1 << at)}, budget))
        for node in order.pinned
    }
    branches = [root]  # By node, its barred places as bits.
    while branches:
        barred = branches.pop()
        if not can_avoid(order, barred, budget):
            continue
        day.nodes["barred_places"][list(barred)] = list(barred.values())
        table = best_days(best.legs, fleet, day, cutoff_of(best), budget)
        if not len(table.masks):
            continue
        trips = table.trips(0)
        given = np.argsort(np.concatenate(trips)).tolist()
        exactly = {node: ~(1 << given[node - 1]) for node in barred}
        if not can_avoid(order, exactly, budget):
            for node, others in exactly.items():
                branches.append(barred | {node: barred[node] | ~others})
                barred = barred | {node: others}
            continue
        best.offer(trips, [0] * len(trips))
        if is_better(table.price(0).provable, best.price.provable):
            if day.counts_hover:
                return
            day = day._replace(counts_hover=True)  # The day counted on hovering for free.
            branches.append(barred)
    best.raise_bound(math.inf, NO_PLAN.tardiness)
