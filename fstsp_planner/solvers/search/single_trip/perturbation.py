"""Iterated local search: kick the route, descend, and keep the result as in annealing."""

from __future__ import annotations

from typing import NamedTuple

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.jit import leaf_kernel
from fstsp_planner.solvers.search.annealing import Random, tolerated_rise, uniform
from fstsp_planner.solvers.search.single_trip.moves import (
    FIRST_CHANGED,
    LAST_CHANGED,
    WORK,
    Descent,
    commit,
    descend,
    wake_leg,
)
from fstsp_planner.solvers.search.single_trip.tour import (
    CHARGE_USED,
    COST,
    Tour,
    adopt_candidate,
    copy_chain,
)
from fstsp_planner.world.geometry import Floats, Ints

# Entries of `SearchState.figures`.
KEPT_COST, KEPT_CHARGE, BEST_COST = range(3)
_WINDOW = 30  # The legs along the route within which a local kick cuts.


class SearchState(NamedTuple):
    kept: Ints  # The route to return to after a kick that fails.
    best: Ints
    figures: Floats
    cuts: Ints
    random: Random


@leaf_kernel
def _choose_cuts(tour: Tour, descent: Descent, state: SearchState) -> None:
    """Four legs, in order: near one another on the map, or along the route, or anywhere."""
    leg_count = len(tour.route) - 1
    kind = uniform(state.random)
    leg = int(uniform(state.random) * leg_count)
    for chosen in range(4):
        slot = chosen
        while slot and state.cuts[slot - 1] > leg:
            state.cuts[slot] = state.cuts[slot - 1]
            slot -= 1
        state.cuts[slot] = leg
        if kind < 0.5:
            node = tour.route[leg]
            for _ in range(3):
                node = descent.near[node, int(uniform(state.random) * descent.near.shape[1])]
            leg = tour.place[node]
        elif kind < 0.95 or leg_count > 200:
            leg = (leg + 1 + int(uniform(state.random) * _WINDOW / 3)) % leg_count
        else:
            leg = int(uniform(state.random) * leg_count)


@leaf_kernel
def _kick(legs: Legs, tour: Tour, descent: Descent, state: SearchState) -> None:
    """A double bridge, which no 3-opt move undoes, with some of its chains reversed."""
    _choose_cuts(tour, descent, state)
    cuts = state.cuts
    at = cuts[0] + 1
    for chain in range(2, -1, -1):
        at = copy_chain(tour, at, cuts[chain], cuts[chain + 1], uniform(state.random) < 0.2)
    for leg in cuts:
        wake_leg(tour, descent, leg)
    commit(legs, tour, descent, cuts[0], cuts[3])


@leaf_kernel
def _accept_or_undo(
    legs: Legs, tour: Tour, descent: Descent, state: SearchState, temperature: float
) -> None:
    """Keep the local optimum just reached, or go back to the one before."""
    cost, charge = tour.sums[-1, COST], tour.sums[-1, CHARGE_USED]
    figures, counters = state.figures, descent.counters
    first, last = counters[FIRST_CHANGED], counters[LAST_CHANGED]
    counters[FIRST_CHANGED], counters[LAST_CHANGED] = len(tour.route), 0
    flyable = charge <= legs.limits.usable_charge
    keep = cost < figures[KEPT_COST] + tolerated_rise(state.random, temperature)
    if flyable != (figures[KEPT_CHARGE] <= legs.limits.usable_charge):
        keep = flyable
    if not keep:
        for index in range(first + 1, last + 1):
            tour.candidate[index] = state.kept[index]
        if last > first:
            adopt_candidate(legs, tour, first, last)
            counters[WORK] += last - first
        return
    for index in range(first + 1, last + 1):
        state.kept[index] = tour.route[index]
    figures[KEPT_COST], figures[KEPT_CHARGE] = cost, charge
    if flyable and cost < figures[BEST_COST] * (1 - 1e-10):
        figures[BEST_COST] = cost
        for index in range(len(tour.route)):
            state.best[index] = tour.route[index]


@leaf_kernel
def iterate(
    legs: Legs,
    tour: Tour,
    descent: Descent,
    state: SearchState,
    kicks: int,
    work: int,
    temperature: float,
) -> int:
    """Go on for at most so many kicks and so much work; returns the kicks made."""
    descent.counters[WORK] = 0
    for done in range(kicks):
        if not descend(legs, tour, descent, work) or descent.counters[WORK] > work:
            return done
        _accept_or_undo(legs, tour, descent, state, temperature)
        _kick(legs, tour, descent, state)
    return kicks
