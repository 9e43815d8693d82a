"""Iterated local search: kick the route, descend, and keep the result as in annealing."""

from __future__ import annotations

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.jit import leaf_kernel
from fstsp_planner.solvers.search.annealing import tolerated_rise, uniform
from fstsp_planner.solvers.search.single_trip.moves import Search, commit, descend, wake_leg
from fstsp_planner.solvers.search.single_trip.tour import (
    CHARGE_USED,
    COST,
    Tour,
    adopt_candidate,
    copy_chain,
)

_WINDOW = 30  # A local kick cuts within about so many legs of the route; at least 3.


@leaf_kernel
def _choose_cuts(tour: Tour, search: Search) -> None:
    """Choose four legs: near each other on the map, near along the route, or anywhere."""
    leg_count = len(tour.route) - 1
    kind = uniform(search.random)
    leg = int(uniform(search.random) * leg_count)
    for chosen in range(4):
        slot = chosen
        while slot and search.cuts[slot - 1] > leg:
            search.cuts[slot] = search.cuts[slot - 1]
            slot -= 1
        search.cuts[slot] = leg
        if kind < 0.5:
            node = tour.route[leg]
            for _ in range(3):
                node = search.near[node, int(uniform(search.random) * search.near.shape[1])]
            leg = tour.place[node]
        elif kind < 0.95 or leg_count > 200:
            leg = (leg + 1 + int(uniform(search.random) * _WINDOW / 3)) % leg_count
        else:
            leg = int(uniform(search.random) * leg_count)


@leaf_kernel
def _kick(legs: Legs, tour: Tour, search: Search) -> None:
    """A double-bridge move, which no 3-opt move can undo. Some chains are also reversed."""
    _choose_cuts(tour, search)
    cuts = search.cuts
    at = cuts[0] + 1
    for chain in range(2, -1, -1):
        at = copy_chain(tour, at, cuts[chain], cuts[chain + 1], uniform(search.random) < 0.2)
    for leg in cuts:
        wake_leg(tour, search, leg)
    commit(legs, tour, search, cuts[0], cuts[3])


@leaf_kernel
def _accept_or_undo(legs: Legs, tour: Tour, search: Search, temperature: float) -> None:
    """Keep the local optimum just reached, or go back to the one before."""
    cost, charge = tour.sums[-1, COST], tour.sums[-1, CHARGE_USED]
    tally = search.tally[0]
    first, last = tally.first_changed, tally.last_changed
    tally.first_changed, tally.last_changed = len(tour.route), 0
    flyable = charge <= legs.limits.usable_charge
    keep = cost < tally.kept_cost + tolerated_rise(search.random, temperature)
    if flyable != (tally.kept_charge <= legs.limits.usable_charge):
        keep = flyable
    if not keep:
        for index in range(first + 1, last + 1):
            tour.candidate[index] = search.kept[index]
        if last > first:
            adopt_candidate(legs, tour, first, last)
            tally.work += last - first
        return
    for index in range(first + 1, last + 1):
        search.kept[index] = tour.route[index]
    tally.kept_cost, tally.kept_charge = cost, charge
    if flyable and cost < tally.best_cost * (1 - 1e-10):
        tally.best_cost = cost
        for index in range(len(tour.route)):
            search.best[index] = tour.route[index]


@leaf_kernel
def iterate(
    legs: Legs, tour: Tour, search: Search, kicks: int, work: int, temperature: float
) -> int:
    """Kick and descend, until the limit on kicks or on work. Returns the number of kicks."""
    search.tally[0].work = 0
    for done in range(kicks):
        if not descend(legs, tour, search, work) or search.tally[0].work > work:
            return done
        _accept_or_undo(legs, tour, search, temperature)
        _kick(legs, tour, search)
    return kicks
